from tenants.models.equipment import Battery, Charger, ChargerDriver, SolarArray, Vehicle
from tenants.models.loads import Appliance, ApplianceRun, FlexibleLoad
from tenants.models.people import Account, Occupancy, Sale, Unit
from tenants.models.requests import BatteryCharge, ChargingRequest
from tenants.models.strata import SharingRule, Strata

__all__ = [
    "Account",
    "Appliance",
    "ApplianceRun",
    "Battery",
    "BatteryCharge",
    "Charger",
    "ChargerDriver",
    "ChargingRequest",
    "FlexibleLoad",
    "Occupancy",
    "Sale",
    "SharingRule",
    "SolarArray",
    "Strata",
    "Unit",
    "Vehicle",
]
