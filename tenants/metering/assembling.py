"""Makes a building's readings out of the channels that were matched to its meters."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache

import numpy as np

from tenants.dated import within
from tenants.errors import Refusal
from tenants.messages import Message, option
from tenants.metering.formats.channels import Channel
from tenants.metering.matching import Target
from tenants.metering.placing import Placed, add_up, is_cut, is_long, place_short, spread_long
from tenants.metering.profiles import building_profile
from tenants.metering.series import Quality, Readings
from tenants.metering.store import load_readings
from tenants.metering.swaps import Swap, find_swaps
from tenants.models import Strata
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY
from tenants.roles import Role
from tenants.timeline import Floats, Timeline

MAX_METER_INTERVALS = 60_000_000
MAX_YEARS = 20
TOTAL_TOO_SMALL = "total_too_small"


def assemble(strata: Strata, channels: Mapping[Target, Sequence[Channel]], warnings: list[str]) -> Readings | None:
    """None where the channels hold no value."""
    timeline = timeline_over(strata, [channel for parts in channels.values() for channel in parts], len(channels))
    if timeline is None:
        return None
    shape = (len(channels), len(timeline))
    updated_at = np.zeros(shape, np.uint32)
    codes = tuple(meter.code for meter in channels)
    readings = Readings(timeline, codes, np.zeros(shape, np.int64), np.zeros(shape, np.uint8), updated_at)

    def put(meter: Target, parts: list[tuple[Channel, Placed]]) -> None:
        total, row = add_up(parts, timeline), readings.row_of[meter.code]
        # A channel that is not named for the meter may run on into the time of its replacement.
        is_own = all(channel.stream.name == meter.code for channel, _ in parts)
        days = slice(None) if is_own else timeline.span(meter.valid_from, meter.valid_to)
        readings.energy_mwh[row, days] = total.energy_mwh[days]
        readings.quality[row, days] = total.quality[days]
        updated_at[row, days] = total.updated_at[days]

    to_spread = {}
    for meter, own in channels.items():
        parts = []
        for channel in own:
            placed, partial = place_short(channel, timeline)
            parts.append((channel, placed))
            if partial:
                warnings.append(f"{channel.stream.name} covers only part of {partial} intervals, which stay missing.")
        put(meter, parts)
        if any(is_long(channel, timeline).any() for channel in own):
            to_spread[meter] = parts
    if cut := [meter.code for meter, own in channels.items() if any(is_cut(channel, timeline) for channel in own)]:
        warnings.append(
            Message(
                "divided_evenly",
                "Readings longer than the building's {minutes} minutes are divided evenly ({meters}). "
                "If each row is one interval, give {interval}.",
                minutes=strata.interval_minutes,
                meters=", ".join(cut[:8]) + (" and more" if cut[8:] else ""),
                interval=option("interval"),
            )
        )
    if to_spread:
        _spread(strata, readings, to_spread, warnings)
        for meter, parts in to_spread.items():
            put(meter, parts)
    for swap in within(find_swaps(channels), timeline.first_day, timeline.last_day):
        _keep_own_halves(strata, readings, swap)
    return readings


def _keep_own_halves(strata: Strata, arriving: Readings, swap: Swap) -> None:
    """With a shared NMI, each meter's file reaches both on the day of the swap. One half must not replace the other."""
    span, meters = arriving.timeline.span(swap.first_day, swap.last_day), (*swap.old, *swap.new)
    rows = [arriving.row_of[code] for code in meters]
    if not all(np.array_equal(arriving.energy_mwh[row, span], arriving.energy_mwh[rows[0], span]) for row in rows):
        return
    stored = load_readings(strata, strata.timeline(swap.first_day, swap.last_day), meters=meters)
    for code, row, stored_mwh in zip(meters, rows, stored.energy_mwh, strict=True):
        has, comes = np.flatnonzero(stored_mwh), np.flatnonzero(arriving.energy_mwh[row, span])
        if has.size and comes.size and (has[-1] <= comes[0] if code in swap.old else comes[-1] <= has[0]):
            arriving.quality[row, span] = Quality.MISSING


def with_stored(strata: Strata, arriving: Readings) -> Readings:
    """Every meter's readings, with the arriving ones in place of those that are no better."""
    known = load_readings(strata, arriving.timeline)
    for row, code in enumerate(arriving.meters):
        better = arriving.quality[row] >= np.maximum(known.quality[known.row_of[code]], Quality.MODELLED)
        known.energy_mwh[known.row_of[code], better] = arriving.energy_mwh[row, better]
        known.quality[known.row_of[code], better] = arriving.quality[row, better]
    return known


def _spread(
    strata: Strata, arriving: Readings, meters: Mapping[Target, list[tuple[Channel, Placed]]], warnings: list[str]
) -> None:
    timeline = arriving.timeline
    known = with_stored(strata, arriving)
    roles = dict(strata.meters.values_list("code", "role"))

    @cache
    def profile(role: str) -> Floats:
        return building_profile(known, roles, Role(role))

    for meter, parts in meters.items():
        row = known.row_of[meter.code]
        for channel, placed in parts:
            # What is stored is the sum of a meter's channels, so it says nothing about one of several.
            measured = (
                Placed(known.energy_mwh[row], known.quality[row], placed.updated_at) if len(parts) == 1 else placed
            )
            if spread_long(channel, timeline, placed, profile(meter.role), measured):
                template = "{channel} has a total that is less than the readings measured within it."
                warnings.append(Message(TOTAL_TOO_SMALL, template, channel=channel.stream.name))


def timeline_over(strata: Strata, channels: Sequence[Channel], meters: int) -> Timeline | None:
    edges = []
    for channel in channels:
        present = np.flatnonzero(channel.quality != Quality.MISSING)
        if present.size:
            edges += [int(channel.starts[present[0]]), int(channel.ends[present[-1]]) - 1]
    if not edges:
        return None
    first, last = (datetime.fromtimestamp(edge, strata.zone).date() for edge in (min(edges), max(edges)))
    intervals = (max(edges) - min(edges)) // (strata.interval_minutes * 60)
    is_too_long = last.year - first.year > MAX_YEARS or intervals * meters > MAX_METER_INTERVALS
    if is_too_long or first < EARLIEST_DAY or last > LATEST_DAY:
        raise Refusal.because(
            "too_many_days",
            "The files run from {first} to {last}. Correct the dates, or import a shorter time at once.",
            first=first,
            last=last,
        )
    return strata.timeline(first, last)
