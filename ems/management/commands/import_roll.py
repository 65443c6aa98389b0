"""Add and update units, owners, residents and their meters from a table."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from ems.setup.roll import import_roll
from tenants.models import Strata
from tenants.tables.files import InputFile


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--as-of",
            type=arguments.day,
            metavar="DAY",
            help="the day of any move or sale that the roll leaves undated",
        )
        files.add_preview(parser)
        files.add_overwrite(parser)
        arguments.add_json(parser)
        files.add_table_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        report = import_roll(
            Strata.named(options["strata"]),
            InputFile.from_path(options["file"]),
            now=timezone.now(),
            as_of=options["as_of"],
            options=files.table_options(options),
            preview=options["preview"],
            overwrite=options["overwrite"],
        )
        if options["json"]:
            self.say_json(vars(report))
            return
        self.warn(report.warnings)
        for verb, counts in (("Added", report.created), ("Changed", report.changed)):
            if counts:
                self.say(f"{verb} {', '.join(f'{kind} ({count})' for kind, count in counts.items())}.")
        for note in [*(report.changes if options["preview"] else ()), *report.notes]:
            self.say(note)
        self.say(files.outcome(options, changed=bool(report.created or report.changed)))
