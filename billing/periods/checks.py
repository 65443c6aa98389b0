"""Checks that a building's set-up hangs together, beyond what any one row can see."""

from collections.abc import Iterator
from datetime import date

from billing.periods.concerns import charging_without_a_unit
from billing.tariffs.bands import names_holidays
from billing.tariffs.presets import DEBS_LARGEST_ARRAY_KW, EXPORT_PRESETS, TARIFF_PRESETS
from billing.tariffs.pricing import Schedule, public_holidays
from billing.tariffs.schedules import export_schedule, tariff_schedule
from tenants.errors import Refusal
from tenants.hours import parse_hours
from tenants.messages import Message, key
from tenants.models import SolarArray, Strata
from tenants.roles import Role
from tenants.timeline import ONE_DAY

PRICE_OF_SOURCE = {Role.SOLAR: "solar_cents", Role.BATTERY_DISCHARGE: "battery_cents", Role.EV_DISCHARGE: "v2g_cents"}
TARIFF_USES = ("supply_tariff", "resident_tariff", "export_tariff", "reference_tariff")


def check_building(strata: Strata) -> list[str]:
    """Refuses a set-up that could not be billed, and returns warnings about one that could."""
    for problem in building_problems(strata):
        raise Refusal(problem)
    return building_warnings(strata)


def building_problems(strata: Strata) -> list[Message]:
    """Everything that stops the building from being billed."""
    roles = _roles(strata)
    return [
        *_clock_problems(strata),
        *_meter_problems(strata, roles),
        *_rule_problems(strata, roles),
        *_tariff_problems(strata),
        *_gst_problems(strata),
    ]


def building_warnings(strata: Strata) -> list[str]:
    warnings = [warning for schedule in _schedules(strata) for warning in _schedule_warnings(strata, schedule)]
    warnings += [*_preset_warnings(strata), *_meter_warnings(strata)]
    first_to_bill = strata.first_day_not_invoiced() or strata.billing_from
    return list(dict.fromkeys([*warnings, *charging_without_a_unit(strata, first_to_bill, date.max)]))


def _roles(strata: Strata) -> set[Role]:
    return {Role(role) for role in strata.meters.values_list("role", flat=True)}


def _clock_problems(strata: Strata) -> Iterator[Message]:
    try:
        len(strata.timeline(strata.billing_from, strata.billing_from + 366 * ONE_DAY))
    except Refusal as refusal:
        yield refusal.message


def _meter_problems(strata: Strata, roles: set[Role]) -> Iterator[Message]:
    battery_roles = roles & {Role.BATTERY_CHARGE, Role.BATTERY_DISCHARGE}
    if len(battery_roles) == 1:
        yield Message("one_battery_meter", "A battery needs both a 'battery_charge' and a 'battery_discharge' meter.")
    if battery_roles and not strata.batteries.exists():
        template = "There are battery meters but no [battery]: its capacity sets the allowance and the store."
        yield Message("meters_without_battery", template)


def _rule_problems(strata: Strata, roles: set[Role]) -> Iterator[Message]:
    rules = list(strata.sharing_rules.all())
    if not rules or (rules[0].valid_from or date.min) > strata.billing_from:
        template = "There is no [sharing] rule for {day}, the first day that is billed."
        yield Message("no_first_rule", template, day=strata.billing_from)
    for role, price in PRICE_OF_SOURCE.items():
        if rules and role in roles and getattr(rules[-1], price) is None:
            template = "[sharing] must give {price}, since there is a meter with the role '{role}'."
            yield Message("no_sharing_price", template, price=key(price), role=role)


def _tariff_problems(strata: Strata) -> Iterator[Message]:
    for use in TARIFF_USES:
        try:
            schedule = _schedule(strata, use)
            if schedule and any(names_holidays([*each.bands, *each.demand_charges]) for each in schedule.versions):
                public_holidays(schedule.holiday_region)
        except Refusal as refusal:
            yield Message("tariff_use", "[strata], key '{use}': {problem}", use=key(use), problem=refusal.message)


def _gst_problems(strata: Strata) -> Iterator[Message]:
    if not strata.abn and strata.is_registered_on(strata.billing_from, date.max):
        yield Message("no_abn", "A strata that is or was registered for GST must give its ABN.")


def _schedule(strata: Strata, use: str) -> Schedule | None:
    code = getattr(strata, use)
    return (export_schedule if use == "export_tariff" else tariff_schedule)(strata, code) if code else None


def _schedules(strata: Strata) -> Iterator[Schedule]:
    """Those in use that exist."""
    for use in TARIFF_USES:
        try:
            yield from filter(None, [_schedule(strata, use)])
        except Refusal:
            continue


def _schedule_warnings(strata: Strata, schedule: Schedule) -> Iterator[str]:
    if schedule.versions[0].first_day > strata.billing_from:
        yield (
            f"The tariff '{schedule.code}' has no prices before {schedule.versions[0].first_day}, "
            f"but billing starts on {strata.billing_from}."
        )
    for hours in (hours for version in schedule.versions for band in version.bands for hours in band.hours):
        if any(minute % strata.interval_minutes for minute in parse_hours(hours)):
            yield (
                f"In the tariff '{schedule.code}', {hours} cuts a {strata.interval_minutes}-minute interval in two. "
                "An interval takes the price at its start."
            )


def _preset_warnings(strata: Strata) -> Iterator[str]:
    bands = list(strata.tariffs.values_list("bands", flat=True))
    yield from (preset.note for preset in TARIFF_PRESETS.values() if preset.is_among(bands))
    if EXPORT_PRESETS["debs"].is_among(list(strata.export_tariffs.values_list("bands", flat=True))):
        array = SolarArray.objects.filter(strata=strata).first()
        if array is None or array.capacity_kw > DEBS_LARGEST_ARRAY_KW:
            yield Message(
                "debs_limit",
                "Synergy limits DEBS to systems of up to {limit} kW. {size} may earn nothing: "
                "ask the retailer, and leave {use} empty if so.",
                limit=DEBS_LARGEST_ARRAY_KW,
                size=f"This array has {array.capacity_kw:g} kW, so it" if array else "A larger array",
                use=key("export_tariff"),
            )


def _meter_warnings(strata: Strata) -> Iterator[str]:
    if unmetered := list(strata.units.filter(meters__isnull=True).values_list("code", flat=True)):
        yield f"Nothing can be billed until these units have a meter: {', '.join(unmetered)}."
    for load in strata.flexible_loads.filter(own_meter=None):
        yield f"The flexible load {load.code} has lost its meter, so plans count its energy twice. Give it one."
    if strata.batteries.exists() and Role.BATTERY_CHARGE not in _roles(strata):
        yield "The battery has no meters, so it can be planned and studied, but bills leave it out."
