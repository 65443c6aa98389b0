"""The data of the charts that portal.js draws."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np
from django.utils import timezone

from billing.documents.charts import COLOURS
from billing.periods.models import SettledMonth
from billing.periods.months import statement_of
from optimization.models import Plan
from tenants.timeline import days_between

CORAL = "#d9704c"
SOURCES = {"solar": "Solar", "battery": "Battery", "ev": "EVs", "grid": "Grid"}
USES = ("units", "common", "chargers")


@dataclass(frozen=True)
class Series:
    name: str
    values: list[float]
    colour: str
    line: bool = False
    right: bool = False


def chart(labels: Sequence[str], series: Sequence[Series], unit: str, right_unit: str = "") -> dict[str, Any]:
    shown = [asdict(one) for one in series if any(one.values)]
    return {"labels": labels, "series": shown, "unit": unit, "right_unit": right_unit}


def used_by_source(month: SettledMonth) -> dict[str, list[float]]:
    """What homes, common property and EVs used each day."""
    daily: Any = month.daily_kwh
    return {source: np.sum([daily[use][source] for use in USES], axis=0).round(1).tolist() for source in SOURCES}


def energy_chart(month: SettledMonth) -> dict[str, Any]:
    days = days_between(month.first_day, month.last_day or month.first_day)
    series = [Series(SOURCES[source], kwh, COLOURS[SOURCES[source]]) for source, kwh in used_by_source(month).items()]
    return chart([f"{day.day} {day:%b}" for day in days], series, "kWh a day")


def revenue_chart(months: Sequence[SettledMonth]) -> dict[str, Any]:
    statements = [statement_of(month) for month in months]
    series = [
        Series("Residents", [float(s.billed) for s in statements], COLOURS["Battery"]),
        Series("Exports", [float(s.export_revenue) for s in statements], COLOURS["Solar"]),
        Series("Retailer", [-float(s.supply_cost) for s in statements], COLOURS["Grid"]),
        Series("Net", [float(s.net) for s in statements], CORAL, line=True),
    ]
    return chart([f"{month.first_day:%b %y}" for month in months], series, "$")


def plan_charts(plan: Plan) -> tuple[dict[str, Any], dict[str, Any]]:
    """Where the energy is to come from and go; and the battery's charge beside the prices."""
    labels = [f"{timezone.localtime(datetime.fromisoformat(step['start'])):%H:%M}" for step in plan.intervals]

    def column(key: str) -> np.ndarray:
        return np.array([step[key] for step in plan.intervals], dtype=float)

    def power(name: str, energy_kwh: np.ndarray, colour: str, *, line: bool = False) -> Series:
        return Series(name, (energy_kwh * 60 / plan.step_minutes).round(2).tolist(), colour, line)

    flows = [
        power("Solar", column("solar_kwh") - column("curtailed_kwh"), COLOURS["Solar"]),
        power("Battery", column("battery_discharge_kwh") - column("battery_charge_kwh"), COLOURS["Battery"]),
        power("EVs", column("ev_discharge_kwh") - column("ev_kwh"), COLOURS["EVs"]),
        power("Grid", column("grid_import_kwh") - column("grid_export_kwh"), COLOURS["Grid"]),
        power("Load", column("load_kwh") + column("flexible_kwh"), CORAL, line=True),
    ]
    charge = [
        Series("In the battery", column("battery_stored_kwh").round(2).tolist(), "#abd6cf"),
        Series("Import price", column("import_cents").round(2).tolist(), COLOURS["Grid"], line=True, right=True),
        Series("Export price", column("export_cents").round(2).tolist(), COLOURS["Solar"], line=True, right=True),
    ]
    return chart(labels, flows, "kW"), chart(labels, charge, "kWh", "c/kWh")
