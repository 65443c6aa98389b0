"""Store meter readings from NEM12, NEM13, CSV or xlsx files, all or nothing."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.metering.importing import ImportReport, import_readings
from tenants.models import Strata
from tenants.tables.files import InputFile


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument(
            "--map",
            action="append",
            type=files.pair,
            metavar="CHANNEL=METER",
            help="the meter of a column or channel; may be repeated, and is kept for files with the same columns",
        )
        parser.add_argument("--forget-mapping", action="store_true", help="drop the mapping kept for these columns")
        parser.add_argument("--skip-unknown", action="store_true", help="leave out columns that name no meter")
        files.add_preview(parser)
        arguments.add_json(parser)
        files.add_read_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        report = import_readings(
            strata,
            [InputFile.from_path(path) for path in options["files"]],
            now=timezone.now(),
            options=files.read_options(options),
            skip_unknown=options["skip_unknown"],
            forget_mapping=options["forget_mapping"],
            preview=options["preview"],
        )
        if options["json"]:
            self.say_json(report.as_json())
            return
        self.warn(report.warnings)
        self._describe(report)
        self.say(files.outcome(options, changed=bool(report.batch)))
        if report.batch and report.revised and strata.issued_periods.filter(last_day__gte=report.first_day).exists():
            self.say(f"Issued invoices stay as they are. To see the differences: ems adjust {strata.code}")

    def _describe(self, report: ImportReport) -> None:
        if report.first_day:
            meters = f"{len(report.matched)} meter{'' if len(report.matched) == 1 else 's'}"
            self.say(
                f"{meters}, {report.first_day} to {report.last_day}: {report.new:,} readings new, "
                f"{report.unchanged:,} unchanged, {report.revised:,} revised."
            )
        if report.kept:
            self.say(f"  {report.kept:,} were not used: the stored ones are newer or of better quality.")
        if report.repeated:
            self.say(f"  {report.repeated:,} were repeated, and are counted once.")
        for code, names in report.matched.items():
            if len(names) > 1:
                self.say(f"  Meter {code} is the sum of {' and '.join(names)}.")
        if report.unknown:
            self.say(f"  Unknown, and left out: {', '.join(report.unknown)}.")
        if report.not_energy:
            self.say(f"  Not in kWh, and left out: {', '.join(report.not_energy)}.")
        for mapping in report.kept_mappings:
            self.say(f"  Read with the mapping kept from an earlier import: {mapping}.")
