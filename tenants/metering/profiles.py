"""The shape by which a total for days or months is spread over intervals."""

from collections.abc import Mapping

import numpy as np

from tenants.metering.series import Quality, Readings
from tenants.roles import Role
from tenants.timeline import MINUTES_PER_DAY, Floats

# The meters whose shape stands in for one that has none, in the order in which they are tried.
LIKE_ROLES = {
    Role.UNIT: (Role.UNIT, Role.GATE_IMPORT),
    Role.COMMON: (Role.COMMON, Role.UNIT, Role.GATE_IMPORT),
    Role.GATE_IMPORT: (Role.GATE_IMPORT, Role.UNIT),
    Role.GATE_EXPORT: (Role.GATE_EXPORT, Role.SOLAR),
}
DAYLIGHT_ROLES = (Role.SOLAR, Role.GATE_EXPORT)


def building_profile(readings: Readings, roles: Mapping[str, str], role: Role) -> Floats:
    """The mean of like meters' actual readings, or of that time of day where they have none. Failing that, flat."""
    minute = readings.timeline.minute_of_day
    for like in LIKE_ROLES.get(role, (role,)):
        rows = [row for row, meter in enumerate(readings.meters) if roles[meter] == like]
        actual = readings.quality[rows] == Quality.ACTUAL
        meters = actual.sum(axis=0)
        mean = (readings.energy_mwh[rows] * actual).sum(axis=0) / np.maximum(meters, 1)
        days = np.bincount(minute, meters > 0, MINUTES_PER_DAY)
        if days[minute].all() and mean.any():
            usual = np.bincount(minute, mean, MINUTES_PER_DAY)[minute] / days[minute]
            return np.where(meters > 0, mean, usual)
    if role in DAYLIGHT_ROLES:
        hour = (minute + readings.timeline.interval_minutes / 2) / 60
        return np.maximum(np.sin((hour - 6) / 12 * np.pi), 0)
    return np.ones(len(minute))
