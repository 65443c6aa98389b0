"""Opens a line of an issued invoice down to its days and intervals, from the inputs that the invoice recorded.

It is for the account's holder, so it shows no neighbour's energy: not through a pooled share, and not on days that
a correction has since given to someone else.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby

import numpy as np

from billing.invoices.calculations import Charges, replay
from billing.invoices.concessions import concession_charges
from billing.invoices.models import Calculation, Coverage, Invoice
from billing.periods.terms import load_terms
from billing.settlement.charges import Charge
from billing.settlement.charging import SOURCES
from billing.settlement.holders import days_held
from billing.settlement.lines import UNTAXED_KINDS, Line
from billing.settlement.settle import Settlement
from tenants.errors import Refusal
from tenants.models import Account
from tenants.timeline import Mask

OWN_POOLS = ("", "demand", "common")  # the others are shares of neighbours' charging
NOISE = 1e-9
SHARED = "This is a share of the building's charging, which is not shown interval by interval."
BY_KWH = f"{SHARED} Your share is by the kWh of your own charging, which is listed here."
DIFFERENCE = "This is the new calculation less what was billed before, without shares of the building's charging."
HIDDEN = "Days that are no longer recorded as yours are left out."


@dataclass(frozen=True)
class IntervalRow:
    start: datetime  # on the building's clock
    energy_kwh: float | None
    cents: float | None  # unrounded

    @property
    def rate_cents(self) -> float | None:
        return self.cents / self.energy_kwh if self.energy_kwh and self.cents is not None else None


@dataclass(frozen=True)
class DayRow:
    day: date
    energy_kwh: float | None
    cents: float | None


@dataclass(frozen=True)
class LineWorking:
    line: Line
    intervals: list[IntervalRow]  # those with any energy or cost
    note: str = ""

    @property
    def days(self) -> list[DayRow]:
        by_day = ((day, list(rows)) for day, rows in groupby(self.intervals, lambda row: row.start.date()))
        return [
            DayRow(day, _sum(row.energy_kwh for row in rows), _sum(row.cents for row in rows)) for day, rows in by_day
        ]


def open_line(invoice: Invoice, index: int) -> LineWorking:
    """`index` counts from 0 in `invoice.content.lines`."""
    if not 0 <= index < len(invoice.content.lines):
        raise Refusal(f"{invoice} has no line {index}.")
    line = invoice.content.lines[index]
    if invoice.cancels_id:
        return LineWorking(line, [], f"This cancels the same line of {invoice.content.cancels}.")
    if line.kind == "adjustment":
        return _open_adjustment(invoice, line)
    if line.kind == "write_off" or invoice.calculation is None:
        return LineWorking(line, [], "This is the part of an adjustment that is too old to be asked for.")
    own = _OwnCharges(invoice.calculation, invoice.account)
    charge = next(charge for charge in own.charges if charge.key == line.key)
    if charge.pool == "pooled":
        return LineWorking(line, own.rows(own.pooled_kwh(), None), BY_KWH)
    if charge.pool not in OWN_POOLS:
        return LineWorking(line, [], SHARED)
    return LineWorking(line, own.rows(charge.energy_kwh, charge.cents), "" if own.visible.all() else HIDDEN)


def _open_adjustment(invoice: Invoice, line: Line) -> LineWorking:
    _, first_day, last_day, part = line.key.split("|")
    rows = Coverage.objects.filter(invoice__account=invoice.account, day__range=(first_day, last_day))
    new = rows.filter(invoice=invoice, taxable=part == "taxable").first()
    if new is None or new.calculation_id == invoice.calculation_id:
        return LineWorking(line, [], "An earlier invoice billed this much for the same days. Its lines can be opened.")
    earlier = rows.filter(invoice__sequence__lt=invoice.sequence)
    cancelled = earlier.filter(invoice__cancels__isnull=False).values("invoice__cancels")
    old = earlier.filter(invoice__cancels__isnull=True).exclude(invoice__in=cancelled).last()
    totals: dict[float, tuple[datetime, float, float]] = {}
    note = DIFFERENCE
    for sign, row in [(1, new), *([(-1, old)] if old else [])]:
        own = _OwnCharges(row.calculation, invoice.account)
        note = note if own.visible.all() else f"{DIFFERENCE} {HIDDEN}"
        for each in own.summed(taxable=new.taxable):
            _, energy_kwh, cents = totals.get(each.start.timestamp(), (each.start, 0, 0))
            changed = (energy_kwh + sign * (each.energy_kwh or 0), cents + sign * (each.cents or 0))
            totals[each.start.timestamp()] = (each.start, *changed)
    differences = (IntervalRow(*totals[instant]) for instant in sorted(totals))
    return LineWorking(
        line, [row for row in differences if abs(row.energy_kwh or 0) + abs(row.cents or 0) > NOISE], note
    )


class _OwnCharges:
    def __init__(self, calculation: Calculation, account: Account) -> None:
        charges: Charges = replay(calculation)
        self.settlement = settlement = charges.settlement
        self.code = next((code for code, pk in calculation.account_ids.items() if pk == account.pk), "")
        conceded = [charge for code, charge in concession_charges(settlement, charges.concessions) if code == self.code]
        self.charges: list[Charge] = [*settlement.charges(self.code), *conceded]
        lost = np.any([np.zeros(len(settlement.timeline.days), bool), *_lost(settlement, self.code, account)], axis=0)
        self.visible: Mask = ~lost[settlement.timeline.day_index]

    def pooled_kwh(self) -> np.ndarray:
        is_pooled = self.settlement.energy.where(lambda rule: rule.ev_split == "pooled")
        return self.settlement.pricer.charging.own[self.code][SOURCES].sum(axis=0) * is_pooled

    def summed(self, *, taxable: bool) -> list[IntervalRow]:
        own = [c for c in self.charges if c.pool in OWN_POOLS and (c.kind not in UNTAXED_KINDS) == taxable]
        nothing = np.zeros(len(self.visible))
        energy_kwh = sum((charge.energy_kwh for charge in own if charge.energy_kwh is not None), nothing)
        return self.rows(energy_kwh, sum((charge.cents for charge in own), nothing))

    def rows(self, energy_kwh: np.ndarray | None, cents: np.ndarray | None) -> list[IntervalRow]:
        starts = self.settlement.timeline.datetimes()
        used = np.any([values != 0 for values in (energy_kwh, cents) if values is not None], axis=0)
        return [
            IntervalRow(starts[at], *(None if values is None else float(values[at]) for values in (energy_kwh, cents)))
            for at in np.flatnonzero(used & self.visible)
        ]


def _lost(settlement: Settlement, code_then: str, account: Account) -> Iterator[Mask]:
    """Days of a unit or charger that were the account's in this settlement, and are now another's."""
    timeline, terms = settlement.timeline, load_terms(account.strata)
    owners, occupants, drivers = (days_held(each, timeline) for each in (terms.owners, terms.occupants, terms.drivers))
    never = np.zeros(len(timeline.days), dtype=bool)
    for holding in settlement.pricer.holdings.get(code_then, []):
        occupied = occupants.get(holding.unit, {})
        vacant = ~np.any([never, *occupied.values()], axis=0)
        pays_now = occupied.get(account.code, never) | (owners.get(holding.unit, {}).get(account.code, never) & vacant)
        yield holding.pays_energy & ~pays_now
    for charger, then in days_held(settlement.energy.terms.drivers, timeline).items():
        yield then.get(code_then, never) & ~drivers.get(charger, {}).get(account.code, never)


def _sum(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if known else None
