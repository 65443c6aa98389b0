"""Each device's part of the model."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from optimization.model.problem import Cycle, Device, Problem, Store
from optimization.model.program import Columns, Program, Term
from tenants.timeline import Floats, Ints

# Far below any price. It settles ties: no idle cycling; charge where a wrong forecast costs least, then early.
NUDGE_CENTS = 1e-4

Draw = tuple[Ints, Term]  # steps, and what is drawn from the building in each


@dataclass(frozen=True)
class StoreColumns:
    store: Store
    charge: Columns
    discharge: Columns | None

    @property
    def draws(self) -> list[Draw]:
        steps = self.store.steps
        signed = [(self.charge, 1.0), (self.discharge, -1.0)]
        return [(steps, (columns, sign)) for columns, sign in signed if columns is not None]


@dataclass(frozen=True)
class CycleColumns:
    cycle: Cycle
    chosen: Columns  # one for each start
    draws: list[Draw]

    def start(self, values: Floats) -> int:
        return self.cycle.earliest + int(values[self.chosen].argmax())


def shortfall_cents(problem: Problem) -> float:
    """What a missed kWh costs the planner: more than any kWh could."""
    demand = sum(charge.cents_per_kw for charge in problem.demand) / problem.step_hours
    return 1000 + 10 * (float(np.abs(problem.import_cents).max() + np.abs(problem.export_cents).max()) + demand)


def add_store(program: Program, problem: Problem, store: Store, missed_cents: float) -> StoreColumns:
    size, hours = len(store.steps), problem.step_hours
    most_kwh = np.full(size, store.charge_kw * hours)
    if not store.grid_charging:
        spare_kwh = np.maximum(-problem.fixed_net_kwh[store.steps], 0)
        most_kwh = np.where(spare_kwh >= most_kwh, most_kwh, 0 if store.on_off else spare_kwh)
    lateness = np.arange(size) / max(size, 1)
    risk = np.clip(problem.import_cents[store.steps], 0, 100) / 10
    charge = program.add(size, upper=most_kwh, cents=NUDGE_CENTS * (1 + lateness + risk))
    discharge = None
    if store.discharge_kw:
        discharge = program.add(size, upper=store.discharge_kw * hours, cents=store.wear_cents)
        if store.on_off:
            program.each([(charge, 1 / store.charge_kw), (discharge, 1 / store.discharge_kw)], "<=", hours)
        else:
            # Charging and discharging at once burns energy, which pays only when energy has a negative price.
            program.never_both(charge, discharge, likely=problem.import_cents[store.steps] < 0)
    columns = StoreColumns(store, charge, discharge)
    if size:
        _add_levels(program, problem, columns, missed_cents)
        moved = [each for each in (charge, discharge) if each is not None]
        for above_kw, cents in store.wear_curve:
            excess = program.add(size, cents=cents)
            program.each([*((each, 1.0) for each in moved), (excess, -1.0)], "<=", above_kw * hours)
        for each in moved if store.on_off else ():
            program.all_or_nothing(each)
    return columns


def _add_levels(program: Program, problem: Problem, columns: StoreColumns, missed_cents: float) -> None:
    store, size = columns.store, len(columns.store.steps)
    gain: list[Term] = [(columns.charge, store.charge_efficiency)]
    if columns.discharge is not None:
        gain.append((columns.discharge, -1 / store.discharge_efficiency))
    starts_low = store.initial_kwh < store.floor_kwh

    if columns.discharge is None and not starts_low:
        # It only fills, so its last level is the only one that can break a bound.
        final = program.add(1, upper=store.capacity_kwh)
        program.total([*gain, (final, -1)], "==", -store.initial_kwh)
    else:
        level = program.add(size, lower=min(store.floor_kwh, store.initial_kwh), upper=store.capacity_kwh)
        program.total([*((each[:1], factor) for each, factor in gain), (level[:1], -1)], "==", -store.initial_kwh)
        program.each([*((each[1:], factor) for each, factor in gain), (level[:-1], 1), (level[1:], -1)], "==", 0)
        if starts_low:
            program.each([(level, 1), (program.add(size, cents=missed_cents), 1)], ">=", store.floor_kwh)
        final = level[-1:]

    short = (
        program.add(1, cents=problem.reserve_cents(store)) if store.target_is_a_wish else program.slack(1, missed_cents)
    )
    program.total([(final, 1), (short, 1)], ">=", store.target_kwh)
    if store.most_at_end_kwh is not None and store.most_at_end_kwh < store.capacity_kwh and not store.on_off:
        program.total([(final, 1), (program.slack(1, missed_cents), -1)], "<=", store.most_at_end_kwh)


def share_chargers(program: Program, problem: Problem, stores: list[StoreColumns]) -> None:
    """Cars whose stays overlap on one charger take turns within its power."""
    by_device: dict[Device, list[StoreColumns]] = defaultdict(list)
    for columns in stores:
        by_device[columns.store.device].append(columns)
    for group in by_device.values():
        crowded = np.bincount(np.concatenate([each.store.steps for each in group]), minlength=len(problem)) > 1
        if crowded.any():
            most_kwh = max(each.store.charge_kw for each in group) * problem.step_hours
            draws = [(each.store.steps, (each.charge, 1.0)) for each in group]
            program.by_step(draws, "<=", np.where(crowded, most_kwh, np.inf))


def add_cycle(program: Program, problem: Problem, cycle: Cycle) -> CycleColumns:
    starts = np.arange(cycle.earliest, cycle.latest + 1)
    chosen = program.add(len(starts), upper=1, cents=NUDGE_CENTS * np.arange(len(starts), dtype=float))
    program.total([(chosen, 1)], "==", 1)
    program.all_or_nothing(chosen)
    draws: list[Draw] = []
    for offset, energy_kwh in enumerate(cycle.profile_kwh.tolist()):
        inside = (starts + offset >= 0) & (starts + offset < len(problem))
        draws.append((starts[inside] + offset, (chosen[inside], energy_kwh)))
    return CycleColumns(cycle, chosen, draws)
