"""Follows orders step by step against the load and sun that really came."""

from dataclasses import dataclass, field

import numpy as np

from optimization.control.orders import Bounds, Orders
from optimization.model.problem import TOLERANCE_KWH, Device, Problem, Store
from optimization.model.schedule import Flow, Schedule


@dataclass
class _Running:
    """A store as it goes. Energy is at the meter: in is positive and out is negative."""

    store: Store
    step_hours: float
    level_kwh: float
    moved_kwh: list[float] = field(default_factory=list)

    def room(self, up_to_kwh: float) -> float:
        store = self.store
        wanted = (min(up_to_kwh, store.capacity_kwh) - self.level_kwh) / store.charge_efficiency
        return max(min(wanted, store.charge_kw * self.step_hours), 0.0)

    def spare(self, down_to_kwh: float) -> float:
        store = self.store
        wanted = (self.level_kwh - max(down_to_kwh, store.floor_kwh)) * store.discharge_efficiency
        return max(min(wanted, store.discharge_kw * self.step_hours), 0.0)

    def towards(self, level_kwh: float) -> float:
        return self.room(level_kwh) - self.spare(level_kwh)

    def move(self, energy_kwh: float) -> float:
        store = self.store
        full_kwh = (store.charge_kw if energy_kwh > 0 else store.discharge_kw) * self.step_hours
        if store.on_off and abs(energy_kwh) < full_kwh - TOLERANCE_KWH / 2:
            energy_kwh = 0.0
        self.level_kwh += energy_kwh * (store.charge_efficiency if energy_kwh > 0 else 1 / store.discharge_efficiency)
        self.moved_kwh.append(energy_kwh)
        return energy_kwh


def play(problem: Problem, orders: Orders) -> Schedule:
    """The orders may reach further than the problem, but both start at the same step."""
    size = len(problem)
    running = [_Running(store, problem.step_hours, store.initial_kwh) for store in problem.stores]
    battery = next((each for each in running if each.store is problem.battery and orders.bounds), None)
    present: list[list[tuple[_Running, float]]] = [[] for _ in range(size)]
    for each in running:
        if each is not battery:
            for step, level_kwh in zip(each.store.steps.tolist(), orders.levels_kwh[each.store.key], strict=False):
                present[step].append((each, float(level_kwh)))
    starts = {cycle.key: orders.cycle_starts[cycle.key] for cycle in problem.cycles}
    fixed_kwh = problem.fixed_net_kwh + sum(cycle.energy_kwh(starts[cycle.key], size) for cycle in problem.cycles)

    gate, curtailed = np.zeros(size), np.zeros(size)
    reached_kwh: dict[float, float] = {}  # once a planned peak is passed, there is no use in holding to it
    for day, cap_kwh in zip(problem.days, problem.export_cap_kwh.tolist(), strict=True):
        for step in range(day.start, day.stop):
            solar_kwh, planned_kwh = float(problem.solar_kwh[step]), float(orders.import_ceiling_kwh[step])
            ceiling_kwh = min(reached_kwh.get(planned_kwh, planned_kwh), problem.import_limit_kwh)
            help_kwh = battery.spare(0) if battery else 0.0
            net_kwh = _run_stores(problem, present[step], float(fixed_kwh[step]), solar_kwh, help_kwh)
            export_kwh = _export_allowed(problem, orders, step, cap_kwh)
            if battery and orders.bounds:
                paid_kwh = min(export_kwh, max(cap_kwh, 0))
                wanted_kwh = _follow_load(battery, orders.bounds, step, net_kwh, ceiling_kwh, paid_kwh)
                net_kwh += battery.move(_homeward(problem, battery, size - 1 - step, wanted_kwh, net_kwh, solar_kwh))
            least_kwh = -export_kwh
            if orders.curtails_for_price and problem.import_cents[step] < 0 and _may_import(problem, battery):
                least_kwh = ceiling_kwh
            curtailed[step] = min(max(least_kwh - net_kwh, 0), solar_kwh)
            gate[step] = net_kwh + curtailed[step]
            reached_kwh[planned_kwh] = max(ceiling_kwh, float(gate[step]))
            cap_kwh -= max(-gate[step], 0)

    moved = {each.store.key: np.array(each.moved_kwh) for each in running}
    flows = {key: Flow(np.maximum(energy, 0), np.maximum(-energy, 0)) for key, energy in moved.items()}
    return Schedule(np.maximum(gate, 0), np.maximum(-gate, 0), curtailed, flows, starts)


