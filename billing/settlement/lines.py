"""Invoice lines: each charge added up over the period, and rounded once."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.settlement.charges import Charge
from billing.settlement.money import ZERO, apportion, dollars, gst_within, whole_cents

UNTAXED_KINDS = frozenset({"ev_discharge"})
HOME_KINDS = frozenset({"solar", "battery", "battery_grid", "v2g", "grid", "guarantee", "daily"})
SMALLEST_PRINTED_KWH = 0.0005


@dataclass(frozen=True)
class Line:
    kind: str
    description: str
    amount: Decimal  # dollars; a credit is negative
    energy_kwh: Decimal | None = None
    days: int | None = None
    rate_cents: Decimal | None = None  # for each kWh or day
    rate_is_average: bool = False
    taxable: bool = True
    key: str = ""  # of the charge that holds its intervals


@dataclass(frozen=True)
class Tally:
    """A charge without its intervals, and still unrounded."""

    kind: str
    description: str
    key: str
    pool: str
    since: date | None
    cents: float
    energy_kwh: float | None
    days: int | None
    rate_cents: Decimal | None

    @classmethod
    def of(cls, charge: Charge) -> "Tally":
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
        lines[account] = [_line(tally, cents, dated=rates[tally.description] > 1) for tally, cents in shown]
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


def _line(tally: Tally, cents: int, *, dated: bool) -> Line:
    rate_cents = tally.rate_cents
    if rate_cents is None and tally.energy_kwh:
        sign = -1 if tally.kind == "ev_discharge" else 1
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
        taxable=tally.kind not in UNTAXED_KINDS,
        key=tally.key,
    )
