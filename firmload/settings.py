SECRET_KEY = "x"
INSTALLED_APPS = ["firmload"]
USE_TZ = True
