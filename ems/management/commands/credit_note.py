"""Cancel a wrong invoice, and perhaps issue it again."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.invoices.credit_notes import cancel_invoice, reissue_invoice
from ems.management import arguments, books, invoices
from tenants.errors import Refusal
from tenants.models import Strata


class Command(invoices.InvoicesCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("number", metavar="NUMBER", help="the invoice's, such as INV-000012")
        books.add_reason(parser)
        parser.add_argument("--reissue", action="store_true", help="bill the same days again, from today's details")
        invoices.add_override(parser)
        invoices.add_output(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        invoice = strata.invoices.filter(number__iexact=options["number"]).first()
        if invoice is None:
            raise Refusal.because(
                "no_such_invoice",
                "{building} has no invoice '{number}'. A number looks like INV-000012.",
                building=strata.code,
                number=options["number"],
            )
        reason, override = options["reason"], options["override_holds"]
        if options["reissue"]:
            issued = reissue_invoice(invoice, reason=reason, now=now, override_holds=override, by=books.BY)
        else:
            issued = [cancel_invoice(invoice, reason=reason, now=now, by=books.BY)]
            self.warn(["What is owed for these days comes back as an adjustment, unless you run this with --reissue."])
        self.show_issued(strata, issued, options)
