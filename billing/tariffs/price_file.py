"""Reads AEMO's price and demand files: dollars a MWh without GST, stamped at each interval's end, on UTC+10."""

import numpy as np

from tenants.messages import Message
from tenants.metering.formats.channels import Channel, Stream
from tenants.metering.formats.columns import When
from tenants.metering.formats.options import EASTERN_MARKET
from tenants.metering.formats.table_times import HOUR, date_order, interval_seconds, read_times, spans_from_ends
from tenants.metering.series import Quality
from tenants.tables.files import InputFile
from tenants.tables.reading import read_table
from tenants.tables.table import TableOptions
from tenants.timeline import parse_clock

REGIONS = ("REGION", "REGIONID")
TIMES = ("SETTLEMENTDATE", "interval end")
PRICES = ("RRP", "price ($/MWh)")
PARTS_OF_A_CENT = 10**6
LARGEST_DOLLARS_PER_MWH = 1e6
DISPATCH_SECONDS = 300


def read_prices(file: InputFile, clock: str | None, options: TableOptions | None) -> list[Channel]:
    """A channel for each region. Its amounts are price times seconds, so that they add up to a mean over time."""
    table = read_table(file, names=(*REGIONS, *TIMES, *PRICES), options=options)
    time_column, price_column, region_column = table.require(*TIMES), table.require(*PRICES), table.find(*REGIONS)
    times = read_times(table, When(time_column), date_order(table, time_column))
    if not times.has_time.any():
        raise table.refusal(Message("no_times", "it has dates but no times of day."), column=time_column)
    dollars_per_mwh = table.floats(price_column)
    if (wild := np.abs(dollars_per_mwh) > LARGEST_DOLLARS_PER_MWH).any():
        raise table.refusal(Message("price_too_large", "the price is too large."), int(wild.argmax()), price_column)
    regions = np.array([""] * len(table.rows) if region_column is None else table.cells(region_column), dtype=object)
    if region_column is not None and (regions == "").any():
        raise table.refusal(Message("no_region", "it names no region."), int((regions == "").argmax()), region_column)

    channels = []
    for region in dict.fromkeys(regions.tolist()):
        rows = np.flatnonzero(regions == region)
        seconds = interval_seconds(table, times.take(rows), DISPATCH_SECONDS)
        if seconds > HOUR:
            raise table.refusal(Message("prices_far_apart", "its prices are more than an hour apart."))
        starts, ends, _ = spans_from_ends(times.take(rows), seconds, parse_clock(clock or EASTERN_MARKET))
        cents = dollars_per_mwh[rows] / 10
        amounts = np.rint(np.nan_to_num(cents) * PARTS_OF_A_CENT).astype(np.int64) * seconds
        quality = np.where(np.isnan(cents), Quality.MISSING, Quality.ACTUAL).astype(np.uint8)
        numbers, never = np.array(table.row_numbers, np.int32)[rows], np.zeros(len(rows), np.uint32)
        channels.append(Channel(Stream(region.upper()), "c/kWh", starts, ends, amounts, quality, never, numbers))
    return channels
