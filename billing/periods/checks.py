"""Checks that a building's set-up hangs together, beyond what any one row can see."""

from datetime import date

from billing.tariffs.bands import names_holidays
from billing.tariffs.presets import DEBS_LARGEST_ARRAY_KW, EXPORT_PRESETS, TARIFF_PRESETS
from billing.tariffs.pricing import Schedule, public_holidays
from billing.tariffs.schedules import export_schedule, tariff_schedule
from tenants.errors import Refusal
from tenants.hours import parse_hours
from tenants.models import SolarArray, Strata
from tenants.roles import Role
from tenants.timeline import ONE_DAY

PRICE_OF_SOURCE = {Role.SOLAR: "solar_cents", Role.BATTERY_DISCHARGE: "battery_cents", Role.EV_DISCHARGE: "v2g_cents"}


def check_building(strata: Strata) -> list[str]:
    """Refuses a set-up that could not be billed, and returns warnings about one that could."""
    roles = {Role(role) for role in strata.meters.values_list("role", flat=True)}
    len(strata.timeline(strata.billing_from, strata.billing_from + 366 * ONE_DAY))  # refuses a clock that does not fit
    _check_meters(strata, roles)
    _check_rules(strata, roles)
    return [*_check_tariffs(strata), *_preset_warnings(strata), *_meter_warnings(strata, roles)]


def _check_meters(strata: Strata, roles: set[Role]) -> None:
    battery_roles = {Role.BATTERY_CHARGE, Role.BATTERY_DISCHARGE}
    if len(roles & battery_roles) == 1:
        raise Refusal("A battery needs both a 'battery_charge' and a 'battery_discharge' meter.")
    if roles & battery_roles and not strata.batteries.exists():
        raise Refusal("There are battery meters but no [battery]: its capacity sets the allowance and the store.")


def _check_rules(strata: Strata, roles: set[Role]) -> None:
    rules = list(strata.sharing_rules.all())
    if not rules or (rules[0].valid_from or date.min) > strata.billing_from:
        raise Refusal(f"There is no [sharing] rule for {strata.billing_from}, the first day that is billed.")
    for role, key in PRICE_OF_SOURCE.items():
        if role in roles and getattr(rules[-1], key) is None:
            raise Refusal(f"[sharing] must give {key}, since there is a meter with the role '{role}'.")


def _check_tariffs(strata: Strata) -> list[str]:
    warnings = []
    for key in ("supply_tariff", "resident_tariff", "export_tariff", "reference_tariff"):
        if code := getattr(strata, key):
            try:
                schedule = (export_schedule if key == "export_tariff" else tariff_schedule)(strata, code)
            except Refusal as refusal:
                raise Refusal(f"[strata], key '{key}': {refusal}") from None
            warnings += _schedule_warnings(strata, schedule)
    return list(dict.fromkeys(warnings))


def _schedule_warnings(strata: Strata, schedule: Schedule) -> list[str]:
    warnings = []
    if schedule.versions[0].first_day > strata.billing_from:
        warnings.append(
            f"The tariff '{schedule.code}' has no prices before {schedule.versions[0].first_day}, "
            f"but billing starts on {strata.billing_from}."
        )
    for version in schedule.versions:
        if names_holidays([*version.bands, *version.demand_charges]):
            public_holidays(schedule.holiday_region)
        warnings += [
            f"In the tariff '{schedule.code}', {hours} cuts a {strata.interval_minutes}-minute interval in two. "
            "An interval takes the price at its start."
            for band in version.bands
            for hours in band.hours
            if any(minute % strata.interval_minutes for minute in parse_hours(hours))
        ]
    return warnings


def _preset_warnings(strata: Strata) -> list[str]:
    notes = {*strata.tariffs.values_list("note", flat=True), *strata.export_tariffs.values_list("note", flat=True)}
    warnings = [preset.note for preset in TARIFF_PRESETS.values() if preset.note in notes]
    if EXPORT_PRESETS["debs"].note in notes:
        array = SolarArray.objects.filter(strata=strata).first()
        if array is None or array.capacity_kw > DEBS_LARGEST_ARRAY_KW:
            size = f"This array has {array.capacity_kw:g} kW, so it" if array else "A larger array"
            warnings.append(
                f"Synergy limits DEBS to systems of up to {DEBS_LARGEST_ARRAY_KW} kW. {size} may earn nothing: "
                "ask the retailer, and leave export_tariff out if so."
            )
    return warnings


def _meter_warnings(strata: Strata, roles: set[Role]) -> list[str]:
    warnings = []
    if unmetered := list(strata.units.filter(meters__isnull=True).values_list("code", flat=True)):
        warnings.append(f"Nothing can be billed until these units have a meter: {', '.join(unmetered)}.")
    if strata.batteries.exists() and Role.BATTERY_CHARGE not in roles:
        warnings.append("The battery has no meters, so it can be planned and studied, but bills leave it out.")
    return warnings
