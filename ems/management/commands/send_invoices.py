"""Mail the issued invoices and notes that have not been mailed."""

from argparse import ArgumentParser
from typing import Any

from ems.management import arguments
from ems.management.work import WorkCommand
from tenants.errors import Refusal
from tenants.models import Strata


class Command(WorkCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        parser.add_argument("--number", default="", help="one invoice or note, such as INV-000012")
        parser.add_argument("--all", action="store_true", help="every invoice and note, however old")
        parser.add_argument("--again", action="store_true", help="send another copy of those that were mailed")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, chosen = Strata.named(options["strata"]), {"again": options["again"]}
        by_days = any(options[name] for name in ("month", "first_day", "last_day"))
        if by_days + bool(options["number"]) + options["all"] != 1:
            raise Refusal.because("no_invoices_chosen", "Give one of --month, --from with --to, --number and --all.")
        if by_days:
            chosen["first_day"], chosen["last_day"] = (day.isoformat() for day in arguments.period(options))
        elif options["number"]:
            chosen["number"] = options["number"]
        self.work("send_invoices", strata, chosen, as_json=options["json"])
