"""Runs each strategy of a study, and gathers the figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import numpy as np

from billing.settlement.money import dollars
from billing.tariffs.costs import supply_cost
from optimization.model.horizon import window
from optimization.model.physics import shortfalls
from optimization.model.problem import Kind
from optimization.model.schedule import cost_of, kind_flow
from optimization.models import Study
from optimization.plans.metered import Metered, read_meters, unplanned_days
from optimization.plans.outlook import as_metered, read_history
from optimization.plans.problems import fixed_charging, whole_problem
from optimization.plans.site import Site
from optimization.plans.tariffs import period_prices, priced
from optimization.strategies.names import Strategy
from optimization.studies.foresight import Forecasts
from optimization.studies.payback import payback_years
from optimization.studies.scenario import imagine
from optimization.studies.settling import settle_run
from optimization.studies.simulation import Run, simulate
from tenants.errors import Refusal
from tenants.timeline import ONE_DAY, Floats

USUAL = (Strategy.GRID_ONLY, Strategy.SOLAR_ONLY, Strategy.UNCOORDINATED, Strategy.LEAST_COST, Strategy.HINDSIGHT)
DAYS_THAT_SPAN_THE_SEASONS = 360

Figures = dict[str, Any]


def compare(study: Study, progress: Callable[[float], None] = lambda share: None) -> Figures:
    """The study's result, as JSON. It reads the database and writes nothing."""
    study.check_request()
    site, own = Site.of(study.strata).around(study.first_day, study.last_day), Strategy(study.strata.strategy)
    strategies = list(dict.fromkeys([*map(Strategy.named, study.strategies)] or [*USUAL, own]))
    metered = read_meters(site, study.strata.timeline(study.first_day, study.last_day))
    history = read_history(site, datetime.fromtimestamp(metered.timeline.start, UTC))
    trial = _Trial(site, study, metered, history)

    def report(done: int) -> Callable[[float], None]:
        return lambda share: progress((done + share) / (len(strategies) + 1))

    results = [trial.figures(strategy, report(done)) for done, strategy in enumerate(strategies)]
    if study.changes:
        unchanged = Study(strata=study.strata, first_day=study.first_day, last_day=study.last_day)
        baseline = _Trial(site, unchanged, metered, history).figures(own, report(len(strategies)))
    else:
        grid_only = [each for each in results if each["name"] == Strategy.GRID_ONLY]
        baseline = grid_only[0] if grid_only else trial.figures(Strategy.GRID_ONLY, report(len(strategies)))

    days, notes = len(metered.timeline.days), list(trial.notes)
    if study.capital_cost and days < DAYS_THAT_SPAN_THE_SEASONS:
        notes.append(f"The payback is scaled up from {days} days. Savings change with the seasons, so study a year.")
    return {
        "from": study.first_day.isoformat(),
        "to": study.last_day.isoformat(),
        "days": days,
        "changes": study.changes,
        "capital_cost": None if study.capital_cost is None else f"{study.capital_cost:.2f}",
        "baseline": baseline | {"description": "the building as it is" if study.changes else "the grid alone"},
        "strategies": [each | _worth(each, baseline, study.capital_cost, days) for each in results],
        "notes": list(dict.fromkeys(notes)),
    }


