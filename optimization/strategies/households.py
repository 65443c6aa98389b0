"""Paper 2: each household has an equal share of the solar and the battery, and plans for itself alone."""

from dataclasses import replace

import numpy as np

from optimization.model.problem import Problem, Store
from tenants.errors import Refusal


def split(problem: Problem) -> list[Problem]:
    """A problem for each unit. Common load, limits and the export cap are shared equally too.

    Devices that are no household's own make one more problem, with no share of anything.
    """
    if problem.unit_load_kwh is None or not len(problem.unit_load_kwh):
        raise Refusal.because("no_metered_units", "The 'households' strategy needs units that have meters.")
    count, nothing = len(problem.unit_load_kwh), np.zeros(len(problem))
    common_kwh = (problem.load_kwh - problem.unit_load_kwh.sum(axis=0)) / count
    battery = problem.battery
    shared = replace(
        problem,
        fixed_ev_kwh=problem.fixed_ev_kwh / count,
        solar_kwh=problem.solar_kwh / count,
        export_cap_kwh=problem.export_cap_kwh / count,
        export_limit_kw=problem.export_limit_kw / count,
        import_limit_kw=np.inf,  # no household can see the connection; it holds when the orders are played
        demand=tuple(replace(each, peak_so_far_kw=each.peak_so_far_kw / count) for each in problem.demand),
        unit_load_kwh=None,
    )

    def with_devices(part: Problem, household: int | None, *extra: Store) -> Problem:
        stores = (each for each in problem.stores if each.household == household and each is not battery)
        cycles = (each for each in problem.cycles if each.household == household)
        return replace(part, stores=(*extra, *stores), cycles=tuple(cycles))

    slices = [_share_of(battery, 1 / count)] if battery else []
    parts = [
        with_devices(replace(shared, load_kwh=load_kwh + common_kwh), household, *slices)
        for household, load_kwh in enumerate(problem.unit_load_kwh)
    ]
    bare = replace(shared, load_kwh=nothing, fixed_ev_kwh=nothing, solar_kwh=nothing, export_limit_kw=0, demand=())
    common = with_devices(bare, None)
    return [*parts, common] if common.stores or common.cycles else parts


def _share_of(battery: Store, share: float) -> Store:
    return replace(
        battery,
        charge_kw=battery.charge_kw * share,
        discharge_kw=battery.discharge_kw * share,
        capacity_kwh=battery.capacity_kwh * share,
        initial_kwh=battery.initial_kwh * share,
        target_kwh=battery.target_kwh * share,
        floor_kwh=battery.floor_kwh * share,
        most_at_end_kwh=None if battery.most_at_end_kwh is None else battery.most_at_end_kwh * share,
        wear_curve=tuple((above_kw * share, cents) for above_kw, cents in battery.wear_curve),
    )
