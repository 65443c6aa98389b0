"""What the commands that draft and issue invoices share."""

from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from billing.documents.figures import money
from billing.invoices.content import InvoiceContent, digest_of
from billing.invoices.documents import invoice_files, print_missing
from billing.invoices.models import Invoice
from ems.management import arguments
from ems.management.base import EmsCommand
from ems.management.books import write_files, wrote
from tenants.models import Strata


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the PDFs into this folder")
    arguments.add_json(parser)


def add_override(parser: ArgumentParser) -> None:
    parser.add_argument("--override-holds", action="store_true", help="issue despite a hold, such as many estimates")


def add_digest(parser: ArgumentParser) -> None:
    parser.add_argument("--digest", help="with --issue: issue only if the drafts are still those that had this digest")


class InvoicesCommand(EmsCommand):
    def say_invoices(self, invoices: Sequence[InvoiceContent]) -> None:
        self.say_table(
            ["Account", "Number", "Kind", "Total", "Grid alone", "Amount due"],
            [
                [
                    *(invoice.buyer.account, invoice.number or "draft", Invoice.Kind(invoice.kind).label),
                    *map(
                        money, (invoice.total, None if invoice.is_note else invoice.grid_only_total, invoice.amount_due)
                    ),
                ]
                for invoice in invoices
            ],
            text_columns=3,
        )

    def say_outcome(self, invoices: Sequence[InvoiceContent], paths: Sequence[Path]) -> None:
        if paths:
            self.say(wrote(paths))
        if not all(invoice.number for invoice in invoices):
            self.say("Drafts change nothing. Add --issue to number them and enter them in the books.")

    def show_issued(self, strata: Strata, invoices: Sequence[Invoice], options: dict[str, Any]) -> None:
        print_missing(strata)
        self.show(strata, [invoice.content for invoice in invoices], [], options)

    def show(
        self, strata: Strata, invoices: Sequence[InvoiceContent], holds: Sequence[str], options: dict[str, Any]
    ) -> None:
        self.warn(holds)
        paths = write_files(options["out"], invoice_files(strata, invoices)) if options["out"] else []
        if options["json"]:
            self.say_json({"invoices": invoices_json(strata, invoices), "digest": digest_of(invoices, holds)})
        elif invoices:
            self.say_invoices(invoices)
            for invoice in invoices:
                for line in invoice.lines if invoice.kind == Invoice.Kind.ADJUSTMENT_NOTE else ():
                    self.say(f"{invoice.buyer.account}: {money(line.amount)}. {line.description}.")
            self.say_outcome(invoices, paths)
            if invoices[0].number is None:
                self.say(f"To issue exactly these, add: --issue --digest {digest_of(invoices, holds)}")
        else:
            self.say("There is nothing to bill.")


def invoices_json(strata: Strata, contents: Sequence[InvoiceContent]) -> list[Any]:
    """As the API gives them. A draft has no id, number or dates of its own."""
    from ems.api.invoice_shapes import InvoiceSerializer  # late: it loads the web framework

    accounts = {account.code: account for account in strata.accounts.all()}
    numbers = [content.number for content in contents if content.number]
    issued = strata.invoices.filter(number__in=numbers).select_related("account", "cancelled_by")
    by_number = {invoice.number: invoice for invoice in issued}
    invoices = [
        by_number[content.number] if content.number else Invoice.of(content, accounts[content.buyer.account])
        for content in contents
    ]
    return list(InvoiceSerializer(invoices, many=True).data)
