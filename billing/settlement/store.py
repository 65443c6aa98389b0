"""Follows what the battery holds, so that what it gives out carries the cost of what went in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from billing.settlement.terms import BatteryTerms, Store
from tenants.timeline import Floats, Timeline


@dataclass(frozen=True)
class StoreHistory:
    opening: Store
    closing: Store
    grid_share: Floats  # of each interval's discharge, the part that is stored grid energy
    cents_per_kwh: Floats  # the stored grid energy's cost, for each kWh of the whole discharge
    lost_cents: float  # scaled away when the books held more than the battery can


def follow_store(
    opening: Store,
    batteries: Sequence[BatteryTerms],
    timeline: Timeline,
    *,
    solar_in_kwh: Floats,
    bought_in_kwh: Floats,
    bought_cents: Floats,
    out_kwh: Floats,
) -> StoreHistory:
    solar, grid, cost = opening.solar_kwh, opening.grid_kwh, opening.grid_cents
    grid_share, cents_per_kwh, lost_cents = np.zeros(len(timeline)), np.zeros(len(timeline)), 0.0
    steps = np.stack([solar_in_kwh, bought_in_kwh, bought_cents, out_kwh], axis=1)
    for battery in sorted(batteries, key=lambda battery: battery.first_day):
        usable_kwh = battery.capacity_kwh * (1 - battery.min_soc)
        span = timeline.span(battery.first_day, battery.last_day)
        active = span.start + np.flatnonzero(steps[span].any(axis=1))
        for index, (solar_in, bought_in, paid, out) in zip(active.tolist(), steps[active].tolist(), strict=True):
            if out > 0:
                gone = min(1.0, out / (solar + grid)) if solar + grid > 0 else 1.0
                grid_share[index], cents_per_kwh[index] = gone * grid / out, gone * cost / out
            else:
                solar += battery.round_trip * solar_in
                grid += battery.round_trip * bought_in
                cost += paid
                gone = 1 - usable_kwh / (solar + grid) if solar + grid > usable_kwh else 0.0
                lost_cents += gone * cost
            solar, grid, cost = solar * (1 - gone), grid * (1 - gone), cost * (1 - gone)
    return StoreHistory(opening, Store(solar, grid, cost), grid_share, cents_per_kwh, lost_cents)
