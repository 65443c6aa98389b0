from django import forms
from django.db.models.functions import Length

from billing.documents.figures import day
from ems.portal.fields import ListField
from ems.portal.forms import Form, SetUpForm
from ems.portal.pages import Done
from ems.portal.setup.changes import SetUpAction
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, days_covered
from ems.setup.edit import Edit
from ems.setup.meters import OTHER_DIRECTION, remove_meter, replace_meter, store_meter
from tenants.metering.models import Meter


class MeterForm(SetUpForm):
    groups = {"nmi": "How files name it, if not by its name", "valid_from": "In service"}
    channels = ListField(label="Other names", required=False, help_text="With commas between them.")

    class Meta(SetUpForm.Meta):
        model = Meter
        fields = ["code", "role", "unit", "charger", "nmi", "channels", "valid_from", "valid_to"]
        labels = {"code": "Name", "role": "What it measures"}
        help_texts = {"unit": "Only for a unit's meter.", "charger": "Only for EV charging or discharge."}

    def adapt(self) -> None:
        if not self.strata.meters.filter(role__in=OTHER_DIRECTION).exists():
            self.fields["partner"] = forms.CharField(
                label="The battery's other meter",
                required=False,
                max_length=64,
                help_text="Only for a battery, which has one meter for its charge and one for its discharge.",
            )
            self.order_fields(["code", "role", "unit", "charger", "partner"])

    def apply(self, edit: Edit) -> None:
        store_meter(edit, self.instance, partner=self.cleaned_data.get("partner", ""))


class ReplacementForm(Form):
    meter = forms.ModelChoiceField(Meter.objects.order_by(Length("code"), "code"), label="The old meter")
    day = forms.DateField(label="The day of the swap")
    code = forms.CharField(label="The new meter's name", max_length=64, help_text="As your readings files give it.")
    nmi = forms.CharField(label="Its NMI", max_length=11, required=False)


class ReplaceMeter(SetUpAction):
    tab, title, form_class, submit = "meters", "Replace a meter", ReplacementForm, "Record the swap"
    intro = "The swap can be at any time of the day. Each of that day's intervals is billed once."

    def change(self, form: ReplacementForm, edit: Edit) -> Done:
        given = form.cleaned_data
        new = replace_meter(edit, given["meter"], code=given["code"], nmi=given["nmi"], day=given["day"])
        return Done(f"Meter {new.code} replaces {given['meter'].code} on {day(given['day'])}.")


METERS = Register(
    route="meters",
    title="Meters",
    noun="a meter",
    intro="Every unit needs a meter, and so do common property, solar, each direction of the battery and each charger.",
    empty="No meters yet. Add one for each column or channel in your readings files.",
    form=MeterForm,
    prepare=lambda rows: rows.select_related("unit", "charger").order_by("-role", Length("code"), "code"),
    search=("code", "unit__code", "nmi"),
    buttons=(("Replace a meter", "meter-swap"),),
    instead="If the meter was swapped for another, use “Replace a meter” instead.",
    remove=remove_meter,
    columns=[
        Column("Meter", lambda meter: meter.code),
        Column("Measures", lambda meter: meter.get_role_display()),
        Column("For", lambda meter: meter.unit or meter.charger),
        Column("In service", lambda meter: days_covered(meter.as_target()), "minor"),
    ],
)