@dataclass
class _Trial:
    """One version of the building, ready to be run under any strategy."""

    site: Site
    study: Study
    metered: Metered
    history: Metered

    def __post_init__(self) -> None:
        metered, history, period = self.metered, self.history, self.metered.timeline
        outlook = as_metered(self.site, metered, "A study")
        past = history.timeline.span(None, period.first_day - ONE_DAY)
        whole_time = period.between(history.timeline.first_day, period.last_day)

        def joined(before: Floats, during: Floats) -> Floats:
            return np.concatenate([before[..., past], during], axis=-1)

        scenario = imagine(self.site, self.study, whole_time, joined(history.solar_kwh, outlook.solar_kwh))
        self.site, self.notes = scenario.site, list(scenario.notes)
        self.outlook = replace(outlook, solar_kwh=scenario.solar_kwh[past.stop :])
        self.prices = period_prices(self.site, period)
        past_ev_kwh = [
            np.where(unplanned_days(self.site, code, history.timeline), np.maximum(energy_kwh, 0), 0)
            for code, energy_kwh in history.charger_kwh.items()
        ]
        self.forecasts = Forecasts(
            whole_time,
            past.stop,
            load_kwh=joined(history.load_kwh, outlook.load_kwh),
            unit_kwh=joined(history.unit_kwh, outlook.unit_kwh),
            ev_kwh=joined(
                sum(past_ev_kwh, 0 * history.load_kwh), sum(outlook.charger_kwh.values(), np.zeros(len(period)))
            ),
            solar_kwh=scenario.solar_kwh,
        )

    def figures(self, strategy: Strategy, progress: Callable[[float], None]) -> Figures:
        period = self.metered.timeline
        whole = whole_problem(self.site, period, self.outlook, self.prices, strategy, battery_day=period.last_day)
        run = simulate(window(whole, 0, len(whole)), strategy, self.forecasts, progress)
        self.notes += run.notes
        if unmet := [each for each in shortfalls(run.problem, run.schedule) if each.kind != "floor"]:
            self.notes.append(
                f"Under '{strategy}', {len(unmet)} needs were not met. The first: {unmet[0].description}."
            )
        progress(1)
        figures = {"name": strategy.value, "shortfall_kwh": round(sum(each.kwh for each in unmet), 3)}
        return figures | self._at_the_gate(run) | self._settled(run)

    def _at_the_gate(self, run: Run) -> Figures:
        problem, schedule, period = run.problem, run.schedule, self.metered.timeline
        cost, solar_kwh = cost_of(problem, schedule), float(problem.solar_kwh.sum())
        retailer = supply_cost(priced(self.site, self.site.terms.supply, period), schedule.import_kwh)
        unused_kwh = float(schedule.export_kwh.sum() + schedule.curtailed_kwh.sum())
        battery, hour = kind_flow(problem, schedule, Kind.BATTERY), problem.minute_of_day // 60

        def by_hour(energy_kwh: Floats) -> list[float]:
            return (np.bincount(hour, energy_kwh, minlength=24) / len(period.days)).round(3).tolist()

        return {
            "cost": str(dollars(cost.total_cents)),
            "peak_kw": round(float(schedule.import_kwh.max()) / problem.step_hours, 3),
            "retailer_bill": str(dollars(retailer.total_cents - cost.export_cents)),
            "wear": str(dollars(cost.wear_cents)),
            "import_kwh": round(float(schedule.import_kwh.sum()), 3),
            "export_kwh": round(float(schedule.export_kwh.sum()), 3),
            "curtailed_kwh": round(float(schedule.curtailed_kwh.sum()), 3),
            "solar_kwh": round(solar_kwh, 3),
            "self_consumption": round(max(1 - unused_kwh / solar_kwh, 0), 4) if solar_kwh else None,
            "average_day_kw": {
                "solar": by_hour(problem.solar_kwh - schedule.curtailed_kwh),
                "battery": by_hour(battery.discharge_kwh - battery.charge_kwh),
                "grid": by_hour(schedule.import_kwh - schedule.export_kwh),
            },
        }

    def _settled(self, run: Run) -> Figures:
        fixed_kwh = fixed_charging(dict(self.outlook.charger_kwh), run.problem.stores)
        try:
            settlement = settle_run(self.site, self.metered, run, fixed_kwh)
        except Refusal as refusal:
            self.notes.append(f"Some bills could not be worked out. {refusal}")
            return {"billed": None, "strata_net": None, "units": [], "accounts": []}
        statement = settlement.statement
        return {
            "billed": str(statement.billed),
            "strata_net": str(statement.net),
            "units": [{"unit": row.unit, "bill": str(row.billed)} for row in statement.units],
            "accounts": [{"account": code, "total": str(bill.total)} for code, bill in settlement.bills.items()],
        }


def _worth(figures: Figures, baseline: Figures, capital_cost: Decimal | None, days: int) -> Figures:
    """In cash, so without wear: the capital cost already pays for the equipment that wears."""
    saving = Decimal(baseline["retailer_bill"]) - Decimal(figures["retailer_bill"])
    nets = (figures["strata_net"], baseline["strata_net"])
    gain = None if None in nets else Decimal(nets[0]) - Decimal(nets[1])

    def payback(amount: Decimal | None) -> float | None:
        years = payback_years(float(capital_cost), float(amount) / days) if capital_cost and amount else None
        return None if years is None else round(years, 1)

    return {
        "saving": str(saving),
        "strata_gain": None if gain is None else str(gain),
        "payback_years": payback(saving),
        "strata_payback_years": payback(gain),
    }
