"""Settings, from the environment. `docs/running.md` lists every variable."""

from ipaddress import ip_network
from urllib.parse import urlsplit

import environ

from firmload.home import kept_secret, open_home
from firmload.navigation import NAVIGATION

env = environ.Env()

FIRMLOAD_HOME = open_home()
FIRMLOAD_URL = env.str("FIRMLOAD_URL", "http://127.0.0.1:8000").rstrip("/")
FIRMLOAD_UTILITY = env.str("FIRMLOAD_UTILITY", "Your utility")
_site = urlsplit(FIRMLOAD_URL)
if _site.scheme not in ("http", "https") or not _site.hostname or _site.path:
    raise SystemExit(f"FIRMLOAD_URL is '{FIRMLOAD_URL}'. Give a scheme and a host, like https://dr.example.com")

DEBUG = env.bool("FIRMLOAD_DEBUG", False)
SECRET_KEY = env.str("FIRMLOAD_SECRET_KEY", "") or kept_secret(FIRMLOAD_HOME / "secret-key")
ALLOWED_HOSTS = [_site.hostname, "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [FIRMLOAD_URL]
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _site.scheme == "https"

INSTALLED_APPS = [
    "firmload",
    "billing",
    "notifications",
    "dr_programs",
    "unfold",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "firmload.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "notifications.context.utility",
            ]
        },
    }
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

USE_TZ = True
USE_I18N = False
TIME_ZONE = env.str("FIRMLOAD_TIMEZONE", "America/New_York")

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
DATABASES = {
    "default": env.db_url("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": FIRMLOAD_HOME / "firmload.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Immediate transactions take the write lock at their start, which is what makes check-then-write safe.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL",
    }

EMAIL_BACKEND = "notifications.mailbox.MailboxBackend"
if env.str("EMAIL_URL", ""):
    vars().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("FIRMLOAD_FROM_EMAIL", "firmload@localhost")

TWILIO_ACCOUNT_SID = env.str("TWILIO_ACCOUNT_SID", "")
TWILIO_AUTH_TOKEN = env.str("TWILIO_AUTH_TOKEN", "")
TWILIO_FROM_NUMBER = env.str("TWILIO_FROM_NUMBER", "")
TWILIO_API_URL = env.str("TWILIO_API_URL", "https://api.twilio.com")
WEBHOOK_ALLOWED_NETWORKS = [ip_network(text.strip()) for text in env.list("FIRMLOAD_WEBHOOK_NETWORKS", default=[])]
NOTICE_LEASE_SECONDS = env.int("FIRMLOAD_LEASE_SECONDS", 60)

REDIS_URL = env.str("REDIS_URL", "")

UNFOLD = {
    "SITE_TITLE": "Firmload",
    "SITE_HEADER": "Firmload",
    "SITE_SUBHEADER": env.str("FIRMLOAD_UTILITY", ""),
    "SITE_SYMBOL": "electric_bolt",
    "SITE_URL": None,
    "STYLES": [f"{STATIC_URL}console/console.css"],
    "SITE_FAVICONS": [{"rel": "icon", "href": f"{STATIC_URL}console/icon.svg", "type": "image/svg+xml"}],
    "DASHBOARD_CALLBACK": "firmload.dashboard.dashboard",
    "SIDEBAR": {"navigation": NAVIGATION},
    "COLORS": {
        "primary": {
            str(weight): f"oklch({lightness}% {chroma} 248)"
            for weight, lightness, chroma in [
                *[(50, 97, 0.015), (100, 94, 0.03), (200, 89, 0.06), (300, 81, 0.1), (400, 73, 0.13), (500, 66, 0.14)],
                *[(600, 49, 0.135), (700, 44, 0.12), (800, 39, 0.1), (900, 34, 0.085), (950, 26, 0.06)],
            ]
        }
    },
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}},
}
