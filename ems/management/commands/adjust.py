"""Show the corrections that await the next invoices, or issue them now as notes."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.invoices.adjustment_notes import issue_adjustments, pending_adjustments
from ems.management import arguments, books, invoices
from tenants.models import Strata


class Command(invoices.InvoicesCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        books.add_account(parser, nargs="?")
        parser.add_argument("--issue", action="store_true", help="number and freeze the notes")
        invoices.add_override(parser)
        invoices.add_digest(parser)
        invoices.add_output(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        account = books.account_named(strata, options["account"]) if options["account"] else None
        if options["issue"]:
            override = options["override_holds"]
            self.show_issued(
                strata,
                issue_adjustments(
                    strata, now=now, account=account, override_holds=override, digest=options["digest"], by=books.BY
                ),
                options,
            )
        else:
            notes, holds = pending_adjustments(strata, now=now, account=account)
            self.show(strata, notes, holds, options)
            if notes and not options["json"]:
                self.say("Or do nothing: each goes on its account's next invoice.")
