"""Everything that an invoice prints. Issued invoices store this as JSON, so add fields only with a default."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.documents.parties import Seller
from billing.settlement.lines import Line, gst_of, total_of


@dataclass(frozen=True)
class Buyer:
    account: str
    name: str
    postal_address: str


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
    grid_only_total: Decimal
    saving: Decimal  # of the period's own lines, against the grid alone
    stays: tuple[Stay, ...] = ()
    meters: tuple[MeterUse, ...] = ()
    daily_kwh: dict[str, list[float]]  # by the source's printed name
    rule: tuple[str, ...] = ()  # the sharing rule, in plain words
    notes: tuple[str, ...] = ()  # on estimates, modelled readings and the allowance
    number: str | None = None  # a draft has no number and no dates
    issued_on: date | None = None
    due_on: date | None = None
    payment_reference: str = ""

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
            return "Draft invoice"
        return "Tax invoice" if self.seller.gst_registered else "Invoice"
