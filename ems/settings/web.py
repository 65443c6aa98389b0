"""The portal, the resident's page and the API. EMS_URL=https://... is all that a site behind TLS needs."""

from datetime import timedelta

from ems import environment
from ems.web.address import as_host, parse_site_url

DEBUG = environment.flag("EMS_DEBUG")
ROOT_URLCONF = "ems.urls"
WSGI_APPLICATION = "ems.wsgi.application"

_url = parse_site_url(environment.text("EMS_URL", "http://127.0.0.1:8000"))
SITE_URL = _url.geturl()  # links in mail start with this, never with a request's Host header
ALLOWED_HOSTS = [
    as_host(_url.hostname or ""),
    *("localhost", "127.0.0.1", "[::1]"),
    *environment.text("EMS_ALLOWED_HOSTS").replace(",", " ").split(),
]
CSRF_TRUSTED_ORIGINS = [SITE_URL] if environment.text("EMS_URL") else []

_behind_tls = _url.scheme == "https"
PROXY_COUNT = environment.whole_number("EMS_PROXY_COUNT", int(_behind_tls))
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if _behind_tls else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _behind_tls
SECURE_SSL_HOST = _url.netloc
SECURE_HSTS_SECONDS = 365 * 86_400 if _behind_tls else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _behind_tls

MIDDLEWARE = [
    "ems.web.health.answer_health_checks",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "ems.web.headers.add_protective_headers",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "ems.web.slashes.AddSlashWhenReading",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "ems.access.limits.refuse_large_bodies",
    "ems.access.limits.slow_down_strangers",
    "ems.access.acting.name_the_actor",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]

# Static files are served from where the packages keep them, so there is nothing to collect.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 600

DATA_UPLOAD_MAX_MEMORY_SIZE = 10_000_000  # any body but a file uploaded to the portal
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000  # a form can have a row for each unit
CSRF_FAILURE_VIEW = "ems.web.errors.csrf_failure"

LOGIN_URL = LOGOUT_REDIRECT_URL = "/sign-in/"
LOGIN_REDIRECT_URL = "/"
PASSWORD_RESET_TIMEOUT = 2 * 3600
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "ems.access.backends.EmailBackend"]
_VALIDATORS = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_VALIDATORS}.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": f"{_VALIDATORS}.UserAttributeSimilarityValidator"},
    {"NAME": f"{_VALIDATORS}.CommonPasswordValidator"},
    {"NAME": f"{_VALIDATORS}.NumericPasswordValidator"},
]

# By name and address together: a building's residents may share one address, and nobody can lock out another.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_USERNAME_CALLABLE = "ems.access.backends.attempted_name"
AXES_CLIENT_IP_CALLABLE = "ems.access.limits.client_address"
AXES_LOCKOUT_CALLABLE = "ems.web.errors.locked_out"
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

# Requests a minute: to the API by each user or gateway, and by each address that has not signed in.
API_RATE_LIMIT = environment.whole_number("EMS_API_RATE_LIMIT", 600)
STRANGER_RATE_LIMIT = environment.whole_number("EMS_STRANGER_RATE_LIMIT", 30)
