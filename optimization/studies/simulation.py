"""Runs a strategy through a period: it plans on what it could have known, and the plans meet what really happened."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from optimization.control.play import play
from optimization.model.horizon import State, look_ahead_stop, window
from optimization.model.physics import check_physics
from optimization.model.problem import Problem
from optimization.model.program import NeedsBinaries, OutOfTime
from optimization.model.schedule import Flow, Schedule
from optimization.model.solve import solve
from optimization.strategies.decide import decide, equip
from optimization.strategies.names import Strategy

# Turns the real problem from a step on into the one that was expected then, or into None if nothing was known.
Foresight = Callable[[Problem, int], Problem | None]

MOST_STEPS_AT_ONCE = 20_000
MOST_STEPS_WITH_BINARIES = 1_500
SHORT_PERIOD_SECONDS = 15.0
LONG_PERIOD_SECONDS = 120.0
EACH_DAY_SECONDS = 2.0


@dataclass(frozen=True)
class Run:
    problem: Problem  # with only the equipment that the strategy uses
    schedule: Schedule
    notes: tuple[str, ...] = ()


def perfect(problem: Problem, start: int) -> Problem:
    return problem


def simulate(
    actual: Problem, strategy: Strategy, foresight: Foresight, progress: Callable[[float], None] = lambda share: None
) -> Run:
    actual = equip(actual, strategy)
    if strategy.follows_rules:
        return Run(actual, decide(actual, strategy).schedule)
    days = [(day.start, day.stop, look_ahead_stop(actual, day.stop)) for day in actual.days]
    if strategy != Strategy.HINDSIGHT:
        return roll(actual, strategy, foresight, days, progress)
    if len(actual) <= MOST_STEPS_AT_ONCE:
        is_short = len(actual) <= MOST_STEPS_WITH_BINARIES
        seconds = SHORT_PERIOD_SECONDS if is_short else LONG_PERIOD_SECONDS
        with suppress(NeedsBinaries, OutOfTime):
            solution = solve(actual, time_limit_seconds=seconds, allow_binaries=is_short)
            if not solution.timed_out:
                return Run(actual, solution.schedule)
    run = roll(actual, strategy, perfect, days, progress)
    note = (
        "'hindsight' was too hard to solve at once, so it saw 36 hours at a time and may be a little above the least."
    )
    return replace(run, notes=(note, *run.notes))


def roll(
    actual: Problem,
    strategy: Strategy,
    foresight: Foresight,
    turns: list[tuple[int, int, int]],
    progress: Callable[[float], None] = lambda share: None,
) -> Run:
    """Each turn is (start, stop, horizon): plan as far as the horizon, and follow that plan until the stop."""
    state, parts, blind, late = State(), [], 0, 0
    for start, stop, horizon in turns:
        ahead = window(actual, start, horizon, state)
        expected = foresight(ahead, start)
        decision = None
        if expected is not None:
            with suppress(OutOfTime):
                decision = decide(expected, strategy, time_limit_seconds=EACH_DAY_SECONDS)
            late += decision is None or decision.timed_out
        blind += expected is None
        decision = decision or decide(ahead, Strategy.UNCOORDINATED)
        part = window(actual, start, stop, state)
        parts.append(play(part, decision.orders))
        state.advance(actual, start, part, parts[-1])
        progress(stop / len(actual))
    end = turns[-1][1]
    due = tuple(cycle for cycle in actual.cycles if cycle.key in state.cycle_starts or cycle.latest < end)
    actual = replace(window(actual, 0, end), cycles=due)
    schedule = _joined(actual, parts, state)
    check_physics(actual, schedule)
    notes = {
        f"'{strategy}' had no history to forecast from on {blind} of the days, and followed simple rules then.": blind,
        f"'{strategy}' ran out of time on {late} of its plans, and used the best found, or else simple rules.": late,
    }
    return Run(actual, schedule, tuple(note for note, count in notes.items() if count))


def _joined(actual: Problem, parts: list[Schedule], state: State) -> Schedule:
    flows: dict[str, list[Flow]] = {store.key: [Flow(np.zeros(0), np.zeros(0))] for store in actual.stores}
    for part in parts:
        for key, flow in part.flows.items():
            flows[key].append(flow)
    return Schedule(
        import_kwh=np.concatenate([part.import_kwh for part in parts]),
        export_kwh=np.concatenate([part.export_kwh for part in parts]),
        curtailed_kwh=np.concatenate([part.curtailed_kwh for part in parts]),
        flows={
            key: Flow(np.concatenate([f.charge_kwh for f in own]), np.concatenate([f.discharge_kwh for f in own]))
            for key, own in flows.items()
        },
        cycle_starts={cycle.key: state.cycle_starts.get(cycle.key, cycle.latest) for cycle in actual.cycles},
    )
