"""Reads a stored building's set-up as the settlement's terms."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from billing.settlement.terms import BatteryTerms, MeterTerms, Rule, Tenure, Terms
from billing.tariffs.schedules import export_schedule, tariff_schedule
from tenants.models import ChargerDriver, Occupancy, Sale, Strata
from tenants.roles import Role
from tenants.timeline import ONE_DAY

RULE_FIELDS = (
    *("solar_cents", "battery_cents", "v2g_cents", "daily_cents"),
    *("solar_split", "battery_allowance", "ev_split", "common_split", "daily_payer"),
)


def load_terms(strata: Strata) -> Terms:
    """For all time. Everything is in a fixed order, so equal set-ups give equal terms."""
    units = sorted(strata.units.values_list("code", "entitlement", "owner__code"))
    meters = strata.meters.values_list("code", "role", "unit__code", "charger__code", "valid_from", "valid_to")
    rules = list(strata.sharing_rules.values("valid_from", *RULE_FIELDS))
    batteries = list(strata.batteries.values("valid_from", "capacity_kwh", "round_trip", "min_soc"))
    return Terms(
        entitlements={code: float(entitlement) for code, entitlement, _ in units},
        owners=tuple(_owners(strata, {code: owner for code, _, owner in units})),
        occupants=_tenures(Occupancy.objects.filter(unit__strata=strata), "unit__code"),
        drivers=_tenures(ChargerDriver.objects.filter(charger__strata=strata), "charger__code"),
        vehicles=_tenures(strata.vehicles.all(), "code"),
        meters=tuple(
            MeterTerms(code=code, role=Role(role), serves=unit or charger or "", **_days(first, last))
            for code, role, unit, charger, first, last in sorted(meters, key=lambda meter: meter[0])
        ),
        rules=tuple(Rule(**version) for version in _until_next(rules)),
        batteries=tuple(BatteryTerms(**version) for version in _until_next(batteries)),
        supply=tariff_schedule(strata, strata.supply_tariff),
        resident=tariff_schedule(strata, strata.resident_tariff),
        export=export_schedule(strata, strata.export_tariff) if strata.export_tariff else None,
        gst_registered=strata.gst_registered,
    )


def _days(first: date | None, last: date | None) -> dict[str, date]:
    return {"first_day": first or date.min, "last_day": last or date.max}


def _until_next(rows: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """Rows in order of `valid_from`, each of which holds until the next."""
    for index, row in enumerate(rows, start=1):
        last = rows[index]["valid_from"] - ONE_DAY if index < len(rows) else None
        yield {key: value for key, value in row.items() if key != "valid_from"} | _days(row["valid_from"], last)


def _tenures(rows: Any, of: str) -> tuple[Tenure, ...]:
    tenures = (
        Tenure(account=account, of=code, **_days(first, last))
        for account, code, first, last in rows.values_list("account__code", of, "valid_from", "valid_to")
    )
    return tuple(sorted(tenures, key=lambda tenure: (tenure.of, tenure.first_day)))


def _owners(strata: Strata, first_owners: dict[str, str]) -> Iterator[Tenure]:
    history: dict[str, list[dict[str, Any]]] = {
        unit: [{"account": owner, "valid_from": None}] for unit, owner in first_owners.items()
    }
    for unit, owner, day in Sale.objects.filter(unit__strata=strata).values_list(
        "unit__code", "owner__code", "valid_from"
    ):
        history[unit].append({"account": owner, "valid_from": day})
    for unit, owners in history.items():
        yield from (Tenure(of=unit, **owner) for owner in _until_next(owners))
