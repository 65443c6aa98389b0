"""Write the invoices issued on some days as files for Xero's sales import."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.reports.xero import xero_files
from ems.management import arguments, reports
from tenants.errors import Refusal
from tenants.models import Strata


class Command(reports.ReportsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        reports.add_span(parser)
        parser.add_argument("--account-code", default="200", metavar="CODE", help="Xero's account for the sales")
        parser.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="by default, this folder")

    def handle(self, *args: Any, **options: Any) -> None:
        strata, (first_day, last_day) = Strata.named(options["strata"]), reports.span(options)
        made = xero_files(strata, first_day, last_day, account_code=options["account_code"])
        if not made:
            raise Refusal.because(
                "nothing_issued",
                "Nothing was issued from {first_day} to {last_day}. Give the days of issue, not of supply.",
                first_day=first_day,
                last_day=last_day,
            )
        self.write_and_say(options["out"], made)
        self.say("When Xero asks, say that the amounts are tax inclusive.")
