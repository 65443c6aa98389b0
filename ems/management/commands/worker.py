"""Do background work, as a Celery worker. Needs REDIS_URL."""

import gc
import os
from argparse import ArgumentParser
from importlib import import_module
from typing import Any

from django.db import connections

from ems.database import ensure_migrated
from ems.management.base import EmsCommand
from ems.runs.health import check_broker
from ems.runs.kinds import KINDS
from tenants.errors import Refusal
from tenants.models import Door

SLOW_IMPORTS = ["optimization.plans.planning", "sklearn.neural_network"]


class Command(EmsCommand):
    door = Door.SCHEDULE

    needs_database = False  # the broker is checked first

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--processes", type=int, metavar="N", help="runs at once (default: one for each core)")

    def handle(self, *args: Any, processes: int | None, **options: Any) -> None:
        from ems.celery import start_service

        if processes is not None and processes < 1:
            raise Refusal.because(
                "bad_worker_count", "--processes must be 1 or more, not {processes}.", processes=processes
            )
        check_broker()
        ensure_migrated()
        # Imported before the fork, these are loaded once, and frozen they stay shared: no collection touches them.
        for module in [*SLOW_IMPORTS, *(kind.function.rpartition(".")[0] for kind in KINDS.values())]:
            import_module(module)
        gc.freeze()
        connections.close_all()
        size = [f"--concurrency={processes}"] if processes else []
        start_service("worker", "--without-gossip", "--without-mingle", f"--hostname={os.getpid()}@%h", *size)
