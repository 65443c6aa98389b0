"""Units, the people who own them or live in them, moves and sales."""

from datetime import date
from typing import Any

from django import forms
from django.db.models import Prefetch, QuerySet
from django.db.models.functions import Length

from billing.documents.figures import day
from ems.portal.forms import Form, ModelForm, free_code
from ems.portal.pages import Done
from ems.portal.setup.changes import SetUpAction, reaches_back
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, badge
from tenants.errors import Refusal
from tenants.metering.models import Meter
from tenants.models import Account, Occupancy, Sale, Unit, fields
from tenants.roles import Role
from tenants.timeline import ONE_DAY

IN_COUNTING_ORDER = (Length("code"), "code")  # so that 2 comes before 10


class NamesPerson(Form):
    """The field `person` is someone who is already here; or else a new one is typed in below it."""

    person: str
    person_required = True

    def adapt(self) -> None:
        chooser: Any = self.fields[self.person]
        chooser.required, chooser.empty_label = (
            False,
            "Someone new" if self.person_required else "Nobody, or someone new",
        )
        names = list(self.fields)
        self.fields["new_name"] = forms.CharField(
            label="If new, their name", required=False, max_length=200, validators=[fields.validate_one_line]
        )
        self.fields["new_email"] = forms.EmailField(label="If new, their email", required=False, max_length=254)
        self.order_fields([*names[: names.index(self.person) + 1], "new_name", "new_email"])

    def clean(self) -> None:
        """A new person is stored here, since the row's own checks need them. A failed form is rolled back."""
        given = self.cleaned_data
        if given.get(self.person) and given.get("new_name"):
            self.add_error("new_name", "Choose someone above or name someone new, not both.")
        elif given.get("new_name") and not self.errors:
            code = free_code(given["new_name"], self.strata.accounts.all(), "account")
            given[self.person] = self.strata.accounts.create(
                code=code, name=given["new_name"], email=given["new_email"], imported=True
            )
        elif self.person_required and not (given.get(self.person) or given.get("new_name") or self.errors):
            self.add_error(self.person, "Choose someone, or give a new person's name.")


class UnitForm(NamesPerson, ModelForm):
    person = "owner"
    groups = {"owner": "Its owner"}
    field_order = ["code", "entitlement", "meter"]
    meter = forms.CharField(
        label="Its meter",
        required=False,
        max_length=64,
        validators=[fields.validate_code],
        help_text="The meter's name in your readings files. You can add it later.",
    )

    class Meta(ModelForm.Meta):
        model = Unit
        fields = ["code", "entitlement", "owner"]
        labels = {"code": "Unit number"}
        help_texts = {"entitlement": "From the strata plan. It matters only where the sharing rule uses it."}

    def adapt(self) -> None:
        super().adapt()
        if self.instance.pk:
            del self.fields["meter"]

    def clean_meter(self) -> str:
        if self.strata.meters.filter(code=self.cleaned_data["meter"]).exists():
            raise forms.ValidationError("The building already has a meter of this name.")
        return self.cleaned_data["meter"]

    def save(self, commit: bool = True) -> Unit:
        unit = super().save()
        if code := self.cleaned_data.get("meter"):
            Meter.objects.create(strata=self.strata, code=code, role=Role.UNIT, unit=unit, imported=True)
        return unit


class OccupancyForm(NamesPerson, ModelForm):
    person = "account"

    class Meta(ModelForm.Meta):
        model = Occupancy
        fields = ["unit", "account", "valid_from", "valid_to"]
        labels = {"account": "Resident"}


class SaleForm(NamesPerson, ModelForm):
    person = "owner"

    class Meta(ModelForm.Meta):
        model = Sale
        fields = ["unit", "owner", "valid_from"]
        labels = {"valid_from": "The new owner's first day"}


class AccountForm(ModelForm):
    class Meta(ModelForm.Meta):
        model = Account
        fields = ["name", "code", "email", "postal_address"]
        labels = {"code": "Account code"}
        help_texts = {"code": "Short, and printed on their invoices.", "email": "Invoices and invitations go here."}

    def adapt(self) -> None:
        # Issued invoices know their account by its code.
        self.fields["code"].disabled = bool(self.instance.pk)


class MoveForm(NamesPerson):
    person, person_required = "account", False
    groups = {"last_day": "Moving out", "first_day": "Moving in"}

    unit = forms.ModelChoiceField(Unit.objects.order_by(*IN_COUNTING_ORDER))
    last_day = forms.DateField(
        label="The present resident's last day", required=False, help_text="Empty: the day before the next moves in."
    )
    first_day = forms.DateField(
        label="The new resident's first day", required=False, help_text="Empty: the unit stands vacant."
    )
    account = forms.ModelChoiceField(Account.objects.all(), label="New resident")

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        if not self.errors and bool(given["first_day"]) != bool(given["account"]):
            raise forms.ValidationError("To move someone in, give both their first day and who they are.")
        if not self.errors and not (given["first_day"] or given["last_day"]):
            raise forms.ValidationError("Give a last day, a first day, or both.")


