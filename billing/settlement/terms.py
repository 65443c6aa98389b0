"""What the settlement is given: a building's terms, its readings and the battery's opening store."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import TypeVar

from billing.tariffs.pricing import Schedule
from tenants.metering.series import Readings
from tenants.roles import Role
from tenants.timeline import Floats


@dataclass(frozen=True, kw_only=True)
class Dated:
    """Holds from `first_day` to `last_day`, both included."""

    first_day: date = date.min
    last_day: date = date.max


DatedT = TypeVar("DatedT", bound=Dated)


def within(items: Iterable[DatedT], first: date, last: date) -> tuple[DatedT, ...]:
    """The items that hold on any of these days, cut to them."""
    return tuple(
        replace(item, first_day=max(item.first_day, first), last_day=min(item.last_day, last))
        for item in items
        if item.first_day <= last and item.last_day >= first
    )


@dataclass(frozen=True, kw_only=True)
class Rule(Dated):
    solar_cents: Decimal | None = None
    battery_cents: Decimal | None = None
    v2g_cents: Decimal | None = None
    daily_cents: Decimal = Decimal(0)
    solar_split: str = "demand"
    battery_allowance: str = "equal"
    ev_split: str = "metered"
    common_split: str = "strata"
    daily_payer: str = "occupant"


@dataclass(frozen=True, kw_only=True)
class BatteryTerms(Dated):
    capacity_kwh: float
    round_trip: float
    min_soc: float


@dataclass(frozen=True, kw_only=True)
class MeterTerms(Dated):
    code: str
    role: Role
    serves: str = ""  # the code of its unit or charger


@dataclass(frozen=True, kw_only=True)
class Tenure(Dated):
    """An account owns, occupies or drives something: `of` is the code of the unit, charger or vehicle."""

    account: str
    of: str


@dataclass(frozen=True, kw_only=True)
class Terms:
    entitlements: dict[str, float]  # by unit
    owners: tuple[Tenure, ...]
    occupants: tuple[Tenure, ...] = ()
    drivers: tuple[Tenure, ...] = ()
    vehicles: tuple[Tenure, ...] = ()
    meters: tuple[MeterTerms, ...]
    rules: tuple[Rule, ...]
    batteries: tuple[BatteryTerms, ...] = ()
    supply: Schedule
    resident: Schedule
    export: Schedule | None = None
    gst_registered: bool = True

    @property
    def units(self) -> list[str]:
        return sorted(self.entitlements)

    @property
    def schedules(self) -> list[Schedule]:
        return [self.supply, self.resident, *([self.export] if self.export else [])]

    def between(self, first: date, last: date) -> "Terms":
        """The terms of these days alone, so that a change to any other day leaves them equal."""
        return replace(
            self,
            owners=within(self.owners, first, last),
            occupants=within(self.occupants, first, last),
            drivers=within(self.drivers, first, last),
            vehicles=within(self.vehicles, first, last),
            meters=within(self.meters, first, last),
            rules=within(self.rules, first, last),
            batteries=within(self.batteries, first, last),
            supply=self.supply.between(first, last),
            resident=self.resident.between(first, last),
            export=self.export.between(first, last) if self.export else None,
        )


@dataclass(frozen=True)
class Session:
    """A driver's plug-in. Instants are seconds since the epoch; the energy is what is left to place from `start`."""

    charger: str
    account: str
    start: int
    end: int
    energy_kwh: float


@dataclass(frozen=True)
class Store:
    """What the battery holds, by where it came from."""

    solar_kwh: float = 0
    grid_kwh: float = 0
    grid_cents: float = 0


@dataclass(frozen=True)
class Inputs:
    terms: Terms
    readings: Readings
    opening_store: Store = Store()
    sessions: tuple[Session, ...] = ()
    series: Mapping[str, Floats] = field(default_factory=dict)  # market prices, for each interval
