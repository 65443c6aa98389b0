"""Brings values of any length to a building's intervals. No milliwatt-hour is made or lost."""

from dataclasses import dataclass

import numpy as np

from tenants.metering.formats.channels import Channel
from tenants.metering.series import Qualities, Quality, UpdateTimes
from tenants.timeline import Floats, Ints, Mask, Timeline

# A value for up to an hour is cut evenly and keeps its quality. A longer one is spread by a profile, as an estimate.
LONGEST_EVEN_SECONDS = 3600


@dataclass(frozen=True)
class Placed:
    """One meter's or channel's values, with one entry for each of a timeline's intervals."""

    energy_mwh: Ints
    quality: Qualities
    updated_at: UpdateTimes

    @classmethod
    def empty(cls, length: int) -> "Placed":
        return cls(np.zeros(length, np.int64), np.zeros(length, np.uint8), np.zeros(length, np.uint32))


def is_long(channel: Channel, timeline: Timeline) -> Mask:
    return channel.ends - channel.starts > max(LONGEST_EVEN_SECONDS, timeline.interval_seconds)


def is_cut(channel: Channel, timeline: Timeline) -> bool:
    return bool(((channel.ends - channel.starts > timeline.interval_seconds) & ~is_long(channel, timeline)).any())


def place_short(channel: Channel, timeline: Timeline) -> tuple[Placed, int]:
    """The intervals that short values cover in full, and the number that they cover only in part."""
    channel = channel.take((channel.quality != Quality.MISSING) & ~is_long(channel, timeline))
    placed, step = Placed.empty(len(timeline)), timeline.interval_seconds
    if not len(channel):
        return placed, 0
    starts, ends = channel.starts - timeline.start, channel.ends - timeline.start
    firsts = starts // step
    counts = -(-ends // step) - firsts

    # A piece is the part of one value that lies in one interval.
    value_of = np.repeat(np.arange(len(channel)), counts)
    interval_of = firsts[value_of] + np.arange(len(value_of)) - (np.cumsum(counts) - counts)[value_of]
    begun, length, amount = starts[value_of], (ends - starts)[value_of], channel.amounts[value_of]
    since = np.maximum(interval_of * step - begun, 0)
    until = np.minimum((interval_of + 1) * step - begun, length)
    whole, spare = np.divmod(amount, length)
    pieces = whole * (until - since) + spare * until // length - spare * since // length

    edges = np.flatnonzero(np.diff(interval_of, prepend=-1))
    full = np.add.reduceat(until - since, edges) == step
    intervals = interval_of[edges][full]
    placed.energy_mwh[intervals] = np.add.reduceat(pieces, edges)[full]
    placed.quality[intervals] = np.minimum.reduceat(channel.quality[value_of], edges)[full]
    placed.updated_at[intervals] = np.maximum.reduceat(channel.updated_at[value_of], edges)[full]
    return placed, int((~full).sum())


def spread_long(channel: Channel, timeline: Timeline, placed: Placed, profile: Floats, known: Placed) -> int:
    """Adds each long value to `placed`, less what is `known` by measurement within it, in proportion to `profile`.

    Returns how many of the values are smaller than what was measured within them.
    """
    channel = channel.take((channel.quality != Quality.MISSING) & is_long(channel, timeline))
    step, too_small = timeline.interval_seconds, 0
    firsts, stops = ((edges - timeline.start + step // 2) // step for edges in (channel.starts, channel.ends))
    for at, (first, stop) in enumerate(zip(firsts.tolist(), stops.tolist(), strict=True)):
        measured = known.quality[first:stop] > Quality.ESTIMATED
        rest = int(channel.amounts[at] - known.energy_mwh[first:stop][measured].sum())
        open_intervals = first + np.flatnonzero(~measured)
        if not open_intervals.size:
            continue
        too_small += rest < 0
        placed.energy_mwh[open_intervals] = apportion(max(rest, 0), profile[open_intervals])
        placed.quality[open_intervals] = min(Quality.ESTIMATED, channel.quality[at])
        placed.updated_at[open_intervals] = channel.updated_at[at]
    return too_small


def apportion(total: int, weights: Floats) -> Ints:
    running = np.cumsum(weights if weights.any() else np.ones(len(weights)))
    return np.diff(np.rint(running / running[-1] * total).astype(np.int64), prepend=0)


def add_up(parts: list[tuple[Channel, Placed]], timeline: Timeline) -> Placed:
    """One meter's channels together. From a channel's first value to its last, a gap in it is a gap in the sum."""
    if len(parts) == 1:
        return parts[0][1]
    unset = np.uint8(255)
    total = Placed.empty(len(timeline))
    total.quality[:] = unset
    for channel, placed in parts:
        if len(channel):
            running = (timeline.starts >= channel.starts[0]) & (
                timeline.starts + timeline.interval_seconds <= channel.ends[-1]
            )
            running |= placed.quality != Quality.MISSING
            total.quality[running] = np.minimum(total.quality, placed.quality)[running]
        np.add(total.energy_mwh, placed.energy_mwh, out=total.energy_mwh)
        np.maximum(total.updated_at, placed.updated_at, out=total.updated_at)
    total.quality[total.quality == unset] = Quality.MISSING
    total.energy_mwh[total.quality == Quality.MISSING] = 0
    return total
