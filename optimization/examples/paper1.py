"""Paper 1: nine apartments share solar, a battery and four chargers, at the strata's own prices."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np

from billing.settlement.settle import Settlement
from billing.settlement.terms import BatteryTerms, Inputs, MeterTerms, Rule, Terms
from billing.tariffs.presets import EXPORT_PRESETS, TARIFF_PRESETS
from billing.tariffs.pricing import price
from optimization.examples import joondalup as paper
from optimization.examples.parts import battery, dollars_of, one_run
from optimization.examples.report import Figure, Report, percent_below
from optimization.model.problem import Device, InternalPrices, Kind, Problem, Store
from optimization.model.schedule import Schedule, kind_flow
from optimization.model.solve import solve
from optimization.studies.presets import preset_schedule
from tenants.hours import minutes_within
from tenants.metering.series import Quality, Readings
from tenants.roles import Role
from tenants.tenancy import Tenure
from tenants.timeline import Floats, Ints, Timeline

TARIFF = preset_schedule("ev-add-on", TARIFF_PRESETS["synergy-ev-add-on"])
EXPORT = preset_schedule("debs", EXPORT_PRESETS["debs"])
# The day, its solar, and the paper's objective and saving for one apartment.
SEASONS = {
    "Spring": (date(2024, 9, 16), paper.SPRING_SOLAR_KWH, 31.92, 34.0),
    "Summer": (date(2025, 2, 12), paper.SUMMER_SOLAR_KWH, 29.95, 38.0),
}


def run() -> Report:
    figures = []
    for season, (day, solar_kwh, paper_dollars, paper_saving) in SEASONS.items():
        timeline = Timeline(paper.ZONE, day, day, 60)
        unit_kwh = paper.apartment_kwh(timeline)
        unit_kwh *= paper.APARTMENTS_KWH / unit_kwh.sum()
        closed = _problem(timeline, unit_kwh, solar_kwh)
        emptied = replace(closed, stores=(replace(closed.stores[0], target_kwh=0), *closed.stores[1:]))
        least = solve(closed).schedule
        figures += [
            Figure(
                f"{season}: its objective, the battery ending empty ($)", _objective(emptied), paper_dollars, "lower"
            ),
            Figure(f"{season}: its objective, the battery ending as it began ($)", _objective(closed)),
            Figure(f"{season}: the building's least real cost ($)", dollars_of(closed, least)),
            Figure(
                f"{season}: the largest apartment's saving on the grid alone (%)",
                _largest_apartments_saving(timeline, unit_kwh, closed, least),
                paper_saving,
                "higher",
            ),
        ]
    return Report(
        "Paper 1: nine apartments in Joondalup",
        figures,
        [
            "When each kind of occupant uses each appliance. The loads are scaled to the stated 68.95 kWh.",
            "The shape of the solar, a half sine wave, scaled to the stated 206 and 229 kWh.",
            "The hours of the common load: water is heated in proportion to the sun, and the pump starts at 09:00.",
            "The apartment's saving is by our sharing rule, under the least-cost plan.",
        ],
    )


def cars(steps: Ints) -> list[Store]:
    need_kwh = paper.NIGHTLY_KWH / paper.CHARGERS
    return [
        Store(
            key=f"car {bay}",
            device=Device(Kind.CHARGER, str(bay)),
            steps=steps,
            charge_kw=paper.CHARGER_KW,
            capacity_kwh=need_kwh,
            initial_kwh=0,
            target_kwh=need_kwh,
            charge_efficiency=paper.CHARGER_EFFICIENCY,
        )
        for bay in range(paper.CHARGERS)
    ]


def _problem(timeline: Timeline, unit_kwh: Floats, daily_solar_kwh: float) -> Problem:
    solar_kwh = paper.solar_kwh(timeline, daily_solar_kwh)
    common_kwh = (
        paper.LOOP_KWH / len(timeline)
        + paper.HEATING_KWH * solar_kwh / solar_kwh.sum()
        + paper.running_kwh(timeline, paper.POOL_KW, 9, paper.POOL_KWH / paper.POOL_KW)
    )
    night = np.flatnonzero(minutes_within(paper.CHARGING_HOURS)[timeline.minute_of_day])
    size, capacity_kwh = len(timeline), paper.BATTERY_KWH
    shared = battery(
        size,
        capacity_kwh,
        paper.BATTERY_KW,
        capacity_kwh / 2,
        paper.ROUND_TRIP**0.5,
        floor_kwh=capacity_kwh * paper.MIN_SOC,
    )
    allowance_kwh = (capacity_kwh / len(unit_kwh),) * len(unit_kwh)
    return one_run(
        timeline.minute_of_day / 60,
        timeline.interval_minutes,
        unit_kwh.sum(axis=0) + common_kwh,
        solar_kwh,
        import_cents=price(TARIFF, timeline).cents,
        export_cents=price(EXPORT, timeline).cents,
        stores=(shared, *cars(night)),
        unit_load_kwh=unit_kwh,
        internal_prices=InternalPrices(paper.SOLAR_CENTS, paper.BATTERY_CENTS, allowance_kwh),
    )


def _objective(problem: Problem) -> float:
    solution = solve(problem, at_internal_prices=True)
    return dollars_of(problem, solution.schedule) + solution.internal_fees_cents / 100


def _largest_apartments_saving(timeline: Timeline, unit_kwh: Floats, problem: Problem, schedule: Schedule) -> float:
    units, stored = [str(number) for number in range(1, len(unit_kwh) + 1)], kind_flow(problem, schedule, Kind.BATTERY)
    others = {
        Role.COMMON: problem.load_kwh - unit_kwh.sum(axis=0),
        Role.SOLAR: problem.solar_kwh - schedule.curtailed_kwh,
        Role.BATTERY_CHARGE: stored.charge_kwh,
        Role.BATTERY_DISCHARGE: stored.discharge_kwh,
        Role.EV: kind_flow(problem, schedule, Kind.CHARGER).charge_kwh,
    }
    terms = Terms(
        entitlements=dict.fromkeys(units, 1.0),
        owners=tuple(Tenure(account=unit, of=unit) for unit in units),
        meters=(
            *(MeterTerms(code=unit, role=Role.UNIT, serves=unit) for unit in units),
            *(MeterTerms(code=role, role=role) for role in others),
        ),
        rules=(Rule(solar_cents=Decimal(paper.SOLAR_CENTS), battery_cents=Decimal(paper.BATTERY_CENTS)),),
        batteries=(BatteryTerms(capacity_kwh=paper.BATTERY_KWH, round_trip=paper.ROUND_TRIP, min_soc=paper.MIN_SOC),),
        supply=TARIFF,
        resident=TARIFF,
        export=EXPORT,
    )
    energy_kwh = dict(zip(units, unit_kwh, strict=True)) | {role.value: kwh for role, kwh in others.items()}
    settlement = Settlement(Inputs(terms, Readings.from_kwh(timeline, energy_kwh, Quality.MODELLED)))
    bill = settlement.bills[units[int(unit_kwh.sum(axis=1).argmax())]]
    return percent_below(float(bill.total), float(bill.grid_only_total))
