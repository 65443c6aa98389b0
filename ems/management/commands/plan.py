"""Plan a building's equipment for a local day, or for the next 24 hours."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.documents.figures import day, money
from ems.management import arguments
from ems.management.base import EmsCommand
from optimization.models import Plan
from tenants.errors import Refusal
from tenants.models import Strata

HEADINGS = {
    "import_cents": "c/kWh",
    "load_kwh": "Load",
    "solar_kwh": "Solar",
    "flexible_kwh": "Flexible",
    "ev_kwh": "EVs",
    "ev_discharge_kwh": "From EVs",
    "battery_charge_kwh": "Charge",
    "battery_discharge_kwh": "Discharge",
    "battery_stored_kwh": "Stored",
    "grid_import_kwh": "Import",
    "grid_export_kwh": "Export",
    "curtailed_kwh": "Curtailed",
}


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        when = parser.add_mutually_exclusive_group(required=True)
        when.add_argument("--date", type=arguments.day, metavar="DAY", help="the local day to plan")
        when.add_argument("--rolling", action="store_true", help="plan the next 24 hours from the measured state")
        parser.add_argument("--hindsight", action="store_true", help="use that day's metered load and solar")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        from optimization.plans.planning import plan_day, replan

        strata = Strata.named(options["strata"])
        if options["date"]:
            plan = plan_day(strata, options["date"], now=timezone.now(), hindsight=options["hindsight"])
        elif options["hindsight"]:
            raise Refusal.because("hindsight_without_date", "--hindsight needs a --date that has been metered.")
        else:
            plan = replan(strata, now=timezone.now())
        self.warn([*(shortfall["description"] for shortfall in plan.shortfalls), *plan.notes])
        if options["json"]:
            self.say_json(plan.as_json())
        else:
            self._show(plan)

    def _show(self, plan: Plan) -> None:
        self.say(f"{plan.strata.name}, {day(plan.day)}: {plan.strategy}, in kWh")
        keys = [key for key in HEADINGS if any(row[key] for row in plan.intervals)]
        rows = [[row["start"][11:16], *(f"{row[key]:.2f}" for key in keys)] for row in plan.intervals]
        totals = [
            "" if key in ("import_cents", "battery_stored_kwh") else f"{sum(row[key] for row in plan.intervals):.2f}"
            for key in keys
        ]
        self.say_table(["Start", *(HEADINGS[key] for key in keys)], [*rows, ["Total", *totals]])
        gap = f", within {plan.gap:.1%} of the least cost" if plan.status == Plan.Status.TIME_LIMIT else ""
        self.say(f"Cost: {money(plan.cost)}. {plan.get_status_display()}{gap}.")
