"""A driver says when the car leaves and how much it needs."""

from datetime import datetime, time, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from ems.access.pages import form_methods
from ems.resident.holdings import billed_sessions, coming_requests, current_vehicles
from ems.resident.pages.frame import account_view, show
from tenants.charging_requests import cancel_request, request_charging
from tenants.errors import Refusal
from tenants.metering.series import MWH_PER_KWH
from tenants.models import Account
from tenants.models.requests import LARGEST_NEED_KWH, LONGEST_STAY

RECENT_SESSIONS = 10
USUAL_DEPARTURE = time(7)


def _moment(label: str, **options: Any) -> forms.DateTimeField:
    return forms.DateTimeField(
        label=label, widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M"), **options
    )


class NeedForm(forms.Form):
    vehicle: forms.Field = forms.ModelChoiceField(None, label="Car", empty_label=None)
    departs_at = _moment("It leaves")
    energy_kwh = forms.FloatField(
        label="It needs (kWh)", min_value=0, max_value=LARGEST_NEED_KWH, help_text="About 16 kWh for each 100 km."
    )
    arrives_at = _moment("It plugs in", required=False, help_text="Leave this empty if it is plugged in now.")
    two_way = forms.BooleanField(label="It may supply the building meanwhile, for a credit", required=False)

    def __init__(self, given: Any, account: Account, now: datetime) -> None:
        local = now.astimezone(account.strata.zone)
        day = local.date() + timedelta(days=local.time() >= USUAL_DEPARTURE)
        super().__init__(given, initial={"departs_at": datetime.combine(day, USUAL_DEPARTURE, local.tzinfo)})
        self.now, vehicles = now, current_vehicles(account, local.date())
        if len(vehicles) > 1:
            self.fields["vehicle"].queryset = vehicles  # type: ignore[attr-defined]
        else:
            del self.fields["vehicle"]
        if not any(each.capacity_kwh and each.charger and each.charger.discharge_kw for each in vehicles):
            del self.fields["two_way"]
        elif all(each.two_way for each in vehicles):
            self.initial["two_way"] = True

    def clean(self) -> None:
        for name in ("departs_at", "arrives_at"):
            if abs((self.cleaned_data.get(name) or self.now) - self.now) > LONGEST_STAY:
                self.add_error(name, f"Give a time within {LONGEST_STAY.days} days of now.")


@form_methods
@account_view
def car(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    form = NeedForm(request.POST if request.method == "POST" else None, account, now)
    with timezone.override(account.strata.zone):
        is_valid = form.is_valid()
    if is_valid:
        try:
            request_charging(account, now=now, **form.cleaned_data)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        else:
            messages.success(request, "Saved. The building's next plan will use it.")
            return redirect("car", account.pk)
    sessions = [(each, each.energy_mwh / MWH_PER_KWH) for each in billed_sessions(account)[:RECENT_SESSIONS]]
    return show(
        request, "car", account, tab="car", form=form, requests=coming_requests(account, now=now), sessions=sessions
    )


@require_POST
@account_view
def cancel(request: HttpRequest, account: Account, charging_request: int, *, now: datetime) -> HttpResponse:
    cancel_request(get_object_or_404(account.charging_requests, pk=charging_request), now=now)
    messages.success(request, "The request is cancelled.")
    return redirect("car", account.pk)
