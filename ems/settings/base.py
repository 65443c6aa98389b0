"""What every process needs: the apps, the database and the templates."""

from pathlib import Path

from ems import environment

EMS_HOME = environment.home()
SECRET_KEY = environment.secret_key(EMS_HOME)
DATABASES = {"default": environment.database(EMS_HOME)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

INSTALLED_APPS = [
    "ems",
    "ems.access",
    "ems.portal",
    "ems.runs",
    "optimization",
    "billing.outbox",
    "billing.reports",
    "billing.invoices",
    "billing.ledger",
    "billing.periods",
    "billing.tariffs",
    "tenants.metering",
    "tenants",
    # These two configurations load no admin pages, which would slow every command; the URLs load them.
    "unfold.apps.BasicAppConfig",
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "axes",
    "drf_spectacular_sidecar",  # static files only: DRF itself is imported by the URLs
]

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the templates inside this package; a checkout has them beside it.
TEMPLATE_DIR = _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATE_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "libraries": {"figures": "billing.documents.figures"},
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]

LANGUAGE_CODE = "en-au"
TIME_ZONE = "UTC"  # each building has its own
USE_TZ = True
