"""Turn a bank statement into payments. A repeat changes nothing."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.ledger.bank import import_bank_statement
from ems.management import arguments, books, files
from ems.management.base import EmsCommand
from tenants.models import Strata
from tenants.tables.files import InputFile


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("file", type=Path, metavar="FILE", help="CSV or xlsx")
        files.add_preview(parser)
        arguments.add_json(parser)
        files.add_table_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        file, how = InputFile.from_path(options["file"]), files.table_options(options)
        report = import_bank_statement(strata, file, now=now, options=how, preview=options["preview"], by=books.BY)
        if options["json"]:
            self.say_json({name: getattr(report, name) for name in ("matched", "waiting", "repeated", "outgoing")})
            return
        self.say(
            f"{report.matched} matched, {report.waiting} waiting for a person, {report.repeated} already imported, "
            f"{report.outgoing} outgoing and left out."
        )
        if options["preview"]:
            self.say("This was a preview: nothing was stored.")
        elif report.waiting:
            self.say(f"See what waits with: ems bank_lines {strata.code}")
