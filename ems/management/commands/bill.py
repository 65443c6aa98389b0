"""Settle a period and draft its invoices."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from billing.documents.figures import money, period
from billing.documents.files import safe_name
from billing.invoices.content import InvoiceContent
from billing.invoices.drafts import draft_invoices
from billing.invoices.printing import print_invoice
from billing.periods import concerns
from billing.periods.settling import settle_period
from billing.reports.revenue import draft_statement, print_statement
from billing.settlement.statement import Statement
from ems.management import arguments
from ems.management.base import EmsCommand
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        parser.add_argument("--out", type=Path, metavar="DIR", help="write the PDFs into this folder")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        first_day, last_day = arguments.period(options)
        if options["month"] and first_day < strata.billing_from <= last_day:
            first_day = strata.billing_from
        settlement = settle_period(strata, first_day, last_day)
        invoices, figures = draft_invoices(strata, settlement), settlement.statement
        self.warn([*concerns.holds(strata, settlement), *concerns.warnings(strata, settlement)])
        if folder := options["out"]:
            folder.mkdir(parents=True, exist_ok=True)
            for invoice in invoices:
                name = f"draft-{first_day}-{safe_name(invoice.buyer.account)}.pdf"
                (folder / name).write_bytes(print_invoice(invoice))
            (folder / f"statement-{first_day}.pdf").write_bytes(print_statement(draft_statement(strata, settlement)))
        if options["json"]:
            self.say_json({"invoices": [_invoice_json(i) for i in invoices], "statement": _statement_json(figures)})
            return
        self.say(f"{strata.name}, {period(first_day, last_day)}")
        self.say_table(
            ["Account", "Total", "Grid alone"],
            [[i.buyer.account, money(i.total), money(i.grid_only_total)] for i in invoices],
        )
        self.say(f"Net to the strata: {money(figures.net)}")


def _invoice_json(invoice: InvoiceContent) -> dict[str, Any]:
    return {
        "account": invoice.buyer.account,
        "number": invoice.number,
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
            }
            for line in invoice.lines
        ],
    }


def _statement_json(figures: Statement) -> dict[str, Any]:
    totals = {name: str(getattr(figures, name)) for name in ("supply_cost", "export_revenue", "billed", "net")}
    return totals | {"parts": {name: str(amount) for name, amount in figures.parts.items()}}
