"""The grid connection's part of the model: the balance, the limits, the demand charge and the export cap."""

from dataclasses import dataclass

import numpy as np

from optimization.model.devices import NUDGE_CENTS, Draw
from optimization.model.problem import TOLERANCE_KWH, Problem
from optimization.model.program import NOISE, Columns, Program
from optimization.model.schedule import first_kwh
from tenants.timeline import Floats, Mask

# A limit on the connection comes before any device's target.
LIMIT_BEFORE_TARGETS = 10


@dataclass(frozen=True)
class GateColumns:
    bought: Columns
    sold: Columns
    curtailed: Columns


def add_gate(program: Program, problem: Problem, draws: list[Draw], missed_cents: float) -> GateColumns:
    size, steps, net_kwh = len(problem), np.arange(len(problem)), problem.fixed_net_kwh
    most_drawn, most_given = np.zeros(size), np.zeros(size)
    for store in problem.stores:
        most_drawn[store.steps] += store.charge_kw * problem.step_hours
        most_given[store.steps] += store.discharge_kw * problem.step_hours
    most_for_cycles = np.zeros(size)
    for cycle in problem.cycles:
        most_for_cycles[max(cycle.earliest, 0) : max(cycle.latest + len(cycle.profile_kwh), 0)] += max(
            cycle.profile_kwh
        )

    # Solar gives way to imports only where they are paid for. Tight bounds also make the binaries quick.
    unavoidable = net_kwh + most_for_cycles
    wanted = np.maximum(unavoidable + most_drawn + problem.solar_kwh * (problem.import_cents < 0), 0)
    most_bought = np.minimum(wanted, np.maximum(unavoidable, problem.import_limit_kwh))
    most_sold = np.clip(most_given - net_kwh, 0, problem.export_limit_kwh)
    capped = [
        (day, cap_kwh)
        for day, cap_kwh in zip(problem.days, problem.export_cap_kwh.tolist(), strict=True)
        if most_sold[day].sum() > cap_kwh
    ]

    gate = GateColumns(
        bought=program.add(size, upper=most_bought, cents=problem.import_cents),
        sold=program.add(size, upper=most_sold, cents=NUDGE_CENTS - problem.export_cents),
        curtailed=program.add(size, upper=problem.solar_kwh),
    )
    flows = [(steps, (gate.bought, -1.0)), (steps, (gate.sold, 1.0)), (steps, (gate.curtailed, 1.0))]
    program.by_step([*draws, *flows], "==", -net_kwh)
    program.never_both(gate.bought, gate.sold, likely=problem.export_cents > problem.import_cents)

    if (over := most_bought > problem.import_limit_kwh).any():
        excess = program.slack(int(over.sum()), LIMIT_BEFORE_TARGETS * missed_cents)
        program.each([(gate.bought[over], 1), (excess, -1)], "<=", problem.import_limit_kwh)
    for demand in problem.demand:
        if count := int(demand.steps.sum()):
            peak_kw = program.add(1, lower=demand.peak_so_far_kw, cents=demand.cents_per_kw)
            program.each([(gate.bought[demand.steps], 1), (peak_kw.repeat(count), -problem.step_hours)], "<=", 0)
    # Spare solar can be curtailed for nothing, so exporting past the cap is of use only to empty a store.
    must_dump = (problem.import_cents < 0).any() or any(
        store.discharge_kw and (store.on_off or store.initial_kwh > (store.most_at_end_kwh or np.inf))
        for store in problem.stores
    )
    for day, cap_kwh in capped:
        if must_dump:
            _add_unpaid_exports(program, gate.sold[day], problem.export_cents[day], cap_kwh)
        else:
            program.total([(gate.sold[day], 1)], "<=", cap_kwh)
    return gate


def _add_unpaid_exports(program: Program, sold: Columns, cents: Floats, cap_kwh: float) -> None:
    """Exports earn nothing once the day's first `cap_kwh` have gone, and not before."""
    most_kwh = program.upper(sold)
    unpaid = program.add(len(sold), upper=most_kwh, cents=cents + NUDGE_CENTS)
    program.each([(unpaid, 1), (sold, -1)], "<=", 0)
    program.total([(sold, 1), (unpaid, -1)], "<=", cap_kwh)

    def broken(values: Floats) -> Mask:
        paid_so_far = np.cumsum(values[sold] - values[unpaid])
        return np.array([((values[unpaid] > NOISE) & (paid_so_far < cap_kwh - TOLERANCE_KWH)).any()])

    def enforce(_: Mask) -> None:
        is_full = program.add(len(sold), upper=1, whole=True)
        program.each([(unpaid, 1), (is_full, -most_kwh)], "<=", 0)
        program.each([(is_full[:-1], 1), (is_full[1:], -1)], "<=", 0)
        for step in range(len(sold)):
            so_far = slice(step + 1)
            program.total([(sold[so_far], 1), (unpaid[so_far], -1), (is_full[step : step + 1], -cap_kwh)], ">=", 0)

    program.when_broken(broken, enforce, likely=np.array([False]))


def export_what_harms_nothing(problem: Problem, bought: Floats, sold: Floats, curtailed: Floats) -> Floats:
    """The exports that earn the most with the least curtailment. The model is blind to unpaid solar; this is not."""
    most = np.where(bought > 0, sold, np.minimum(sold + curtailed, problem.export_limit_kwh))
    least = np.maximum(sold + curtailed - problem.solar_kwh, 0)  # what stores give cannot be curtailed
    chosen = sold.copy()
    for day, cap_kwh in zip(problem.days, problem.export_cap_kwh.tolist(), strict=True):
        cents, exports = problem.export_cents[day], np.minimum(least[day], sold[day])
        dearest_first = np.argsort(-cents, kind="stable")
        room = ((most[day] - exports) * (cents >= 0))[dearest_first]
        exports[dearest_first] += first_kwh(room, max(cap_kwh - exports.sum(), 0))
        exports = np.where(np.cumsum(exports) >= cap_kwh - NOISE, most[day], exports)
        if first_kwh(exports, cap_kwh) @ cents >= first_kwh(sold[day], cap_kwh) @ cents - TOLERANCE_KWH:
            chosen[day] = exports
    return chosen
