"""What the settlement is given: a building's terms, its readings and the battery's opening store."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np

from billing.settlement.versions import ARITHMETIC_VERSION
from billing.tariffs.pricing import Schedule
from tenants.dated import Dated, within
from tenants.metering.series import Readings
from tenants.metering.swaps import Swap
from tenants.roles import Role
from tenants.tenancy import Tenancy, Tenure
from tenants.timeline import Floats, Timeline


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
class Lot(Dated):
    """Some days on which a unit exists, with one entitlement."""

    unit: str
    entitlement: float


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Issued invoices keep these as JSON. A new field needs a default that leaves old results as they were."""

    entitlements: dict[str, float]  # by unit; for one that has `lots`, the latest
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
    gst_registered: bool = True  # on any of the days
    days_without_gst: tuple[Dated, ...] = ()  # where it is registered on the others
    lots: tuple[Lot, ...] = ()  # of the units that start, end or change their entitlement, in order
    swaps: tuple[Swap, ...] = ()

    @property
    def units(self) -> list[str]:
        return sorted(self.entitlements)

    @property
    def schedules(self) -> list[Schedule]:
        return [self.supply, self.resident, *([self.export] if self.export else [])]

    @cached_property
    def tenancy(self) -> Tenancy:
        return Tenancy(self.owners, self.occupants)

    def entitlements_on(self, day: date) -> Floats:
        """For each of `units`, with zero for one that does not exist on that day."""
        found = self.entitlements | {lot.unit: 0.0 for lot in self.lots}
        found |= {lot.unit: lot.entitlement for lot in self.lots if lot.holds_on(day)}
        return np.array([found[unit] for unit in self.units], dtype=float)

    def daily_entitlements(self, timeline: Timeline) -> Floats:
        """`entitlements_on`, with a column for each day."""
        row_of = {unit: row for row, unit in enumerate(self.units)}
        table = np.outer([self.entitlements[unit] for unit in row_of], np.ones(len(timeline.days)))
        table[[row_of[lot.unit] for lot in self.lots]] = 0
        for lot in self.lots:
            table[row_of[lot.unit], timeline.day_span(lot.first_day, lot.last_day)] = lot.entitlement
        return table

    def between(self, first: date, last: date) -> "Terms":
        """The terms of these days alone, so that a change to any other day leaves them equal."""
        lots, dated_units = within(self.lots, first, last), {lot.unit for lot in self.lots}
        entitlements = {unit: share for unit, share in self.entitlements.items() if unit not in dated_units}
        entitlements |= {lot.unit: lot.entitlement for lot in lots}
        without_gst = within(self.days_without_gst, first, last)
        is_registered = self.gst_registered and without_gst != (Dated(first_day=first, last_day=last),)
        return replace(
            self,
            entitlements=dict(sorted(entitlements.items())),
            lots=tuple(lot for lot in lots if (lot.first_day, lot.last_day) != (first, last)),
            gst_registered=is_registered,
            days_without_gst=without_gst if is_registered else (),
            swaps=within(self.swaps, first, last),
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
    version: int = ARITHMETIC_VERSION
