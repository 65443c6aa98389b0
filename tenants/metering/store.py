"""The one way in and out of stored readings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
from django.db import transaction
from django.db.models import Max, Q

from tenants.errors import Refusal, suggest
from tenants.metering.models import MeterDay, ReadingBatch
from tenants.metering.series import Quality, Readings
from tenants.models import Strata
from tenants.timeline import Mask, Timeline

PACKED_ENERGY = np.dtype("<i8")
ROWS_PER_QUERY = 500


@dataclass(frozen=True)
class StoreReport:
    """Counts of intervals. `kept` are those where the stored value is the more trusted one."""

    new: int
    unchanged: int
    revised: int
    kept: int
    batch: ReadingBatch | None


def load_readings(
    strata: Strata, timeline: Timeline, *, meters: Sequence[str] | None = None, as_of_batch: int | None = None
) -> Readings:
    """The current readings, or those that were current once the batch `as_of_batch` had been stored."""
    ids = dict(strata.meters.values_list("code", "pk"))
    codes = tuple(sorted(ids) if meters is None else meters)
    for code in codes:
        if code not in ids:
            raise Refusal(f"{strata.code} has no meter '{code}'.{suggest(code, ids)}")
    row_of = {ids[code]: row for row, code in enumerate(codes)}

    rows = MeterDay.objects.filter(meter_id__in=row_of, day__range=(timeline.first_day, timeline.last_day))
    if as_of_batch is None:
        rows = rows.filter(replaced_by__isnull=True)
    else:
        rows = rows.filter(Q(replaced_by__isnull=True) | Q(replaced_by__gt=as_of_batch), batch__lte=as_of_batch)

    width, size = len(timeline), PACKED_ENERGY.itemsize
    offsets = timeline.day_offsets.tolist()
    edges = {day: (offsets[index], offsets[index + 1]) for index, day in enumerate(timeline.days)}
    energy, quality = bytearray(len(codes) * width * size), bytearray(len(codes) * width)
    for meter_id, day, day_energy, day_quality in rows.values_list("meter_id", "day", "energy_mwh", "quality"):
        start, stop = (row_of[meter_id] * width + edge for edge in edges[day])
        if len(day_quality) != stop - start or len(day_energy) != (stop - start) * size:
            raise Refusal(f"The stored readings of meter {codes[row_of[meter_id]]} do not fit {day}'s intervals.")
        energy[start * size : stop * size] = day_energy
        quality[start:stop] = day_quality
    shape = (len(codes), width)
    return Readings(
        timeline,
        codes,
        np.frombuffer(energy, PACKED_ENERGY).reshape(shape),
        np.frombuffer(quality, np.uint8).reshape(shape),
    )


def latest_batch(strata: Strata, first_day: date = date.min, last_day: date = date.max) -> int:
    """The newest batch that may have changed these days, or 0. While it stands still, so do their readings."""
    batches = strata.reading_batches.filter(first_day__lte=last_day, last_day__gte=first_day)
    return batches.aggregate(latest=Max("pk"))["latest"] or 0


@transaction.atomic
def store_readings(strata: Strata, readings: Readings, *, source: str, now: datetime) -> StoreReport:
    """Stores what is new or different, as new revisions. A less trusted value never replaces a more trusted one."""
    if (readings.energy_mwh < 0).any():
        meter = readings.meters[int(np.argwhere(readings.energy_mwh < 0)[0, 0])]
        raise Refusal(f"{source}: meter {meter} has a negative reading.")
    strata.lock()
    timeline = readings.timeline
    stored = load_readings(strata, timeline, meters=readings.meters)

    offered = readings.quality != Quality.MISSING
    differs = offered & ((readings.energy_mwh != stored.energy_mwh) | (readings.quality != stored.quality))
    taken = differs & (readings.quality >= stored.quality)
    new = int((taken & (stored.quality == Quality.MISSING)).sum())

    batch = None
    if taken.any():
        np.copyto(stored.energy_mwh, readings.energy_mwh, where=taken)
        np.copyto(stored.quality, readings.quality, where=taken)
        days = timeline.days_where(taken.any(axis=0))
        batch = strata.reading_batches.create(source=source, stored_at=now, first_day=days[0], last_day=days[-1])
        _write_revisions(strata, batch, stored, timeline.daily_sums(taken) > 0)
    return StoreReport(
        new=new,
        unchanged=int((offered & ~differs).sum()),
        revised=int(taken.sum()) - new,
        kept=int((differs & ~taken).sum()),
        batch=batch,
    )


def _write_revisions(strata: Strata, batch: ReadingBatch, merged: Readings, changed_days: Mask) -> None:
    ids = dict(strata.meters.values_list("code", "pk"))
    days = merged.timeline.days
    changed = {(ids[merged.meters[row]], days[index]) for row, index in np.argwhere(changed_days).tolist()}
    current = MeterDay.objects.filter(
        meter_id__in={meter_id for meter_id, _ in changed},
        day__range=(batch.first_day, batch.last_day),
        replaced_by__isnull=True,
    )
    replaced = [pk for pk, meter_id, day in current.values_list("pk", "meter_id", "day") if (meter_id, day) in changed]
    for start in range(0, len(replaced), ROWS_PER_QUERY):
        MeterDay.objects.filter(pk__in=replaced[start : start + ROWS_PER_QUERY]).update(replaced_by=batch)
    MeterDay.objects.bulk_create(_packed_days(batch, merged, changed_days, ids), batch_size=ROWS_PER_QUERY)


def _packed_days(batch: ReadingBatch, merged: Readings, changed_days: Mask, ids: dict[str, int]) -> Iterator[MeterDay]:
    timeline = merged.timeline
    offsets = timeline.day_offsets.tolist()
    for row, meter in enumerate(merged.meters):
        energy, quality = merged.energy_mwh[row], merged.quality[row]
        totals = timeline.daily_sums(energy).tolist()
        missing = timeline.daily_sums(quality == Quality.MISSING).tolist()
        estimated = timeline.daily_sums((quality == Quality.ESTIMATED) | (quality == Quality.SUBSTITUTED)).tolist()
        for index in np.flatnonzero(changed_days[row]).tolist():
            day = slice(offsets[index], offsets[index + 1])
            yield MeterDay(
                meter_id=ids[meter],
                day=timeline.days[index],
                batch_id=batch.pk,
                energy_mwh=energy[day].astype(PACKED_ENERGY).tobytes(),
                quality=quality[day].tobytes(),
                total_mwh=totals[index],
                missing_intervals=missing[index],
                estimated_intervals=estimated[index],
            )
