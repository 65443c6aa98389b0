"""Store charging sessions from a charger's file. Doubtful ones wait for review."""

from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.metering.sessions.importing import SessionOptions, import_sessions
from tenants.metering.sessions.reading import FIELDS
from tenants.models import Strata
from tenants.tables.files import InputFile


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--charger", metavar="CHARGER", help="the charger of every session")
        parser.add_argument(
            "--map", action="append", type=files.pair, metavar="NAME=CHARGER", help="a charger's name in the file"
        )
        parser.add_argument(
            "--column", action="append", type=files.pair, metavar="FIELD=HEADING", help=f"of: {', '.join(FIELDS)}"
        )
        parser.add_argument("--skip-unknown", action="store_true", help="leave out the sessions of other chargers")
        files.add_clock(parser)
        files.add_preview(parser)
        arguments.add_json(parser)
        files.add_table_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        report = import_sessions(
            Strata.named(options["strata"]),
            [InputFile.from_path(path) for path in options["files"]],
            now=timezone.now(),
            options=SessionOptions(
                **asdict(files.table_options(options)),
                clock=options["clock"],
                charger=options["charger"],
                chargers=dict(options["map"] or ()),
                columns=dict(options["column"] or ()),
                skip_unknown=options["skip_unknown"],
            ),
            preview=options["preview"],
        )
        if options["json"]:
            self.say_json(asdict(report))
            return
        self.say(f"Sessions: {report.new:,} new, {report.unchanged:,} unchanged, {report.revised:,} revised.")
        if report.held:
            self.say(f"  Waiting for review: {report.held:,}. See: ems review_sessions {options['strata']}")
        if report.unknown:
            self.say(f"  Unknown chargers, left out: {', '.join(report.unknown)}.")
        self.say(files.outcome(options, changed=bool(report.new or report.revised)))
