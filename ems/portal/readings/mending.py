"""Estimates for gaps, and register reads that are typed in."""

from datetime import datetime, time
from typing import Any

from django import forms

from billing.documents.figures import count, day
from ems.portal.forms import Form
from ems.portal.months import Month
from ems.portal.pages import Action, Done
from ems.portal.tables import Column, Table
from tenants.errors import Refusal
from tenants.metering.gaps import FillReport, fill_gaps
from tenants.metering.models import Meter
from tenants.metering.registers import add_register_read
from tenants.timeline import describe_days


class FillGaps(Action):
    tab, submit = "readings", "Store the estimates"
    intro = (
        "Short gaps are bridged, and long ones take a like day, by AEMO's methods. Invoices say what is estimated. "
        "A real reading that comes later replaces the estimate, and leads to an adjustment."
    )

    @property
    def month(self) -> Month:
        return Month.parse(self.request.GET.get("month", "")) or Month.of(self.today)

    def back_url(self) -> str:
        return f"{self.url('readings')}?month={self.month.key}"

    def fill(self, *, preview: bool) -> FillReport:
        return fill_gaps(self.strata, self.month.first_day, self.month.last_day, now=self.now, preview=preview)

    def context(self) -> dict[str, Any]:
        report = self.fill(preview=True)
        columns = [
            Column("Meter", lambda meter: meter),
            Column("Method", lambda meter: ", ".join(report.filled[meter])),
            Column("Readings", lambda meter: f"{report.filled[meter].total():,}", "number"),
        ]
        table = Table.of(columns, report.filled)
        return {"title": f"Estimate the gaps in {self.month}", "table": table, "warnings": _unfilled(report)}

    def act(self, form: Form) -> Done:
        report = self.fill(preview=False)
        if not report.filled:
            raise Refusal.because("nothing_estimated", "Nothing could be estimated.")
        readings = count(sum(methods.total() for methods in report.filled.values()), "reading")
        summary = f"Estimated {readings} of {count(len(report.filled), 'meter')} in {self.month}."
        return Done(summary, warnings=_unfilled(report))


def _unfilled(report: FillReport) -> list[str]:
    if len(report.unfilled) > 3:
        return [f"{len(report.unfilled)} meters have gaps with no like day to go by, which stay missing."]
    return [
        f"Meter {meter} has no like day for {describe_days(days)}, which stay missing."
        for meter, days in report.unfilled.items()
    ]


class RegisterReadForm(Form):
    meter = forms.ModelChoiceField(Meter.objects.all())
    read_on = forms.DateField()
    read_at = forms.TimeField(label="At", initial=time(0), widget=forms.TimeInput({"type": "time"}, format="%H:%M"))
    register_kwh = forms.DecimalField(label="It showed (kWh)", min_value=0, max_digits=15)
    new_meter_kwh = forms.DecimalField(
        label="Its replacement showed (kWh)",
        required=False,
        min_value=0,
        max_digits=15,
        help_text="Only if the meter was replaced at that time.",
    )


class TypeRead(Action):
    tab, title, form_class = "readings", "Type in a register read", RegisterReadForm
    intro = (
        "For a meter that is read by eye. The energy since its last read is spread over the days between, as estimated."
    )

    def context(self) -> dict[str, Any]:
        return {"offer_again": True}

    def act(self, form: RegisterReadForm) -> Done:
        given = form.cleaned_data
        report = add_register_read(
            self.strata,
            given["meter"].code,
            read_at=datetime.combine(given["read_on"], given["read_at"], self.strata.zone),
            register_kwh=given["register_kwh"],
            new_meter_kwh=given["new_meter_kwh"],
            now=self.now,
        )
        summary = f"{given['meter']} showed {given['register_kwh']} kWh on {day(given['read_on'])}."
        spread = report.new + report.revised
        note = f"{count(spread, 'reading')} estimated from it." if spread else "It changes no reading yet."
        return Done(summary, notes=[note])
