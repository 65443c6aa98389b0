"""Uploads of market prices, and of a retailer's published plan."""

from typing import Any

from django import forms

from billing.documents.figures import period
from billing.tariffs.market_prices import import_prices
from ems.portal.imports.importer import Given, Importer, OptionsForm, Summary, TimedOptionsForm
from ems.portal.setup.prices import price_lines
from ems.setup.prices import store_plan
from tenants.models.fields import validate_code


class PricesOptions(TimedOptionsForm):
    field_order = ["series", "clock"]
    series = forms.CharField(
        required=False, max_length=64, validators=[validate_code], help_text="Its name in a band. Empty: the region's."
    )


def _read_prices(given: Given) -> Summary:
    named: dict[str, Any] = {name: given.options.get(name) for name in ("series", "clock")}
    reports = import_prices(given.strata, given.files, now=given.now, options=given.table_options, **named)
    series = [
        f"{report.series}, {period(report.first_day, report.last_day)}: "
        f"{report.new:,} new, {report.revised:,} revised, {report.unchanged:,} unchanged"
        for report in reports
    ]
    return Summary(
        "Market prices. To bill on them, name the series in a tariff's band.",
        warnings=[warning for report in reports for warning in report.warnings],
        lists=[("Series", series)],
    )


class PlanOptions(OptionsForm):
    code = forms.CharField(
        required=False, max_length=64, validators=[validate_code], help_text="The tariff's name. Empty: the plan's id."
    )
    first_day = forms.DateField(label="From", required=False, help_text="Empty: the day from which it is offered.")
    feed_in = forms.IntegerField(required=False, min_value=1, help_text="Which feed-in scheme, if it has several.")


def _read_plan(given: Given) -> Summary:
    named: dict[str, Any] = {name: given.options.get(name) for name in ("code", "feed_in")}
    report, outcome = store_plan(given.strata, given.files[0], now=given.now, first_day=given.day("first_day"), **named)
    tariffs = {"Tariff": report.tariff, "Export rate": report.export_tariff}
    return Summary(
        f"{report.name}. To bill on it, choose it under “Choose which apply”.",
        tiles=[("Daily charge", f"{report.tariff.daily_cents.normalize():f} c")],
        warnings=outcome.cautions,
        lists=[
            *((f"{kind} {row}", [" ".join(line) for line in price_lines(row)]) for kind, row in tariffs.items() if row),
            ("Not carried over", report.not_carried_over),
        ],
    )


PRICES = Importer(
    title="Upload market prices",
    intro="AEMO's price files, for a tariff that follows the market.",
    tab="tariffs",
    read=_read_prices,
    form=PricesOptions,
    asked_first=("series",),
    several=True,
)
PLAN = Importer(
    title="Upload a retailer's plan",
    intro="A plan as retailers publish it under the Consumer Data Right, in JSON.",
    tab="tariffs",
    read=_read_plan,
    form=PlanOptions,
    asked_first=("code", "first_day"),
)
