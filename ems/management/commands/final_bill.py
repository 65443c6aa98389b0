"""Bill someone who has moved out, without waiting for the period's end."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.invoices.final_bills import draft_final_bill, issue_final_bill, still_held
from ems.management import arguments, books, invoices
from tenants.models import Strata


class Command(invoices.InvoicesCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        books.add_account(parser)
        parser.add_argument("--issue", action="store_true", help="number and freeze it; without this, a draft")
        invoices.add_override(parser)
        invoices.add_digest(parser)
        invoices.add_output(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        account = books.account_named(strata, options["account"])
        self.warn(still_held(account))
        if options["issue"]:
            issued = issue_final_bill(
                account, now=now, override_holds=options["override_holds"], digest=options["digest"], by=books.BY
            )
            self.show_issued(strata, issued, options)
        else:
            self.show(strata, *draft_final_bill(account, now=now), options)
