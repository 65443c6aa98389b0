"""Opens an issued invoice's lines down to days and intervals, by replaying the inputs that it recorded."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from django.db.models import QuerySet

from billing.invoices.calculations import replay
from billing.invoices.concessions import concession_charges
from billing.invoices.coverage import correction_key
from billing.invoices.models import Calculation, Coverage, Invoice
from billing.periods.usage import evenly_by_day
from billing.settlement.charges import Charge
from billing.settlement.kinds import LineKind
from billing.settlement.lines import Line, Part
from ems.resident.privacy import days_still_own
from ems.resident.usage import KWH_PLACES, iso_starts
from tenants.timeline import Floats, Mask, Timeline

CENT_PLACES = 6


@dataclass(frozen=True)
class Step:
    """One day or one interval of a line, unrounded."""

    start: str  # ISO 8601, on the building's clock
    energy_kwh: float | None
    cents: float

    @property
    def rate_cents(self) -> float | None:
        return round(self.cents / self.energy_kwh, 4) if self.energy_kwh else None


@dataclass(frozen=True)
class Working:
    """The steps, what is withheld and the rounding add up to the line's amount."""

    line: Line
    timeline: Timeline
    cents: Floats
    energy_kwh: Floats | None
    shown_days: Mask
    is_shared: bool = False  # a share of several drivers' charging, spread evenly over each day

    @property
    def withheld_cents(self) -> float:
        """For days that have since been found to be someone else's."""
        return round(float(self.timeline.daily_sums(self.cents)[~self.shown_days].sum()), CENT_PLACES)

    @property
    def rounding_cents(self) -> float:
        return round(float(self.line.amount) * 100 - float(self.cents.sum()), CENT_PLACES)

    def days(self) -> list[Step]:
        timeline = self.timeline
        energy_kwh = None if self.energy_kwh is None else timeline.daily_sums(self.energy_kwh)
        starts = iso_starts(timeline)[timeline.day_offsets[:-1]]
        return _steps(starts, energy_kwh, timeline.daily_sums(self.cents), self.shown_days)

    def intervals(self, day: date | None = None) -> list[Step]:
        shown, span = np.zeros(len(self.timeline), dtype=bool), self.timeline.span(day, day)
        shown[span] = self.shown_days[self.timeline.day_index][span]
        return _steps(iso_starts(self.timeline), self.energy_kwh, self.cents, shown)


def _steps(starts: np.ndarray, energy_kwh: Floats | None, cents: Floats, shown: Mask) -> list[Step]:
    """Those in which the line has anything."""
    has_energy = False if energy_kwh is None else energy_kwh.round(KWH_PLACES) != 0
    return [
        Step(str(starts[at]), None if energy_kwh is None else float(energy_kwh[at]), float(cents[at]))
        for at in np.flatnonzero(shown & ((cents.round(CENT_PLACES) != 0) | has_energy))
    ]


def has_working(invoice: Invoice, line: Line) -> bool:
    """A credit note and a write-off are decisions about a sum, and no meter stands behind them."""
    return invoice.kind != Invoice.Kind.CREDIT_NOTE and line.kind != LineKind.WRITE_OFF


