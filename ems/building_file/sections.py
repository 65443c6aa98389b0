"""Which table of the file fills which model. The keys are public: add to them, and never rename one.

A key is its model field's name, but for `from` and `to`. Ranges and cross-checks live on the models, so the
portal applies the same ones.
"""

from dataclasses import dataclass

from django.db.models import Model

from billing.invoices.models import Concession
from billing.tariffs.models import ExportTariff, Tariff
from tenants.metering.models import Meter
from tenants.models import (
    Account,
    Appliance,
    Battery,
    Charger,
    ChargerDriver,
    FlexibleLoad,
    Occupancy,
    Sale,
    SharingRule,
    SolarArray,
    Strata,
    Unit,
    Vehicle,
)

FIELD_OF_KEY = {"from": "valid_from", "to": "valid_to"}


@dataclass(frozen=True)
class Section:
    name: str
    model: type[Model]
    keys: str  # separated by spaces
    identity: tuple[str, ...] = ("code",)  # the keys by which an entry finds its stored row
    required: tuple[str, ...] = ()  # beyond the fields that have no default
    shorthands: tuple[str, ...] = ()  # keys that are rewritten before loading
    to_strata: str = "strata"
    keep_if_used: bool = False  # a row that the file leaves out stays while anything refers to it

    @property
    def field_of_key(self) -> dict[str, str]:
        return {key: FIELD_OF_KEY.get(key, key) for key in self.keys.split()}


STRATA = Section(
    "strata",
    Strata,
    "code name address timezone holiday_region abn gst_registered interval_minutes billing_from "
    "supply_tariff resident_tariff export_tariff reference_tariff import_limit_kw export_limit_kw "
    "strategy replan_minutes "
    "email phone fault_phone bank_account_name bank_bsb bank_account_number bpay_biller_code "
    "due_days auto_issue undercharge_limit_months max_estimated_share",
    required=("timezone",),
)

# A section comes after those that it refers to.
SECTIONS = (
    Section(
        "sharing",
        SharingRule,
        "from solar_cents battery_cents v2g_cents daily_cents "
        "solar_split battery_allowance ev_split common_split daily_payer",
        identity=("from",),
    ),
    Section("solar", SolarArray, "capacity_kw latitude longitude tilt_degrees azimuth_degrees", identity=()),
    Section(
        "battery",
        Battery,
        "from capacity_kwh power_kw round_trip min_soc initial_soc wear_cents wear_curve grid_charging on_off",
        identity=("from",),
    ),
    Section(
        "tariffs",
        Tariff,
        "code from to daily_cents bands demand_charges clock note",
        identity=("code", "from"),
        shorthands=("preset",),
    ),
    Section(
        "export_tariffs",
        ExportTariff,
        "code from to daily_cap_kwh bands clock note",
        identity=("code", "from"),
        shorthands=("preset",),
    ),
    Section("accounts", Account, "code name email postal_address", keep_if_used=True),
    Section(
        "concessions",
        Concession,
        "account name daily_cents from to",
        identity=("account", "name", "from"),
        to_strata="account__strata",
    ),
    Section("units", Unit, "code entitlement owner"),
    Section("sales", Sale, "unit owner from", identity=("unit", "from"), to_strata="unit__strata"),
    Section("occupancies", Occupancy, "unit account from to", identity=("unit", "from"), to_strata="unit__strata"),
    Section(
        "chargers",
        Charger,
        "code power_kw discharge_kw efficiency on_off plugged_in days daily_kwh",
        shorthands=("account",),
    ),
    Section(
        "charger_drivers",
        ChargerDriver,
        "charger account from to",
        identity=("charger", "from"),
        to_strata="charger__strata",
    ),
    Section(
        "vehicles",
        Vehicle,
        "code account charger rfid_tag from to plugged_in days daily_kwh daily_km kwh_per_km capacity_kwh "
        "arrival_soc target_soc min_soc power_kw efficiency two_way wear_cents wear_curve",
    ),
    Section("meters", Meter, "code role unit charger nmi channels from to", shorthands=("account",)),
    Section("flexible_loads", FlexibleLoad, "code meter power_kw daily_kwh hours days on_off"),
    Section("appliances", Appliance, "code unit meter profile_kw step_minutes hours days"),
)
