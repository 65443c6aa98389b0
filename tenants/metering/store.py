"""The one way in and out of stored readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise
from typing import Any

import numpy as np
from django.db import connection, transaction
from django.db.models import Max, Q

from tenants import log
from tenants.errors import Refusal, no_such
from tenants.metering.models import MeterDay, ReadingBatch
from tenants.metering.series import Quality, Readings, UpdateTimes
from tenants.models import Strata
from tenants.timeline import Mask, Timeline

PACKED_ENERGY = np.dtype("<i8")
PACKED_TIME = np.dtype("<u4")
ROWS_PER_QUERY = 500
COLUMNS = (
    *("meter_id", "day", "batch_id", "energy_mwh", "quality", "updated_at"),
    *("total_mwh", "missing_intervals", "estimated_intervals"),
)


@dataclass(frozen=True)
class StoreReport:
    """Counts of intervals. `kept` are those where the stored value is the newer or the more trusted one."""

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
            raise no_such("meter", code, ids, owner=strata.code)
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
            raise Refusal.because(
                "readings_damaged",
                "The stored readings of meter {meter} do not fit {day}'s intervals.",
                meter=codes[row_of[meter_id]],
                day=day,
            )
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
def store_readings(
    strata: Strata, readings: Readings, *, source: str, now: datetime, preview: bool = False
) -> StoreReport:
    """Stores what is new or different, as new revisions. A value never replaces a more trusted or a newer one."""
    if (readings.energy_mwh < 0).any():
        meter = readings.meters[int(np.argwhere(readings.energy_mwh < 0)[0, 0])]
        raise Refusal.because(
            "negative_reading", "{source}: meter {meter} has a negative reading.", source=source, meter=meter
        )
    strata.lock()
    timeline = readings.timeline
    stored = load_readings(strata, timeline, meters=readings.meters)
    current = _CurrentDays(strata, stored)
    arriving_at = np.zeros_like(current.updated_at) if readings.updated_at is None else readings.updated_at

    offered = readings.quality != Quality.MISSING
    differs = offered & ((readings.energy_mwh != stored.energy_mwh) | (readings.quality != stored.quality))
    is_older = (arriving_at > 0) & (arriving_at < current.updated_at)
    taken = differs & ((readings.quality > stored.quality) | ((readings.quality == stored.quality) & ~is_older))
    confirmed = offered & ~differs & (arriving_at > current.updated_at)
    new = int((taken & (stored.quality == Quality.MISSING)).sum())

    batch = None
    if not preview:
        # A correction that carries no time is newer than what it corrects, so the old file cannot undo it.
        current.updated_at += taken & (arriving_at == 0) & (current.updated_at > 0)
        np.copyto(current.updated_at, arriving_at, where=(taken | confirmed) & (arriving_at > 0))
        changed_days = np.logical_or.reduceat(taken, timeline.day_offsets[:-1], axis=1)
        current.save_update_times(np.logical_or.reduceat(confirmed, timeline.day_offsets[:-1], axis=1) & ~changed_days)
        if taken.any():
            np.copyto(stored.energy_mwh, readings.energy_mwh, where=taken)
            np.copyto(stored.quality, readings.quality, where=taken)
            days = timeline.days_where(taken.any(axis=0))
            batch = strata.reading_batches.create(source=source, stored_at=now, first_day=days[0], last_day=days[-1])
            current.revise(batch, changed_days)
            counts = {"batch": batch.pk, "first_day": days[0], "last_day": days[-1], "new": new}
            change = log.Change("Readings", None, counts | {"revised": int(taken.sum()) - new}, id=batch.pk)
            log.record(strata, log.Kind.READINGS, f"Readings stored from: {source}", [change], now=now)
    return StoreReport(
        new=new,
        unchanged=int((offered & ~differs).sum()),
        revised=int(taken.sum()) - new,
        kept=int((differs & ~taken).sum()),
        batch=batch,
    )


class _CurrentDays:
    """The rows behind some loaded readings. Masks have a row for each meter and a column for each day."""

    def __init__(self, strata: Strata, readings: Readings) -> None:
        self.readings, timeline = readings, readings.timeline
        ids = dict(strata.meters.values_list("code", "pk"))
        self.meter_ids = [ids[code] for code in readings.meters]
        self.days = [slice(*edges) for edges in pairwise(timeline.day_offsets.tolist())]
        self.row_ids = np.zeros((len(self.meter_ids), len(self.days)), np.int64)
        self.updated_at: UpdateTimes = np.zeros(readings.quality.shape, np.uint32)

        row_of = {meter_id: row for row, meter_id in enumerate(self.meter_ids)}
        rows = MeterDay.objects.filter(
            meter_id__in=row_of, day__range=(timeline.first_day, timeline.last_day), replaced_by__isnull=True
        )
        for pk, meter_id, day, packed in rows.values_list("pk", "meter_id", "day", "updated_at"):
            row, index = row_of[meter_id], (day - timeline.first_day).days
            self.row_ids[row, index] = pk
            if packed:
                self.updated_at[row, self.days[index]] = np.frombuffer(packed, PACKED_TIME)

    def save_update_times(self, days: Mask) -> None:
        """A provider has sent the same values again. No reading changes, so this needs no batch."""
        by_times: dict[bytes, list[int]] = {}
        for row, index in np.argwhere(days).tolist():
            by_times.setdefault(self._packed_times(row, index), []).append(int(self.row_ids[row, index]))
        for packed, row_ids in by_times.items():
            _update(row_ids, updated_at=packed)

    def revise(self, batch: ReadingBatch, days: Mask) -> None:
        _update(self.row_ids[days & (self.row_ids > 0)].tolist(), replaced_by=batch)
        # bulk_create takes several times as long to write the SQL as the database takes to run it.
        insert = (
            f"INSERT INTO {MeterDay._meta.db_table} ({', '.join(COLUMNS)}) VALUES ({', '.join(['%s'] * len(COLUMNS))})"
        )
        with connection.cursor() as cursor:
            for row in np.flatnonzero(days.any(axis=1)).tolist():
                cursor.executemany(insert, self._revisions(batch, row, days[row]))

    def _packed_times(self, row: int, index: int) -> bytes:
        packed = self.updated_at[row, self.days[index]].astype(PACKED_TIME).tobytes()
        first = packed[: PACKED_TIME.itemsize]
        if packed != first * (len(packed) // len(first)):
            return packed
        return first if any(first) else b""

    def _revisions(self, batch: ReadingBatch, row: int, days: Mask) -> list[tuple[Any, ...]]:
        """One meter's new rows, in the order of COLUMNS."""
        timeline = self.readings.timeline
        energy, quality = self.readings.energy_mwh[row].astype(PACKED_ENERGY), self.readings.quality[row]
        is_estimate = (quality == Quality.ESTIMATED) | (quality == Quality.SUBSTITUTED)
        sums = timeline.daily_sums(np.array([energy, quality == Quality.MISSING, is_estimate])).T.tolist()
        return [
            (
                self.meter_ids[row],
                timeline.days[index],
                batch.pk,
                energy[self.days[index]].tobytes(),
                quality[self.days[index]].tobytes(),
                self._packed_times(row, index),
                *sums[index],
            )
            for index in np.flatnonzero(days).tolist()
        ]


def _update(row_ids: list[int], **values: object) -> None:
    for start in range(0, len(row_ids), ROWS_PER_QUERY):
        MeterDay.objects.filter(pk__in=row_ids[start : start + ROWS_PER_QUERY]).update(**values)
