"""Tariffs, export rates and the sharing rule."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.html import format_html_join

from billing.documents.figures import cents
from billing.tariffs.bands import Band, DemandCharge, Window, parse_windows
from billing.tariffs.models import ExportTariff, Tariff
from ems.portal.fields import RowsField
from ems.portal.forms import Form, SetUpForm
from ems.portal.pages import Done
from ems.portal.setup.bands import BandRow, DemandRow, describe_season
from ems.portal.setup.changes import SetUpAction
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, badge, days_covered, lines
from ems.setup.edit import Edit
from ems.setup.prices import PRESETS, add_preset, store_version
from tenants.models import SharingRule

USES = {"supply_tariff": "Retailer", "resident_tariff": "Residents", "reference_tariff": "Reference"}
LABELS = {"code": "Name"}
HELP = {"code": "Versions of one tariff share its name.", "valid_to": "Empty: until the next version."}


def title_of(code: str) -> str:
    return PRESETS[code].title if code in PRESETS else code


class PricesForm(SetUpForm):
    groups, folded = {"bands": "Prices, with GST", "note": "More"}, ("note",)
    bands = RowsField(BandRow, required=True, help_text="Together the bands must cover every hour of every day, once.")

    def adapt(self) -> None:
        versions = type(self.instance).objects.filter(strata=self.strata)
        if not versions.exists() and not self.instance.pk:
            self.initial = {**self.initial, "code": self.first_code(), "valid_from": self.strata.billing_from}

    def first_code(self) -> str:
        return self.strata.supply_tariff

    def apply(self, edit: Edit) -> None:
        store_version(edit, self.instance)


class TariffForm(PricesForm):
    demand_charges = RowsField(DemandRow, required=False)

    class Meta(SetUpForm.Meta):
        model = Tariff
        fields = ["code", "daily_cents", "valid_from", "valid_to", "bands", "demand_charges", "note", "clock"]
        labels, help_texts = LABELS, HELP


class ExportTariffForm(PricesForm):
    groups = PricesForm.groups | {"bands": "What a kWh earns"}

    class Meta(SetUpForm.Meta):
        model = ExportTariff
        fields = ["code", "daily_cap_kwh", "valid_from", "valid_to", "bands", "note", "clock"]
        labels, help_texts = LABELS, HELP

    def first_code(self) -> str:
        return "export"


class PresetForm(Form):
    preset = forms.ChoiceField(choices=[(name, p.title) for name, p in PRESETS.items()], widget=forms.RadioSelect)


class AddPreset(SetUpAction):
    tab = "tariffs"
    title = "Add a preset"
    intro = "Each comes with its prices for every year that we know. Next you choose what to use it for."
    form_class = PresetForm
    submit = "Add"

    def change(self, form: PresetForm, edit: Edit) -> Done:
        add_preset(edit, name := form.cleaned_data["preset"])
        return Done(f"Added {PRESETS[name].title}.", self.url("tariff-uses"))


class SharingForm(SetUpForm):
    groups = {"solar_cents": "What residents pay, with GST", "solar_split": "How things are shared"}

    class Meta(SetUpForm.Meta):
        model = SharingRule
        fields = ["valid_from", "solar_cents", "battery_cents", "v2g_cents", "daily_cents"]
        fields += ["solar_split", "battery_allowance", "ev_split", "common_split", "daily_payer"]
        labels = {
            "solar_split": "Solar is shared",
            "battery_allowance": "Each unit's use of the battery",
            "ev_split": "EV charging",
            "common_split": "Common property",
            "daily_payer": "The daily charge is paid by",
        }
        widgets = dict.fromkeys(fields[-5:], forms.RadioSelect)
        help_texts = {
            "solar_cents": "Needed if there is solar.",
            "battery_cents": "Needed if there is a battery.",
            "v2g_cents": "Needed if a car supplies the building.",
            "daily_cents": "For each unit.",
        }


def price_lines(tariff: Tariff | ExportTariff) -> list[tuple[str, str, str]]:
    """The name, price and times of each band and demand charge."""
    priced: list[tuple[Window, str]] = [
        (band, " then ".join(cents(step.cents) for step in band.steps) or f"{band.series} + {cents(band.margin_cents)}")
        for band in parse_windows(Band, tariff.bands)
    ]
    for charge in parse_windows(DemandCharge, getattr(tariff, "demand_charges", [])):
        priced.append((charge, f"{cents(charge.cents_per_kw_per_day)} a kW a day"))
    return [(w.name, price, ", ".join([*w.hours, *w.days, *map(describe_season, w.seasons)])) for w, price in priced]


def _prices(tariff: Tariff | ExportTariff) -> str:
    return format_html_join("", '<div>{} <b>{}</b> <span class="soft">{}</span></div>', price_lines(tariff))


def _newest_first(rows: QuerySet[Any]) -> QuerySet[Any]:
    return rows.select_related("strata").order_by("code", "-valid_from")


def _uses(tariff: Tariff) -> str:
    return lines(badge(label, "good") for key, label in USES.items() if getattr(tariff.strata, key) == tariff.code)


PRICE_BUTTONS = (("Choose which apply", "tariff-uses"), ("Add a preset", "preset"))
NEW_PRICES = "If prices change from a date, add a new version instead."

TARIFFS = Register(
    route="tariffs",
    title="Tariffs",
    noun="a tariff",
    intro="What the retailer charges the strata, and what the strata charges residents for grid energy.",
    empty="No tariff yet. Add a preset, or type in the prices from the retailer's bill.",
    form=TariffForm,
    prepare=_newest_first,
    buttons=(("Upload a plan", "upload-plan"), ("Upload market prices", "upload-prices"), *PRICE_BUTTONS),
    versioned=True,
    instead=NEW_PRICES,
    columns=[
        Column("Tariff", lambda tariff: title_of(tariff.code)),
        Column("Days", days_covered),
        Column("Prices a kWh", _prices),
        Column("A day", lambda tariff: cents(tariff.daily_cents), "number minor"),
        Column("Used for", _uses, "minor"),
    ],
)
EXPORT_TARIFFS = Register(
    route="export-tariffs",
    title="Export rates",
    noun="an export rate",
    intro="What the strata earns for energy that it sends to the grid.",
    empty="No export rate, so exports earn nothing. Add a preset or your own if they do.",
    form=ExportTariffForm,
    prepare=_newest_first,
    buttons=PRICE_BUTTONS,
    versioned=True,
    instead=NEW_PRICES,
    columns=[
        Column("Export rate", lambda rate: title_of(rate.code)),
        Column("Days", days_covered),
        Column("Earns a kWh", _prices),
        Column("Daily cap (kWh)", lambda rate: rate.daily_cap_kwh, "number minor"),
        Column("", lambda rate: badge("In use", "good") if rate.strata.export_tariff == rate.code else "", "minor"),
    ],
)
SHARING = Register(
    route="sharing",
    title="Sharing rule",
    noun="a sharing rule",
    intro="Who gets the solar and the battery's energy, and at what price. Each version holds until the next starts.",
    empty="No sharing rule yet. Every building needs one, even with no solar: it sets the daily charge.",
    form=SharingForm,
    versioned=True,
    instead="If the rule changes from a date, add a new version instead.",
    columns=[
        Column("Days", days_covered),
        Column("Solar", lambda rule: cents(rule.solar_cents), "number"),
        Column("Stored solar", lambda rule: cents(rule.battery_cents), "number"),
        Column("A day", lambda rule: cents(rule.daily_cents), "number"),
        Column("Solar is shared", lambda rule: rule.get_solar_split_display(), "minor"),
        Column("Common property", lambda rule: rule.get_common_split_display(), "minor"),
    ],
)
