"""The Celery application, which `ems worker` and `ems beat` start."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from celery import Celery
from django.conf import settings
from kombu.exceptions import OperationalError
from redis import RedisError

from ems.environment import without_password
from tenants.errors import Refusal

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ems.settings")

app = Celery("ems")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()


class BrokerDown(Refusal):
    pass


def start_service(*arguments: str) -> None:
    """Runs until it is stopped. Unless told otherwise, a service logs each run's outcome."""
    logging.getLogger("ems").setLevel(settings.LOG_LEVEL or "INFO")
    logging.getLogger("ems").info("The %s is starting", arguments[0])
    os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would load every page
    app.start(["--quiet", *arguments])


def send_task(name: str, *arguments: object) -> None:
    with naming_the_broker():
        app.send_task(name, arguments)


@contextmanager
def naming_the_broker() -> Iterator[None]:
    try:
        yield
    except (OperationalError, RedisError) as error:
        raise BrokerDown(f"REDIS_URL: {without_password(settings.REDIS_URL)} cannot be used: {error}") from None
