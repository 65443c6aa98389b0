"""What the commands that keep the books share."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from billing.documents.figures import money
from billing.invoices.content import InvoiceContent
from billing.invoices.documents import pdf_of, print_missing
from billing.invoices.models import Invoice
from ems.management import arguments
from ems.management.base import EmsCommand
from tenants.errors import Refusal, suggest
from tenants.models import Account, Strata

BY = "command line"


def amount(text: str) -> Decimal:
    if not re.fullmatch(r"-?\$?([0-9]{1,9}|[0-9]{1,3}(,[0-9]{3}){1,2})(\.[0-9]{1,2})?", text):
        raise ArgumentTypeError(f"'{text}' is not an amount of dollars such as 120.50")
    return Decimal(re.sub(r"[$,]", "", text))


def add_account(parser: ArgumentParser, **options: Any) -> None:
    parser.add_argument("account", metavar="ACCOUNT", help="the account's code", **options)


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the PDFs into this folder")
    arguments.add_json(parser)


def add_override(parser: ArgumentParser) -> None:
    parser.add_argument("--override-holds", action="store_true", help="issue despite a hold, such as many estimates")


def account_named(strata: Strata, code: str) -> Account:
    if account := strata.accounts.filter(code=code).first():
        return account
    known = strata.accounts.values_list("code", flat=True)
    raise Refusal(f"{strata.code} has no account '{code}'.{suggest(code, known)}")


def write_files(folder: Path, files: Iterable[tuple[str, bytes]]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files:
        (folder / name).write_bytes(content)


class BooksCommand(EmsCommand):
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

    def show_issued(self, strata: Strata, invoices: Sequence[Invoice], options: dict[str, Any]) -> None:
        print_missing(strata)
        if options["out"]:
            write_files(options["out"], ((invoice.file_name, pdf_of(invoice)) for invoice in invoices))
        self.show([invoice.content for invoice in invoices], options)

    def show(self, invoices: Sequence[InvoiceContent], options: dict[str, Any]) -> None:
        if options["json"]:
            self.say_json({"invoices": [invoice_json(invoice) for invoice in invoices]})
        elif invoices:
            self.say_invoices(invoices)
        else:
            self.say("There is nothing to bill.")


def invoice_json(invoice: InvoiceContent) -> dict[str, Any]:
    return {
        "account": invoice.buyer.account,
        "number": invoice.number,
        "kind": invoice.kind,
        "issued_on": invoice.issued_on and str(invoice.issued_on),
        "due_on": invoice.due_on and str(invoice.due_on),
        "payment_reference": invoice.payment_reference,
        "previous_balance": str(invoice.brought_forward.previous_balance),
        "amount_due": str(invoice.amount_due),
        "total": str(invoice.total),
        "gst": str(invoice.gst),
        "grid_only_total": str(invoice.grid_only_total),
        "lines": [
            {
                "kind": line.kind,
                "description": line.description,
                "kwh": None if line.energy_kwh is None else f"{line.energy_kwh:f}",
                "rate_cents": None if line.rate_cents is None else f"{line.rate_cents.normalize():f}",
                "amount": str(line.amount),
                "taxable": line.taxable and invoice.seller.gst_registered,
            }
            for line in invoice.lines
        ],
    }
