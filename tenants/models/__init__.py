from tenants.models.equipment import Battery, Charger, ChargerDriver, SolarArray, Vehicle
from tenants.models.loads import Appliance, ApplianceRun, FlexibleLoad
from tenants.models.log import Door, LogEntry
from tenants.models.people import Account, Entitlement, Occupancy, Sale, Unit
from tenants.models.requests import BatteryCharge, ChargingRequest
from tenants.models.strata import GstRegistration, SharingRule, Strata

__all__ = [
    "Account",
    "Appliance",
    "ApplianceRun",
    "Battery",
    "BatteryCharge",
    "Charger",
    "ChargerDriver",
    "ChargingRequest",
    "Door",
    "Entitlement",
    "FlexibleLoad",
    "GstRegistration",
    "LogEntry",
    "Occupancy",
    "Sale",
    "SharingRule",
    "SolarArray",
    "Strata",
    "Unit",
    "Vehicle",
]
