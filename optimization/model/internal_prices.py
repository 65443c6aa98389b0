"""Paper 1's part of the objective: what units pay for the strata's solar and battery, within their allowance."""

import numpy as np

from optimization.model.devices import StoreColumns
from optimization.model.gate import GateColumns
from optimization.model.problem import InternalPrices, Problem
from optimization.model.program import Program, Term
from tenants.timeline import Floats


def add_internal_prices(
    program: Program,
    problem: Problem,
    prices: InternalPrices,
    unit_load_kwh: Floats,
    gate: GateColumns,
    stores: list[StoreColumns],
) -> list[Term]:
    """Returns the fees, as columns and their cents."""
    size, steps, units_kwh = len(problem), np.arange(len(problem)), unit_load_kwh.sum(axis=0)
    solar = program.add(size, upper=units_kwh, cents=prices.solar_cents)
    # Only solar is exported, and what the units take of it is not.
    program.each([(solar, 1), (gate.sold, 1), (gate.curtailed, 1)], "<=", problem.solar_kwh)

    fees: list[Term] = [(solar, prices.solar_cents)]
    supply = [(steps, (solar, 1.0)), (steps, (gate.bought, 1.0))]
    for columns in stores:
        if columns.discharge is None:
            continue
        if columns.store is not problem.battery:
            supply.append((columns.store.steps, (columns.discharge, 1.0)))
            continue
        shares = [program.add(size, upper=load_kwh, cents=prices.battery_cents) for load_kwh in unit_load_kwh]
        program.each([*((share, 1.0) for share in shares), (columns.discharge, -1.0)], "<=", 0)
        for share, allowance_kwh in zip(shares, prices.allowance_kwh or (), strict=False):
            for day in problem.days:
                program.total([(share[day], 1)], "<=", allowance_kwh)
        supply += [(steps, (share, 1.0)) for share in shares]
        fees += [(share, prices.battery_cents) for share in shares]
    program.by_step(supply, ">=", units_kwh)
    return fees
