"""A building's set-up, read once."""

from dataclasses import dataclass, replace
from datetime import date

from billing.periods.terms import load_terms
from billing.settlement.terms import MeterTerms, Terms
from optimization.forecasts.baseline import HISTORY_DAYS
from optimization.forecasts.sun import Array, city_of
from tenants.dated import within
from tenants.errors import Refusal
from tenants.models import Appliance, Battery, Charger, FlexibleLoad, SolarArray, Strata, Vehicle
from tenants.roles import Role
from tenants.timeline import ONE_DAY


@dataclass(frozen=True)
class Site:
    strata: Strata
    terms: Terms
    batteries: list[Battery]
    solar: SolarArray | None
    chargers: list[Charger]
    vehicles: list[Vehicle]
    flexible_loads: list[FlexibleLoad]
    appliances: list[Appliance]

    @classmethod
    def of(cls, strata: Strata) -> "Site":
        return cls(
            strata=strata,
            terms=load_terms(strata),
            batteries=list(strata.batteries.all()),
            solar=SolarArray.objects.filter(strata=strata).first(),
            chargers=list(strata.chargers.all()),
            vehicles=list(strata.vehicles.select_related("account", "charger")),
            flexible_loads=list(strata.flexible_loads.select_related("own_meter")),
            appliances=list(strata.appliances.select_related("unit", "own_meter")),
        )

    def around(self, first_day: date, last_day: date) -> "Site":
        """For planning these days: without the lots that exist neither then nor in the history before them."""
        if lost := [load.code for load in self.flexible_loads if not load.own_meter]:
            raise Refusal.because("load_unmetered", "Flexible load {load} has no meter. Give it one.", load=lost[0])
        units = self.terms.between(first_day - HISTORY_DAYS * ONE_DAY, last_day).entitlements
        lots = tuple(lot for lot in self.terms.lots if lot.unit in units)
        appliances = [each for each in self.appliances if each.unit is None or each.unit.code in units]
        return replace(self, terms=replace(self.terms, entitlements=units, lots=lots), appliances=appliances)

    def battery_on(self, day: date) -> Battery | None:
        return next((each for each in reversed(self.batteries) if (each.valid_from or date.min) <= day), None)

    def vehicles_at(self, charger: Charger, day: date) -> list[Vehicle]:
        return [
            vehicle
            for vehicle in self.vehicles
            if vehicle.charger == charger and (vehicle.valid_from or date.min) <= day <= (vehicle.valid_to or date.max)
        ]

    def has_routine(self, charger: Charger, day: date) -> bool:
        return bool(charger.plugged_in) or any(vehicle.plugged_in for vehicle in self.vehicles_at(charger, day))

    @property
    def planned_meters(self) -> set[str]:
        """The meters of loads that are planned, and so are no part of the fixed load."""
        appliances = {each.meter for each in self.appliances if each.meter and each.hours}
        return {load.meter for load in self.flexible_loads} | appliances

    def meters(self, role: Role, serves: str | None = None) -> list[MeterTerms]:
        return [meter for meter in self.terms.meters if meter.role == role and serves in (None, meter.serves)]

    def driver_of(self, charger: Charger, day: date) -> str | None:
        return next((each.account for each in within(self.terms.drivers, day, day) if each.of == charger.code), None)

    def household_of(self, account: str | None, day: date) -> int | None:
        """The position among the units of the one that an account lives in, or else owns."""
        mine = within(self.terms.tenancy.held_by(account or ""), day, day)
        return self.terms.units.index(mine[0].of) if mine and mine[0].of in self.terms.entitlements else None

    def array(self, capacity_kw: float) -> Array | None:
        """An array on this roof. One whose place is not given stands in its time zone's city."""
        solar = self.solar
        if solar and solar.latitude is not None and solar.longitude is not None:
            latitude, longitude = solar.latitude, solar.longitude
        elif city := city_of(self.strata.timezone):
            latitude, longitude = city
        else:
            return None
        if solar:
            return Array(capacity_kw, latitude, longitude, solar.tilt_degrees, solar.azimuth_degrees)
        return Array(capacity_kw, latitude, longitude, azimuth_degrees=0 if latitude < 0 else 180)
