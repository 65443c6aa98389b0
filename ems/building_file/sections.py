"""Which table of the file fills which model. The keys are public: add to them, and never rename one.

A key is its model field's name, but for those in FIELD_OF_KEY. Ranges and cross-checks live on the models, so the
portal applies the same ones.
"""

from dataclasses import dataclass

from django.db.models import Model

from billing.invoices.models import Concession
from billing.tariffs.models import ExportTariff, Tariff
from ems.setup.snapshot import IDENTITIES
from tenants.metering.models import Meter
from tenants.models import (
    Account,
    Appliance,
    Battery,
    Charger,
    ChargerDriver,
    Entitlement,
    FlexibleLoad,
    GstRegistration,
    Occupancy,
    Sale,
    SharingRule,
    SolarArray,
    Strata,
    Unit,
    Vehicle,
)

DAY_KEYS = ("from", "to")
FIELD_OF_KEY = {"from": "valid_from", "to": "valid_to", "meter": "own_meter"}
KEY_OF_FIELD = {field: key for key, field in FIELD_OF_KEY.items()}


@dataclass(frozen=True)
class Section:
    name: str
    model: type[Model]
    keys: str  # separated by spaces
    required: tuple[str, ...] = ()  # beyond the fields that have no default
    shorthands: tuple[str, ...] = ()  # keys that are rewritten before loading
    keep_if_used: bool = False  # a row that the file leaves out stays while anything refers to it

    @property
    def field_of_key(self) -> dict[str, str]:
        return {key: FIELD_OF_KEY.get(key, key) for key in self.keys.split()}

    @property
    def identity(self) -> tuple[str, ...]:
        """The keys by which an entry finds its stored row."""
        return tuple(KEY_OF_FIELD.get(name, name) for name in IDENTITIES[self.model])


STRATA = Section(
    "strata",
    Strata,
    "code name address timezone holiday_region abn gst_registered interval_minutes billing_from "
    "supply_tariff resident_tariff export_tariff reference_tariff import_limit_kw export_limit_kw "
    "strategy replan_minutes "
    "email phone fault_phone bank_account_name bank_bsb bank_account_number bpay_biller_code "
    "due_days auto_issue auto_remind undercharge_limit_months max_estimated_share",
    required=("timezone",),
    shorthands=("exported_at",),
)

# A section comes after those that it refers to.
SECTIONS = (
    Section("gst", GstRegistration, "registered from"),
    Section(
        "sharing",
        SharingRule,
        "from solar_cents battery_cents v2g_cents daily_cents "
        "solar_split battery_allowance ev_split common_split daily_payer",
    ),
    Section("solar", SolarArray, "capacity_kw latitude longitude tilt_degrees azimuth_degrees"),
    Section(
        "battery",
        Battery,
        "from capacity_kwh power_kw round_trip min_soc initial_soc wear_cents wear_curve grid_charging on_off",
    ),
    Section("tariffs", Tariff, "code from to daily_cents bands demand_charges clock note", shorthands=("preset",)),
    Section("export_tariffs", ExportTariff, "code from to daily_cap_kwh bands clock note", shorthands=("preset",)),
    Section("accounts", Account, "code name email postal_address", shorthands=("was",), keep_if_used=True),
    Section("concessions", Concession, "account name daily_cents from to"),
    Section("units", Unit, "code entitlement owner from to", shorthands=("was",)),
    Section("entitlements", Entitlement, "unit entitlement from"),
    Section("sales", Sale, "unit owner from"),
    Section("occupancies", Occupancy, "unit account from to"),
    Section(
        "chargers",
        Charger,
        "code power_kw discharge_kw efficiency on_off plugged_in days daily_kwh",
        shorthands=("account", "was"),
    ),
    Section("charger_drivers", ChargerDriver, "charger account from to"),
    Section(
        "vehicles",
        Vehicle,
        "code account charger rfid_tag from to plugged_in days daily_kwh daily_km kwh_per_km capacity_kwh "
        "arrival_soc target_soc min_soc power_kw efficiency two_way wear_cents wear_curve",
        shorthands=("was",),
    ),
    Section("meters", Meter, "code role unit charger nmi channels from to", shorthands=("account", "was")),
    Section("flexible_loads", FlexibleLoad, "code meter power_kw daily_kwh hours days on_off"),
    Section("appliances", Appliance, "code unit meter profile_kw step_minutes hours days"),
)
