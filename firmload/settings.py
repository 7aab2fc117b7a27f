"""Settings, from the environment. `docs/running.md` lists every variable."""

import sys
from datetime import timedelta
from ipaddress import ip_network
from typing import Any
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo

from firmload import logs
from firmload.api import settings as api
from firmload.home import kept_secret, open_home
from firmload.navigation import NAVIGATION
from firmload.variables import Variables, reading

env = Variables()

FIRMLOAD_HOME = open_home()
if (FIRMLOAD_HOME / "settings.env").exists():
    env.read_env(FIRMLOAD_HOME / "settings.env")

FIRMLOAD_URL = env.str("FIRMLOAD_URL", "http://127.0.0.1:8000").rstrip("/")
FIRMLOAD_UTILITY = env.str("FIRMLOAD_UTILITY", "Your utility")
FIRMLOAD_UTILITY_ADDRESS = env.str("FIRMLOAD_UTILITY_ADDRESS", "")
FIRMLOAD_BILLING_CONTACT = env.str("FIRMLOAD_BILLING_CONTACT", "")
_site = urlsplit(FIRMLOAD_URL)
if _site.scheme not in ("http", "https") or not _site.hostname or _site.path:
    raise SystemExit(f"FIRMLOAD_URL is '{FIRMLOAD_URL}'. Give a scheme and a host, like https://dr.example.com")

DEBUG = env.flag("FIRMLOAD_DEBUG")
GIVEN_SECRET_KEY = env.str("FIRMLOAD_SECRET_KEY", "")
SECRET_KEY_FILE = FIRMLOAD_HOME / "secret-key"
SECRET_KEY = GIVEN_SECRET_KEY or kept_secret(SECRET_KEY_FILE)
ALLOWED_HOSTS = [_site.hostname, "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [FIRMLOAD_URL]
if _site.scheme == "https":
    # Behind a reverse proxy, which ends TLS and must set X-Forwarded-Proto and X-Forwarded-For itself.
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_REDIRECT_EXEMPT = ["^healthz$", "^readyz$", "^metrics$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    ALLAUTH_TRUSTED_PROXY_COUNT = 1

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
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "axes",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "firmload.logs.log_requests",
    "firmload.bodies.refuse_unread_bodies",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "firmload.accounts.middleware.require_second_factor",
    "axes.middleware.AxesMiddleware",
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
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "allauth.account.auth_backends.AuthenticationBackend"]
LOGIN_URL = LOGOUT_REDIRECT_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
REQUIRE_SECOND_FACTOR = env.flag("FIRMLOAD_REQUIRE_2FA")

ACCOUNT_ADAPTER = "firmload.accounts.adapters.AccountAdapter"
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*"]
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_SESSION_REMEMBER = True
# django-axes locks a login that is being guessed at. allauth's own limit stays, far higher, for codes and for spraying.
ACCOUNT_RATE_LIMITS = {"login": "300/m/ip", "login_failed": "100/m/ip,10/5m/key"}
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_TOTP_ISSUER = "Firmload"

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = ["username"]
AXES_USERNAME_CALLABLE = "firmload.accounts.adapters.lockout_name"
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_TEMPLATE = "locked_out.html"
AXES_ENABLE_ADMIN = False
# A whole control room can share one address, so a lockout goes by the login alone.
SILENCED_SYSTEM_CHECKS = ["axes.W006"]

SOCIALACCOUNT_ADAPTER = "firmload.accounts.adapters.ProviderAdapter"
SOCIALACCOUNT_EMAIL_AUTHENTICATION = SOCIALACCOUNT_EMAIL_AUTHENTICATION_AUTO_CONNECT = True
if env.str("OIDC_SERVER_URL", ""):
    _provider = {
        "provider_id": "sso",
        "name": env.str("OIDC_NAME", "Single sign-on"),
        "client_id": env.str("OIDC_CLIENT_ID"),
        "secret": env.str("OIDC_CLIENT_SECRET"),
        "settings": {"server_url": env.str("OIDC_SERVER_URL")},
    }
    SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"OAUTH_PKCE_ENABLED": True, "APPS": [_provider]}}

# In the database, so that every web process counts against the same limits.
CACHES = {"default": {"BACKEND": "django.core.cache.backends.db.DatabaseCache", "LOCATION": "firmload_cache"}}

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
MEDIA_ROOT = FIRMLOAD_HOME / "files"

