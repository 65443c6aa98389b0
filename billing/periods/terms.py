"""Reads a stored building's set-up as the settlement's terms."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from billing.settlement.terms import BatteryTerms, Lot, MeterTerms, Rule, Terms
from billing.tariffs.schedules import export_schedule, tariff_schedule
from tenants.dated import Dated, days, each_until_next, within
from tenants.lots import load_tenancy, tenures_of, unit_days
from tenants.metering.models import Meter
from tenants.metering.swaps import find_swaps
from tenants.models import ChargerDriver, Entitlement, Strata
from tenants.roles import Role

RULE_FIELDS = (
    *("solar_cents", "battery_cents", "v2g_cents", "daily_cents"),
    *("solar_split", "battery_allowance", "ev_split", "common_split", "daily_payer"),
)


def load_terms(strata: Strata) -> Terms:
    """For all time. Everything is in a fixed order, so equal set-ups give equal terms."""
    units, meters = unit_days(strata), sorted(Meter.targets(strata), key=lambda meter: meter.code)
    tenancy, lots = load_tenancy(strata, units), _lots(strata, units)
    rules = strata.sharing_rules.values("valid_from", *RULE_FIELDS)
    batteries = strata.batteries.values("valid_from", "capacity_kwh", "round_trip", "min_soc")
    everything = Terms(
        entitlements={lot.unit: lot.entitlement for lot in lots},
        lots=lots,
        owners=tenancy.owners,
        occupants=tenancy.occupants,
        drivers=tenures_of(ChargerDriver.objects.filter(charger__strata=strata), "charger__code"),
        vehicles=tenures_of(strata.vehicles.all(), "code"),
        meters=tuple(
            MeterTerms(code=each.code, role=Role(each.role), serves=each.serves, **days(each.valid_from, each.valid_to))
            for each in meters
        ),
        swaps=find_swaps(meters),
        rules=each_until_next([Rule(**_version(row)) for row in rules]),
        batteries=each_until_next([BatteryTerms(**_version(row)) for row in batteries]),
        supply=tariff_schedule(strata, strata.supply_tariff),
        resident=tariff_schedule(strata, strata.resident_tariff),
        export=export_schedule(strata, strata.export_tariff) if strata.export_tariff else None,
        days_without_gst=strata.days_without_gst(),
    )
    return everything.between(date.min, date.max)  # which leaves out the dates of whatever never changes


def _version(row: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: value for name, value in row.items() if name != "valid_from"}
    return values | days(row["valid_from"], None)


def _lots(strata: Strata, units: Mapping[str, Dated]) -> tuple[Lot, ...]:
    firsts = strata.units.values_list("code", "entitlement")
    versions = {code: [Lot(unit=code, entitlement=float(entitlement))] for code, entitlement in firsts}
    later = Entitlement.objects.filter(unit__strata=strata).values_list("unit__code", "entitlement", "valid_from")
    for code, entitlement, day in later:
        if float(entitlement) != versions[code][-1].entitlement:
            versions[code].append(Lot(unit=code, entitlement=float(entitlement), first_day=day))
    return tuple(
        lot
        for code, exists in units.items()
        for lot in within(each_until_next(versions[code]), exists.first_day, exists.last_day)
    )
