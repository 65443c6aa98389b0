"""Seeded buildings with solar, a battery, a car for every tenth unit, and a move for every twentieth."""

from datetime import date

import numpy as np

from tenants.timeline import Timeline

FIRST_DAY = date(2024, 7, 1)
ZONE = "Australia/Perth"
MOVING_DAY = date(2024, 8, 15)


def building_file(code: str, units: int) -> str:
    tables = [
        ("[strata]", _strata(code)),
        ("[sharing]", {"solar_cents": 7, "battery_cents": 15, "daily_cents": 45}),
        ("[solar]", {"capacity_kw": 1.5 * units}),
        ("[battery]", {"capacity_kwh": 2 * units, "power_kw": units / 2, "round_trip": 0.9, "wear_cents": 5}),
        ("[[meters]]", {"code": "COMMON", "role": "common"}),
        *(("[[meters]]", {"code": role, "role": role}) for role in ("solar", "battery_charge", "battery_discharge")),
        ("[[accounts]]", {"code": "owner", "name": "Sample Owner"}),
        *(table for unit in range(1, units + 1) for table in _unit(unit)),
    ]
    return "\n".join(
        heading + "\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items()) for heading, keys in tables
    )


def _toml(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def _strata(code: str) -> dict[str, object]:
    return {
        "code": code,
        "name": f"Sample Tower {code}",
        "timezone": ZONE,
        "abn": "53 004 085 616",
        "gst_registered": True,
        "billing_from": FIRST_DAY,
        "supply_tariff": "synergy-ev-add-on",
        "resident_tariff": "synergy-ev-add-on",
        "export_tariff": "debs",
    }


def _unit(number: int) -> list[tuple[str, dict[str, object]]]:
    unit, resident = str(number), f"t{number}"
    stays: dict[str, dict[str, object]] = {resident: {"from": FIRST_DAY}}
    if number % 20 == 1:
        stays = {resident: {"from": FIRST_DAY, "to": MOVING_DAY}, f"n{number}": {"from": date(2024, 8, 20)}}
    tables: list[tuple[str, dict[str, object]]] = [
        ("[[units]]", {"code": unit, "entitlement": 80 + number % 40, "owner": "owner"}),
        ("[[meters]]", {"code": f"U{unit}", "role": "unit", "unit": unit}),
    ]
    for code, days in stays.items():
        tables.append(
            ("[[accounts]]", {"code": code, "name": f"Sample Resident {code}", "email": f"{code}@example.com"})
        )
        tables.append(("[[occupancies]]", {"unit": unit, "account": code} | days))
    if number % 10 == 0:
        routine = {"power_kw": 7, "plugged_in": f"{17 + number % 3}:00-07:00", "daily_kwh": 6 + number % 7}
        tables.append(("[[chargers]]", {"code": f"EV{unit}"} | routine))
        tables.append(("[[meters]]", {"code": f"EV{unit}", "role": "ev", "account": resident}))
    return tables


def energy_kwh(timeline: Timeline, units: int, seed: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng([seed, timeline.first_day.toordinal()])
    hour, size = timeline.minute_of_day / 60, len(timeline)
    evening, cloud = (hour >= 17) & (hour < 21), np.repeat(random.uniform(0.4, 1, size // 48), 48)
    power_kw = {
        "COMMON": random.uniform(0.04, 0.07, size) * units,
        "solar": np.clip(np.sin((hour - 6) / 13 * np.pi), 0, None) * cloud * 1.2 * units,
        "battery_charge": ((hour >= 10) & (hour < 14)) * 0.4 * units,
        "battery_discharge": evening * 0.35 * units,
    }
    for number in range(1, units + 1):
        power_kw[f"U{number}"] = random.gamma(2, 0.15, size) * (1 + 1.5 * evening)
        if number % 10 == 0:
            power_kw[f"EV{number}"] = (hour < 2) * random.uniform(2, 7, size)
    return {meter: np.round(power * timeline.interval_hours, 3) for meter, power in power_kw.items()}
