"""Reads a solar forecast from a table, with the reader that takes meter readings."""

from datetime import UTC, datetime

import numpy as np

from optimization.plans.solar_forecasts import store_solar_forecast
from tenants.errors import Refusal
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
        hint = f"it has {', '.join(names)}. Choose one with --value-column" if names else "it has none"
        raise Refusal(f"{file.name}: a solar forecast is one column of energy or power, and {hint}.")
    channel = merge(channels).channel
    first, last = (
        strata.local_day(datetime.fromtimestamp(int(at), UTC)) for at in (channel.starts[0], channel.ends[-1] - 1)
    )
    if (last - first).days >= LONGEST_DAYS:
        raise Refusal(
            f"{file.name}: it runs from {first} to {last}, and a forecast covers {LONGEST_DAYS} days at most."
        )
    timeline = strata.timeline(first, last)
    placed, _ = place_short(channel, timeline)
    if not placed.quality.any():
        raise Refusal(f"{file.name}: no value covers a whole interval. A forecast needs a value at least every hour.")
    energy_kwh = np.where(placed.quality == Quality.MISSING, np.nan, placed.energy_mwh / MWH_PER_KWH)
    return store_solar_forecast(strata, timeline, energy_kwh, now=now)
