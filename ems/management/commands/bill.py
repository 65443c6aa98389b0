"""Settle a period, and draft or issue its invoices."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.documents.figures import money, period
from billing.documents.pdf import require_pdf_engine
from billing.invoices.documents import period_files, print_missing
from billing.invoices.runs import draft_period, issue_period, issued_bills, month_period, next_period
from billing.invoices.unusual import unusual_bills
from billing.settlement.statement import Statement
from ems.management import arguments, books, invoices
from tenants.errors import Refusal
from tenants.models import Strata


class Command(invoices.InvoicesCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        parser.add_argument("--issue", action="store_true", help="number the invoices and freeze them")
        invoices.add_override(parser)
        invoices.add_digest(parser)
        invoices.add_output(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        if not (options["month"] or options["first_day"] or options["last_day"]):
            next_day = next_period(strata)[0]
            raise Refusal.because(
                "no_period",
                "Give either --month, or both --from and --to. Billing goes on from {next_day}.",
                next_day=next_day,
            )
        days = arguments.period(options)
        if options["month"]:
            days = month_period(strata, options["month"])
        if options["out"]:
            options["out"].mkdir(parents=True, exist_ok=True)  # a folder that cannot be made stops us before issuing
        if options["issue"]:
            require_pdf_engine()
            issued = issue_period(
                strata, *days, now=now, override_holds=options["override_holds"], digest=options["digest"], by=books.BY
            )
            print_missing(strata)
            bills = issued_bills(issued)
        else:
            bills = draft_period(strata, *days, now=now)
        self.warn([*bills.holds, *bills.warnings])
        paths = books.write_files(options["out"], period_files(strata, bills)) if options["out"] else []
        figures = bills.statement.figures
        if options["json"]:
            listed = invoices.invoices_json(strata, bills.invoices)
            self.say_json({"invoices": listed, "statement": _statement_json(figures), "digest": bills.digest})
            return
        self.say(f"{strata.name}, {period(*days)}: {'issued' if bills.is_issued else 'draft'}")
        self.say_invoices(bills.invoices)
        self.say(f"Net to the strata: {money(figures.net)}")
        if not bills.is_issued:
            for account, reasons in unusual_bills(strata, bills.invoices, before=days[0]).items():
                self.say(f"Worth a look: {account}. {'. '.join(reasons)}.")
        self.say_outcome(bills.invoices, paths)


def _statement_json(figures: Statement) -> dict[str, Any]:
    totals = {name: str(getattr(figures, name)) for name in ("supply_cost", "export_revenue", "billed", "net")}
    return totals | {"parts": {name: str(amount) for name, amount in figures.parts.items()}}
