"""What an invoice's working keeps back: other drivers' hours, and days since found to be someone else's."""

from collections.abc import Mapping
from datetime import UTC, datetime

import numpy as np

from billing.periods.terms import load_terms
from billing.settlement.holders import days_held
from billing.settlement.terms import Inputs, Terms
from ems.resident.holdings import billed_sessions
from tenants.dated import within
from tenants.models import Account
from tenants.roles import Role
from tenants.timeline import Mask, Timeline


def days_still_own(account: Account, recorded: Inputs, code_then: str, meter_ids: Mapping[str, int]) -> Mask:
    """The days on which every meter and charging session that was billed to the account is still the account's."""
    strata, timeline = account.strata, recorded.readings.timeline
    ids_now = dict(strata.meters.values_list("code", "pk"))
    own_now = {ids_now[code]: days for code, days in _meter_days(load_terms(strata), account.code, timeline).items()}
    shown = np.ones(len(timeline.days), dtype=bool)
    for code, days in _meter_days(recorded.terms, code_then, timeline).items():
        shown &= ~days | own_now.get(meter_ids[code], False)

    start, end = (datetime.fromtimestamp(instant, UTC) for instant in (timeline.start, timeline.end))
    stored = billed_sessions(account).filter(started_at__lt=end, ended_at__gt=start)
    starts_now = {max(int(at.timestamp()), timeline.start) for at in stored.values_list("started_at", flat=True)}
    for session in recorded.sessions:
        if session.account == code_then and max(session.start, timeline.start) not in starts_now:
            first, last = (strata.local_day(datetime.fromtimestamp(at, UTC)) for at in (session.start, session.end))
            shown[timeline.day_span(first, last)] = False
    return shown


def _meter_days(terms: Terms, account: str, timeline: Timeline) -> dict[str, Mask]:
    """For each meter, the days on which the account pays for what it reads."""
    payers, drivers = days_held(terms.tenancy.paid_by(account), timeline), days_held(terms.drivers, timeline)
    never, found = np.zeros(len(timeline.days), dtype=bool), {}
    for meter in within(terms.meters, timeline.first_day, timeline.last_day):
        holders = payers if meter.role == Role.UNIT else drivers
        held = holders.get(meter.serves, {}).get(account, never)
        in_service = never.copy()
        in_service[timeline.day_span(meter.first_day, meter.last_day)] = True
        found[meter.code] = held & in_service
    return found
