"""What the equipment does in each step, and what that really costs."""

from dataclasses import dataclass

import numpy as np

from optimization.model.problem import Device, Kind, Problem
from tenants.timeline import Floats


@dataclass(frozen=True, eq=False)
class Flow:
    """A store's energy at its meter, in each of its own steps."""

    charge_kwh: Floats
    discharge_kwh: Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    import_kwh: Floats
    export_kwh: Floats
    curtailed_kwh: Floats
    flows: dict[str, Flow]  # by the store's key
    cycle_starts: dict[str, int]  # by the cycle's key


@dataclass(frozen=True)
class Cost:
    import_cents: float
    export_cents: float
    wear_cents: float
    demand_cents: float

    @property
    def total_cents(self) -> float:
        return self.import_cents - self.export_cents + self.wear_cents + self.demand_cents


def first_kwh(energy_kwh: Floats, cap_kwh: float) -> Floats:
    """Each step's part of the first `cap_kwh`."""
    return np.diff(np.minimum(np.cumsum(energy_kwh), cap_kwh), prepend=0)


def cost_of(problem: Problem, schedule: Schedule, steps: int | None = None) -> Cost:
    """The cost of the first `steps`, or of all."""
    counted = np.arange(len(problem)) < (len(problem) if steps is None else steps)
    bought, sold, hours = schedule.import_kwh * counted, schedule.export_kwh * counted, problem.step_hours
    wear = 0.0
    for store in problem.stores:
        flow, mine = schedule.flows[store.key], counted[store.steps]
        wear += store.wear_cents * flow.discharge_kwh[mine].sum()
        for above_kw, cents in store.wear_curve:
            wear += cents * np.maximum(flow.charge_kwh + flow.discharge_kwh - above_kw * hours, 0)[mine].sum()
    days = zip(problem.days, problem.export_cap_kwh.tolist(), strict=True)
    return Cost(
        import_cents=float(bought @ problem.import_cents),
        export_cents=float(sum(first_kwh(sold[day], cap_kwh) @ problem.export_cents[day] for day, cap_kwh in days)),
        wear_cents=float(wear),
        demand_cents=sum(
            demand.cents_per_kw * max(float(bought[demand.steps].max(initial=0)) / hours - demand.peak_so_far_kw, 0)
            for demand in problem.demand
        ),
    )


def device_flows(problem: Problem, schedule: Schedule) -> dict[Device, Flow]:
    """Each device's energy in every step."""
    size = len(problem)
    devices = dict.fromkeys([*(store.device for store in problem.stores), *(cycle.device for cycle in problem.cycles)])
    flows = {device: Flow(np.zeros(size), np.zeros(size)) for device in devices}
    for store in problem.stores:
        flows[store.device].charge_kwh[store.steps] += schedule.flows[store.key].charge_kwh
        flows[store.device].discharge_kwh[store.steps] += schedule.flows[store.key].discharge_kwh
    for cycle in problem.cycles:
        flows[cycle.device].charge_kwh[:] += cycle.energy_kwh(schedule.cycle_starts[cycle.key], size)
    return flows


def kind_flow(problem: Problem, schedule: Schedule, kind: Kind) -> Flow:
    """The energy of all the devices of one kind, in every step."""
    flows = [flow for device, flow in device_flows(problem, schedule).items() if device.kind == kind]
    nothing = np.zeros(len(problem))
    return Flow(sum((flow.charge_kwh for flow in flows), nothing), sum((flow.discharge_kwh for flow in flows), nothing))


def levels_kwh(problem: Problem, schedule: Schedule) -> dict[str, Floats]:
    """What each store holds at the end of each of its steps."""
    return {
        store.key: store.stored_kwh(schedule.flows[store.key].charge_kwh, schedule.flows[store.key].discharge_kwh)
        for store in problem.stores
    }
