"""Moves and sales."""

from collections.abc import Callable
from datetime import date

from django import forms
from django.utils import timezone

from billing.documents.figures import day
from ems.portal.forms import Form, SetUpForm
from ems.portal.pages import Done
from ems.portal.setup.changes import SetUpAction
from ems.portal.setup.people import IN_COUNTING_ORDER, NamesPerson
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, badge
from ems.setup.edit import Edit
from ems.setup.moves import Charging, Parting, record_move, record_sale
from tenants.lots import load_tenancy
from tenants.models import Account, Occupancy, Sale, Unit
from tenants.tenancy import Tenancy

FINAL_BILL = "Their last days go on the month's invoice, or sooner on a final bill, from their account under Payments."


class AsksOfLeaver(Form):
    def ask_of_leaver(self, holder_on: Callable[[Tenancy, str, date], str | None]) -> None:
        """Each unit is offered with whoever holds it today."""
        tenancy, today = load_tenancy(self.strata), timezone.localdate()
        names = dict(self.strata.accounts.values_list("code", "name"))

        def with_holder(unit: Unit) -> str:
            holder = holder_on(tenancy, unit.code, today)
            return f"{unit}: {names[holder]}" if holder else str(unit)

        self.fields["unit"].label_from_instance = with_holder  # type: ignore[attr-defined]
        self.fields["forwarding_address"] = forms.CharField(
            widget=forms.Textarea, max_length=300, required=False, help_text="Their last invoices are addressed to it."
        )
        if self.strata.chargers.exists():
            self.fields["charging"] = forms.ChoiceField(
                label="If they have a charger or a car here",
                widget=forms.RadioSelect,
                required=False,
                initial=Charging.ENDS,
                choices=[
                    (Charging.ENDS, "Their charger, car and tag end with their last unit here"),
                    (Charging.PASSES_ON, "Their charger passes to the newcomer"),
                    (Charging.GOES_ON, "They go on charging here, and paying for it"),
                ],
            )

    def parting(self) -> Parting:
        given = self.cleaned_data
        return Parting(given["forwarding_address"], Charging(given.get("charging") or Charging.ENDS))


class OccupancyForm(NamesPerson, SetUpForm):
    person = "account"

    class Meta(SetUpForm.Meta):
        model = Occupancy
        fields = ["unit", "account", "valid_from", "valid_to"]
        labels = {"account": "Resident"}

    def apply(self, edit: Edit) -> None:
        edit.store(self.instance, account=self.named_person(edit))


class SaleForm(AsksOfLeaver, NamesPerson, SetUpForm):
    person = "owner"
    groups = {"forwarding_address": "The seller"}

    class Meta(SetUpForm.Meta):
        model = Sale
        fields = ["unit", "owner", "valid_from"]
        labels = {"valid_from": "The new owner's first day"}

    def adapt(self) -> None:
        super().adapt()
        if not self.instance.pk:
            self.fields["moves_in"] = forms.BooleanField(label="The new owner moves in on that day", required=False)
            self.ask_of_leaver(Tenancy.owner_on)
            self.fields["stays_on"] = forms.BooleanField(label="The seller lives there, and stays on", required=False)

    def apply(self, edit: Edit) -> None:
        sale, given = self.instance, self.cleaned_data
        sale.owner = self.named_person(edit)
        if sale.pk:
            edit.store(sale)
        else:
            record_sale(edit, sale, self.parting(), buyer_moves_in=given["moves_in"], seller_stays=given["stays_on"])


class MoveForm(AsksOfLeaver, NamesPerson):
    person, person_required = "account", False
    groups = {"last_day": "Moving out", "first_day": "Moving in"}

    unit = forms.ModelChoiceField(Unit.objects.order_by(*IN_COUNTING_ORDER))
    last_day = forms.DateField(
        label="The present resident's last day", required=False, help_text="Empty: the day before the next moves in."
    )
    first_day = forms.DateField(
        label="The new resident's first day", required=False, help_text="Empty: the unit stands vacant."
    )
    account = forms.ModelChoiceField(Account.objects.all(), label="New resident", help_text="It can be the owner.")

    def adapt(self) -> None:
        super().adapt()
        self.ask_of_leaver(Tenancy.resident_on)
        self.order_fields(["unit", "last_day", "forwarding_address", "charging"])

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        if not self.errors and bool(given["first_day"]) != bool(given["account"] or given["new_name"]):
            raise forms.ValidationError("To move someone in, give both their first day and who they are.")
        if not self.errors and not (given["first_day"] or given["last_day"]):
            raise forms.ValidationError("Give a last day, a first day, or both.")


class RecordMove(SetUpAction):
    tab = "occupancies"
    title = "Record a move"
    intro = "Each resident pays for their own days, and the owner for the days between."
    form_class = MoveForm
    submit = "Record the move"

    def change(self, form: MoveForm, edit: Edit) -> Done:
        unit, days = form.cleaned_data["unit"], {name: form.cleaned_data[name] for name in ("last_day", "first_day")}
        leaving, arriving = record_move(edit, unit, form.parting(), newcomer=form.named_person(edit), **days)
        told = []
        if leaving:
            told.append(f"{leaving.account.name}'s last day in unit {unit.code} is {day(leaving.valid_to)}.")
        if arriving:
            told.append(f"{arriving.account.name} moves into unit {unit.code} on {day(arriving.valid_from)}.")
        return Done(" ".join(told), notes=[FINAL_BILL] if leaving else [])


OCCUPANCIES = Register(
    route="occupancies",
    title="Moves",
    noun="a stay",
    intro="Who lived where, and when.",
    empty="Nobody has moved in, so the owners pay for every unit. Record a move for each resident.",
    form=OccupancyForm,
    prepare=lambda rows: rows.select_related("unit", "account").order_by("-valid_from", "unit__code"),
    search=("unit__code", "account__name"),
    buttons=(("Record a move", "move"),),
    instead="If someone new has moved in, record a move instead.",
    columns=[
        Column("Resident", lambda stay: stay.account.name),
        Column("Unit", lambda stay: stay.unit.code),
        Column("First day", lambda stay: stay.valid_from, "tight"),
        Column("Last day", lambda stay: stay.valid_to or stay.unit.valid_to or badge("Still there", "good"), "tight"),
    ],
)
SALES = Register(
    route="sales",
    title="Sales",
    noun="a sale",
    intro="When a unit changes hands, the days before stay with the earlier owner.",
    empty="No unit has been sold.",
    form=SaleForm,
    prepare=lambda rows: rows.select_related("unit", "owner").order_by("-valid_from", "pk"),
    instead="If the unit was sold again, add another sale instead.",
    columns=[
        Column("Unit", lambda sale: f"Unit {sale.unit.code}"),
        Column("New owner", lambda sale: sale.owner.name),
        Column("From", lambda sale: sale.valid_from),
    ],
)
