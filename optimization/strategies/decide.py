"""Runs a named strategy on a problem."""

from dataclasses import dataclass, replace

import numpy as np

from optimization.control.margins import with_margins
from optimization.control.orders import Orders, orders_from
from optimization.control.play import play
from optimization.model.physics import check_physics
from optimization.model.problem import Problem
from optimization.model.schedule import Schedule, levels_kwh
from optimization.model.solve import TIME_LIMIT_SECONDS, solve
from optimization.strategies import households, rules
from optimization.strategies.names import Strategy
from tenants.timeline import Floats


@dataclass(frozen=True)
class Decision:
    schedule: Schedule
    orders: Orders
    timed_out: bool = False
    gap: float = 0


def equip(problem: Problem, strategy: Strategy) -> Problem:
    """The problem without the equipment that a strategy leaves idle."""
    if strategy not in (Strategy.GRID_ONLY, Strategy.SOLAR_ONLY):
        return problem
    battery = problem.battery
    return replace(
        problem,
        stores=tuple(store for store in problem.stores if store is not battery),
        solar_kwh=problem.solar_kwh * (strategy == Strategy.SOLAR_ONLY),
    )


def decide(problem: Problem, strategy: Strategy, *, time_limit_seconds: float = TIME_LIMIT_SECONDS) -> Decision:
    """`problem` has been through `equip`. The schedule has passed the replay."""
    if strategy.follows_rules:
        rule = rules.night_charging if strategy == Strategy.NIGHT_CHARGING else rules.uncoordinated
        return _played(problem, rule(problem))
    if strategy == Strategy.HOUSEHOLDS:
        return _each_alone(problem, time_limit_seconds)
    seen = weighted(problem) if strategy == Strategy.WEIGHTED_IMPORTS else problem
    solution = solve(
        seen, at_internal_prices=strategy == Strategy.INTERNAL_PRICES, time_limit_seconds=time_limit_seconds
    )
    orders = orders_from(seen, solution.schedule)
    if strategy == Strategy.LEAST_COST:
        orders = with_margins(problem, solution.schedule, orders)
    return Decision(solution.schedule, orders, solution.timed_out, solution.gap)


def import_weights(problem: Problem) -> Floats:
    """Paper 5's weight: the net load over the least net load.

    The least may be zero or negative, so the net load is first lifted until its least is a tenth of the mean load.
    """
    net_kwh = problem.fixed_net_kwh
    least_kwh = max(float(net_kwh.min()), 0.1 * float((problem.load_kwh + problem.fixed_ev_kwh).mean()), 1e-3)
    return 1 + (net_kwh - net_kwh.min()) / least_kwh


def weighted(problem: Problem) -> Problem:
    return replace(
        problem,
        import_cents=import_weights(problem),
        export_cents=np.zeros(len(problem)),
        export_cap_kwh=np.full(len(problem.export_cap_kwh), np.inf),
        demand=(),
        stores=tuple(replace(store, wear_cents=0, wear_curve=()) for store in problem.stores),
    )


def _played(problem: Problem, orders: Orders) -> Decision:
    schedule = play(problem, orders)
    check_physics(problem, schedule)
    return Decision(schedule, orders)


def _each_alone(problem: Problem, time_limit_seconds: float) -> Decision:
    """The shared battery holds what the households' shares of it hold together."""
    levels: dict[str, Floats] = {}
    starts: dict[str, int] = {}
    solutions = []
    for part in households.split(problem):
        solutions.append(solve(part, time_limit_seconds=time_limit_seconds))
        starts |= solutions[-1].schedule.cycle_starts
        for key, level_kwh in levels_kwh(part, solutions[-1].schedule).items():
            levels[key] = levels[key] + level_kwh if key in levels else level_kwh
    limit_kwh = np.full(len(problem), problem.import_limit_kwh)
    schedule = _played(problem, Orders(levels, starts, None, limit_kwh, np.zeros(len(problem)), True)).schedule
    timed_out, gap = any(each.timed_out for each in solutions), max(each.gap for each in solutions)
    return Decision(schedule, orders_from(problem, schedule), timed_out, gap)
