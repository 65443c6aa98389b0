"""What is to be planned: the steps, the prices, the fixed energy and the devices."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

import numpy as np

from tenants.timeline import Floats, Ints, Mask

TOLERANCE_KWH = 1e-5


class Kind(StrEnum):
    BATTERY = "battery"
    CHARGER = "charger"
    FLEXIBLE_LOAD = "flexible_load"
    APPLIANCE = "appliance"


@dataclass(frozen=True)
class Device:
    """What takes a set-point."""

    kind: Kind
    code: str = ""

    def __str__(self) -> str:
        return f"{self.kind.replace('_', ' ')} {self.code}".strip()


BATTERY = Device(Kind.BATTERY)


@dataclass(frozen=True, eq=False)
class Store:
    """Something that holds energy over some steps: the battery, one stay of a car, one day of a flexible load."""

    key: str
    device: Device
    steps: Ints  # in the order that it lives through them
    charge_kw: float
    capacity_kwh: float
    initial_kwh: float
    target_kwh: float  # the least that it should hold at the end
    most_at_end_kwh: float | None = None
    floor_kwh: float = 0
    discharge_kw: float = 0
    charge_efficiency: float = 1
    discharge_efficiency: float = 1
    wear_cents: float = 0  # for each kWh discharged
    wear_curve: tuple[tuple[float, float], ...] = ()  # (kW, cents added to each kWh moved above that power)
    on_off: bool = False
    grid_charging: bool = True
    household: int | None = None  # a row of `Problem.unit_load_kwh`
    account: str = ""  # who pays for it

    @property
    def target_is_a_wish(self) -> bool:
        """A battery whose life goes on past the horizon keeps a charge for later, but not at any price."""
        return self.device == BATTERY and self.most_at_end_kwh is None

    def stored_kwh(self, charge_kwh: Floats, discharge_kwh: Floats) -> Floats:
        """What it holds at the end of each step."""
        gain = charge_kwh * self.charge_efficiency - discharge_kwh / self.discharge_efficiency
        return self.initial_kwh + np.cumsum(gain)


@dataclass(frozen=True, eq=False)
class Cycle:
    """One run of an appliance, which cannot pause."""

    key: str
    device: Device
    profile_kwh: Floats
    earliest: int
    latest: int
    deadline: int  # the step after the last in which it should run
    household: int | None = None
    started: bool = False  # then it has a single start, which may be before step 0

    def energy_kwh(self, start: int, size: int) -> Floats:
        steps = start + np.arange(len(self.profile_kwh))
        inside = (steps >= 0) & (steps < size)
        energy = np.zeros(size)
        energy[steps[inside]] = self.profile_kwh[inside]
        return energy


@dataclass(frozen=True, eq=False)
class Demand:
    """A charge on what the highest import in some steps adds to the month's peak so far."""

    steps: Mask
    cents_per_kw: float
    peak_so_far_kw: float = 0


@dataclass(frozen=True)
class InternalPrices:
    """What the strata charges its units for its own energy, and each unit's daily share of the battery."""

    solar_cents: float
    battery_cents: float
    allowance_kwh: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    starts: Ints  # each step's start, in seconds since the epoch
    step_minutes: int
    day_index: Ints  # each step's local day, from 0
    minute_of_day: Ints
    load_kwh: Floats  # all that cannot be moved, but for `fixed_ev_kwh`
    fixed_ev_kwh: Floats
    solar_kwh: Floats
    import_cents: Floats
    export_cents: Floats
    export_cap_kwh: Floats  # for each day, how many of its first exports may still earn
    stores: tuple[Store, ...] = ()
    cycles: tuple[Cycle, ...] = ()
    demand: tuple[Demand, ...] = ()
    import_limit_kw: float = np.inf
    export_limit_kw: float = np.inf
    error_kwh: Floats | None = None  # the forecast's usual error in load less solar
    unit_load_kwh: Floats | None = None  # the units' part of `load_kwh`, a row each
    internal_prices: InternalPrices | None = None

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def battery(self) -> Store | None:
        return next((store for store in self.stores if store.device == BATTERY), None)

    @property
    def fixed_net_kwh(self) -> Floats:
        return self.load_kwh + self.fixed_ev_kwh - self.solar_kwh

    @property
    def import_limit_kwh(self) -> float:
        return self.import_limit_kw * self.step_hours

    @property
    def export_limit_kwh(self) -> float:
        return self.export_limit_kw * self.step_hours

    @property
    def days(self) -> list[slice]:
        edges = np.searchsorted(self.day_index, np.arange(len(self.export_cap_kwh) + 1)).tolist()
        return [slice(start, stop) for start, stop in pairwise(edges)]

    def reserve_cents(self, battery: Store) -> float:
        """What a kWh left in the battery at the horizon is worth: a little more than the cheapest refill."""
        return 1.01 * max(float(self.import_cents.min()), 0) / battery.charge_efficiency
