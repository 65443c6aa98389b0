"""What a person should know about a settlement before it is issued."""

from datetime import datetime, time

from billing.settlement.lines import total_of
from billing.settlement.settle import Settlement
from billing.tariffs.schedules import tariff_prices
from tenants.errors import Refusal
from tenants.metering.models import ChargingSession
from tenants.models import Strata
from tenants.timeline import ONE_DAY


def holds(strata: Strata, settlement: Settlement) -> list[str]:
    """Reasons not to issue yet."""
    return [
        f"{quality.estimated_share:.0%} of meter {meter}'s readings are estimated; "
        f"the building's limit on estimates allows {strata.max_estimated_share:.0%}."
        for meter, quality in settlement.doubtful_meters.items()
        if quality.estimated_share > strata.max_estimated_share
    ]


def warnings(strata: Strata, settlement: Settlement) -> list[str]:
    return [*settlement.warnings, *_held_sessions(strata, settlement), *_above_reference(strata, settlement)]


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
        charged = total_of(line for line in bill.lines if line.kind != "ev_discharge")
        if charged > (reference := settlement.total_on(account, prices)):
            found.append(
                f"{account} would pay ${charged}, more than the ${reference} of the reference tariff "
                f"'{strata.reference_tariff}'."
            )
    return found
