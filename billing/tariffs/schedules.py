"""A building's stored tariffs, as schedules and as prices."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import numpy as np

from billing.tariffs.bands import Band, DemandCharge, parse_windows
from billing.tariffs.models import ExportTariff, Tariff
from billing.tariffs.pricing import Prices, Schedule, TariffVersion, price
from tenants.errors import no_such
from tenants.models import Strata
from tenants.timeline import ONE_DAY, Floats, Timeline

PACKED_CENTS = np.dtype("<f8")


def tariff_schedule(strata: Strata, code: str) -> Schedule:
    return _schedule(strata, code, list(strata.tariffs.all()), "tariff")


def export_schedule(strata: Strata, code: str) -> Schedule:
    return _schedule(strata, code, list(strata.export_tariffs.all()), "export tariff")


def tariff_prices(strata: Strata, code: str, timeline: Timeline) -> Prices:
    schedule = tariff_schedule(strata, code)
    return price(schedule, timeline, load_series(strata, [schedule], timeline))


def load_series(strata: Strata, schedules: Iterable[Schedule], timeline: Timeline) -> dict[str, Floats]:
    """The market prices that these schedules refer to."""
    names = {band.series for schedule in schedules for version in schedule.versions for band in version.bands} - {""}
    series = {name: np.full(len(timeline), np.nan) for name in sorted(names)}
    for row in strata.price_days.filter(series__in=names, day__range=(timeline.first_day, timeline.last_day)):
        series[row.series][timeline.span(row.day, row.day)] = np.frombuffer(row.cents, PACKED_CENTS)
    return series


def _schedule(strata: Strata, code: str, stored: Sequence[Tariff | ExportTariff], kind: str) -> Schedule:
    rows = [row for row in stored if row.code == code]
    if not rows:
        raise no_such(kind, code, {row.code for row in stored}, owner=strata.code)
    versions = [_version(row, following) for row, following in zip_longest(rows, rows[1:])]
    return Schedule(code, tuple(versions), strata.holidays_of)


def _version(row: Tariff | ExportTariff, following: Tariff | ExportTariff | None) -> TariffVersion:
    last_day = row.valid_to or (following.valid_from - ONE_DAY if following else None)
    bands = parse_windows(Band, row.bands)
    if isinstance(row, ExportTariff):
        return TariffVersion(row.valid_from, last_day, bands, daily_cap_kwh=row.daily_cap_kwh, clock=row.clock)
    demand_charges = parse_windows(DemandCharge, row.demand_charges)
    return TariffVersion(row.valid_from, last_day, bands, row.daily_cents, demand_charges, clock=row.clock)