class RecordMove(SetUpAction):
    tab = "occupancies"
    title = "Record a move"
    intro = "Each resident pays for their own days, and the owner for the days between."
    form_class = MoveForm
    submit = "Record the move"

    def change(self, form: MoveForm) -> Done:
        unit, first_day, account = (form.cleaned_data[name] for name in ("unit", "first_day", "account"))
        last_day = form.cleaned_data["last_day"] or first_day - ONE_DAY
        told = []
        if leaving := unit.occupancies.filter(fields.overlapping(last_day, last_day)).first():
            leaving.valid_to = last_day
            leaving.save()
            told.append(f"{leaving.account.name}'s last day in unit {unit.code} is {day(last_day)}.")
        elif form.cleaned_data["last_day"]:
            raise Refusal(f"Nobody lives in unit {unit.code} on {day(last_day)}.")
        if account:
            arriving = Occupancy(unit=unit, account=account, valid_from=first_day, imported=True)
            try:
                arriving.full_clean()
            except forms.ValidationError as error:
                raise Refusal(error.messages[0]) from None
            arriving.save()
            told.append(f"{account.name} moves into unit {unit.code} on {day(first_day)}.")
        final = (
            "Their last days go on the month's invoice, or sooner on a final bill, from their account under Payments."
        )
        return Done(
            " ".join(told), warnings=reaches_back(self.strata, last_day + ONE_DAY), notes=[final] if leaving else []
        )


def _with_people(units: QuerySet[Unit], today: date) -> QuerySet[Unit]:
    living = Occupancy.objects.filter(fields.overlapping(today, today)).select_related("account")
    sold = Sale.objects.filter(valid_from__lte=today).select_related("owner")
    return (
        units.select_related("owner")
        .prefetch_related("meters", Prefetch("occupancies", living, "living"), Prefetch("sales", sold, "sold"))
        .order_by(*IN_COUNTING_ORDER)
    )


UNITS = Register(
    route="units",
    title="Units",
    noun="a unit",
    intro="Each apartment, with its owner and who lives there today. An owner pays while a unit is vacant.",
    empty="No units yet. Upload the strata roll to add them all at once, or add them one by one.",
    form=UnitForm,
    prepare=_with_people,
    search=("code", "owner__name"),
    buttons=(("Upload the roll", "upload-roll"), ("Record a move", "move")),
    instead="If the unit was sold, record a sale instead.",
    columns=[
        Column("Unit", lambda unit: f"Unit {unit.code}", "tight"),
        Column("Resident", lambda unit: unit.living[0].account.name if unit.living else badge("Vacant")),
        Column("Owner", lambda unit: (unit.sold[-1] if unit.sold else unit).owner.name, "minor"),
        Column("Meter", lambda unit: ", ".join(meter.code for meter in unit.meters.all()) or badge("None", "warn")),
        Column("Entitlement", lambda unit: float(unit.entitlement), "number minor"),
    ],
)
PEOPLE = Register(
    route="people",
    title="People",
    noun="a person",
    intro="Everyone who can be billed: owners, tenants and drivers.",
    empty="Nobody yet. People are added with their units, from the strata roll, or here.",
    form=AccountForm,
    search=("code", "name", "email"),
    columns=[
        Column("Name", lambda account: account.name),
        Column("Account", lambda account: account.code, "minor"),
        Column("Email", lambda account: account.email or badge("None: post their invoices", "warn")),
    ],
)
OCCUPANCIES = Register(
    route="occupancies",
    title="Moves",
    noun="a stay",
    intro="Who lived where, and when.",
    empty="Nobody has moved in, so the owners pay for every unit. Record a move for each resident.",
    form=OccupancyForm,
    prepare=lambda rows, today: rows.select_related("unit", "account").order_by("-valid_from", "unit__code"),
    search=("unit__code", "account__name"),
    buttons=(("Record a move", "move"),),
    instead="If someone new has moved in, record a move instead.",
    columns=[
        Column("Resident", lambda stay: stay.account.name),
        Column("Unit", lambda stay: stay.unit.code),
        Column("First day", lambda stay: stay.valid_from, "tight"),
        Column("Last day", lambda stay: stay.valid_to or badge("Still there", "good"), "tight"),
    ],
)
SALES = Register(
    route="sales",
    title="Sales",
    noun="a sale",
    intro="When a unit changes hands, the days before stay with the earlier owner.",
    empty="No unit has been sold.",
    form=SaleForm,
    prepare=lambda rows, today: rows.select_related("unit", "owner").order_by("-valid_from", "pk"),
    instead="If the unit was sold again, add another sale instead.",
    columns=[
        Column("Unit", lambda sale: f"Unit {sale.unit.code}"),
        Column("New owner", lambda sale: sale.owner.name),
        Column("From", lambda sale: sale.valid_from),
    ],
)
