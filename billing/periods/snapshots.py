"""A period's inputs as JSON, from which the same settlement can be made again whatever has changed since.

Issued invoices keep these, so a later version must go on reading every shape written here.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from billing.settlement.terms import Inputs, Session, Store, Terms
from billing.tariffs.pricing import with_holidays
from tenants.metering.store import load_readings
from tenants.models import Strata
from tenants.timeline import Timeline


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    """Turns dataclasses into JSON and back. Building one takes a while, hence the cache."""
    return TypeAdapter(kind)


@dataclass(frozen=True)
class _Snapshot:
    zone: str
    first_day: date
    last_day: date
    interval_minutes: int
    as_of_batch: int  # readings are never overwritten, so this names them all
    meter_ids: dict[str, int]  # a meter's code can be corrected later
    terms: Terms
    opening_store: Store
    sessions: tuple[Session, ...]
    series: dict[str, list[float | None]]
    version: int = 1  # of the arithmetic; release 1.0.0 recorded none


def dump_inputs(strata: Strata, inputs: Inputs, *, as_of_batch: int) -> dict[str, Any]:
    timeline, ids = inputs.readings.timeline, dict(strata.meters.values_list("code", "pk"))
    snapshot = _Snapshot(
        zone=timeline.zone_name,
        first_day=timeline.first_day,
        last_day=timeline.last_day,
        interval_minutes=timeline.interval_minutes,
        as_of_batch=as_of_batch,
        meter_ids={code: ids[code] for code in inputs.readings.meters},
        terms=_with_holidays(inputs.terms, timeline),
        version=inputs.version,
        opening_store=inputs.opening_store,
        sessions=inputs.sessions,
        series={name: [None if np.isnan(c) else c for c in cents.tolist()] for name, cents in inputs.series.items()},
    )
    return adapter(_Snapshot).dump_python(snapshot, mode="json")


def _with_holidays(terms: Terms, timeline: Timeline) -> Terms:
    """A later calendar may disagree about a past day, so the record has its own."""
    supply, resident, *export = (with_holidays(schedule, timeline) for schedule in terms.schedules)
    return replace(terms, supply=supply, resident=resident, export=export[0] if export else None)


def load_inputs(strata: Strata, dumped: dict[str, Any]) -> Inputs:
    snapshot: _Snapshot = adapter(_Snapshot).validate_python(dumped)
    timeline = Timeline(snapshot.zone, snapshot.first_day, snapshot.last_day, snapshot.interval_minutes)
    codes_now = dict(strata.meters.values_list("pk", "code"))
    meters = [codes_now.get(pk, code) for code, pk in snapshot.meter_ids.items()]
    readings = load_readings(strata, timeline, meters=meters, as_of_batch=snapshot.as_of_batch)
    return Inputs(
        terms=snapshot.terms,
        version=snapshot.version,
        readings=replace(readings, meters=tuple(snapshot.meter_ids)),
        opening_store=snapshot.opening_store,
        sessions=snapshot.sessions,
        series={name: np.array(cents, dtype=float) for name, cents in snapshot.series.items()},
    )
