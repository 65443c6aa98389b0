"""The charging sessions of a period, each with the energy that earlier days have not already taken."""

import math
from datetime import UTC, datetime

from django.db.models import Min, QuerySet

from billing.settlement.flows import metered_kwh
from billing.settlement.sessions import left_after, place_sessions
from billing.settlement.terms import Session, Terms
from tenants.metering.models import ChargingSession
from tenants.metering.series import MWH_PER_KWH
from tenants.metering.store import load_readings
from tenants.metering.swaps import counted_once
from tenants.models import Strata
from tenants.roles import Role
from tenants.timeline import ONE_DAY, Timeline


def accepted_sessions(strata: Strata) -> QuerySet[ChargingSession]:
    return strata.charging_sessions.filter(status=ChargingSession.Status.ACCEPTED)


def sessions_within(strata: Strata, terms: Terms, timeline: Timeline) -> tuple[Session, ...]:
    start, end = (datetime.fromtimestamp(instant, UTC) for instant in (timeline.start, timeline.end))
    stored = accepted_sessions(strata).filter(started_at__lt=end)
    begun = stored.filter(started_at__lt=start, ended_at__gt=start).aggregate(first=Min("started_at"))["first"]
    # A session competes for the meter with those that ended during it, and they with theirs: a day's lead covers them.
    earlier = strata.timeline(strata.local_day(begun) - ONE_DAY, timeline.first_day - ONE_DAY) if begun else None
    rows = stored.filter(ended_at__gt=datetime.fromtimestamp((earlier or timeline).start, UTC))
    sessions = [
        Session(charger, account, int(started.timestamp()), math.ceil(ended.timestamp()), energy_mwh / MWH_PER_KWH)
        for charger, account, started, ended, energy_mwh in rows.order_by("started_at", "pk").values_list(
            "charger__code", "account__code", "started_at", "ended_at", "energy_mwh"
        )
        if ended
    ]
    carried = []
    if earlier:
        meters = [meter for meter in terms.meters if meter.role == Role.EV]
        readings = counted_once(load_readings(strata, earlier, meters=[meter.code for meter in meters]), terms.swaps)
        metered = {
            charger: metered_kwh([meter for meter in meters if meter.serves == charger], readings)
            for charger in {meter.serves for meter in meters}
        }
        carried = left_after(place_sessions(sessions, earlier, metered), timeline.start)
    return (*carried, *(session for session in sessions if session.start >= timeline.start))
