"""Solar, the battery, chargers, vehicles and the loads that the planner may move."""

from typing import Any

from django import forms

from billing.documents.figures import cents
from ems.portal.fields import DaysField, ListField, RowForm, RowsField, number
from ems.portal.forms import SetUpForm
from ems.portal.setup.registers import Register
from ems.portal.tables import Column, badge, days_covered
from ems.setup.edit import Edit
from tenants.models import Appliance, Battery, Charger, ChargerDriver, FlexibleLoad, SolarArray, Vehicle
from tenants.roles import Role


class WearStep(RowForm):
    noun = "step"
    above_kw = forms.DecimalField(label="Above (kW)", min_value=0, max_digits=12)
    cents = forms.DecimalField(label="Extra wear (c/kWh)", min_value=0, max_digits=12)


def wear_field() -> RowsField:
    return RowsField(WearStep, required=False, label="Extra wear at high power")


class OnOwnMeter(SetUpForm):
    meter_roles: tuple[Role, ...]

    def adapt(self) -> None:
        is_needed = not self.instance._meta.get_field("own_meter").blank
        codes = self.strata.meters.filter(role__in=self.meter_roles).values_list("code", flat=True)
        self.fields["meter"] = forms.ChoiceField(
            choices=[("", "Choose…" if is_needed else "None"), *((code, code) for code in codes)],
            required=is_needed,
            initial=self.instance.meter,
            help_text="A meter that measures this and nothing else.",
        )
        self.order_fields(["code", "unit", "meter"])

    def apply(self, edit: Edit) -> None:
        edit.store(self.instance, own_meter=self.strata.meters.filter(code=self.cleaned_data["meter"]).first())


class SolarForm(SetUpForm):
    groups = {"latitude": "For forecasts, until there are readings to learn from"}

    class Meta(SetUpForm.Meta):
        model = SolarArray
        fields = ["capacity_kw", "latitude", "longitude", "tilt_degrees", "azimuth_degrees"]
        labels = {"tilt_degrees": "Tilt (degrees)", "azimuth_degrees": "Direction (degrees)"}
        help_texts = {"latitude": "South is negative: Perth is −31.95.", "longitude": "Perth is 115.86."}


class BatteryForm(SetUpForm):
    groups, folded = {"initial_soc": "For the planner"}, ("initial_soc",)
    wear_curve = wear_field()

    class Meta(SetUpForm.Meta):
        model = Battery
        fields = ["capacity_kwh", "power_kw", "round_trip", "min_soc", "valid_from"]
        fields += ["initial_soc", "wear_cents", "grid_charging", "on_off", "wear_curve"]
        labels = {"round_trip": "Round-trip efficiency"}


class ChargerForm(SetUpForm):
    groups, folded = {"plugged_in": "Its usual use, if no vehicle is set up for it"}, ("plugged_in",)
    days = DaysField()

    class Meta(SetUpForm.Meta):
        model = Charger
        fields = ["code", "power_kw", "discharge_kw", "efficiency", "on_off", "plugged_in", "daily_kwh", "days"]
        labels = {"code": "Name"}


class DriverForm(SetUpForm):
    class Meta(SetUpForm.Meta):
        model = ChargerDriver
        fields = ["charger", "account", "valid_from", "valid_to"]
        labels = {"account": "Driver"}


class VehicleForm(SetUpForm):
    groups = {
        "plugged_in": "Its routine: the hours, and one of need, trips and charge on arrival",
        "capacity_kwh": "Its battery",
    }
    folded = ("capacity_kwh",)
    days = DaysField()
    wear_curve = wear_field()

    class Meta(SetUpForm.Meta):
        model = Vehicle
        fields = ["code", "account", "charger", "rfid_tag", "valid_from", "valid_to"]
        fields += ["plugged_in", "daily_kwh", "daily_km", "arrival_soc", "days"]
        fields += ["capacity_kwh", "kwh_per_km", "target_soc", "min_soc", "power_kw", "efficiency", "wear_cents"]
        fields += ["two_way", "wear_curve"]
        labels = {"code": "Name or plate", "account": "Driver", "kwh_per_km": "Use (kWh per km)"}


class FlexibleLoadForm(OnOwnMeter):
    meter_roles = (Role.COMMON,)
    days = DaysField()

    class Meta(SetUpForm.Meta):
        model = FlexibleLoad
        fields = ["code", "power_kw", "daily_kwh", "hours", "days", "on_off"]
        labels = {"code": "Name"}


class ApplianceForm(OnOwnMeter):
    meter_roles = (Role.COMMON, Role.UNIT)
    days = DaysField()
    profile_kw = ListField(number, label="Power in each step (kW)", help_text="Such as 2, 0.3, 0.3, 1.")

    class Meta(SetUpForm.Meta):
        model = Appliance
        fields = ["code", "unit", "profile_kw", "step_minutes", "hours", "days"]
        labels = {"code": "Name", "step_minutes": "Minutes in a step"}


