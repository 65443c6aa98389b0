"""Background work, mail and logging."""

from ems import environment

REDIS_URL = environment.redis_url()
RUNS_IN_BACKGROUND = True  # tests turn this off, and a run is then done before it is returned

CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_EAGER_PROPAGATES = True
CELERY_TASK_IGNORE_RESULT = True  # outcomes are stored with the runs
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_REJECT_ON_WORKER_LOST = True
CELERY_TASK_TIME_LIMIT = 60 * environment.whole_number("EMS_RUN_LIMIT_MINUTES", 120)
CELERY_TASK_PUBLISH_RETRY = False  # a page must not hang on a broker that is down; the schedule sends it again
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 3, "socket_keepalive": True, "max_retries": 1}
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_PREFETCH_MULTIPLIER = 1  # so that no run waits behind another building's long one
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_REDIRECT_STDOUTS = False

ROUND_SECONDS = 60
# The stored runs say what is due, so beat keeps no state of its own.
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"
CELERY_RESULT_EXPIRES = None
CELERY_BEAT_SCHEDULE = {
    "round": {"task": "ems.run_schedule", "schedule": ROUND_SECONDS, "options": {"expires": 10 * ROUND_SECONDS}}
}

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_SECURITY = environment.choice("EMS_SMTP_SECURITY", list(_PORTS), default="starttls")
EMAIL_HOST = environment.text("EMS_SMTP_HOST")
EMAIL_PORT = environment.port("EMS_SMTP_PORT", _PORTS[_SECURITY])
EMAIL_HOST_USER = environment.text("EMS_SMTP_USER")
EMAIL_HOST_PASSWORD = environment.text("EMS_SMTP_PASSWORD")
EMAIL_USE_TLS = _SECURITY == "starttls"
EMAIL_USE_SSL = _SECURITY == "tls"
EMAIL_TIMEOUT = 30
EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend" if EMAIL_HOST else "billing.outbox.files.FileBackend"
DEFAULT_FROM_EMAIL = environment.mail_sender(required=bool(EMAIL_HOST))
MAILED_SITE_URL = environment.text("EMS_URL").rstrip("/")  # empty: residents cannot reach the site

LOG_LEVEL = environment.choice("EMS_LOG_LEVEL", ["debug", "info", "warning", "error"], default="").upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"line": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "ems": {"level": LOG_LEVEL or "WARNING"},
        "django": {"handlers": [], "level": "ERROR"},
        "weasyprint": {"level": "ERROR"},
        "fontTools": {"level": "ERROR"},
    },
}
