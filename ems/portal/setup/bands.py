"""The band editor: a tariff's stored bands and demand charges as rows of plain fields."""

import re
from datetime import date
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from ems.portal.fields import DaysField, ListField, RowForm, number
from tenants.hours import parse_hours

MONTHS = [f"{date(2024, month, 1):%b}" for month in range(1, 13)]


def _hours(text: str) -> str:
    try:
        parse_hours(text)
    except ValueError as error:
        raise ValidationError(f"{error}.") from None
    return text


def _season(text: str) -> str:
    """'1 Nov to 31 Mar' is stored as '11-01/03-31'."""
    match = re.fullmatch(r"([0-9]{1,2}) *([a-z]{3})[a-z]* *(?:to|-|–) *([0-9]{1,2}) *([a-z]{3})[a-z]*", text.lower())
    try:
        if not match:
            raise ValueError(text)
        ends = [date(2024, MONTHS.index(match[at + 1].title()) + 1, int(match[at])) for at in (1, 3)]
    except ValueError:
        raise ValidationError(f"'{text}' is not a season such as 1 Nov to 31 Mar.") from None
    return "/".join(f"{end:%m-%d}" for end in ends)


def describe_season(season: str) -> str:
    ends = [date.fromisoformat(f"2024-{end.strip()}") for end in season.split("/")]
    return " to ".join(f"{end.day} {end:%b}" for end in ends)


def _example(text: str) -> forms.TextInput:
    return forms.TextInput({"placeholder": text})


class WindowRow(RowForm):
    name = forms.CharField(max_length=60, widget=_example("Such as Peak"))
    hours = ListField(_hours, required=False, widget=_example("All day, or 15:00-21:00"))


def _seasons_field() -> ListField:
    return ListField(_season, describe_season, required=False, widget=_example("All year, or 1 Nov to 31 Mar"))


class DemandRow(WindowRow):
    noun = "demand charge"
    cents_per_kw_per_day = forms.DecimalField(label="Cents a kW a day", min_value=0, max_digits=12)
    days = DaysField(holidays=True)
    seasons = _seasons_field()


class BandRow(WindowRow):
    noun = "band"
    cents = ListField(number, label="Price (c/kWh)", required=False)
    days = DaysField(holidays=True)
    seasons = _seasons_field()
    block_sizes = ListField(
        number,
        label="Blocks (kWh a day)",
        required=False,
        help_text="For 25 c on the first 10 kWh and 30 c after, put 10 here and 25, 30 as the price.",
    )
    series = forms.CharField(
        label="Market price series", required=False, max_length=64, help_text="In place of a price: an uploaded series."
    )
    margin_cents = forms.DecimalField(label="Margin on the series (c/kWh)", required=False, max_digits=12)
    without_gst = forms.BooleanField(label="Add no GST to the series", required=False)

    def from_entry(self, entry: dict[str, Any]) -> dict[str, Any]:
        steps = entry.get("blocks") or ([entry] if "cents" in entry else [])
        return entry | {
            "cents": [step["cents"] for step in steps],
            "block_sizes": [step["kwh_per_day"] for step in steps[:-1]],
            "without_gst": not entry.get("add_gst", True),
        }

    def clean(self) -> None:
        given = self.cleaned_data
        if self.errors:
            return
        if bool(given["cents"]) == bool(given["series"]):
            self.add_error("cents", "Give a price or a market series, but not both." if given["series"] else "Needed.")
        elif given["cents"] and len(given["cents"]) != len(given["block_sizes"]) + 1:
            self.add_error("cents", "Give one price, with a point for decimals; or one more price than blocks.")

    def as_entry(self) -> dict[str, Any]:
        entry = super().as_entry()
        prices, sizes = entry.pop("cents", []), entry.pop("block_sizes", [])
        if sizes:
            sized = [{"cents": price, "kwh_per_day": size} for price, size in zip(prices, sizes, strict=False)]
            entry["blocks"] = [*sized, {"cents": prices[-1]}]
        elif prices:
            entry["cents"] = prices[0]
        if entry.pop("without_gst"):
            entry["add_gst"] = False
        return entry
