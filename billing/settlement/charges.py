"""Prices an account's energy. A charge keeps its intervals, so every line can be opened down to them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np

from billing.settlement.allocation import Source
from billing.settlement.charging import DEMAND_CENTS, EXPORTED, SOURCES, TO_BUILDING, Charging
from billing.settlement.energy import Energy, RulePrice
from billing.settlement.holders import Holding, holdings_by_account
from billing.settlement.kinds import WHEN_CHARGING, LineKind
from billing.settlement.shares import ratio
from billing.tariffs.costs import block_kwh
from billing.tariffs.pricing import Prices
from tenants.timeline import Floats, Mask

POOL_NOTES = {"unclaimed": " (share of unclaimed)", "pooled": " (share by kWh)", "equal": " (equal share)"}


@dataclass(frozen=True)
class Charge:
    kind: LineKind
    description: str
    cents: Floats
    energy_kwh: Floats | None = None
    rate_cents: Decimal | None = None  # where one rate holds throughout
    days: int | None = None
    pool: str = ""  # charges of one pool are parts of one sum
    since: date | None = None  # the period's first day at this rate
    is_shared: bool = False  # a share of several drivers' charging or discharging

    @property
    def key(self) -> str:
        """Names the invoice line that this charge is added to."""
        rate = "" if self.rate_cents is None else f"{self.rate_cents.normalize():f}"
        return f"{self.kind}|{self.description}|{rate}"

    def only(self, intervals: Mask) -> "Charge":
        cents = self.cents * intervals
        energy_kwh = None if self.energy_kwh is None else self.energy_kwh * intervals
        days = self.days
        if days and self.rate_cents:
            days = round(cents.sum() / float(self.rate_cents))
        return replace(self, cents=cents, energy_kwh=energy_kwh, days=days)


class Pricer:
    def __init__(self, energy: Energy) -> None:
        self.energy = energy
        self.timeline = energy.timeline
        self.holdings = holdings_by_account(energy)
        self.charging = Charging(energy)
        self.accounts = sorted({*self.holdings, *self.charging.users})

    def unit_kwh(self, holding: Holding) -> Floats:
        """By source and interval, on the days that the holder pays for."""
        usage = self.energy.allocation.units[:, holding.row]
        return usage if holding.pays_energy.all() else usage * holding.pays_energy[self.timeline.day_index]

    def home_kwh(self, account: str) -> Floats:
        held = [self.unit_kwh(holding) for holding in self.holdings.get(account, []) if holding.pays_energy.any()]
        return sum(held[1:], held[0]) if held else np.zeros(self.energy.allocation.common.shape)

    def charges(self, account: str) -> list[Charge]:
        """In the order that an invoice prints them. Charges with the same key are added up."""
        holdings, home_kwh = self.holdings.get(account, []), self.home_kwh(account)
        found = [*self.home_charges(holdings, home_kwh), *self._ev_charges(account, home_kwh), *self._common(holdings)]
        merged: dict[str, Charge] = {}
        for charge in found:
            if earlier := merged.get(charge.key):
                energy_kwh = None if earlier.energy_kwh is None else earlier.energy_kwh + charge.energy_kwh  # type: ignore[operator]
                merged[charge.key] = replace(earlier, cents=earlier.cents + charge.cents, energy_kwh=energy_kwh)
            elif charge.cents.any() or (charge.energy_kwh is not None and charge.energy_kwh.any()):
                merged[charge.key] = charge
        return list(merged.values())

    def home_charges(self, holdings: list[Holding], home_kwh: Floats) -> Iterator[Charge]:
        if home_kwh.any():
            yield from self._usage(home_kwh, self._unit_days(holdings))
        yield from self._daily(holdings)

    def grid_only_cents(self, account: str, prices: Prices) -> float:
        """The account's energy on a tariff, with no solar and no battery. Daily charges are not included."""
        holdings = self.holdings.get(account, [])
        own_kwh = self.home_kwh(account).sum(axis=0)
        shared_kwh = self.energy.flows.common * self._common_share(holdings)
        for portion in self.charging.portions(account):
            if portion.pool:
                shared_kwh += portion.charging[SOURCES].sum(axis=0)
            else:
                own_kwh += portion.charging[SOURCES].sum(axis=0)
        stepped = self._grid(prices, own_kwh, self._unit_days(holdings))
        return float(sum(charge.cents.sum() for charge in stepped) + shared_kwh @ prices.cents)

    def _usage(self, usage: Floats, unit_days: Floats | None, already_kwh: Floats | None = None) -> Iterator[Charge]:
        energy, store = self.energy, self.energy.store
        stored_grid_kwh = usage[Source.BATTERY] * store.grid_share
        yield from self._at(energy.solar_price, LineKind.SOLAR, "Solar", usage[Source.SOLAR])
        yield from self._at(
            energy.battery_price, LineKind.BATTERY, "Battery, stored solar", usage[Source.BATTERY] - stored_grid_kwh
        )
        yield Charge(
            LineKind.BATTERY_GRID,
            "Battery, stored grid energy",
            usage[Source.BATTERY] * store.cents_per_kwh,
            stored_grid_kwh,
        )
        yield from self._at(energy.v2g_price, LineKind.V2G, "From a neighbour's EV", usage[Source.EV])
        yield from self._grid(energy.resident, _on_grid_lines(usage), unit_days, already_kwh)
        credit = sum((usage[source] * excess for source, excess in self._dearer_than_grid.items()), np.zeros(1))
        yield Charge(LineKind.GUARANTEE, "Never-dearer-than-grid credit", -credit)

    @cached_property
    def _dearer_than_grid(self) -> dict[Source, Floats]:
        energy, store = self.energy, self.energy.store
        local_cents = {
            Source.SOLAR: energy.solar_price.cents,
            Source.BATTERY: (1 - store.grid_share) * energy.battery_price.cents + store.cents_per_kwh,
            Source.EV: energy.v2g_price.cents,
        }
        return {source: np.maximum(cents - energy.resident.cheapest_cents, 0) for source, cents in local_cents.items()}

    def _at(self, price: RulePrice, kind: LineKind, description: str, energy_kwh: Floats) -> Iterator[Charge]:
        for rate, applies in price.rates.items():
            part = energy_kwh * applies
            yield Charge(kind, description, part * float(rate), part, rate, since=self._first_day(applies))

    def _grid(
        self, prices: Prices, energy_kwh: Floats, unit_days: Floats | None, already_kwh: Floats | None = None
    ) -> Iterator[Charge]:
        """A charge for each band and rate. Without `unit_days` the energy is nobody's own: it takes block one."""
        for index, band in enumerate(prices.bands):
            applies = prices.band_index == index
            part, name, since = energy_kwh * applies, f"Grid, {band.name}", self._first_day(applies)
            if not band.blocks or unit_days is None:
                yield Charge(
                    LineKind.GRID,
                    name,
                    part * prices.cents,
                    part,
                    band.steps[0].cents if band.steps else None,
                    since=since,
                )
            elif part.any():
                already = 0 if already_kwh is None else already_kwh[applies].sum()
                blocks = block_kwh(band, part.sum(), unit_days[prices.band_days(index)].sum(), already_kwh=already)
                for number, (block, kwh) in enumerate(zip(band.blocks, blocks, strict=True), start=1):
                    step = part * (kwh / part.sum())
                    yield Charge(
                        LineKind.GRID,
                        f"{name}, step {number}",
                        step * float(block.cents),
                        step,
                        block.cents,
                        since=since,
                    )

    def _daily(self, holdings: list[Holding]) -> Iterator[Charge]:
        day_starts = self.timeline.day_offsets[:-1]
        units_each_day = sum((holding.pays_daily for holding in holdings), np.zeros(len(day_starts)))
        for rate, applies in self.energy.daily_price.rates.items():
            days, cents = units_each_day * applies[day_starts], np.zeros(len(self.timeline))
            cents[day_starts] = days * float(rate)
            yield Charge(
                LineKind.DAILY, "Daily charge", cents, None, rate, int(days.sum()), since=self._first_day(applies)
            )

    def _ev_charges(self, account: str, home_kwh: Floats) -> Iterator[Charge]:
        for portion in self.charging.portions(account):
            # A driver's own charging is stepped on top of their home's energy, so it never moves the home's lines.
            unit_days = None if portion.pool else self._unit_days(self.holdings.get(account, []))
            note = POOL_NOTES.get(portion.pool, "")
            for charge in self._usage(portion.charging[SOURCES], unit_days, _on_grid_lines(home_kwh)):
                description = f"EV: {charge.description}{note}"
                yield replace(
                    charge,
                    kind=WHEN_CHARGING[charge.kind],
                    description=description,
                    pool=portion.pool,
                    is_shared=bool(portion.pool),
                )
            cents = portion.charging[DEMAND_CENTS]
            yield Charge(
                LineKind.EV_DEMAND,
                f"EV: Added demand charge{note}",
                cents,
                pool=portion.pool or "demand",
                is_shared=bool(portion.pool),
            )
        for pool, given_kwh in self.charging.discharging(account).items():
            note, credit_pool = POOL_NOTES.get(pool, ""), pool and f"{pool} discharge"
            supplied = f"EV: Supplied to the building{note}"
            for charge in self._at(self.energy.v2g_price, LineKind.EV_DISCHARGE, supplied, given_kwh[TO_BUILDING]):
                yield replace(charge, cents=-charge.cents, pool=credit_pool, is_shared=bool(pool))
            cents = -given_kwh[EXPORTED] * self.export_cents_per_kwh
            yield Charge(
                LineKind.EV_DISCHARGE,
                f"EV: Exported{note}",
                cents,
                given_kwh[EXPORTED],
                pool=credit_pool,
                is_shared=bool(pool),
            )

    @cached_property
    def export_cents_per_kwh(self) -> Floats:
        """Where the gate saw less than the sub-meters sent, what it earned is spread over all that they sent."""
        energy = self.energy
        return ratio(energy.export_cents, np.maximum(energy.export_kwh, energy.allocation.export.sum(axis=0)))

    def _common(self, holdings: list[Holding]) -> Iterator[Charge]:
        if (share := self._common_share(holdings)).any():
            yield Charge(
                LineKind.COMMON, "Share of common property's energy", self._common_cents * share, pool="common"
            )

    @cached_property
    def _common_cents(self) -> Floats:
        return self.energy.cost_cents(self.energy.allocation.common)

    @cached_property
    def _common_weights(self) -> Floats:
        """Each unit's share of common property's cost, for each day."""
        entitlements = self.energy.terms.daily_entitlements(self.timeline)
        exists, day_starts = (entitlements > 0).astype(float), self.timeline.day_offsets[:-1]
        by_entitlement = self.energy.where(lambda rule: rule.common_split == "entitlement")[day_starts]
        equally = self.energy.where(lambda rule: rule.common_split == "equal")[day_starts]
        return (
            ratio(entitlements, entitlements.sum(axis=0)) * by_entitlement + ratio(exists, exists.sum(axis=0)) * equally
        )

    def _common_share(self, holdings: list[Holding]) -> Floats:
        shares = (self._common_weights[holding.row] * holding.owns for holding in holdings)
        return sum(shares, np.zeros(len(self.timeline.days)))[self.timeline.day_index]

    def _unit_days(self, holdings: list[Holding]) -> Floats:
        """How many sets of blocks an account has on each day. A driver with no home here has one."""
        units = sum((holding.pays_energy for holding in holdings), np.zeros(len(self.timeline.days)))
        return np.asarray(units if units.any() else units + 1, dtype=float)

    def _first_day(self, applies: np.ndarray) -> date:
        return self.timeline.days[self.timeline.day_index[applies.argmax()]]


def _on_grid_lines(usage: Floats) -> Floats:
    return usage[Source.GRID] + usage[Source.BATTERY_REST]
