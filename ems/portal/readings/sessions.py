"""Charging sessions, and the review of those that cannot be billed as they came."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import Case, QuerySet, When
from django.utils.html import format_html

from billing.documents.figures import count, kwh
from ems.portal.forms import Form
from ems.portal.pages import Action, Button, Done
from ems.portal.setup.changes import settle_again_soon
from ems.portal.tables import Column, ListPage, badge, link, written
from tenants.metering.models import ChargingSession
from tenants.metering.series import MWH_PER_KWH
from tenants.metering.sessions.review import accept_session, recheck_sessions, reject_session
from tenants.models import Account
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY

Status = ChargingSession.Status
TONES = {Status.ACCEPTED: "good", Status.HELD: "warn", Status.REJECTED: ""}


class Sessions(ListPage):
    tab, title = "sessions", "Charging sessions"
    intro = "They say whose energy a shared charger gave. Those that wait for review come first, and are not billed."
    search = ("charger__code", "account__name", "driver", "rfid_tag")
    empty = "No sessions. Without them, a shared charger's cost is divided equally among those with a vehicle."

    def buttons(self) -> Sequence[Button]:
        buttons = [Button("Upload sessions", self.url("upload-sessions"), primary=True)]
        waiting = self.strata.charging_sessions.filter(status=Status.HELD).exists()
        return [Button("Check them again", self.url("sessions-recheck")), *buttons] if waiting else buttons

    def context(self) -> dict[str, Any]:
        if self.may_change:
            return super().context()
        counts = Counter(self.strata.charging_sessions.values_list("status", flat=True))
        return {
            "tiles": [(status.label, counts[status]) for status in Status],
            "empty": "Only managers see each session, since it shows when its driver was at home.",
        }

    def rows(self) -> QuerySet[ChargingSession]:
        held_first = Case(When(status=Status.HELD, then=0), default=1)
        return ChargingSession.objects.select_related("charger", "account").order_by(held_first, "-started_at", "pk")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Started", lambda session: link(session.started_at, self.url("session", session.pk)), "tight"),
            Column("Charger", lambda session: session.charger.code, "minor"),
            Column("Driver", lambda s: s.account.name if s.account else s.driver or s.rfid_tag),
            Column("kWh", lambda session: kwh(session.energy_mwh / MWH_PER_KWH, 1), "number"),
            Column("State", self._state),
        ]

    def _state(self, session: ChargingSession) -> str:
        state = badge(session.get_status_display(), TONES[Status(session.status)])
        return format_html('{}<div class="soft small">{}</div>', state, session.reason)


class ReviewForm(Form):
    decision = forms.ChoiceField(
        choices=[("accept", "Accept it, as below"), ("reject", "Reject it: its driver is not billed for it")],
        widget=forms.RadioSelect,
        initial="accept",
    )
    account = forms.ModelChoiceField(Account.objects.order_by("name"), label="Who pays", required=False)
    energy_kwh = forms.DecimalField(label="Its real energy (kWh)", required=False, min_value=0, max_digits=12)
    ended_at = forms.DateTimeField(
        label="Its real end", required=False, widget=forms.DateTimeInput({"type": "datetime-local"})
    )

    def clean_ended_at(self) -> datetime | None:
        ended_at = self.cleaned_data["ended_at"]
        if ended_at and not EARLIEST_DAY <= ended_at.date() <= LATEST_DAY:
            raise forms.ValidationError("Check the year.")
        return ended_at


class ReviewSession(Action):
    tab, title, form_class = "sessions", "Review a charging session", ReviewForm
    intro = "Leave the energy and the end empty unless the charger got them wrong."

    def form_options(self) -> dict[str, Any]:
        self.session = self.find(ChargingSession)
        return {"initial": {"account": self.session.account_id}}

    def context(self) -> dict[str, Any]:
        session = self.session
        known = [
            ("Charger", session.charger.code),
            ("Started", written(session.started_at)),
            ("Ended", written(session.ended_at) or "Unknown"),
            ("Energy", f"{kwh(session.energy_mwh / MWH_PER_KWH, 1)} kWh"),
        ]
        return {"tiles": known, "warnings": [session.reason] if session.reason else []}

    def act(self, form: ReviewForm) -> Done:
        given, session = form.cleaned_data, self.session
        which = f"session {session.pk} at {session.charger.code}"
        settle_again_soon(self.strata, self.now)
        if given["decision"] == "reject":
            reject_session(self.strata, session.pk, now=self.now)
            return Done(f"Rejected {which}.")
        accepted = accept_session(
            self.strata,
            session.pk,
            now=self.now,
            account_code=given["account"] and given["account"].code,
            energy_kwh=given["energy_kwh"],
            ended_at=given["ended_at"],
        )
        return Done(f"Accepted {which}: {kwh(accepted.energy_mwh / MWH_PER_KWH, 1)} kWh for {accepted.account}.")


class RecheckSessions(Action):
    tab, title, submit = "sessions", "Check the waiting sessions again", "Check them"
    intro = "Do this after giving a vehicle its tag, or a charger its power."

    def act(self, form: Form) -> Done:
        settle_again_soon(self.strata, self.now)
        return Done(f"Checked again: {count(recheck_sessions(self.strata, now=self.now), 'session')} now accepted.")
