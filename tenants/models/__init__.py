from tenants.models.equipment import Battery, Charger, ChargerDriver, SolarArray, Vehicle
from tenants.models.people import Account, Occupancy, Sale, Unit
from tenants.models.strata import SharingRule, Strata

__all__ = [
    "Account",
    "Battery",
    "Charger",
    "ChargerDriver",
    "Occupancy",
    "Sale",
    "SharingRule",
    "SolarArray",
    "Strata",
    "Unit",
    "Vehicle",
]
