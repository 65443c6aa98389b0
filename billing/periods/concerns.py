"""What a person should know about a settlement before it is issued."""

from datetime import date, datetime, time

from django.db.models import F, Q, Sum

from billing.documents.figures import day
from billing.settlement.kinds import LineKind
from billing.settlement.lines import total_of
from billing.settlement.settle import Settlement
from billing.tariffs.schedules import tariff_prices
from tenants.dated import within, without
from tenants.errors import Refusal
from tenants.lots import load_tenancy, tenures_of
from tenants.metering.models import ChargingSession, MeterDay
from tenants.metering.series import MWH_PER_KWH
from tenants.models import ChargerDriver, Strata
from tenants.timeline import ONE_DAY


def holds(strata: Strata, settlement: Settlement) -> list[str]:
    """Reasons not to issue yet."""
    too_estimated = [
        f"{quality.estimated_share:.0%} of meter {meter}'s readings are estimated; "
        f"the building's limit on estimates allows {strata.max_estimated_share:.0%}."
        for meter, quality in settlement.doubtful_meters.items()
        if quality.estimated_share > strata.max_estimated_share
    ]
    return [*too_estimated, *settlement.swaps_read_twice]


def warnings(strata: Strata, settlement: Settlement) -> list[str]:
    timeline = settlement.timeline
    return [
        *settlement.warnings,
        *charging_without_a_unit(strata, timeline.first_day, timeline.last_day),
        *_read_outside_a_unit_s_days(strata, timeline.first_day, timeline.last_day),
        *_held_sessions(strata, settlement),
        *_above_reference(strata, settlement),
    ]


def charging_without_a_unit(strata: Strata, first_day: date, last_day: date) -> list[str]:
    """A warning of each charger whose driver has no unit on some of these days, and of each car left by a leaver."""
    tenancy, found = load_tenancy(strata), []
    chargers = tenures_of(ChargerDriver.objects.filter(charger__strata=strata), "charger__code")
    cars = [car for car in tenures_of(strata.vehicles.all(), "code") if tenancy.held_by(car.account)]
    for kind, tenures in (("charger", chargers), ("vehicle", cars)):
        for tenure in within(tenures, first_day, last_day):
            for days in without(tenure, tenancy.held_by(tenure.account)):
                when = f"from {day(days.first_day)}" if days.last_day == last_day else f"until {day(days.last_day)}"
                found.append(
                    f"{tenure.account} has {kind} {tenure.of} but no unit {when}, and so pays for charging on "
                    f"those days. If that is wrong, correct the dates of their {kind}."
                )
    return found


def _read_outside_a_unit_s_days(strata: Strata, first_day: date, last_day: date) -> list[str]:
    days = MeterDay.objects.filter(
        Q(day__gt=F("meter__unit__valid_to")) | Q(day__lt=F("meter__unit__valid_from")),
        Q(meter__valid_to=None) | Q(day__lte=F("meter__valid_to")),
        Q(meter__valid_from=None) | Q(day__gte=F("meter__valid_from")),
        meter__in=strata.meters.exclude(unit__valid_from=None, unit__valid_to=None).exclude(unit=None),
        day__range=(first_day, last_day),
        replaced_by=None,
        total_mwh__gt=0,
    )
    return [
        f"Meter {meter} read {total_mwh / MWH_PER_KWH:.3f} kWh on days when unit {unit} does not exist, and that is "
        "not billed to it. If the meter now serves another unit, give it a last day and add it to that unit."
        for meter, unit, total_mwh in days.values_list("meter__code", "meter__unit__code")
        .annotate(Sum("total_mwh"))
        .order_by("meter__code")
    ]


def _held_sessions(strata: Strata, settlement: Settlement) -> list[str]:
    timeline = settlement.timeline
    start, end = (
        datetime.combine(day, time.min, strata.zone) for day in (timeline.first_day, timeline.last_day + ONE_DAY)
    )
    held = strata.charging_sessions.filter(
        status=ChargingSession.Status.HELD, started_at__gte=start, started_at__lt=end
    )
    count = held.count()
    return [f"Charging sessions that wait for review are not billed to their drivers: {count}."] if count else []


def _above_reference(strata: Strata, settlement: Settlement) -> list[str]:
    if not strata.reference_tariff:
        return []
    try:
        prices = tariff_prices(strata, strata.reference_tariff, settlement.timeline)
    except Refusal as refusal:
        return [f"Bills were not compared with the reference tariff. {refusal}"]
    found = []
    for account, bill in settlement.bills.items():
        charged = total_of(line for line in bill.lines if line.kind != LineKind.EV_DISCHARGE)
        if charged > (reference := settlement.total_on(account, prices)):
            found.append(
                f"{account} would pay ${charged}, more than the ${reference} of the reference tariff "
                f"'{strata.reference_tariff}'."
            )
    return found
