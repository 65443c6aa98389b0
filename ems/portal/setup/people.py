"""Units, their entitlements, and the people who can be billed."""

from datetime import date
from typing import Any

from django import forms
from django.db.models.functions import Length
from django.utils.html import format_html

from billing.documents.figures import day
from ems.portal.forms import Form, SetUpForm
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, badge
from ems.setup.edit import Edit
from ems.setup.people import add_person, move_owner_in
from tenants.lots import load_tenancy, unit_days
from tenants.metering.models import Meter
from tenants.models import Account, Entitlement, Strata, Unit, fields
from tenants.roles import Role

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
        given = self.cleaned_data
        if given.get(self.person) and given.get("new_name"):
            self.add_error("new_name", "Choose someone above or name someone new, not both.")
        elif self.person_required and not (given.get(self.person) or given.get("new_name") or self.errors):
            self.add_error(self.person, "Choose someone, or give a new person's name.")

    def named_person(self, edit: Edit) -> Any:
        """A new one is added to the building."""
        given = self.cleaned_data
        return add_person(edit, given["new_name"], given["new_email"]) if given["new_name"] else given[self.person]


class UnitForm(NamesPerson, SetUpForm):
    person = "owner"
    groups = {"owner": "Its owner", "valid_from": "If it is a new lot, or is subdivided or merged"}
    meter = forms.CharField(
        label="Its meter",
        required=False,
        max_length=64,
        validators=[fields.validate_code],
        help_text="The meter's name in your readings files. You can add it later.",
    )
    owner_lives_here = forms.BooleanField(label="The owner lives here", required=False)

    class Meta(SetUpForm.Meta):
        model = Unit
        fields = ["code", "entitlement", "owner", "valid_from", "valid_to"]
        labels = {"code": "Unit number"}
        help_texts = {"entitlement": "From the strata plan. It matters only where the sharing rule uses it."}

    def adapt(self) -> None:
        self.order_fields(["code", "entitlement", "meter", "owner", "owner_lives_here"])
        super().adapt()
        if not self.instance.pk:
            self.initial["valid_from"] = self.strata.first_day_not_invoiced()
            return
        del self.fields["meter"]
        self.fields["entitlement"].help_text = "Its first one. If it changes from a date, add that under Entitlements."
        if self.instance.occupancies.filter(valid_to=None).exists():
            del self.fields["owner_lives_here"]

    def clean_meter(self) -> str:
        if self.strata.meters.filter(code=self.cleaned_data["meter"]).exists():
            raise forms.ValidationError("The building already has a meter of this name.")
        return self.cleaned_data["meter"]

    def apply(self, edit: Edit) -> None:
        unit = edit.store(self.instance, owner=self.named_person(edit))
        if code := self.cleaned_data.get("meter"):
            edit.store(Meter(strata=self.strata, code=code, role=Role.UNIT, unit=unit))
        if self.cleaned_data.get("owner_lives_here"):
            move_owner_in(edit, unit)


class EntitlementForm(SetUpForm):
    class Meta(SetUpForm.Meta):
        model = Entitlement
        fields = ["unit", "entitlement", "valid_from"]


class AccountForm(SetUpForm):
    class Meta(SetUpForm.Meta):
        model = Account
        fields = ["name", "code", "email", "postal_address"]
        labels = {"code": "Account code"}
        help_texts = {"code": "Short, and printed on their invoices.", "email": "Invoices and invitations go here."}


def _unit_columns(strata: Strata, today: date) -> list[Column]:
    exists = unit_days(strata)
    tenancy, names = load_tenancy(strata, exists), dict(strata.accounts.values_list("code", "name"))

    def nearest_day(unit: Unit) -> date:
        return min(max(today, exists[unit.code].first_day), exists[unit.code].last_day)

    def owner(unit: Unit) -> str:
        return names.get(tenancy.owner_on(unit.code, nearest_day(unit)) or "", "")

    def resident(unit: Unit) -> str:
        if (nearest := nearest_day(unit)) != today:
            return badge(f"{'Starts' if nearest > today else 'Ended'} on {day(nearest)}")
        if not (code := tenancy.resident_on(unit.code, today)):
            return badge("No tenant: the owner pays")
        is_owner = code == tenancy.owner_on(unit.code, today)
        return format_html("{} {}", names[code], badge("Owner", "good") if is_owner else "")

    def meters(unit: Unit) -> str:
        in_service = (meter.code for meter in unit.meters.all() if (meter.valid_to or date.max) >= nearest_day(unit))
        return ", ".join(in_service) or badge("None", "warn")

    def entitlement(unit: Unit) -> float:
        begun = [version for version in unit.entitlements.all() if version.valid_from <= nearest_day(unit)]
        return float((begun[-1] if begun else unit).entitlement)

    return [
        Column("Unit", lambda unit: f"Unit {unit.code}", "tight"),
        Column("Resident", resident),
        Column("Owner", owner, "minor"),
        Column("Meter", meters),
        Column("Entitlement", entitlement, "number minor"),
    ]


UNITS = Register(
    route="units",
    title="Units",
    noun="a unit",
    intro="Each apartment, with its owner and who lives there today. The owner pays while it has no tenant.",
    empty="No units yet. Upload the strata roll to add them all at once, or add them one by one.",
    form=UnitForm,
    prepare=lambda rows: rows.prefetch_related("meters", "entitlements").order_by(*IN_COUNTING_ORDER).distinct(),
    search=("code", "owner__name", "sales__owner__name", "occupancies__account__name"),
    buttons=(("Upload the roll", "upload-roll"), ("Record a move", "move")),
    instead="If the unit was sold, record a sale instead.",
    columns=_unit_columns,
)
ENTITLEMENTS = Register(
    route="entitlements",
    title="Entitlements",
    noun="a new entitlement",
    intro="When the strata plan changes, each new entitlement holds from its day. Earlier bills stay as they are.",
    empty="No entitlement has changed. Each unit's own is under Units.",
    form=EntitlementForm,
    prepare=lambda rows: rows.select_related("unit").order_by("-valid_from", "unit__code"),
    instead="If the entitlement changes again, add another instead.",
    columns=[
        Column("Unit", lambda row: f"Unit {row.unit.code}"),
        Column("From", lambda row: row.valid_from),
        Column("Entitlement", lambda row: float(row.entitlement), "number"),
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