def _when(hours: str, row: Any) -> str:
    return hours and f"{hours} {', '.join(row.days) or 'daily'}"


SOLAR = Register(
    route="solar",
    title="Solar",
    noun="solar",
    intro="Bills use the solar meter. These details are for plans and studies.",
    empty="No solar is set up. If the building has none, leave this empty.",
    form=SolarForm,
    only_one=True,
    prepare=lambda rows: rows.order_by("pk"),
    buttons=(("Upload a forecast", "upload-forecast"),),
    columns=[
        Column("Array", str),
        Column("Tilt", lambda array: f"{array.tilt_degrees:g}°", "number"),
        Column("Direction", lambda array: f"{array.azimuth_degrees:g}°", "number"),
    ],
)
BATTERIES = Register(
    route="batteries",
    title="Battery",
    noun="a battery",
    intro="The shared battery. Each version holds until the next one starts.",
    empty="No battery is set up. If the building has none, leave this empty.",
    form=BatteryForm,
    versioned=True,
    instead="If the battery was replaced or enlarged, add a new version instead.",
    columns=[
        Column("Battery", str),
        Column("In use", days_covered),
        Column("Power (kW)", lambda battery: battery.power_kw, "number"),
        Column("Round trip", lambda battery: f"{battery.round_trip:.0%}", "number minor"),
        Column("Wear a kWh", lambda battery: cents(battery.wear_cents), "number minor"),
    ],
)
CHARGERS = Register(
    route="chargers",
    title="EV chargers",
    noun="a charger",
    intro="A charger is shared unless it is listed under Private chargers. Give each one a meter too.",
    empty="No chargers are set up. If the building has none, leave this empty.",
    form=ChargerForm,
    prepare=lambda rows: rows.prefetch_related("meters"),
    search=("code",),
    columns=[
        Column("Charger", lambda charger: charger.code),
        Column("Meter", lambda charger: ", ".join(meter.code for meter in charger.meters.all())),
        Column("Usual use", lambda charger: _when(charger.plugged_in, charger), "minor"),
        Column("Power (kW)", lambda charger: charger.power_kw, "number"),
        Column("Two-way (kW)", lambda charger: charger.discharge_kw, "number minor"),
    ],
)
DRIVERS = Register(
    route="drivers",
    title="Private chargers",
    noun="a private charger",
    intro="On these days, one driver pays for everything that the charger uses.",
    empty="Every charger is shared.",
    form=DriverForm,
    prepare=lambda rows: rows.select_related("charger", "account").order_by("charger__code", "pk"),
    instead="If the charger has a new driver, give this one a last day and add the new one.",
    columns=[
        Column("Charger", lambda row: row.charger.code),
        Column("Driver", lambda row: row.account.name),
        Column("Days", days_covered),
    ],
)
VEHICLES = Register(
    route="vehicles",
    title="Vehicles",
    noun="a vehicle",
    intro="Only people with a vehicle or a private charger pay for charging. A tag ties a session to its driver.",
    empty="No vehicles yet. Add one for each person who uses a shared charger.",
    form=VehicleForm,
    prepare=lambda rows: rows.select_related("charger", "account"),
    search=("code", "account__name", "rfid_tag"),
    instead="If the vehicle has gone, give it a last day.",
    columns=[
        Column("Vehicle", lambda vehicle: vehicle.code),
        Column("Driver", lambda vehicle: vehicle.account.name),
        Column("Charger", lambda vehicle: vehicle.charger and vehicle.charger.code),
        Column("Two-way", lambda vehicle: vehicle.two_way, "minor"),
        Column("Days", days_covered, "minor"),
    ],
)
LOADS = Register(
    route="loads",
    title="Flexible loads",
    noun="a flexible load",
    intro="Common property that the planner may run when energy is cheapest, such as hot water or a pool pump.",
    empty="No flexible loads. Each needs a common property meter of its own.",
    form=FlexibleLoadForm,
    prepare=lambda rows: rows.select_related("own_meter"),
    columns=[
        Column("Load", lambda load: load.code),
        Column("Meter", lambda load: load.meter or badge("None", "warn"), "minor"),
        Column("May run", lambda load: _when(load.hours, load)),
        Column("Power (kW)", lambda load: load.power_kw, "number minor"),
        Column("kWh a day", lambda load: load.daily_kwh, "number"),
    ],
)
APPLIANCES = Register(
    route="appliances",
    title="Appliances",
    noun="an appliance",
    intro="Washers and dishwashers whose start the planner may choose.",
    empty="No appliances are planned.",
    form=ApplianceForm,
    prepare=lambda rows: rows.select_related("unit"),
    search=("code", "unit__code"),
    columns=[
        Column("Appliance", lambda appliance: appliance.code),
        Column("Where", lambda appliance: appliance.unit or "Common property"),
        Column("Runs", lambda appliance: _when(appliance.hours, appliance) or "When asked"),
        Column("Cycle (minutes)", lambda a: len(a.profile_kw) * a.step_minutes, "number minor"),
    ],
)
