"""Settles a stored building over a run of days."""

from dataclasses import asdict
from datetime import date

from django.db import transaction

from billing.periods.fingerprints import fingerprint
from billing.periods.sessions import sessions_within
from billing.periods.terms import load_terms
from billing.settlement.energy import Energy
from billing.settlement.settle import Settlement
from billing.settlement.terms import Inputs, Store, Terms
from billing.tariffs.schedules import load_series
from tenants.dated import within
from tenants.errors import Refusal
from tenants.metering.store import load_readings
from tenants.models import Strata
from tenants.roles import Role
from tenants.timeline import ONE_DAY, months_between

LONGEST_PERIOD_DAYS = 3 * 366


@transaction.atomic
def settle_period(strata: Strata, first_day: date, last_day: date) -> Settlement:
    """Takes the building's lock, so the readings, terms and store that it uses belong together."""
    if first_day < strata.billing_from:
        template = "{building} is billed from {billing_from}, so {day} cannot be settled."
        raise Refusal.because(
            "before_billing", template, building=strata.code, billing_from=strata.billing_from, day=first_day
        )
    require_period(first_day, last_day)
    strata.lock()
    return settle_under(strata, load_terms(strata), first_day, last_day)


def settle_under(strata: Strata, terms: Terms, first_day: date, last_day: date) -> Settlement:
    """With the stored readings and these terms. The caller holds the building's lock."""
    settlement = Settlement(gather_inputs(strata, terms, first_day, last_day, opening_store(strata, terms, first_day)))
    if _has_store(strata, terms, last_day + ONE_DAY):
        _keep_checkpoint(strata, terms, last_day + ONE_DAY, settlement.statement.closing_store)
    return settlement


def require_period(first_day: date, last_day: date) -> None:
    if not 0 <= (last_day - first_day).days < LONGEST_PERIOD_DAYS:
        template = "{first_day} to {last_day} is not a period of 1 to {most} days."
        raise Refusal.because(
            "not_a_period", template, first_day=first_day, last_day=last_day, most=LONGEST_PERIOD_DAYS
        )


def gather_inputs(strata: Strata, terms: Terms, first_day: date, last_day: date, opening: Store) -> Inputs:
    """Reads and writes nothing else, so a study may replace any part of the result and settle that."""
    timeline, own_terms = strata.timeline(first_day, last_day), terms.between(first_day, last_day)
    return Inputs(
        terms=own_terms,
        readings=load_readings(strata, timeline, meters=[meter.code for meter in own_terms.meters]),
        opening_store=opening,
        sessions=sessions_within(strata, terms, timeline),
        series=load_series(strata, own_terms.schedules, timeline),
    )


def opening_store(strata: Strata, terms: Terms, day: date) -> Store:
    """From the latest checkpoint that still holds, and the days since."""
    if not _has_store(strata, terms, day):
        return Store()
    since, store = _first_battery_day(strata, terms), Store()
    for checkpoint in strata.store_checkpoints.filter(day__gt=since, day__lte=day).order_by("-day"):
        if checkpoint.fingerprint == fingerprint(strata, terms, checkpoint.day - ONE_DAY):
            since, store = checkpoint.day, Store(checkpoint.solar_kwh, checkpoint.grid_kwh, checkpoint.grid_cents)
            break
        checkpoint.delete()
    for first, last in months_between(since, day - ONE_DAY):
        try:
            store = Energy(gather_inputs(strata, terms, first, last, store)).store.closing
        except Refusal as refusal:
            template = "{problem}\nThe battery carries those days' energy into the period from {day}."
            raise refusal.because("earlier_days_unsettled", template, problem=refusal.message, day=day) from None
        _keep_checkpoint(strata, terms, last + ONE_DAY, store)
    return store


def _first_battery_day(strata: Strata, terms: Terms) -> date:
    meters = within(terms.meters, strata.billing_from, date.max)
    return min((meter.first_day for meter in meters if meter.role == Role.BATTERY_CHARGE), default=date.max)


def _has_store(strata: Strata, terms: Terms, day: date) -> bool:
    return _first_battery_day(strata, terms) < day


def _keep_checkpoint(strata: Strata, terms: Terms, day: date, store: Store) -> None:
    values = asdict(store) | {"fingerprint": fingerprint(strata, terms, day - ONE_DAY)}
    strata.store_checkpoints.update_or_create(day=day, defaults=values)
