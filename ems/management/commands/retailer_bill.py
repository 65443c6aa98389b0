"""Record the retailer's actual bill, and compare it with the expected one."""

from argparse import ArgumentParser
from typing import Any

from billing.reports.retailer import record_retailer_bill, retailer_sheet
from ems.management import arguments, books, reports
from ems.setup.changing import changing
from tenants.models import Strata


class Command(reports.ReportsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        parser.add_argument(
            "--charges", type=books.amount, required=True, metavar="DOLLARS", help="before export credits"
        )
        parser.add_argument("--export-credit", type=books.amount, default="0", metavar="DOLLARS")
        parser.add_argument("--import-kwh", type=reports.energy, metavar="KWH")
        parser.add_argument("--export-kwh", type=reports.energy, metavar="KWH")
        parser.add_argument("--reference", default="", metavar="TEXT", help="the retailer's invoice number")

    def handle(self, *args: Any, **options: Any) -> None:
        strata, days = Strata.named(options["strata"]), arguments.period(options)
        names = ("charges", "export_credit", "import_kwh", "export_kwh", "reference")
        with changing(strata) as edit:
            bill = record_retailer_bill(strata, *days, **{name: options[name] for name in names})
            edit.summary = f"Recorded: {bill}."
        sheet, problems = retailer_sheet(strata, *days)
        self.warn(problems)
        self.say_sheet(sheet)
