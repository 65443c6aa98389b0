"""A building's own details: making one, and the forms that change it."""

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

from billing.tariffs.presets import TARIFF_PRESETS
from ems.access import rules
from ems.access.models import Role
from ems.access.users import grant_role
from ems.building_file.sections import SECTIONS
from ems.portal.forms import ModelForm, free_code
from ems.portal.history import differences, values_of
from ems.portal.navigation import url_of
from ems.portal.pages import Action, Button, Done, Page, finish
from ems.portal.scope import rows_of
from ems.portal.setup.changes import SetUpAction, billed_through
from ems.portal.setup.prices import add_preset, title_of
from tenants.errors import Refusal
from tenants.metering.models import ChargingSession
from tenants.models import Strata

OWN_TARIFF = "standard"
LABELS = {"timezone": "Time zone", "interval_minutes": "Length of a reading", "billing_from": "Billing starts on"}


@cache
def _zones() -> list[str]:
    zones = [zone for zone in available_timezones() if "/" in zone and not zone.startswith("Etc/")]
    return sorted(zones, key=lambda zone: (not zone.startswith("Australia/"), zone))


class StrataForm(ModelForm):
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

    class Meta(ModelForm.Meta):
        model = Strata
        fields = ["name", "address", "timezone", "billing_from", "interval_minutes"]
        labels = LABELS

    def save(self, commit: bool = True) -> Strata:
        strata, tariff = self.instance, self.cleaned_data["tariff"]
        strata.code = free_code(strata.name, Strata.objects.all(), "building")
        strata.supply_tariff = strata.resident_tariff = tariff
        strata.save()
        if tariff != OWN_TARIFF:
            add_preset(strata, tariff)
        return strata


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
        if not form.is_valid():
            return self.show(**self.context() | {"form": form})
        with transaction.atomic():
            strata = form.save()
            grant_role(self.user, strata, Role.MANAGER)
            finish(request, strata, Done(f"Added {strata.name}."), self.now)
        return redirect(url_of("setup", strata))


class DetailsForm(StrataForm):
    groups = {
        "abn": "Tax",
        "email": "Contacts, as printed on invoices",
        "bank_account_name": "How residents pay",
        "billing_from": "Billing",
        "timezone": "Clock",
    }

    class Meta(ModelForm.Meta):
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
        if billed_through(self.strata):
            self.fields["billing_from"].disabled = True
            self.fields["billing_from"].help_text = "Fixed, now that invoices are issued."


class TariffUsesForm(StrataForm):
    class Meta(ModelForm.Meta):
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
        if billed_through(self.strata):
            self.fields["correction"] = forms.BooleanField(
                required=False, label="This corrects a mistake, so the invoices already issued should be adjusted"
            )

    def clean(self) -> None:
        super().clean()
        if self.cleaned_data.get("correction") is False and set(self.changed_data) - {"reference_tariff"}:
            raise forms.ValidationError(
                "This choice applies to every day since billing began. To change prices from a date, "
                "add a new version of the tariff that is in use. Tick the box if this is a correction."
            )


class PlanningForm(StrataForm):
    class Meta(ModelForm.Meta):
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
        self.before = values_of(self.strata)
        return {"instance": Strata.objects.get(pk=self.strata.pk)}

    def change(self, form: Any) -> Done:
        changed = differences(self.before, values_of(form.save()))
        return Done(f"Saved: {self.title.lower()}.", details=changed)


class Details(ChangeBuilding):
    tab, title, form_class = "details", "Building details", DetailsForm
    intro = "Invoices that are already issued keep what they printed."

    def buttons(self) -> list[Button]:
        return [] if _is_in_use(self.strata) else [Button("Remove this building", self.url("building-remove"))]


def _is_in_use(strata: Strata) -> bool:
    return strata.reading_batches.exists() or strata.journal.exists()


class RemoveBuilding(Action):
    tab, title, submit, dangerous = "details", "Remove this building?", "Remove", True
    intro = "This is for a building that was added by mistake. All of its set-up goes, and it cannot be undone."

    def act(self, form: Any) -> Done:
        if _is_in_use(self.strata):
            raise Refusal("It has readings or books, which are never removed.")
        users_first: list[Any] = [ChargingSession, *(section.model for section in reversed(SECTIONS))]
        for model in users_first:
            rows_of(self.strata, model).delete()
        Strata.objects.filter(pk=self.strata.pk).delete()
        if not rules.may_add_buildings(self.user):  # it was their only one, and they will want to start again
            self.user.is_staff = True
            self.user.save(update_fields=["is_staff"])
        messages.success(self.request, f"Removed {self.strata.name}.")
        return Done("", reverse("admin:index"))


class TariffUses(ChangeBuilding):
    tab, title, form_class = "tariffs", "Which tariffs apply", TariffUsesForm


class Planning(ChangeBuilding):
    tab, title, form_class = "planning", "Planning", PlanningForm
    intro = "How the battery, the chargers and the flexible loads are run each day."
