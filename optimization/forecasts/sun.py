"""An array's output from the sun's position alone, for a building with no history of it."""

import re
from dataclasses import dataclass
from importlib import resources

import numpy as np

from tenants.timeline import Floats, Timeline

PERFORMANCE_RATIO = 0.85  # heat, wiring and the inverter
USUAL_CLEARNESS = 0.75  # an assumed share of a clear sky's energy that gets through the clouds


@dataclass(frozen=True)
class Array:
    capacity_kw: float
    latitude: float
    longitude: float
    tilt_degrees: float = 25
    azimuth_degrees: float = 0


def clear_sky_kwh(array: Array, timeline: Timeline) -> Floats:
    import pandas as pd
    from pvlib import irradiance, location

    middles = pd.to_datetime(timeline.starts + timeline.interval_seconds // 2, unit="s", utc=True)
    place = location.Location(array.latitude, array.longitude, altitude=0)
    sun = place.get_solarposition(middles)
    sky = place.get_clearsky(middles, model="simplified_solis", solar_position=sun)
    on_panels = irradiance.get_total_irradiance(
        array.tilt_degrees, array.azimuth_degrees, sun.apparent_zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi
    )
    suns = np.nan_to_num(on_panels.poa_global.to_numpy()) / 1000
    return np.clip(suns * PERFORMANCE_RATIO, 0, 1) * array.capacity_kw * timeline.interval_hours


def city_of(zone_name: str) -> tuple[float, float] | None:
    """The latitude and longitude of the city that a time zone is named after."""
    table = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"\t([+-])(\d\d)(\d\d)\d*([+-])(\d\d\d)(\d\d)\d*\t{re.escape(zone_name)}\s", table)
    if not found:
        return None
    latitude, longitude = (float(f"{found[at]}1") * (int(found[at + 1]) + int(found[at + 2]) / 60) for at in (1, 4))
    return latitude, longitude
