"""The kinds of invoice line. A new kind needs one row here."""

from enum import Enum, StrEnum
from typing import Self


class Group(Enum):
    """The headings of an invoice, in the order in which they are printed."""

    HOME = "Your home"
    EV = "EV charging"
    OTHER = "Other"
    CORRECTIONS = "Adjustments"


class LineKind(StrEnum):
    """The values are stored and published. Statements list the labels in this order."""

    group: Group
    label: str  # kinds with one label are added up in a statement
    cause: str  # the same for a resident, who asks why a bill has changed
    book: str  # of the journal
    is_taxable: bool  # on days when the strata is registered for GST

    def __new__(
        cls, value: str, group: Group, label: str, cause: str = "", book: str = "sales", is_taxable: bool = True
    ) -> Self:
        kind = str.__new__(cls, value)
        kind._value_ = value
        kind.group = group
        kind.label = label
        kind.cause = cause or label
        kind.book = book
        kind.is_taxable = is_taxable
        return kind

    SOLAR = "solar", Group.HOME, "Solar"
    BATTERY = "battery", Group.HOME, "Battery"
    BATTERY_GRID = "battery_grid", Group.HOME, "Battery"
    V2G = "v2g", Group.HOME, "From neighbours' EVs", "Neighbours' EVs"
    GRID = "grid", Group.HOME, "Grid energy"
    GUARANTEE = "guarantee", Group.HOME, "Never-dearer-than-grid credits", "Never-dearer-than-grid credit"
    DAILY = "daily", Group.HOME, "Daily charges", "Daily charge"
    EV_SOLAR = "ev_solar", Group.EV, "EV charging recovered", "EV charging"
    EV_BATTERY = "ev_battery", Group.EV, "EV charging recovered", "EV charging"
    EV_BATTERY_GRID = "ev_battery_grid", Group.EV, "EV charging recovered", "EV charging"
    EV_V2G = "ev_v2g", Group.EV, "EV charging recovered", "EV charging"
    EV_GRID = "ev_grid", Group.EV, "EV charging recovered", "EV charging"
    EV_GUARANTEE = "ev_guarantee", Group.EV, "EV charging recovered", "EV charging"
    EV_DEMAND = "ev_demand", Group.EV, "EV charging recovered", "EV charging"
    EV_DISCHARGE = (
        "ev_discharge",
        Group.EV,
        "Credits for EV discharging",
        "Credit for your EV's energy",
        "ev_purchases",
        False,
    )
    COMMON = "common", Group.OTHER, "Common property, from owners", "Common property"
    ADJUSTMENT = "adjustment", Group.CORRECTIONS, "Adjustments"
    WRITE_OFF = "write_off", Group.CORRECTIONS, "Undercharges written off", "Adjustments", "write_offs"
    CONCESSION = "concession", Group.OTHER, "Concessions", "Concessions", "concessions"

    @classmethod
    def of(cls, value: str) -> "LineKind":
        """A program may give a kind as its plain value."""
        return cls[value.upper()]

    @property
    def is_correction(self) -> bool:
        return self.group is Group.CORRECTIONS


HOME_KINDS = frozenset(kind for kind in LineKind if kind.group is Group.HOME)
# A home's kind of energy, and the kind that it is when a car takes it.
WHEN_CHARGING = {
    LineKind.SOLAR: LineKind.EV_SOLAR,
    LineKind.BATTERY: LineKind.EV_BATTERY,
    LineKind.BATTERY_GRID: LineKind.EV_BATTERY_GRID,
    LineKind.V2G: LineKind.EV_V2G,
    LineKind.GRID: LineKind.EV_GRID,
    LineKind.GUARANTEE: LineKind.EV_GUARANTEE,
}
