"""Keeps each month settled as far as its readings go, so that pages need not settle anything."""

import zlib
from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction

from billing.periods.fingerprints import fingerprint
from billing.periods.models import AccountMonth, SettledMonth
from billing.periods.settling import settle_period
from billing.periods.snapshots import adapter
from billing.periods.terms import load_terms
from billing.periods.usage import PACKED_KWH, as_billed, evenly_by_day
from billing.settlement.charging import SOURCES
from billing.settlement.flows import MissingReadings, missing_by_meter
from billing.settlement.settle import Bill, Settlement
from billing.settlement.statement import Statement
from tenants.errors import Refusal
from tenants.metering.store import latest_batch, load_readings
from tenants.metering.swaps import counted_once
from tenants.models import Strata
from tenants.timeline import ONE_DAY, Floats, months_between

RECHECK_AFTER = timedelta(minutes=10)


def refresh_months(strata: Strata, *, now: datetime) -> list[SettledMonth]:
    """Settles every month up to yesterday whose inputs have changed, and returns those. A repeat does nothing."""
    newest = strata.reading_batches.order_by("-last_day").values_list("last_day", flat=True).first()
    through = min(strata.local_day(now) - ONE_DAY, newest or date.min)
    months = list(months_between(strata.billing_from, through))
    strata.settled_months.exclude(first_day__in=[first for first, _ in months]).delete()
    terms, as_of_batch = load_terms(strata), latest_batch(strata)
    stored = dict(strata.settled_months.values_list("first_day", "fingerprint"))
    # A fingerprint covers all earlier days too, so the search ends at the latest month that still holds.
    stale = []
    for first, last in reversed(months):
        if stored.get(first) == fingerprint(strata, terms, last):
            break
        stale.append((first, last))
    refreshed = [_refresh_month(strata, first, last, now) for first, last in reversed(stale)]
    strata.settled_months.update(checked_at=now, as_of_batch=as_of_batch)
    return refreshed


def refresh_if_due(strata: Strata, *, now: datetime) -> None:
    """For pages: two small queries, unless readings have come in or the set-up has not been looked at lately."""
    mark = strata.settled_months.values_list("as_of_batch", "checked_at").last()
    if mark is None or mark[0] != latest_batch(strata) or now - mark[1] > RECHECK_AFTER:
        refresh_months(strata, now=now)


def statement_of(month: SettledMonth) -> Statement:
    return adapter(Statement).validate_python(month.statement)


@transaction.atomic
def _refresh_month(strata: Strata, first_day: date, last_day: date, now: datetime) -> SettledMonth:
    strata.lock()
    mark = fingerprint(strata, load_terms(strata), last_day)
    if done_meanwhile := strata.settled_months.filter(first_day=first_day, fingerprint=mark).first():
        return done_meanwhile
    strata.settled_months.filter(first_day=first_day).delete()
    month = SettledMonth(
        strata=strata, first_day=first_day, fingerprint=mark, as_of_batch=latest_batch(strata), checked_at=now
    )
    settlement, month.problem = _settle_as_far_as_possible(strata, first_day, last_day)
    if settlement:
        month.last_day = settlement.timeline.last_day
        month.statement = adapter(Statement).dump_python(settlement.statement, mode="json")
        month.daily_kwh = {
            use: {source: kwh.round(3).tolist() for source, kwh in by_source.items()}
            for use, by_source in settlement.daily_kwh().items()
        }
    month.save()
    if settlement:
        ids = dict(strata.accounts.values_list("code", "pk"))
        rows = [_account_month(month, ids[account], settlement, bill) for account, bill in settlement.bills.items()]
        AccountMonth.objects.bulk_create(rows, batch_size=100)
    return month


def _settle_as_far_as_possible(strata: Strata, first_day: date, last_day: date) -> tuple[Settlement | None, str]:
    try:
        return settle_period(strata, first_day, last_day), ""
    except MissingReadings as refusal:
        timeline = strata.timeline(first_day, last_day)
        terms = load_terms(strata).between(first_day, last_day)
        missing = missing_by_meter(terms.meters, counted_once(load_readings(strata, timeline), terms.swaps)).values()
        first_gap = min((timeline.days_where(lacking)[0] for lacking in missing), default=first_day)
        if first_gap == first_day:
            return None, str(refusal)
        settlement, earlier_problem = _settle_as_far_as_possible(strata, first_day, first_gap - ONE_DAY)
        return settlement, earlier_problem or str(refusal)
    except Refusal as refusal:
        return None, str(refusal)


def _ev_kwh(settlement: Settlement, account: str) -> Floats:
    billed_kwh, portions = settlement.ev_kwh(account), settlement.pricer.charging.portions(account)
    for shared_kwh in (portion.charging[SOURCES] for portion in portions if portion.pool):
        billed_kwh = billed_kwh - shared_kwh + evenly_by_day(settlement.timeline, shared_kwh)
    return billed_kwh.clip(min=0)


def _account_month(month: SettledMonth, account_id: int, settlement: Settlement, bill: Bill) -> AccountMonth:
    account, timeline = bill.account, settlement.timeline
    daily_cents = timeline.daily_sums(np.sum([charge.cents for charge in settlement.charges(account)], axis=0))
    held = [holding.pays_energy for holding in settlement.pricer.holdings.get(account, [])]
    energy_kwh = np.stack([as_billed(settlement.home_kwh(account)), as_billed(_ev_kwh(settlement, account))])
    charged = timeline.daily_sums(energy_kwh.sum(axis=(0, 1))) > 0
    return AccountMonth(
        month=month,
        account_id=account_id,
        bill=adapter(Bill).dump_python(bill, mode="json"),
        days=np.any([*held, charged, daily_cents != 0], axis=0).tolist(),
        daily_cents=daily_cents.round(4).tolist(),
        energy_kwh=zlib.compress(energy_kwh.astype(PACKED_KWH).tobytes(), level=1),
    )
