"""The small building that tests share: three units in Perth with solar, a battery and one private charger."""

from datetime import UTC, date, datetime

import numpy as np

from ems.building_file.loading import load_building
from tenants.metering.series import Quality, Readings
from tenants.metering.store import store_readings

NOW = datetime(2025, 6, 1, tzinfo=UTC)
FIRST_DAY = date(2025, 1, 1)

BUILDING = (
    """
[strata]
code = "sample"
name = "Sample Court"
address = "1 Sample Street, Perth WA 6000"
timezone = "Australia/Perth"
abn = "53 004 085 616"
gst_registered = true
interval_minutes = 30
billing_from = 2025-01-01
supply_tariff = "synergy-ev-add-on"
resident_tariff = "synergy-ev-add-on"
export_tariff = "debs"

[sharing]
solar_cents = 7
battery_cents = 15
daily_cents = 45

[battery]
capacity_kwh = 12
power_kw = 5
round_trip = 0.9
min_soc = 0.1

[[accounts]]
code = "owner"
name = "Sample Owner"
email = "owner@example.com"
"""
    + "".join(
        f"""
[[accounts]]
code = "t{number}"
name = "Sample Resident {number}"
email = "t{number}@example.com"

[[units]]
code = "{number}"
entitlement = {entitlement}
owner = "owner"

[[occupancies]]
unit = "{number}"
account = "t{number}"
from = 2025-01-01

[[meters]]
code = "U{number}"
role = "unit"
unit = "{number}"
"""
        for number, entitlement in [(1, 25), (2, 35), (3, 40)]
    )
    + """
[[meters]]
code = "CP"
role = "common"

[[meters]]
code = "PV"
role = "solar"

[[meters]]
code = "BAT_IN"
role = "battery_charge"

[[meters]]
code = "BAT_OUT"
role = "battery_discharge"

[[meters]]
code = "EV1"
role = "ev"
account = "t1"
"""
)


def load(text=BUILDING, *, replace=None, extra=""):
    """Loads the building, after replacing pieces of its file and adding tables to its end."""
    for old, new in (replace or {}).items():
        assert old in text, old
        text = text.replace(old, new)
    return load_building((text + extra).encode(), name="building.toml").strata


def sample_kwh(timeline, seed=0):
    """Plausible energy for each of the building's meters."""
    random = np.random.default_rng(seed)
    hour, size, hours = timeline.minute_of_day / 60, len(timeline), timeline.interval_hours
    evening = (hour >= 17) & (hour < 21)
    energy_kw = {f"U{number}": random.uniform(0.1, 0.6, size) + evening * 0.4 * number for number in (1, 2, 3)} | {
        "CP": random.uniform(0.3, 0.5, size),
        "PV": np.clip(np.sin((hour - 6) / 13 * np.pi), 0, None) * random.uniform(2, 7, size),
        "BAT_IN": ((hour >= 10) & (hour < 14)) * 2.5,
        "BAT_OUT": evening * 2.0,
        "EV1": (hour < 2) * 3.6,
    }
    return {meter: np.round(power * hours, 3) for meter, power in energy_kw.items()}


def put_readings(strata, first_day, last_day, energy_kwh=None, *, quality=Quality.ACTUAL, seed=0):
    """Stores the given energy by meter (an array, or one number for every interval), or else `sample_kwh`."""
    timeline = strata.timeline(first_day, last_day)
    energy_kwh = energy_kwh or sample_kwh(timeline, seed)
    columns = {meter: np.broadcast_to(np.array(kwh, dtype=float), len(timeline)) for meter, kwh in energy_kwh.items()}
    return store_readings(strata, Readings.from_kwh(timeline, columns, quality), source="a test", now=NOW)
