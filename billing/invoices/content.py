"""Everything that an invoice prints. Issued invoices store this as JSON, so add fields only with a default."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from billing.documents.parties import Seller
from billing.ledger.balances import BroughtForward
from billing.settlement.lines import Line, gst_of, total_of
from billing.settlement.money import ZERO, apportion, dollars
from tenants.models import Account

NOTE_TITLES = {"adjustment_note": "Adjustment note", "credit_note": "Credit note"}


@dataclass(frozen=True)
class Buyer:
    account: str
    name: str
    postal_address: str
    unit: str = ""  # where they live, for one with no postal address

    @classmethod
    def of(cls, account: Account) -> "Buyer":
        return cls(account.code, account.name, account.postal_address)


@dataclass(frozen=True)
class Stay:
    unit: str
    first_day: date
    last_day: date


@dataclass(frozen=True)
class MeterUse:
    code: str
    energy_kwh: float  # on the days that this invoice covers


@dataclass(frozen=True, kw_only=True)
class InvoiceContent:
    seller: Seller
    buyer: Buyer
    first_day: date
    last_day: date
    lines: tuple[Line, ...]
    grid_only_total: Decimal = ZERO
    saving: Decimal = ZERO  # of the period's own lines, against the grid alone
    stays: tuple[Stay, ...] = ()
    meters: tuple[MeterUse, ...] = ()
    daily_kwh: dict[str, list[float]] = field(default_factory=dict)  # by the source's printed name
    rule: tuple[str, ...] = ()  # the sharing rule, in plain words
    notes: tuple[str, ...] = ()  # on estimates, modelled readings and the allowance
    number: str | None = None  # a draft has no number and no dates
    issued_on: date | None = None
    due_on: date | None = None
    payment_reference: str = ""
    kind: str = "invoice"  # one of Invoice.Kind
    brought_forward: BroughtForward = field(default_factory=BroughtForward)
    cancels: str = ""  # the numbers of linked documents
    replaces: str = ""
    reason: str = ""  # for a credit note

    @property
    def is_note(self) -> bool:
        return self.kind in NOTE_TITLES

    @property
    def amount_due(self) -> Decimal:
        return self.brought_forward.total + self.total

    @property
    def gst_by_line(self) -> list[Decimal]:
        """The GST divided among the lines, so that the parts add up to it."""
        taxed = [index for index, line in enumerate(self.lines_as_taxed) if line.taxable]
        exact = [float(self.lines[index].amount) * 100 / 11 for index in taxed]
        parts = dict(zip(taxed, apportion(int(self.gst * 100), exact) if taxed else [], strict=True))
        return [dollars(parts.get(index, 0)) for index in range(len(self.lines))]

    @property
    def lines_as_taxed(self) -> list[Line]:
        """Release 1.0.0 left an unregistered strata's lines marked as taxable."""
        return [replace(line, taxable=line.taxable and self.seller.gst_registered) for line in self.lines]

    @property
    def total(self) -> Decimal:
        return total_of(self.lines)

    @property
    def gst(self) -> Decimal:
        return gst_of(self.lines, registered=self.seller.gst_registered)

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @property
    def title(self) -> str:
        if self.number is None:
            return f"Draft {NOTE_TITLES.get(self.kind, 'invoice').lower()}"
        if self.is_note:
            return NOTE_TITLES[self.kind]
        return "Tax invoice" if self.seller.gst_registered else "Invoice"


def digest_of(invoices: Iterable[InvoiceContent], holds: Iterable[str]) -> str:
    """Of what an approval is for. A payment that comes in afterwards leaves it standing."""
    charged = [
        (invoice.buyer.account, invoice.kind, str(invoice.gst), [(x.key, str(x.amount)) for x in invoice.lines])
        for invoice in invoices
    ]
    return hashlib.sha256(repr((charged, tuple(holds))).encode()).hexdigest()


@dataclass(frozen=True)
class OverdueItem:
    description: str
    due_on: date
    unpaid: Decimal


@dataclass(frozen=True, kw_only=True)
class ReminderContent:
    seller: Seller
    buyer: Buyer
    issued_on: date
    items: tuple[OverdueItem, ...]
    unit: str = ""  # where the buyer lives, for one with no postal address
    balance: Decimal  # with what is not yet due
    payment_reference: str

    @property
    def overdue(self) -> Decimal:
        return sum((item.unpaid for item in self.items), ZERO)
