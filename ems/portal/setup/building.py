"""A building's own details: making one, and the forms that change it."""

from datetime import date
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from billing.documents.figures import day
from billing.tariffs.presets import TARIFF_PRESETS
from ems.access import rules
from ems.access.models import Role
from ems.access.users import grant_role, keep_right_to_add_buildings
from ems.portal.forms import SetUpForm
from ems.portal.navigation import url_of
from ems.portal.pages import Action, Button, Done, Page, finish
from ems.portal.setup.changes import SetUpAction
from ems.portal.setup.prices import title_of
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, days_covered
from ems.setup.buildings import add_building, is_in_use, remove_building
from ems.setup.edit import Edit
from tenants.errors import Refusal
from tenants.models import GstRegistration, Strata
from tenants.timeline import ONE_DAY

OWN_TARIFF = "standard"
LABELS = {"timezone": "Time zone", "interval_minutes": "Length of a reading", "billing_from": "Billing starts on"}


@cache
def _zones() -> list[str]:
    zones = [zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/")]
    return sorted(zones, key=lambda zone: (not zone.startswith("Australia/"), zone))


class StrataForm(SetUpForm):
    def adapt(self) -> None:
        if "timezone" in self.fields:
            zones = dict.fromkeys([self.instance.timezone, *_zones()])
            self.fields["timezone"] = forms.ChoiceField(label="Time zone", choices=[(zone, zone) for zone in zones])


class NewBuildingForm(StrataForm):
    tariff = forms.ChoiceField(
        choices=[*((name, p.title) for name, p in TARIFF_PRESETS.items()), (OWN_TARIFF, "Another: I will type it in")],
        label="The retailer's tariff",
        help_text="Residents pay the same for grid energy, until you choose otherwise.",
    )

    class Meta(SetUpForm.Meta):
        model = Strata
        fields = ["name", "address", "timezone", "billing_from", "interval_minutes"]
        labels = LABELS


class MakesBuildings(Page):
    def dispatch(self, request: HttpRequest, *args: Any, **route: Any) -> HttpResponseBase:
        if not rules.may_add_buildings(self.user):
            raise PermissionDenied
        return super().dispatch(request, *args, **route)


class NewBuilding(MakesBuildings):
    template = "portal/form.html"
    title = "Add a building"
    intro = "Start with these. A checklist takes you through the rest."

    def buttons(self) -> list[Button]:
        return [Button("Upload a building file instead", reverse("admin:building-file"))]

    def context(self) -> dict[str, Any]:
        return {"form": NewBuildingForm(strata=None), "submit": "Add", "cancel_url": reverse("admin:index")}

    def post(self, request: HttpRequest) -> HttpResponseBase:
        form = NewBuildingForm(request.POST, strata=None)
        if form.is_valid():
            try:
                with transaction.atomic():
                    outcome = add_building(form.instance, form.cleaned_data["tariff"], now=self.now)
                    grant_role(self.user, form.instance, Role.MANAGER)
            except Refusal as refusal:
                form.add_error(None, refusal.message)
            else:
                finish(request, Done(f"Added {form.instance.name}.", warnings=outcome.slips))
                return redirect(url_of("setup", form.instance))
        return self.show(**self.context() | {"form": form})


class DetailsForm(StrataForm):
    groups = {
        "abn": "Tax",
        "email": "Contacts, as printed on invoices",
        "bank_account_name": "How residents pay",
        "billing_from": "Billing",
        "timezone": "Clock",
    }

    class Meta(SetUpForm.Meta):
        model = Strata
        fields = ["name", "address", "abn", "gst_registered", "email", "phone", "fault_phone"]
        fields += ["bank_account_name", "bank_bsb", "bank_account_number", "bpay_biller_code"]
        fields += [
            "billing_from",
            "due_days",
            "max_estimated_share",
            "undercharge_limit_months",
            "auto_issue",
            "auto_remind",
        ]
        fields += ["timezone", "interval_minutes", "holiday_region"]
        labels = LABELS | {
            "max_estimated_share": "Limit on estimates",
            "undercharge_limit_months": "Recover undercharges for (months)",
            "auto_issue": "Issue each month's invoices without waiting for approval",
        }

    def adapt(self) -> None:
        super().adapt()
        if self.strata.is_registered_on(date.max) != self.strata.gst_registered:
            del self.fields["gst_registered"]  # it would show a status that a dated one has replaced
            self.fields["abn"].help_text = "Registration for GST is under the GST tab."
        elif first_day := self.strata.first_day_not_invoiced():
            when = f"A change takes effect on {day(first_day)}. For another day, use the GST tab."
            self.fields["gst_registered"].help_text = when


class TariffUsesForm(StrataForm):
    class Meta(SetUpForm.Meta):
        model = Strata
        fields = ["supply_tariff", "resident_tariff", "export_tariff", "reference_tariff"]
        labels = {"supply_tariff": "The retailer's tariff", "resident_tariff": "Residents' tariff"}
        labels |= {"export_tariff": "Export rate"}

    def adapt(self) -> None:
        for name, typed in self.fields.items():
            stored = self.strata.export_tariffs if name == "export_tariff" else self.strata.tariffs
            codes = sorted({*stored.values_list("code", flat=True)})
            choices = [("", "Choose…" if typed.required else "None")]
            choices += [(code, title_of(code)) for code in codes]
            self.fields[name] = forms.ChoiceField(
                choices=choices, label=typed.label, required=typed.required, help_text=typed.help_text
            )


class PlanningForm(StrataForm):
    class Meta(SetUpForm.Meta):
        model = Strata
        fields = ["strategy", "replan_minutes", "import_limit_kw", "export_limit_kw"]
        labels = {"replan_minutes": "Plan again every"}

    def adapt(self) -> None:
        replan: Any = self.fields["replan_minutes"]
        replan.choices, replan.help_text = [("", "Day"), *replan.choices[1:]], "Shorter steps need a gateway."


class ChangeBuilding(SetUpAction):
    """A committee member sees the form, but cannot send it."""

    managers_only = False

    def form_options(self) -> dict[str, Any]:
        return {"instance": Strata.objects.get(pk=self.strata.pk)}

    def change(self, form: Any, edit: Edit) -> Done:
        form.apply(edit)
        return Done(f"Saved: {self.title.lower()}.")


class Details(ChangeBuilding):
    tab, title, form_class = "details", "Building details", DetailsForm
    intro = "Invoices that are already issued keep what they printed."

    def buttons(self) -> list[Button]:
        return [] if is_in_use(self.strata) else [Button("Remove this building", self.url("building-remove"))]


class RemoveBuilding(Action):
    tab, title, submit, dangerous = "details", "Remove this building?", "Remove", True
    intro = "This is for a building that was added by mistake. All of its set-up goes, and it cannot be undone."

    def act(self, form: Any) -> Done:
        remove_building(self.strata)
        keep_right_to_add_buildings(self.user)
        messages.success(self.request, f"Removed {self.strata.name}.")
        return Done("", reverse("admin:index"))


class TariffUses(ChangeBuilding):
    tab, title, form_class = "tariffs", "Which tariffs apply", TariffUsesForm
    intro = "The choice applies to every day since billing began. To change prices from a date, add a new version."


class Planning(ChangeBuilding):
    tab, title, form_class = "planning", "Planning", PlanningForm
    intro = "How the battery, the chargers and the flexible loads are run each day."


class GstForm(SetUpForm):
    class Meta(SetUpForm.Meta):
        model = GstRegistration
        fields = ["valid_from", "registered"]
        help_texts = {"registered": "Leave it unticked for the day on which the registration ends."}

    def adapt(self) -> None:
        if not self.instance.pk:
            self.fields["valid_from"].required, self.fields["valid_from"].help_text = True, ""
            self.initial["registered"] = not self.strata.is_registered_on(date.max)


def _gst_columns(strata: Strata, today: date) -> list[Column]:
    def status(is_registered: bool) -> str:
        return "Registered" if is_registered else "Not registered"

    def before(row: GstRegistration) -> str:
        return status(strata.is_registered_on(row.valid_from - ONE_DAY)) if row.valid_from else ""

    return [
        Column("Days", days_covered),
        Column("Status", lambda row: status(row.registered)),
        Column("Before that", before),
    ]


GST = Register(
    route="gst",
    title="GST registration",
    noun="a change of registration",
    intro="Each invoice, note and report takes the status of the days that it is for.",
    empty="The status has never changed. It is set under Details. If it changes on a certain day, add that here.",
    form=GstForm,
    instead="If the status changes from a date, add another change instead.",
    columns=_gst_columns,
)
