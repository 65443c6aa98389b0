"""Invoice lines: each charge added up over the period, and rounded once."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from billing.settlement.charges import Charge
from billing.settlement.kinds import LineKind
from billing.settlement.money import ZERO, apportion, dollars, gst_within, whole_cents
from tenants.timeline import Mask

SMALLEST_PRINTED_KWH = 0.0005


class Part(StrEnum):
    """What a line stands for, where that is less than all that its days cost."""

    CHARGES = "charges"  # all but the EV credits
    WITH_GST = "with_gst"  # the charges of the days on which the strata is registered
    WITHOUT_GST = "without_gst"
    EV_CREDITS = "ev_credits"


PART_NOTES = {Part.WITH_GST: " (days with GST)", Part.WITHOUT_GST: " (days without GST)"}


@dataclass(frozen=True)
class Line:
    kind: LineKind
    description: str
    amount: Decimal  # dollars; a credit is negative
    energy_kwh: Decimal | None = None
    days: int | None = None
    rate_cents: Decimal | None = None  # for each kWh or day
    rate_is_average: bool = False
    taxable: bool = True  # it includes GST
    key: str = ""  # of the charge that holds its intervals
    part: Part | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", LineKind.of(self.kind))


@dataclass(frozen=True)
class Tally:
    """A charge without its intervals, and still unrounded."""

    kind: LineKind
    description: str
    key: str
    pool: str
    since: date | None
    cents: float
    energy_kwh: float | None
    days: int | None
    rate_cents: Decimal | None
    has_gst: bool = True
    halves: "tuple[Tally, Tally] | None" = None  # with GST and without, where it has days of both

    @classmethod
    def of(cls, charge: Charge, with_gst: Mask | None = None) -> "Tally":
        """`with_gst` holds the intervals in which the strata is registered; by default, all."""
        whole = cls._added_up(charge)
        if with_gst is None or with_gst.all() or not LineKind.of(charge.kind).is_taxable:
            return whole
        is_used = (charge.cents != 0) | (False if charge.energy_kwh is None else charge.energy_kwh != 0)
        if not (is_used & with_gst).any():
            return replace(whole, has_gst=False)
        if not (is_used & ~with_gst).any():
            return whole
        untaxed = replace(cls._added_up(charge.only(~with_gst)), has_gst=False)
        return replace(whole, halves=(cls._added_up(charge.only(with_gst)), untaxed))

    @classmethod
    def _added_up(cls, charge: Charge) -> "Tally":
        energy_kwh = None if charge.energy_kwh is None else float(charge.energy_kwh.sum())
        return cls(
            charge.kind,
            charge.description,
            charge.key,
            charge.pool,
            charge.since,
            float(charge.cents.sum()),
            energy_kwh,
            charge.days,
            charge.rate_cents,
        )


def total_of(lines: Iterable[Line]) -> Decimal:
    return sum((line.amount for line in lines), ZERO)


def gst_of(lines: Iterable[Line], *, registered: bool) -> Decimal:
    return gst_within(total_of(line for line in lines if line.taxable)) if registered else ZERO


def make_lines(tallies: Mapping[str, list[Tally]]) -> dict[str, list[Line]]:
    """By account. A line with neither a cent nor a watt-hour is left out."""
    divided = _divide_pools(tallies)
    lines = {}
    for account, own in tallies.items():
        rounded = [(tally, divided[account, tally.key] if tally.pool else whole_cents(tally.cents)) for tally in own]
        shown = [(tally, cents) for tally, cents in rounded if cents or (tally.energy_kwh or 0) >= SMALLEST_PRINTED_KWH]
        rates = Counter(tally.description for tally, _ in shown)
        lines[account] = [
            line for tally, cents in shown for line in _lines(tally, cents, dated=rates[tally.description] > 1)
        ]
    return lines


def _divide_pools(tallies: Mapping[str, list[Tally]]) -> dict[tuple[str, str], int]:
    """Each pool's sum is rounded once and divided among its accounts, then each account's part among its lines."""
    pools: dict[str, dict[str, list[Tally]]] = {}
    for account in sorted(tallies):
        for tally in tallies[account]:
            if tally.pool:
                pools.setdefault(tally.pool, {}).setdefault(account, []).append(tally)
    divided = {}
    for members in pools.values():
        exact = [sum(tally.cents for tally in own) for own in members.values()]
        for (account, own), part in zip(members.items(), apportion(whole_cents(sum(exact)), exact), strict=True):
            for tally, cents in zip(own, apportion(part, [tally.cents for tally in own]), strict=True):
                divided[account, tally.key] = cents
    return divided


def _lines(tally: Tally, cents: int, *, dated: bool) -> Iterator[Line]:
    """A charge is rounded before it is divided by GST, so the day of registration changes no total."""
    if tally.halves is None:
        yield _line(tally, cents, dated=dated)
        return
    amounts = apportion(cents, [half.cents for half in tally.halves])
    for half, amount, (part, note) in zip(tally.halves, amounts, PART_NOTES.items(), strict=True):
        line = _line(half, amount, dated=dated)
        yield replace(line, description=line.description + note, part=part)


def _line(tally: Tally, cents: int, *, dated: bool) -> Line:
    rate_cents = tally.rate_cents
    if rate_cents is None and tally.energy_kwh:
        sign = -1 if tally.kind == LineKind.EV_DISCHARGE else 1
        rate_cents = Decimal(f"{sign * tally.cents / tally.energy_kwh:z.4f}")
    since = f", from {tally.since.day} {tally.since:%b}" if dated and tally.since else ""
    return Line(
        kind=tally.kind,
        description=tally.description + since,
        amount=dollars(cents),
        energy_kwh=None if tally.energy_kwh is None else Decimal(f"{tally.energy_kwh:z.6f}"),
        days=tally.days,
        rate_cents=rate_cents,
        rate_is_average=tally.rate_cents is None and rate_cents is not None,
        taxable=tally.has_gst and LineKind.of(tally.kind).is_taxable,
        key=tally.key,
    )
