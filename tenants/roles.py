"""What a meter measures."""

from enum import StrEnum


class Role(StrEnum):
    UNIT = "unit"
    COMMON = "common"
    SOLAR = "solar"
    BATTERY_CHARGE = "battery_charge"
    BATTERY_DISCHARGE = "battery_discharge"
    EV = "ev"
    EV_DISCHARGE = "ev_discharge"
    GATE_IMPORT = "gate_import"
    GATE_EXPORT = "gate_export"
