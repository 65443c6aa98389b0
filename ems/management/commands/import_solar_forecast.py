"""Store a solar forecast, which plans then use in place of their own."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from optimization.plans.solar_import import import_solar_forecast
from tenants.models import Strata
from tenants.tables.files import InputFile


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("file", type=Path, metavar="FILE")
        files.add_read_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, file = Strata.named(options["strata"]), InputFile.from_path(options["file"])
        count = import_solar_forecast(strata, file, files.read_options(options), now=timezone.now())
        self.say(f"Stored a solar forecast for {count:,} intervals.")
