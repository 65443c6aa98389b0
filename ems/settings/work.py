"""Background work. Without Redis, each task runs in the process that asks for it."""

from ems import environment

REDIS_URL = environment.redis_url()
CELERY_BROKER_URL = REDIS_URL or "memory://"
CELERY_TASK_ALWAYS_EAGER = not REDIS_URL
CELERY_TASK_EAGER_PROPAGATES = True
