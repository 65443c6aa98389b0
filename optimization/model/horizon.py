"""Cuts a problem down to a run of its steps, from the state that the equipment is in by then."""

from dataclasses import dataclass, field, replace

import numpy as np

from optimization.model.problem import BATTERY, Cycle, Problem, Store
from optimization.model.schedule import Schedule, levels_kwh
from tenants.timeline import MINUTES_PER_DAY

LOOK_AHEAD_MINUTES = 12 * 60  # past midnight: far enough to hold a night's charging and the morning's load


@dataclass
class State:
    """Where the equipment stands. Steps count from the start of the whole problem."""

    stored_kwh: dict[str, float] = field(default_factory=dict)
    cycle_starts: dict[str, int] = field(default_factory=dict)
    peaks_kw: dict[int, float] = field(default_factory=dict)  # by position in `Problem.demand`
    exported_kwh: dict[int, float] = field(default_factory=dict)  # by day

    def advance(self, whole: Problem, start: int, part: Problem, schedule: Schedule) -> None:
        """Takes in what was done in a part that began at the step `start`."""
        stop = start + len(part)
        self.stored_kwh |= {key: float(levels[-1]) for key, levels in levels_kwh(part, schedule).items() if len(levels)}
        self.cycle_starts |= {key: start + step for key, step in schedule.cycle_starts.items() if step < len(part)}
        for index, demand in enumerate(whole.demand):
            peak_kw = float(schedule.import_kwh[demand.steps[start:stop]].max(initial=0)) / whole.step_hours
            self.peaks_kw[index] = max(self.peaks_kw.get(index, 0), peak_kw)
        for day, steps in enumerate(part.days, start=int(whole.day_index[start])):
            self.exported_kwh[day] = self.exported_kwh.get(day, 0) + float(schedule.export_kwh[steps].sum())


def look_ahead_stop(whole: Problem, day_stop: int) -> int:
    """Noon of the next day, or as much of that day as it takes to hold the stays and cycles that have begun."""
    spans = [each.steps for each in whole.stores if each.device != BATTERY and len(each.steps)]
    ends = [int(steps[-1]) + 1 for steps in spans if steps[0] < day_stop]
    ends += [cycle.deadline for cycle in whole.cycles if cycle.earliest < day_stop]
    wanted = max([day_stop + LOOK_AHEAD_MINUTES // whole.step_minutes, *ends])
    return min(wanted, day_stop + MINUTES_PER_DAY // whole.step_minutes, len(whole))


def window(whole: Problem, start: int, stop: int, state: State | None = None) -> Problem:
    """A store that an edge cuts must gain its share of its need, unless the state says what it holds."""
    state, steps = state or State(), slice(start, stop)
    days = range(int(whole.day_index[start]), int(whole.day_index[stop - 1]) + 1)
    stores = (_cut_store(store, start, stop, whole.step_hours, state) for store in whole.stores)
    cycles = (_cut_cycle(cycle, start, stop, state) for cycle in whole.cycles)
    return replace(
        whole,
        starts=whole.starts[steps],
        day_index=whole.day_index[steps] - days.start,
        minute_of_day=whole.minute_of_day[steps],
        load_kwh=whole.load_kwh[steps],
        fixed_ev_kwh=whole.fixed_ev_kwh[steps],
        solar_kwh=whole.solar_kwh[steps],
        import_cents=whole.import_cents[steps],
        export_cents=whole.export_cents[steps],
        export_cap_kwh=np.array([max(whole.export_cap_kwh[day] - state.exported_kwh.get(day, 0), 0) for day in days]),
        stores=tuple(store for store in stores if store),
        cycles=tuple(cycle for cycle in cycles if cycle),
        demand=tuple(
            replace(each, steps=each.steps[steps], peak_so_far_kw=max(each.peak_so_far_kw, state.peaks_kw.get(at, 0)))
            for at, each in enumerate(whole.demand)
            if each.steps[steps].any()
        ),
        error_kwh=None if whole.error_kwh is None else whole.error_kwh[steps],
        unit_load_kwh=None if whole.unit_load_kwh is None else whole.unit_load_kwh[:, steps],
    )


def _cut_store(store: Store, start: int, stop: int, step_hours: float, state: State) -> Store | None:
    if not len(store.steps):
        return store if start == 0 else None
    if store.steps[0] >= stop or store.steps[-1] < start:
        return None
    size = len(store.steps)
    first, last = np.searchsorted(store.steps, [start, stop]).tolist()
    has_need = store.device != BATTERY

    def level_after(level_kwh: float, share: float) -> float:
        gain_kwh = max(store.target_kwh - level_kwh, 0) * share * has_need
        if store.on_off:
            step_kwh = store.charge_kw * step_hours * store.charge_efficiency
            gain_kwh = gain_kwh // step_kwh * step_kwh
        return level_kwh + gain_kwh

    initial_kwh = min(state.stored_kwh.get(store.key, level_after(store.initial_kwh, first / size)), store.capacity_kwh)
    cut = replace(store, steps=store.steps[first:last] - start, initial_kwh=initial_kwh)
    if last == size:
        return cut
    if not has_need:
        return replace(cut, most_at_end_kwh=None)
    return replace(cut, target_kwh=min(level_after(initial_kwh, (last - first) / (size - first)), store.target_kwh))


def _cut_cycle(cycle: Cycle, start: int, stop: int, state: State) -> Cycle | None:
    length, started = len(cycle.profile_kwh), cycle.started or cycle.key in state.cycle_starts
    if started:
        earliest = latest = state.cycle_starts.get(cycle.key, cycle.earliest)
        if max(earliest + length, cycle.deadline) <= start:
            return None
    elif cycle.earliest >= stop or max(cycle.deadline, cycle.earliest + 1) <= start:
        return None
    else:
        earliest = max(cycle.earliest, start)
        latest = max(min(cycle.latest, stop - length), earliest)  # energy past the horizon would look free
    return replace(
        cycle, earliest=earliest - start, latest=latest - start, deadline=cycle.deadline - start, started=started
    )
