"""Uploads of meter readings and solar forecasts, in any format that is recognised or that the user maps."""

from contextlib import suppress
from dataclasses import replace

from django import forms

from billing.documents.figures import count, period
from ems.portal.fields import ListField
from ems.portal.imports.importer import FOUND, Given, Importer, MappingForm, Summary, TimedOptionsForm, tiles_of
from optimization.plans.solar_import import import_solar_forecast
from tenants.errors import Refusal
from tenants.metering.formats.options import ReadOptions
from tenants.metering.formats.units import KWH
from tenants.metering.importing import ImportReport, import_readings
from tenants.metering.inspection import inspect_readings
from tenants.models import Strata
from tenants.tables.files import InputFile
from tenants.timeline import MINUTES_PER_DAY

MOST_MAPPED = 300


def _column(label: str) -> forms.CharField:
    return forms.CharField(label=label, required=False, max_length=200, help_text="Its heading, or its number.")


class LayoutOptions(TimedOptionsForm):
    field_order = ["clock", "values", "stamps", "interval_minutes", "time_column", "meter_column", "value_columns"]

    values = forms.ChoiceField(
        required=False,
        choices=[
            *FOUND,
            *(("kwh", "kWh"), ("wh", "Wh"), ("mwh", "MWh"), ("kw", "Average kW"), ("w", "Average W")),
            ("register", "A running register"),
        ],
    )
    stamps = forms.ChoiceField(
        required=False, choices=[*FOUND, ("start", "At each interval's start"), ("end", "At each interval's end")]
    )
    interval_minutes = forms.IntegerField(
        label="Interval", required=False, min_value=1, max_value=MINUTES_PER_DAY, help_text="Minutes in each row."
    )
    time_column = _column("Time column")
    meter_column = _column("Meter column")
    value_columns = ListField(label="Value column", required=False, help_text="One or more, with commas between.")


class ReadingsOptions(LayoutOptions, MappingForm):
    mapped, question = "meters", "Which meter is each of these? Your choice is kept for next time."
    forget_mapping = forms.BooleanField(required=False, label="Forget how files like this were read before")


def _read(given: Given) -> Summary:
    options = dict(given.options)
    forget, how = options.pop("forget_mapping", False), ReadOptions(**options)
    try:
        report = import_readings(
            given.strata,
            given.files,
            now=given.now,
            options=how,
            skip_unknown=True,
            forget_mapping=forget,
            preview=given.preview,
        )
    except Refusal as refusal:
        if not given.preview:
            raise
        return Summary(refusal=refusal.message, unmatched=_channels_without_a_meter(given.strata, given.files, how))
    return _summary(report)


def _channels_without_a_meter(strata: Strata, files: list[InputFile], how: ReadOptions) -> list[str]:
    names: list[str] = []
    for file in files:
        with suppress(Refusal):
            channels = inspect_readings(file, replace(how, meters={}))["channels"]
            names += [channel["name"] for channel in channels if channel["unit"] == KWH]
    codes = set(strata.meters.values_list("code", flat=True))
    return [name for name in dict.fromkeys(names) if name not in codes][:MOST_MAPPED]


def _summary(report: ImportReport) -> Summary:
    days = f", {period(report.first_day, report.last_day)}" if report.first_day and report.last_day else ""
    warnings = list(report.warnings)
    if report.unknown:
        warnings.append(f"These match no meter, and are left out: {', '.join(report.unknown)}.")
    if report.revised:
        warnings.append("Revised readings on days that are already invoiced become adjustments on the next invoices.")
    meters = [
        code if names == [code] else f"{code} (from {', '.join(names)})" for code, names in report.matched.items()
    ]
    return Summary(
        message=f"Readings of {count(len(report.matched), 'meter')}{days}.",
        tiles=tiles_of(report, {"Older than what is stored": report.kept, "Repeated in the file": report.repeated}),
        warnings=warnings,
        lists=[
            ("Meters", [", ".join(meters)] if meters else []),
            ("Not energy, and left out", report.not_energy),
            ("Read as last time", report.kept_mappings),
        ],
        unmatched=report.unknown[:MOST_MAPPED],
    )


def _read_forecast(given: Given) -> Summary:
    intervals = import_solar_forecast(given.strata, given.files[0], ReadOptions(**given.options), now=given.now)
    return Summary(f"A solar forecast for {count(intervals, 'interval')}.")


FORECAST = Importer(
    title="Upload a solar forecast",
    intro="A table of times and the energy expected. Plans use it in place of their own forecast.",
    tab="solar",
    read=_read_forecast,
    form=LayoutOptions,
    asked_first=("clock",),
)
READINGS = Importer(
    title="Upload readings",
    intro=(
        "NEM12, NEM13, a retailer's download or any table of readings, as CSV, xlsx or zip. The plainest has each "
        "interval's start in its first column, then a column of kWh for each meter, headed by the meter's code."
    ),
    tab="readings",
    read=_read,
    form=ReadingsOptions,
    asked_first=("clock",),
    several=True,
)
