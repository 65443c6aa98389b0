"""Check that the database, the broker, a worker and beat answer."""

from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from ems.management.base import EmsCommand
from ems.runs.health import CHECKS


class Command(EmsCommand):
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("service", nargs="?", choices=list(CHECKS), help="check only this one")

    def handle(self, *args: Any, service: str | None, **options: Any) -> None:
        in_use = list(CHECKS) if settings.REDIS_URL else ["database"]
        for name in [service] if service else in_use:
            self.say(f"{name:<10}{CHECKS[name]()}")
