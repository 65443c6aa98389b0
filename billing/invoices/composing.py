"""Puts a document together: the days' own charges, adjustments to other days, and the account's balance."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from billing.documents.parties import Seller
from billing.invoices.calculations import Charges
from billing.invoices.content import Buyer, InvoiceContent
from billing.invoices.corrections import Adjustment
from billing.invoices.coverage import Standing
from billing.invoices.drafts import Drafter
from billing.invoices.models import Calculation, Coverage, Invoice
from billing.ledger.balances import BroughtForward, brought_forward
from billing.ledger.references import payment_reference
from billing.settlement.money import ZERO
from billing.settlement.settle import Bill
from tenants.lots import load_tenancy
from tenants.models import Account, Strata


@dataclass
class Draft:
    account: Account
    content: InvoiceContent
    coverage: list[Coverage] = field(default_factory=list)
    calculation: Calculation | None = None
    cancels: Invoice | None = None
    replaces: Invoice | None = None


class Composer:
    """Drafts the invoices of one calculation."""

    def __init__(self, strata: Strata, charges: Charges) -> None:
        self.charges, self._drafter = charges, Drafter(strata, charges.settlement)

    def plain(self, account: Account, code_then: str = "") -> InvoiceContent:
        """The days' own charges and nothing else. `code_then` is for charges replayed from before a renaming."""
        code = code_then or account.code
        bill = self.charges.settlement.bills.get(code) or Bill(code, (), ZERO, ZERO, ZERO)
        return replace(self._drafter.draft(account, bill), lines=self.charges.lines.get(code, ()))

    def invoice(
        self, account: Account, standing: Standing, adjustments: Sequence[Adjustment], kind: str = Invoice.Kind.INVOICE
    ) -> Draft:
        content = self.plain(account, standing.calculation.code_of(account.pk))
        rows = standing.differences(account.pk)
        lines = (
            *content.lines,
            *standing.deduction_lines(account.pk, rows),
            *(line for adjustment in adjustments for line in adjustment.lines),
        )
        coverage = [*rows, *(row for adjustment in adjustments for row in adjustment.coverage)]
        has_gst = content.seller.gst_registered or any(line.taxable for line in lines)
        content = replace(content, seller=replace(content.seller, gst_registered=has_gst), lines=lines, kind=str(kind))
        return Draft(account, content, coverage, standing.calculation)


def adjustment_note(strata: Strata, account: Account, adjustments: Sequence[Adjustment]) -> Draft:
    lines = tuple(line for adjustment in adjustments for line in adjustment.lines)
    has_gst = any(line.taxable for line in lines) or any(adjustment.calculation.taxed for adjustment in adjustments)
    content = InvoiceContent(
        kind=Invoice.Kind.ADJUSTMENT_NOTE.value,
        seller=Seller.of(strata, gst_registered=has_gst),
        buyer=Buyer.of(account),
        first_day=min(adjustment.calculation.first_day for adjustment in adjustments),
        last_day=max(adjustment.calculation.last_day for adjustment in adjustments),
        lines=lines,
    )
    return Draft(account, content, [row for adjustment in adjustments for row in adjustment.coverage])


def complete_drafts(strata: Strata, drafts: Sequence[Draft], *, now: datetime) -> None:
    """Adds what comes from today, and not from the days that are billed: the balance, and where each buyer lives."""
    add_balances(strata, drafts)
    tenancy, today = load_tenancy(strata), strata.local_day(now)
    for draft in drafts:
        buyer = replace(draft.content.buyer, unit=tenancy.home_of(draft.account.code, today))
        draft.content = replace(draft.content, buyer=buyer)


def add_balances(strata: Strata, drafts: Sequence[Draft]) -> None:
    forward = brought_forward(strata)
    for draft in drafts:
        draft.content = replace(
            draft.content,
            brought_forward=forward.get(draft.account.pk, BroughtForward()),
            payment_reference=payment_reference(draft.account),
        )
        forward[draft.account.pk] = BroughtForward(draft.content.amount_due)
