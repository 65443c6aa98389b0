"""Keep the schedule for the workers, as Celery beat. Needs REDIS_URL."""

from typing import Any

from ems.management.base import EmsCommand
from ems.runs.health import check_broker
from tenants.models import Door


class Command(EmsCommand):
    door = Door.SCHEDULE

    needs_database = False

    def handle(self, *args: Any, **options: Any) -> None:
        from ems.celery import start_service

        check_broker()
        start_service("beat")
