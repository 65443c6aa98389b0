"""Stores a decision as a plan that people and gateways can read."""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

import numpy as np
from django.db import transaction

from billing.settlement.money import dollars
from optimization.model.physics import shortfalls
from optimization.model.problem import BATTERY, Kind, Problem
from optimization.model.schedule import cost_of, device_flows, kind_flow, levels_kwh
from optimization.models import Plan
from optimization.plans.outlook import Outlook
from optimization.plans.packing import pack
from optimization.strategies.decide import Decision, decide, equip
from optimization.strategies.names import Strategy
from tenants.models import Strata
from tenants.timeline import Floats

PLACES = 6


def decide_and_store(
    strata: Strata,
    problem: Problem,
    strategy: Strategy,
    *,
    kind: Plan.Kind,
    steps: int,
    outlook: Outlook,
    notes: tuple[str, ...],
    now: datetime,
) -> Plan:
    """The plan is its first `steps`; the rest was only looked ahead to. The same inputs again give the same plan."""
    problem = equip(problem, strategy)
    inputs, seconds = pack(problem), problem.step_minutes * 60
    fingerprint = hashlib.sha256(json.dumps([strategy, inputs]).encode()).hexdigest()
    starts_at = datetime.fromtimestamp(int(problem.starts[0]), UTC)
    earlier = strata.plans.filter(kind=kind, starts_at=starts_at).order_by("pk")
    if (same := earlier.last()) and same.fingerprint == fingerprint:
        return same

    decision = decide(problem, strategy)
    times = [datetime.fromtimestamp(start, strata.zone).isoformat() for start in problem.starts.tolist()]
    unmet = [
        {"kind": each.kind, "device": each.device, "at": times[each.step], "kwh": round(each.kwh, 3)}
        | {"description": f"{each.description}, at {times[each.step][:16].replace('T', ' ')}."}
        for each in shortfalls(problem, decision.schedule)
    ]
    plan = Plan(
        strata=strata,
        kind=kind,
        day=strata.local_day(starts_at),
        starts_at=starts_at,
        ends_at=datetime.fromtimestamp(int(problem.starts[steps - 1]) + seconds, UTC),
        step_minutes=problem.step_minutes,
        made_at=now,
        strategy=strategy,
        status=_status(strategy, decision, has_shortfalls=bool(unmet)),
        gap=decision.gap,
        cost=dollars(cost_of(problem, decision.schedule, steps).total_cents),
        shortfalls=unmet,
        notes=[*outlook.notes, *notes],
        forecasts=dict(outlook.methods),
        intervals=_intervals(problem, decision, times[:steps]),
        set_points=_set_points(problem, decision, steps),
        cycle_starts={key: int(problem.starts[0]) + at * seconds for key, at in decision.schedule.cycle_starts.items()},
        inputs=inputs,
        decision=pack(decision),
        fingerprint=fingerprint,
    )
    with transaction.atomic():
        strata.lock()
        if (same := earlier.last()) and same.fingerprint == fingerprint:
            return same  # another worker got here first
        plan.save()
    return plan


def _status(strategy: Strategy, decision: Decision, *, has_shortfalls: bool) -> Plan.Status:
    if decision.timed_out:
        return Plan.Status.TIME_LIMIT
    if has_shortfalls:
        return Plan.Status.SHORTFALL
    return Plan.Status.RULES if strategy.follows_rules else Plan.Status.OPTIMAL


def _rounded(values: Floats) -> list[float]:
    return (np.round(values, PLACES) + 0.0).tolist()  # adding zero drops the sign of -0.0


def _intervals(problem: Problem, decision: Decision, times: list[str]) -> list[dict[str, Any]]:
    schedule = decision.schedule
    flow = {kind: kind_flow(problem, schedule, kind) for kind in Kind}
    stored_kwh = levels_kwh(problem, schedule)[problem.battery.key] if problem.battery else np.zeros(len(problem))
    columns = {
        "grid_import_kwh": schedule.import_kwh,
        "grid_export_kwh": schedule.export_kwh,
        "battery_charge_kwh": flow[Kind.BATTERY].charge_kwh,
        "battery_discharge_kwh": flow[Kind.BATTERY].discharge_kwh,
        "battery_stored_kwh": stored_kwh,
        "ev_kwh": problem.fixed_ev_kwh + flow[Kind.CHARGER].charge_kwh,
        "curtailed_kwh": schedule.curtailed_kwh,
        "ev_discharge_kwh": flow[Kind.CHARGER].discharge_kwh,
        "flexible_kwh": flow[Kind.FLEXIBLE_LOAD].charge_kwh + flow[Kind.APPLIANCE].charge_kwh,
        "load_kwh": problem.load_kwh,
        "solar_kwh": problem.solar_kwh,
        "import_cents": problem.import_cents,
        "export_cents": problem.export_cents,
    }
    rows = zip(times, *map(_rounded, columns.values()), strict=False)
    return [dict(zip(("start", *columns), row, strict=True)) for row in rows]


def _set_points(problem: Problem, decision: Decision, steps: int) -> list[dict[str, Any]]:
    found = []
    for device, flow in device_flows(problem, decision.schedule).items():
        power_kw = (flow.charge_kwh - flow.discharge_kwh)[:steps] / problem.step_hours
        entry: dict[str, Any] = {"kind": device.kind.value, "code": device.code, "power_kw": _rounded(power_kw)}
        if device == BATTERY and decision.orders.bounds:
            entry["bounds"] = {name: _rounded(kwh[:steps]) for name, kwh in vars(decision.orders.bounds).items()}
        found.append(entry)
    return found
