"""The site's settings, cut off from any real installation that the environment may describe."""

import atexit
import os
import shutil
import tempfile

from tests.support.environment import POSTGRESQL_URL, USES_POSTGRESQL, clean_environment

_home = tempfile.mkdtemp(prefix="firmload-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in set(os.environ) - set(clean_environment()):
    del os.environ[_name]
os.environ["FIRMLOAD_HOME"] = _home
if USES_POSTGRESQL:
    os.environ["DATABASE_URL"] = POSTGRESQL_URL

from firmload.settings import *  # noqa: E402, F403
from firmload.settings import DATABASES  # noqa: E402

# A file and not memory, so that threads lock each other out as they do in use.
DATABASES["default"]["TEST"] = {
    "NAME": f"firmload_tests_{os.getpid()}" if USES_POSTGRESQL else f"{_home}/tests.sqlite3"
}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# WhiteNoise would list every static file again for each test's client.
WHITENOISE_AUTOREFRESH = True
