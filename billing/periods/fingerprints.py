"""Tells cheaply whether anything that a settlement rests on has changed."""

import hashlib
from datetime import date, datetime, time

from django.db.models import Count, Max, Sum

from billing.periods.sessions import accepted_sessions
from billing.periods.snapshots import adapter
from billing.settlement.terms import Terms
from billing.settlement.versions import ARITHMETIC_VERSION
from tenants.metering.store import latest_batch
from tenants.models import Strata
from tenants.timeline import ONE_DAY


def fingerprint(strata: Strata, terms: Terms, last_day: date) -> str:
    """Of every input from `billing_from` to `last_day`, since the battery carries each day into the next.

    It reads no readings, so a long history costs no more than a short one.
    """
    first_day = strata.billing_from
    sessions = accepted_sessions(strata).filter(
        started_at__lt=datetime.combine(last_day + ONE_DAY, time.min, strata.zone)
    )
    marks = (
        ARITHMETIC_VERSION,
        (strata.timezone, strata.interval_minutes, first_day, last_day),
        latest_batch(strata, last_day=last_day),
        sessions.aggregate(Count("pk"), Max("changed_at"), Sum("energy_mwh"), Sum("account_id")),
        strata.price_days.filter(day__range=(first_day, last_day)).aggregate(Count("pk"), Max("changed_at")),
    )
    # Without the defaults, so that a later release's new option leaves it as it was.
    stated = adapter(Terms).dump_json(terms.between(first_day, last_day), exclude_defaults=True)
    return hashlib.sha256(repr(marks).encode() + stated).hexdigest()