USE_TZ = True
USE_I18N = False
TIME_ZONE = env.str("FIRMLOAD_TIMEZONE", "America/New_York")
with reading("FIRMLOAD_TIMEZONE", "Give a name like America/New_York."):
    ZoneInfo(TIME_ZONE)

DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_ESCAPE = "In a password, write such characters as # / ? @ in percent encoding."
DATABASES: dict[str, dict[str, Any]] = {
    "default": {"ENGINE": "django.db.backends.sqlite3", "NAME": FIRMLOAD_HOME / "firmload.sqlite3"}
}
if env.address("DATABASE_URL", ["postgres", "postgresql", "sqlite"]):
    with reading("DATABASE_URL", _ESCAPE):
        DATABASES["default"] = env.db_url("DATABASE_URL")
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Immediate transactions take the write lock at their start, which is what makes check-then-write safe.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL",
    }
else:
    DATABASES["default"].setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)

EMAIL_BACKEND = "notifications.mailbox.MailboxBackend"
if env.address("EMAIL_URL", list(env.EMAIL_SCHEMES)):
    with reading("EMAIL_URL", _ESCAPE):
        vars().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("FIRMLOAD_FROM_EMAIL", "firmload@localhost")

TWILIO_ACCOUNT_SID = env.str("TWILIO_ACCOUNT_SID", "")
TWILIO_AUTH_TOKEN = env.str("TWILIO_AUTH_TOKEN", "")
TWILIO_FROM_NUMBER = env.str("TWILIO_FROM_NUMBER", "")
TWILIO_API_URL = env.str("TWILIO_API_URL", "https://api.twilio.com")
with reading("FIRMLOAD_WEBHOOK_NETWORKS", "Give networks like 10.20.0.0/16, with commas between them."):
    WEBHOOK_ALLOWED_NETWORKS = [ip_network(text.strip()) for text in env.list("FIRMLOAD_WEBHOOK_NETWORKS", default=[])]
LEASE_SECONDS = env.count("FIRMLOAD_LEASE_SECONDS", 60)
SECOND_APPROVER = env.flag("FIRMLOAD_SECOND_APPROVER")

PJM_API_KEY = env.str("PJM_API_KEY", "")
PJM_API_URL = env.str("PJM_API_URL", "https://api.pjm.com/api/v1")
PJM_REQUESTS_PER_MINUTE = env.count("PJM_REQUESTS_PER_MINUTE", 6)

REST_FRAMEWORK, SPECTACULAR_SETTINGS = api.REST_FRAMEWORK, api.SPECTACULAR_SETTINGS
API_REQUESTS_PER_MINUTE = env.count("FIRMLOAD_API_REQUESTS_PER_MINUTE", 600, least=0)

REDIS_URL = env.address("REDIS_URL", ["redis", "rediss", "redis+socket"])
METRICS_TOKEN = env.str("FIRMLOAD_METRICS_TOKEN", "")

UNFOLD = {
    "SITE_TITLE": "Firmload",
    "SITE_HEADER": "Firmload",
    "SITE_SUBHEADER": env.str("FIRMLOAD_UTILITY", ""),
    "SITE_SYMBOL": "electric_bolt",
    "SITE_URL": None,
    "STYLES": [f"{STATIC_URL}console/console.css"],
    "SCRIPTS": [f"{STATIC_URL}console/once.js"],
    "SITE_FAVICONS": [{"rel": "icon", "href": f"{STATIC_URL}console/icon.svg", "type": "image/svg+xml"}],
    "DASHBOARD_CALLBACK": "firmload.dashboard.dashboard",
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": "/accounts/password/change/"},
            {"title": "Two-factor login", "link": "/accounts/2fa/"},
        ]
    },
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

LOGGING = logs.configuration(
    level=env.choice("FIRMLOAD_LOG_LEVEL", logs.LEVELS, "warning"),
    as_json=env.choice("FIRMLOAD_LOG_FORMAT", ["json", "text"], "text" if sys.stderr.isatty() else "json") == "json",
    secrets=[
        *(SECRET_KEY, METRICS_TOKEN, TWILIO_AUTH_TOKEN, PJM_API_KEY, env.str("OIDC_CLIENT_SECRET", "")),
        *(unquote(urlsplit(env.str(name, "")).password or "") for name in ("DATABASE_URL", "EMAIL_URL", "REDIS_URL")),
    ],
)
