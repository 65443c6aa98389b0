"""Reads a solar forecast from a table, with the reader that takes meter readings."""

from datetime import UTC, datetime

import numpy as np

from optimization.plans.solar_forecasts import store_solar_forecast
from tenants.errors import Refusal
from tenants.messages import Message, option
from tenants.metering.formats.channels import merge
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.reading import read_file
from tenants.metering.placing import place_short
from tenants.metering.series import MWH_PER_KWH, Quality
from tenants.models import Strata
from tenants.tables.files import InputFile, unpack

LONGEST_DAYS = 400


def import_solar_forecast(strata: Strata, file: InputFile, options: ReadOptions, *, now: datetime) -> int:
    """Returns the number of the building's intervals that the file gives."""
    site = Site(strata.timezone, strata.interval_minutes)
    found = [read_file(member, options, site, lambda layout: options) for member in unpack(file)]
    channels = [
        channel for contents in found for channel in contents.channels if channel.unit == "kWh" and len(channel)
    ]
    names = list(dict.fromkeys(channel.stream.name for channel in channels))
    if len(names) != 1:
        template = "a solar forecast is one column of energy or power, and it has "
        template += "{columns}. Choose one with {choice}." if names else "none."
        raise file.refusal(Message("not_one_column", template, columns=", ".join(names), choice=option("value-column")))
    channel = merge(channels).channel
    first, last = (
        strata.local_day(datetime.fromtimestamp(int(at), UTC)) for at in (channel.starts[0], channel.ends[-1] - 1)
    )
    if (last - first).days >= LONGEST_DAYS:
        raise Refusal.because(
            "forecast_too_long",
            "{file}: it runs from {first} to {last}, and a forecast covers {longest_days} days at most.",
            file=file.name,
            first=first,
            last=last,
            longest_days=LONGEST_DAYS,
        )
    timeline = strata.timeline(first, last)
    placed, _ = place_short(channel, timeline)
    if not placed.quality.any():
        raise Refusal.because(
            "forecast_too_coarse",
            "{file}: no value covers a whole interval. A forecast needs a value at least every hour.",
            file=file.name,
        )
    energy_kwh = np.where(placed.quality == Quality.MISSING, np.nan, placed.energy_mwh / MWH_PER_KWH)
    return store_solar_forecast(strata, timeline, energy_kwh, now=now)
