"""Puts the parts together and finds the least cost."""

from dataclasses import dataclass

import numpy as np

from optimization.model.devices import add_cycle, add_store, share_chargers, shortfall_cents
from optimization.model.gate import add_gate, export_what_harms_nothing
from optimization.model.internal_prices import add_internal_prices
from optimization.model.physics import check_physics
from optimization.model.problem import Problem
from optimization.model.program import Program
from optimization.model.schedule import Flow, Schedule

TIME_LIMIT_SECONDS = 10.0
RELATIVE_GAP = 1e-4


@dataclass(frozen=True)
class Solution:
    schedule: Schedule
    timed_out: bool
    gap: float
    binaries: int
    internal_fees_cents: float


def solve(
    problem: Problem,
    *,
    at_internal_prices: bool = False,
    time_limit_seconds: float = TIME_LIMIT_SECONDS,
    relative_gap: float = RELATIVE_GAP,
    allow_binaries: bool = True,
) -> Solution:
    """The cheapest schedule, or the nearest one where something cannot be met. It has passed the replay."""
    program, missed_cents = Program(), shortfall_cents(problem)
    stores = [add_store(program, problem, store, missed_cents) for store in problem.stores]
    cycles = [add_cycle(program, problem, cycle) for cycle in problem.cycles]
    share_chargers(program, problem, stores)
    draws = [draw for each in stores for draw in each.draws] + [draw for each in cycles for draw in each.draws]
    gate = add_gate(program, problem, draws, missed_cents)
    for each in stores:
        if not each.store.grid_charging:
            program.never_both(each.charge, gate.bought[each.store.steps], likely=program.upper(each.charge) > 0)
    fees = []
    if at_internal_prices and problem.internal_prices and problem.unit_load_kwh is not None:
        fees = add_internal_prices(program, problem, problem.internal_prices, problem.unit_load_kwh, gate, stores)

    answer = program.solve(
        time_limit_seconds=time_limit_seconds, relative_gap=relative_gap, allow_binaries=allow_binaries
    )
    values = answer.values
    bought, sold, curtailed = values[gate.bought], values[gate.sold], values[gate.curtailed]
    exported = export_what_harms_nothing(problem, bought, sold, curtailed) if curtailed.any() else sold
    schedule = Schedule(
        import_kwh=bought,
        export_kwh=exported,
        curtailed_kwh=np.maximum(curtailed + sold - exported, 0),
        flows={
            each.store.key: Flow(
                values[each.charge], np.zeros(len(each.charge)) if each.discharge is None else values[each.discharge]
            )
            for each in stores
        },
        cycle_starts={each.cycle.key: each.start(values) for each in cycles},
    )
    check_physics(problem, schedule)
    fees_cents = float(sum((values[columns] * cents).sum() for columns, cents in fees))
    return Solution(schedule, answer.timed_out, answer.gap, answer.binaries, fees_cents)
