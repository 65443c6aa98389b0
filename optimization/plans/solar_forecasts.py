"""Solar forecasts that come from outside."""

from datetime import datetime

import numpy as np
from django.db import transaction

from tenants import log
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.timeline import Floats, Timeline

PACKED_KWH = np.dtype("<f8")


def load_solar_forecast(strata: Strata, timeline: Timeline) -> Floats:
    """NaN where there is none."""
    energy_kwh = np.full(len(timeline), np.nan)
    for row in strata.solar_forecasts.filter(day__range=(timeline.first_day, timeline.last_day)):
        span, stored_kwh = timeline.span(row.day, row.day), np.frombuffer(row.energy_kwh, PACKED_KWH)
        if len(stored_kwh) == span.stop - span.start:  # else the building's interval has changed since
            energy_kwh[span] = stored_kwh
    return energy_kwh


@transaction.atomic
def store_solar_forecast(strata: Strata, timeline: Timeline, energy_kwh: Floats, *, now: datetime) -> int:
    """Each value replaces an earlier forecast's, and NaN leaves it. Returns the number of intervals given."""
    given = ~np.isnan(energy_kwh)
    if not (np.isfinite(energy_kwh[given]) & (energy_kwh[given] >= 0)).all():
        raise Refusal.because("bad_forecast", "A solar forecast cannot be negative or infinite.")
    strata.lock()
    merged_kwh = np.where(given, energy_kwh, load_solar_forecast(strata, timeline)).astype(PACKED_KWH)
    for day in timeline.days_where(given):
        values = {"energy_kwh": merged_kwh[timeline.span(day, day)].tobytes(), "stored_at": now}
        strata.solar_forecasts.update_or_create(day=day, defaults=values)
    if given.any():
        summary = f"Stored a solar forecast for {timeline.first_day} to {timeline.last_day}."
        log.record(strata, log.Kind.READINGS, summary, now=now)
    return int(given.sum())
