"""What energy costs or earns at the gate, in unrounded cents."""

from dataclasses import dataclass

import numpy as np

from billing.tariffs.bands import Band
from billing.tariffs.pricing import DemandWindow, Prices
from tenants.timeline import Floats


def block_kwh(band: Band, energy_kwh: float, days: float, *, already_kwh: float = 0) -> list[float]:
    """How energy falls into a band's blocks over some days, on top of what is already in them."""
    sizes = [np.inf if step.kwh_per_day is None else float(step.kwh_per_day) * days for step in band.steps]
    edges = np.concatenate([[0], np.cumsum(sizes)])
    return np.diff(np.clip(edges, already_kwh, already_kwh + energy_kwh)).tolist()


def step_cents(prices: Prices, import_kwh: Floats) -> float:
    """What later blocks add to pricing every interval at the first one."""
    added = 0.0
    for index, band in enumerate(prices.bands):
        if band.blocks:
            parts = block_kwh(band, import_kwh[prices.band_index == index].sum(), prices.band_days(index).sum())
            first = band.blocks[0].cents
            added += sum(kwh * float(block.cents - first) for kwh, block in zip(parts, band.blocks, strict=True))
    return added


def peak_kw(prices: Prices, window: DemandWindow, import_kwh: Floats) -> float:
    return float(import_kwh[window.intervals].max(initial=0)) / prices.timeline.interval_hours


def demand_cents(prices: Prices, import_kwh: Floats) -> float:
    return sum(window.cents_per_kw * peak_kw(prices, window, import_kwh) for window in prices.demand)


def export_cents(prices: Prices, export_kwh: Floats) -> Floats:
    """What each interval's export earns. Under a cap, only each local day's first kWh do."""
    timeline = prices.timeline
    earning = np.empty_like(export_kwh)
    for cap, start, stop in zip(prices.daily_cap_kwh, timeline.day_offsets[:-1], timeline.day_offsets[1:], strict=True):
        earning[start:stop] = np.diff(np.minimum(np.cumsum(export_kwh[start:stop]), cap), prepend=0)
    return earning * prices.cents


@dataclass(frozen=True)
class SupplyCost:
    """The retailer's bill."""

    energy_cents: float
    step_cents: float
    demand_cents: float
    daily_cents: float

    @property
    def total_cents(self) -> float:
        return self.energy_cents + self.step_cents + self.demand_cents + self.daily_cents


def supply_cost(prices: Prices, import_kwh: Floats) -> SupplyCost:
    return SupplyCost(
        energy_cents=float(import_kwh @ prices.cents),
        step_cents=step_cents(prices, import_kwh),
        demand_cents=demand_cents(prices, import_kwh),
        daily_cents=float(prices.daily_cents.sum()),
    )
