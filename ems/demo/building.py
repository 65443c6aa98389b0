"""The sample building's file: paper 1's nine apartments, with plainly sample people."""

from datetime import date

from optimization.examples import joondalup as paper

CODE, NAME = "demo", "Sample Court Apartments"
FIRST_DAY, LAST_DAY = date(2025, 2, 1), date(2025, 2, 28)
UNITS = range(1, len(paper.OCCUPANTS) + 1)
# By unit, what its car needs each night. Together they need the paper's 100 kWh.
NIGHTLY_KWH = {1: 20, 3: 23, 6: 27, 7: 30}

_BUILDING = f"""
[strata]
code = "{CODE}"
name = "{NAME}"
address = "9 Sample Street, Joondalup WA 6027"
timezone = "{paper.ZONE}"
abn = "53 004 085 616"
gst_registered = true
billing_from = {FIRST_DAY}
supply_tariff = "synergy-ev-add-on"
resident_tariff = "synergy-ev-add-on"
export_tariff = "debs"
email = "strata@example.com"
phone = "08 5550 0100"
fault_phone = "08 5550 0199"
bank_account_name = "Sample Court Strata (sample account)"
bank_bsb = "000-000"
bank_account_number = "00000000"

[sharing]
solar_cents = {paper.SOLAR_CENTS}
battery_cents = {paper.BATTERY_CENTS}
daily_cents = 45

[solar]
capacity_kw = {paper.SOLAR_KW}
latitude = {paper.LATITUDE}
longitude = {paper.LONGITUDE}
tilt_degrees = {paper.TILT_DEGREES}

[battery]
capacity_kwh = {paper.BATTERY_KWH}
power_kw = {paper.BATTERY_KW}
round_trip = {paper.ROUND_TRIP}
min_soc = {paper.MIN_SOC}
wear_cents = 8

[[accounts]]
code = "owner"
name = "Sample Owner"
email = "owner@example.com"

[[flexible_loads]]
code = "hot-water"
meter = "HOT_WATER"
power_kw = {paper.HEATER_KW}
daily_kwh = {paper.HEATING_KWH}
hours = "06:00-18:00"

[[flexible_loads]]
code = "pool-pump"
meter = "POOL"
power_kw = {paper.POOL_KW}
daily_kwh = {paper.POOL_KWH}
hours = "07:00-19:00"
"""

_METERS = {
    "COMMON": "common",
    "HOT_WATER": "common",
    "POOL": "common",
    "SOLAR": "solar",
    "BATTERY_IN": "battery_charge",
    "BATTERY_OUT": "battery_discharge",
    "GATE_IN": "gate_import",
    "GATE_OUT": "gate_export",
}


def building_file() -> str:
    units = (
        f"""
[[accounts]]
code = "unit-{unit}"
name = "Sample Resident {unit}"
email = "resident{unit}@example.com"

[[units]]
code = "{unit}"
entitlement = 100
owner = "owner"

[[occupancies]]
unit = "{unit}"
account = "unit-{unit}"
from = {FIRST_DAY}

[[meters]]
code = "U{unit}"
role = "unit"
unit = "{unit}"
"""
        for unit in UNITS
    )
    cars = (
        f"""
[[chargers]]
code = "EV{bay}"
power_kw = {paper.CHARGER_KW}
efficiency = {paper.CHARGER_EFFICIENCY}

[[meters]]
code = "EV{bay}"
role = "ev"

[[vehicles]]
code = "car-{unit}"
account = "unit-{unit}"
charger = "EV{bay}"
plugged_in = "{paper.CHARGING_HOURS}"
daily_kwh = {need_kwh}
"""
        for bay, (unit, need_kwh) in enumerate(NIGHTLY_KWH.items(), start=1)
    )
    meters = (f'\n[[meters]]\ncode = "{code}"\nrole = "{role}"\n' for code, role in _METERS.items())
    return "".join([_BUILDING, *meters, *units, *cars]).lstrip()