def _may_import(problem: Problem, battery: _Running | None) -> bool:
    return problem.battery is None or problem.battery.grid_charging or bool(battery and battery.moved_kwh[-1] <= 0)


def _run_stores(
    problem: Problem, present: list[tuple[_Running, float]], net_kwh: float, solar_kwh: float, help_kwh: float
) -> float:
    """Each store heads for its level, as far as the connection's limits let it. Returns the net load with them."""
    wishes = [(each.towards(level_kwh), each) for each, level_kwh in present]
    coming_kwh = -sum(min(wish, 0) for wish, _ in wishes)
    drawn_kwh: dict[Device, float] = {}
    # Those that fill go first, since they make room for those that empty. One that shuns the grid sees all the rest.
    for wish, each in sorted(wishes, key=lambda pair: (pair[0] < 0, not pair[1].store.grid_charging)):
        store = each.store
        if wish < 0:
            wish = -min(-wish, max(net_kwh + solar_kwh + problem.export_limit_kwh, 0))
        else:
            room_kwh = problem.import_limit_kwh + help_kwh + coming_kwh if store.grid_charging else 0
            unused_kwh = store.charge_kw * problem.step_hours - drawn_kwh.get(store.device, 0)
            wish = max(min(wish, room_kwh - net_kwh, unused_kwh), 0)
        moved_kwh = each.move(wish)
        drawn_kwh[store.device] = drawn_kwh.get(store.device, 0) + moved_kwh
        net_kwh += moved_kwh
    return net_kwh


def _export_allowed(problem: Problem, orders: Orders, step: int, cap_left_kwh: float) -> float:
    if not orders.curtails_for_price or cap_left_kwh <= TOLERANCE_KWH:
        return problem.export_limit_kwh
    if problem.export_cents[step] < 0:
        return 0.0
    reserve_kwh = float(orders.cap_reserve_kwh[step])
    allowed_kwh = max(cap_left_kwh - reserve_kwh, 0) if reserve_kwh > TOLERANCE_KWH else np.inf
    return min(allowed_kwh, problem.export_limit_kwh)


def _follow_load(
    battery: _Running, bounds: Bounds, step: int, net_kwh: float, ceiling_kwh: float, export_kwh: float
) -> float:
    out_kwh = max(
        min(battery.spare(bounds.serve_above_kwh[step]), net_kwh),
        min(battery.spare(bounds.sell_above_kwh[step]), net_kwh + export_kwh),
        min(battery.spare(0), net_kwh - ceiling_kwh),
    )
    if out_kwh > TOLERANCE_KWH:
        return -out_kwh
    buy_kwh = battery.room(max(bounds.buy_below_kwh[step], battery.store.floor_kwh))
    return max(
        min(battery.room(bounds.soak_below_kwh[step]), -net_kwh),
        min(buy_kwh, (ceiling_kwh if battery.store.grid_charging else 0) - net_kwh),
        0.0,
    )


def _homeward(
    problem: Problem, battery: _Running, steps_left: int, wanted_kwh: float, net_kwh: float, solar_kwh: float
) -> float:
    """Keeps a battery that must end at a given level within reach of it."""
    store, hours_left = battery.store, steps_left * problem.step_hours
    if store.most_at_end_kwh is None:
        return wanted_kwh
    lowest = battery.towards(store.target_kwh - hours_left * store.charge_kw * store.charge_efficiency)
    highest = battery.towards(store.most_at_end_kwh + hours_left * store.discharge_kw / store.discharge_efficiency)
    lowest = min(lowest, max((problem.import_limit_kwh if store.grid_charging else 0) - net_kwh, 0))
    highest = max(highest, -max(net_kwh + solar_kwh + problem.export_limit_kwh, 0))
    return min(max(wanted_kwh, lowest), highest)
