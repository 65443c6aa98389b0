"""Puts a document together: the days' own charges, adjustments to other days, and the account's balance."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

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

    def plain(self, account: Account) -> InvoiceContent:
        """The days' own charges and nothing else."""
        bill = self.charges.settlement.bills.get(account.code) or Bill(account.code, (), ZERO, ZERO, ZERO)
        return replace(self._drafter.draft(account, bill), lines=self.charges.lines.get(account.code, ()))

    def invoice(
        self, account: Account, standing: Standing, adjustments: Sequence[Adjustment], kind: str = Invoice.Kind.INVOICE
    ) -> Draft:
        content, rows = self.plain(account), standing.differences(account.pk)
        lines = (
            *content.lines,
            *standing.deduction_lines(account.pk, rows),
            *(line for adjustment in adjustments for line in adjustment.lines),
        )
        coverage = [*rows, *(row for adjustment in adjustments for row in adjustment.coverage)]
        return Draft(account, replace(content, lines=lines, kind=str(kind)), coverage, standing.calculation)


def adjustment_note(strata: Strata, account: Account, adjustments: Sequence[Adjustment]) -> Draft:
    content = InvoiceContent(
        kind=Invoice.Kind.ADJUSTMENT_NOTE.value,
        seller=Seller.of(strata),
        buyer=Buyer.of(account),
        first_day=min(adjustment.calculation.first_day for adjustment in adjustments),
        last_day=max(adjustment.calculation.last_day for adjustment in adjustments),
        lines=tuple(line for adjustment in adjustments for line in adjustment.lines),
    )
    return Draft(account, content, [row for adjustment in adjustments for row in adjustment.coverage])


def add_balances(strata: Strata, drafts: Sequence[Draft]) -> None:
    forward = brought_forward(strata)
    for draft in drafts:
        draft.content = replace(
            draft.content,
            brought_forward=forward.get(draft.account.pk, BroughtForward()),
            payment_reference=payment_reference(draft.account),
        )
        forward[draft.account.pk] = BroughtForward(draft.content.amount_due)
