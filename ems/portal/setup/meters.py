from django.db.models.functions import Length

from ems.portal.fields import ListField
from ems.portal.forms import ModelForm
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, days_covered
from tenants.metering.models import Meter


class MeterForm(ModelForm):
    groups = {"nmi": "How files name it, if not by its name", "valid_from": "In service"}
    channels = ListField(label="Other names", required=False, help_text="With commas between them.")

    class Meta(ModelForm.Meta):
        model = Meter
        fields = ["code", "role", "unit", "charger", "nmi", "channels", "valid_from", "valid_to"]
        labels = {"code": "Name", "role": "What it measures"}
        help_texts = {"unit": "Only for a unit's meter.", "charger": "Only for EV charging or discharge."}


METERS = Register(
    route="meters",
    title="Meters",
    noun="a meter",
    intro="Every unit needs a meter, and so do common property, solar, each direction of the battery and each charger.",
    empty="No meters yet. Add one for each column or channel in your readings files.",
    form=MeterForm,
    prepare=lambda rows, today: rows.select_related("unit", "charger").order_by("-role", Length("code"), "code"),
    search=("code", "unit__code", "nmi"),
    instead="If the meter was replaced, give it a last day and add the new one.",
    columns=[
        Column("Meter", lambda meter: meter.code),
        Column("Measures", lambda meter: meter.get_role_display()),
        Column("For", lambda meter: meter.unit or meter.charger),
        Column("In service", days_covered, "minor"),
    ],
)
