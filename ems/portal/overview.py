"""A building's own page: what needs attention, its energy, today's plan and its revenue."""

from collections.abc import Sequence
from typing import Any

from billing.documents.figures import kwh, money, period
from billing.periods.models import SettledMonth
from billing.periods.months import refresh_if_due, statement_of
from ems.portal import charts
from ems.portal.attention import needs_attention
from ems.portal.months import Month
from ems.portal.pages import Action, BuildingPage, Button, Done
from ems.portal.readings.coverage import last_day_read
from ems.portal.setup.checklist import steps, still_needed
from optimization.forecasts.baseline import HISTORY_DAYS

MONTHS_CHARTED = 12


class Overview(BuildingPage):
    tab, template = "building", "portal/overview.html"

    def buttons(self) -> Sequence[Button]:
        return [
            Button("Upload readings", self.url("upload-readings")),
            Button("Bill a month", self.url("month"), primary=True),
        ]

    def context(self) -> dict[str, Any]:
        context: dict[str, Any] = {"title": self.strata.name, "intro": self.strata.address}
        listed = steps(self.strata)
        if still_needed(listed):
            return context | {"steps": listed, "buttons": []}
        context["settling"] = self.strata.runs.unfinished().filter(kind="settle").first()
        if not context["settling"]:
            refresh_if_due(self.strata, now=self.now)
        return context | {"attention": needs_attention(self.strata, now=self.now)} | self._months() | self._plan()

    def _months(self) -> dict[str, Any]:
        stored = list(self.strata.settled_months.defer("statement", "daily_kwh"))
        settled = [Month.of(month.first_day) for month in stored if month.last_day]
        if not settled:
            return {"problem": stored[0].problem if stored else ""}
        month = Month.parse(self.request.GET.get("month", ""))
        at = settled.index(month) if month in settled else len(settled) - 1
        charted = settled[max(at + 1 - MONTHS_CHARTED, 0) :][:MONTHS_CHARTED]
        rows = self.strata.settled_months.exclude(last_day=None)
        by_month = {
            Month.of(row.first_day): row
            for row in rows.filter(first_day__range=(charted[0].first_day, charted[-1].last_day))
        }
        shown = by_month[settled[at]]
        return {
            "month": settled[at],
            "months": settled[::-1],
            "days": period(shown.first_day, shown.last_day or shown.first_day),
            "tiles": _tiles(shown),
            "energy_chart": charts.energy_chart(shown),
            "revenue_chart": charts.revenue_chart(list(by_month.values())),
        }

    def _plan(self) -> dict[str, Any]:
        current = self.strata.plans.current(self.now)
        plan = current or self.strata.plans.followed().defer("inputs", "decision").order_by("starts_at", "pk").last()
        last_read = last_day_read(self.strata)
        context: dict[str, Any] = {"can_plan": last_read is not None and (self.today - last_read).days <= HISTORY_DAYS}
        if plan is None:
            return context
        flow_chart, charge_chart = charts.plan_charts(plan)
        return context | {
            "plan": plan,
            "is_current": bool(current),
            "flow_chart": flow_chart,
            "charge_chart": charge_chart,
        }


def _tiles(month: SettledMonth) -> list[tuple[str, str]]:
    statement = statement_of(month)
    used_kwh = {source: sum(days) for source, days in charts.used_by_source(month).items()}
    total_kwh = sum(used_kwh.values())
    return [
        ("Energy used", f"{kwh(total_kwh, 0)} kWh"),
        ("From solar and battery", f"{(used_kwh['solar'] + used_kwh['battery']) / total_kwh if total_kwh else 0:.0%}"),
        ("Charged to residents", money(statement.billed)),
        ("Net to the strata", money(statement.net)),
    ]


class PlanToday(Action):
    tab, title, submit = "building", "Plan today", "Make the plan"
    intro = "This plans the battery, the chargers and the flexible loads from forecasts. It changes no bill."

    def act(self, form: Any) -> Done:
        return self.start("plan", "Asked for today's plan.", day=self.today)
