"""Replays a schedule without the solver: is it possible, and what does it leave unmet?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optimization.model.problem import TOLERANCE_KWH, Device, Problem, Store
from optimization.model.schedule import Flow, Schedule, device_flows, levels_kwh
from tenants.errors import Refusal
from tenants.timeline import Floats, Mask

NOTICEABLE_KWH = 1e-3


class BrokenPhysics(Refusal):
    """A schedule that the equipment could not follow."""


@dataclass(frozen=True)
class Shortfall:
    kind: str  # target, floor, deadline or import_limit
    device: str
    step: int
    kwh: float

    @property
    def description(self) -> str:
        return {
            "target": f"The {self.device} ends {self.kwh:.2f} kWh short of its target",
            "floor": f"The {self.device} starts {self.kwh:.2f} kWh below its lowest charge",
            "deadline": f"The {self.device} cannot finish in time: {self.kwh:.2f} kWh of its cycle runs late",
            "import_limit": f"The load needs {self.kwh:.2f} kWh more than the import limit allows",
        }[self.kind]


def check_physics(problem: Problem, schedule: Schedule) -> None:
    for rule, broken in _rules(problem, schedule):
        if broken.any():
            raise BrokenPhysics(f"The plan was thrown away, since it breaks a rule in step {broken.argmax()}: {rule}.")


def _outside(values: Floats, low: Floats | float, high: Floats | float) -> Mask:
    return ~((values >= low - TOLERANCE_KWH) & (values <= high + TOLERANCE_KWH))  # so that NaN is outside


def _rules(problem: Problem, schedule: Schedule) -> Iterator[tuple[str, Mask]]:
    bought, sold, curtailed = schedule.import_kwh, schedule.export_kwh, schedule.curtailed_kwh
    by_device = device_flows(problem, schedule)
    net_kwh = (
        problem.fixed_net_kwh + curtailed + sum(flow.charge_kwh - flow.discharge_kwh for flow in by_device.values())
    )
    yield "energy must balance", _outside(bought - sold, net_kwh, net_kwh)
    yield "the gate never buys and sells at once", _outside(np.minimum(bought, sold), 0, 0)
    yield "exports keep to their limit", _outside(sold, 0, problem.export_limit_kwh)
    yield "only solar is curtailed", _outside(curtailed, 0, problem.solar_kwh)
    power_kw: dict[Device, float] = {}
    for store in problem.stores:
        power_kw[store.device] = max(power_kw.get(store.device, 0), store.charge_kw)
        for rule, broken in _store_rules(problem, store, schedule.flows[store.key], bought):
            if broken.any():
                yield f"the {store.device} {rule}", np.isin(np.arange(len(problem)), store.steps[broken])
    for device, most_kw in power_kw.items():
        yield (
            f"the {device} keeps to its power",
            _outside(by_device[device].charge_kwh, 0, most_kw * problem.step_hours),
        )
    for cycle in problem.cycles:
        in_window = cycle.earliest <= schedule.cycle_starts[cycle.key] <= cycle.latest
        yield f"the {cycle.device} starts within its window", np.array([not in_window])


def _store_rules(problem: Problem, store: Store, flow: Flow, bought: Floats) -> Iterator[tuple[str, Mask]]:
    for energy_kwh, power_kw in ((flow.charge_kwh, store.charge_kw), (flow.discharge_kwh, store.discharge_kw)):
        most_kwh = power_kw * problem.step_hours
        yield "keeps to its power", _outside(energy_kwh, 0, most_kwh)
        if store.on_off:
            yield "runs at full power or not at all", _outside(np.minimum(energy_kwh, most_kwh - energy_kwh), 0, 0)
    yield "never charges and discharges at once", _outside(np.minimum(flow.charge_kwh, flow.discharge_kwh), 0, 0)
    stored_kwh = store.stored_kwh(flow.charge_kwh, flow.discharge_kwh)
    yield "stays within its capacity", _outside(stored_kwh, min(store.floor_kwh, store.initial_kwh), store.capacity_kwh)
    if not store.grid_charging:
        yield "never charges from the grid", _outside(np.minimum(flow.charge_kwh, bought[store.steps]), 0, 0)


def shortfalls(problem: Problem, schedule: Schedule) -> list[Shortfall]:
    found = []
    levels = levels_kwh(problem, schedule)
    for store in problem.stores:
        first, last = (int(store.steps[0]), int(store.steps[-1])) if len(store.steps) else (0, 0)
        final_kwh = float(levels[store.key][-1]) if len(store.steps) else store.initial_kwh
        found.append(Shortfall("floor", str(store.device), first, store.floor_kwh - store.initial_kwh))
        if not store.target_is_a_wish:
            found.append(Shortfall("target", str(store.device), last, store.target_kwh - final_kwh))
    for cycle in problem.cycles:
        start = schedule.cycle_starts[cycle.key]
        late_kwh = float(cycle.profile_kwh[max(cycle.deadline - start, 0) :].sum())
        found.append(Shortfall("deadline", str(cycle.device), int(np.clip(start, 0, len(problem) - 1)), late_kwh))
    excess_kwh = np.maximum(schedule.import_kwh - problem.import_limit_kwh, 0)
    found.append(Shortfall("import_limit", "gate", int((excess_kwh > TOLERANCE_KWH).argmax()), float(excess_kwh.sum())))
    return [shortfall for shortfall in found if shortfall.kwh > NOTICEABLE_KWH]
