"""Makes sure that the stored months give each account its own energy, also straight after a correction.

Months are otherwise looked at again only every few minutes. That is soon enough for a new price, but not for a
corrected move: until then, one person would see another's days. So each request reads who holds what, and the
newest readings, in one query, and has the months checked at once if that is not what this process saw last.
"""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from django.db import connection
from django.db.models import CharField, DateField, F, IntegerField, Max, QuerySet, Sum, Value
from django.db.models.functions import Cast

from billing.periods.models import SettledMonth
from billing.periods.months import refresh_if_due, refresh_months
from tenants.metering.models import ChargingSession, Meter, ReadingBatch
from tenants.models import ChargerDriver, Occupancy, Sale, Strata, Unit, Vehicle

TRUSTED_FOR = timedelta(minutes=1)

_last_seen: dict[int, tuple[int, datetime]] = {}  # by building: what was seen, and when the months were checked


def keep_fresh(strata: Strata, *, now: datetime) -> None:
    seen, (seen_before, checked_at) = _holders(strata), _last_seen.get(strata.pk, (None, now))
    if seen != seen_before:
        if refresh_months(strata, now=now):
            return  # what was seen was out of date, and must not be trusted if it comes round again
    elif abs(now - checked_at) > TRUSTED_FOR:
        refresh_if_due(strata, now=now)
    else:
        return
    _last_seen[strata.pk] = (seen, now)


def _holders(strata: Strata) -> int:
    with connection.cursor() as cursor:
        cursor.execute(*_holders_sql(strata.pk))
        return hash(frozenset(cursor.fetchall()))


@lru_cache(maxsize=1024)
def _holders_sql(strata_id: int) -> tuple[str, tuple[Any, ...]]:
    """Kept, since building this query takes longer than running it."""
    days = {"first": F("valid_from"), "last": F("valid_to")}
    meters = Meter.objects.filter(strata=strata_id)
    sessions = ChargingSession.objects.filter(strata=strata_id, status=ChargingSession.Status.ACCEPTED)
    tables = [
        _rows(Occupancy.objects.filter(unit__strata=strata_id), "occupant", F("unit"), F("account"), **days),
        _rows(Unit.objects.filter(strata=strata_id), "owner", F("pk"), F("owner"), **days),
        _rows(Sale.objects.filter(unit__strata=strata_id), "buyer", F("unit"), F("owner"), first=F("valid_from")),
        _rows(ChargerDriver.objects.filter(charger__strata=strata_id), "driver", F("charger"), F("account"), **days),
        _rows(Vehicle.objects.filter(strata=strata_id), "vehicle", F("pk"), F("account"), **days),
        _rows(meters.filter(unit__isnull=False), "unit meter", F("pk"), F("unit"), **days),
        _rows(meters.filter(charger__isnull=False), "charger meter", F("pk"), F("charger"), **days),
        _rows(sessions.values("account"), Cast(Max("changed_at"), CharField()), Sum("pk"), F("account")),
        _rows(ReadingBatch.objects.filter(strata=strata_id).values("strata"), "readings", Max("pk"), F("strata")),
        # A move may be recorded, settled by a worker and taken back, all between two requests.
        _rows(SettledMonth.objects.filter(strata=strata_id), F("fingerprint")),
    ]
    return tables[0].union(*tables[1:], all=True).query.sql_with_params()


def _rows(
    rows: QuerySet[Any, Any], kind: Any, thing: Any = None, holder: Any = None, first: Any = None, last: Any = None
) -> QuerySet[Any, Any]:
    """The same five columns from each table."""
    no_number, no_day = Cast(Value(None), IntegerField()), Cast(Value(None), DateField())
    kind = Cast(Value(kind), CharField()) if isinstance(kind, str) else kind
    return rows.order_by().values_list(kind, thing or no_number, holder or no_number, first or no_day, last or no_day)
