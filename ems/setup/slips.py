"""Values that are allowed, but were probably not meant. Only what a change sets is questioned."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

from billing.documents.figures import day
from billing.invoices.models import Concession
from billing.tariffs.bands import Band, DemandCharge, parse_windows
from billing.tariffs.models import DatedPrices, Tariff
from ems.setup.snapshot import Snapshot
from tenants.log import Change
from tenants.metering.models import Meter
from tenants.models import (
    Battery,
    Charger,
    Entitlement,
    FlexibleLoad,
    GstRegistration,
    Occupancy,
    SharingRule,
    SolarArray,
    Strata,
    Unit,
    Vehicle,
)
from tenants.models.strata import HOLIDAY_REGION_OF_ZONE
from tenants.roles import Role
from tenants.tables.table import fold
from tenants.timeline import ONE_DAY


class Usual(NamedTuple):
    """The range of a price in cents. One below it, but above zero, was probably typed in dollars."""

    per: str
    least: float
    most: float


ENERGY, DAILY, DEMAND = Usual("a kWh", 1, 300), Usual("a day", 10, 20_000), Usual("a kW a day", 2, 500)
PRICES: dict[type, dict[str, Usual]] = {
    SharingRule: {"solar_cents": ENERGY, "battery_cents": ENERGY, "v2g_cents": ENERGY, "daily_cents": DAILY},
    Tariff: {"daily_cents": DAILY},
    Concession: {"daily_cents": Usual("a day", 5, 1000)},
    Battery: {"wear_cents": Usual("a kWh", 0.2, 100)},
    Vehicle: {"wear_cents": Usual("a kWh", 0.2, 100)},
}
# In kW or kWh. Anything larger was probably typed in W or Wh.
LARGEST: dict[type, dict[str, float]] = {
    Strata: {"import_limit_kw": 4999, "export_limit_kw": 1499},
    SolarArray: {"capacity_kw": 1499},
    Battery: {"capacity_kwh": 2999, "power_kw": 1499},
    Charger: {"power_kw": 400, "discharge_kw": 400, "daily_kwh": 300},
    Vehicle: {"power_kw": 400, "capacity_kwh": 300, "daily_kwh": 300, "kwh_per_km": 2},
    FlexibleLoad: {"power_kw": 400, "daily_kwh": 1999},
}
LEAST_EFFICIENCY = 0.5
ENTITLEMENT_SPREAD = 10  # times the building's middle one
YEARS_AHEAD = 10
LONGEST_SWAP_DAYS = 7


def find_slips(after: Snapshot, changes: Sequence[Change], *, today: date) -> list[str]:
    found: dict[tuple[str, str], str] = {}  # two meters that overlap are named once
    for change in changes:
        if row := after.row_of(change):
            set_fields = set(change.fields)
            slips = [*_prices(row, set_fields), *_sizes(row, set_fields), *_dates(row, set_fields, today)]
            slips += [
                *_place(row, set_fields),
                *_entitlement(row, set_fields, after),
                *_tag(row, set_fields, after),
                *_gst(row, change),
            ]
            slips += _two_meters(row, set_fields, after)
            for slip in slips:
                found.setdefault((slip, "" if isinstance(row, Meter) else str(row)), f"{row}: {slip}")
    return list(found.values())


def _prices(row: Any, set_fields: set[str]) -> Iterator[str]:
    prices = [(getattr(row, name), usual) for name, usual in PRICES.get(type(row), {}).items() if name in set_fields]
    if isinstance(row, DatedPrices) and "bands" in set_fields:
        for band in parse_windows(Band, row.bands):
            prices += [(step.cents, ENERGY) for step in band.steps]
            prices.append((band.margin_cents, ENERGY._replace(least=0.2)))
    if "demand_charges" in set_fields:
        prices += [(charge.cents_per_kw_per_day, DEMAND) for charge in parse_windows(DemandCharge, row.demand_charges)]
    for cents, usual in dict.fromkeys(prices):
        typed = f"{Decimal(cents or 0).normalize():f}"
        if cents and 0 < cents < usual.least:
            meant = f"{(Decimal(cents) * 100).normalize():f}"
            dollars = typed if len(typed.partition(".")[2]) > 2 else f"{Decimal(cents):.2f}"
            yield f"{typed} cents {usual.per} looks like a price in dollars. If you meant ${dollars}, give {meant}."
        elif cents and cents > usual.most:
            yield f"{typed} cents {usual.per} is far above any usual price. Check its decimal point."


def _sizes(row: Any, set_fields: set[str]) -> Iterator[str]:
    for name, largest in LARGEST.get(type(row), {}).items():
        if name in set_fields and (size := getattr(row, name) or 0) > largest:
            unit = "Wh" if "kwh" in name else "W"
            yield f"{size:g} k{unit} is very large. If that is in {unit}, give {size / 1000:g}."
    for name in set_fields & {"round_trip", "efficiency"}:
        if (share := getattr(row, name)) and share < LEAST_EFFICIENCY:
            yield f"an efficiency of {share:.0%} is very low. Give the share that is kept, not the share that is lost."


def _dates(row: Any, set_fields: set[str], today: date) -> Iterator[str]:
    for name in sorted(set_fields & {"valid_from", "billing_from"}):
        if (first_day := getattr(row, name)) and first_day.year > today.year + YEARS_AHEAD:
            yield f"it starts in {first_day.year}. Check the year."
    if isinstance(row, Occupancy) and "valid_from" in set_fields and not _share_days(row, row.unit):
        yield f"unit {row.unit.code} does not exist on those days, so the stay counts for nothing."


def _place(row: Any, set_fields: set[str]) -> Iterator[str]:
    if isinstance(row, SolarArray) and row.strata.timezone.startswith("Australia/"):
        if "latitude" in set_fields and (row.latitude or 0) > 0:
            yield f"a latitude of {row.latitude:g} is north of the equator. Australia's are negative."
        if "longitude" in set_fields and (row.longitude or 0) < 0:
            yield f"a longitude of {row.longitude:g} is west of Greenwich. Australia's are positive."
    if isinstance(row, Strata) and set_fields & {"timezone", "holiday_region"}:
        if row.timezone.startswith("Etc/GMT+"):
            yield f"{row.timezone} is behind UTC, not ahead of it. Give a zone such as Australia/Perth."
        usual = HOLIDAY_REGION_OF_ZONE.get(row.timezone)
        if usual and row.holidays_of != usual and (usual, row.holidays_of) != ("AU-NSW", "AU-ACT"):
            yield f"it has the holidays of {row.holidays_of} but the clock of {row.timezone}. Check both."


def _entitlement(row: Any, set_fields: set[str], after: Snapshot) -> Iterator[str]:
    splits = (
        split
        for rule in after.of(SharingRule)
        for split in (rule.solar_split, rule.battery_allowance, rule.common_split)
    )
    if isinstance(row, Unit | Entitlement) and "entitlement" in set_fields and "entitlement" in splits:
        own, middle = float(row.entitlement), median(float(unit.entitlement) for unit in after.of(Unit))
        if not middle / ENTITLEMENT_SPREAD <= own <= middle * ENTITLEMENT_SPREAD:
            yield f"an entitlement of {own:g} is far from the others, which are near {middle:g}."


def _tag(row: Any, set_fields: set[str], after: Snapshot) -> Iterator[str]:
    if isinstance(row, Vehicle) and row.rfid_tag and "rfid_tag" in set_fields:
        for other in after.of(Vehicle):
            if other.account != row.account and fold(other.rfid_tag) == fold(row.rfid_tag) and _share_days(row, other):
                yield f"vehicle {other.code} has the same tag, so its sessions will wait for review."


def _two_meters(row: Any, set_fields: set[str], after: Snapshot) -> Iterator[str]:
    """One that starts while another is in service was probably meant to replace it."""
    if not (isinstance(row, Meter) and set_fields & {"valid_from", "valid_to"} and (row.valid_from or row.valid_to)):
        return
    for other in after.of(Meter):
        if other == row or (other.role, other.unit, other.charger) != (row.role, row.unit, row.charger):
            continue
        old, new = sorted((row, other), key=lambda meter: meter.valid_from or date.min)
        shared_days = ((old.valid_to or date.max) - (new.valid_from or date.max)).days + 1
        is_usual = row.role == Role.COMMON and shared_days > LONGEST_SWAP_DAYS  # a building may have many of these
        if new.valid_from and new.valid_from != old.valid_from and shared_days > 1 and not is_usual:
            yield (
                f"meters {old.code} and {new.code} are both in service after {day(new.valid_from)}, so both are "
                f"billed. If {new.code} replaced {old.code}, make that {old.code}'s last day."
            )


def _gst(row: Any, change: Change) -> Iterator[str]:
    is_new_version = isinstance(row, GstRegistration) and change.before is None and row.valid_from
    is_later = is_new_version and row.valid_from > row.strata.billing_from
    if is_later and row.strata.is_registered_on(row.valid_from - ONE_DAY) == row.registered:
        yield f"the same already holds before {day(row.valid_from)}, so this changes nothing."
    is_flag_changed = isinstance(row, Strata) and change.before and "gst_registered" in change.fields
    if is_flag_changed and row.is_registered_on(date.max) != row.gst_registered:
        yield "a dated GST registration says otherwise, and it is the one that counts."


def _share_days(one: Any, other: Any) -> bool:
    first = max(one.valid_from or date.min, other.valid_from or date.min)
    return first <= min(one.valid_to or date.max, other.valid_to or date.max)
