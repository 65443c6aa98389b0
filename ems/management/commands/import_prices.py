"""Store wholesale prices from AEMO's files, for tariffs that follow a series."""

from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.tariffs.market_prices import import_prices
from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.models import Strata
from tenants.tables.files import InputFile


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--series", metavar="NAME", help="the name that bands refer to; by default the region's")
        files.add_clock(parser)
        files.add_preview(parser)
        arguments.add_json(parser)
        files.add_table_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        reports = import_prices(
            Strata.named(options["strata"]),
            [InputFile.from_path(path) for path in options["files"]],
            now=timezone.now(),
            series=options["series"],
            clock=options["clock"],
            options=files.table_options(options),
            preview=options["preview"],
        )
        if options["json"]:
            self.say_json(files.as_json({"series": [asdict(report) for report in reports]}))
            return
        for report in reports:
            self.warn(report.warnings)
            self.say(
                f"Series '{report.series}', {report.first_day} to {report.last_day}: "
                f"{report.new:,} prices new, {report.unchanged:,} unchanged, {report.revised:,} revised."
            )
        self.say(files.outcome(options, changed=any(report.new or report.revised for report in reports)))