class Workings:
    def __init__(self, invoice: Invoice) -> None:
        self.invoice = invoice
        self._replayed: dict[int, _Replayed] = {}

    def of_number(self, number: int) -> Working | None:
        """Lines count from 1."""
        lines = self.invoice.content.lines
        return self.of(lines[number - 1]) if 1 <= number <= len(lines) else None

    def of(self, line: Line) -> Working | None:
        if not has_working(self.invoice, line):
            return None
        if line.kind == LineKind.ADJUSTMENT:
            return self._of_adjustment(line)
        own = self._replay(self.invoice.calculation) if self.invoice.calculation else None
        if not (own and (charge := own.charges.get(line.key))):
            return None
        charge = own.part_of(charge, line.part)
        return Working(line, own.timeline, charge.cents, charge.energy_kwh, own.shown_days, charge.is_shared)

    def _of_adjustment(self, line: Line) -> Working | None:
        """What the days cost now, less what they cost when the account was last billed for them."""
        invoice = self.invoice
        own_rows = list(invoice.coverage.select_related("calculation"))
        candidates = [invoice.calculation, *(row.calculation for row in own_rows)]
        latest = next((each for each in candidates if each and correction_key(line.kind, each) == line.key), None)
        if latest is None:
            return None
        # The lines above a deduction already hold what the invoice's own days cost now.
        is_deduction = latest == invoice.calculation
        part = line.part or _part_in_release_one(line, [] if is_deduction else own_rows, latest)
        is_charges = part != Part.EV_CREDITS
        rows = Coverage.objects.filter(
            invoice__account=invoice.account_id, day__range=(latest.first_day, latest.last_day)
        )
        terms = [
            (-times, calculation) for times, calculation in _billed_before(rows.filter(taxable=is_charges), invoice)
        ]
        terms += [] if is_deduction else [(1, latest)]
        # An earlier final bill runs past these days if the move's date has been corrected.
        timeline = invoice.strata.timeline(latest.first_day, max([latest.last_day, *(c.last_day for _, c in terms)]))
        cents, shown_days = np.zeros(len(timeline)), np.ones(len(timeline.days), dtype=bool)
        for sign, calculation in terms:
            replayed, days = self._replay(calculation), (calculation.first_day, calculation.last_day)
            shared = (timeline.first_day, timeline.last_day)
            for charge in replayed.charges.values():
                if charge.kind.is_taxable == is_charges:
                    own_cents = replayed.part_of(charge, part).cents
                    cents[timeline.span(*days)] += sign * own_cents[replayed.timeline.span(*shared)]
            shown_days[timeline.day_span(*days)] &= replayed.shown_days[replayed.timeline.day_span(*shared)]
        return Working(line, timeline, cents, None, shown_days)

    def _replay(self, calculation: Calculation) -> "_Replayed":
        if calculation.pk not in self._replayed:
            self._replayed[calculation.pk] = _Replayed(calculation, self.invoice)
        return self._replayed[calculation.pk]


def _part_in_release_one(line: Line, rows: Sequence[Coverage], calculation: Calculation) -> Part:
    """Its adjustments did not say whether they were to charges or to EV credits. The row with their amount does."""
    same = (row.taxable for row in rows if (row.calculation, row.amount) == (calculation, line.amount))
    return Part.CHARGES if next(same, line.taxable) else Part.EV_CREDITS


def _billed_before(rows: QuerySet[Coverage], invoice: Invoice) -> list[tuple[int, Calculation]]:
    """What earlier documents add up to: each calculation, with how many times it counts.

    A document brings the account level with its calculation, and a credit note takes that step back. So an
    adjustment whose invoice was cancelled leaves the difference of two calculations.
    """
    billed: Counter[Calculation] = Counter()
    steps: dict[tuple[int, int], Counter[Calculation]] = {}
    earlier = rows.filter(invoice__sequence__lt=invoice.sequence).order_by("invoice__sequence", "pk")
    for row in earlier.select_related("calculation", "invoice"):
        days = row.calculation
        if row.invoice.cancels_id:
            billed.subtract(steps[row.invoice.cancels_id, days.pk])
            continue
        step = steps[row.invoice_id, days.pk] = Counter([days])
        step.subtract(
            {each: times for each, times in billed.items() if days.first_day <= each.first_day <= days.last_day}
        )
        billed.update(step)
    return [(times, calculation) for calculation, times in billed.items() if times]


class _Replayed:
    """One account's part of a calculation."""

    def __init__(self, calculation: Calculation, invoice: Invoice) -> None:
        self.calculation, self.account, self.whole = calculation, invoice.account, replay(calculation)
        self.timeline = self.whole.settlement.timeline
        self.code_then = calculation.code_of(self.account.pk)

    @cached_property
    def charges(self) -> dict[str, Charge]:
        settlement = self.whole.settlement
        conceded = (c for code, c in concession_charges(settlement, self.whole.concessions) if code == self.code_then)
        return {charge.key: self._private(charge) for charge in (*settlement.charges(self.code_then), *conceded)}

    def part_of(self, charge: Charge, part: Part | None) -> Charge:
        with_gst = self.whole.settlement.energy.with_gst
        if part == Part.WITH_GST:
            return charge.only(with_gst)
        return charge.only(~with_gst) if part == Part.WITHOUT_GST else charge

    def _private(self, charge: Charge) -> Charge:
        if not charge.is_shared:
            return charge
        energy_kwh = None if charge.energy_kwh is None else evenly_by_day(self.timeline, charge.energy_kwh)
        return replace(charge, cents=evenly_by_day(self.timeline, charge.cents), energy_kwh=energy_kwh)

    @cached_property
    def shown_days(self) -> Mask:
        meter_ids = self.calculation.inputs["meter_ids"]
        return days_still_own(self.account, self.whole.settlement.inputs, self.code_then, meter_ids)
