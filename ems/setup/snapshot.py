"""A building's whole set-up at one moment. Two of these tell what a change did, whoever wrote the rows."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django.db.models import Model

from billing.invoices.models import Concession
from billing.periods.renaming import NewCodes, Renames
from billing.reports.models import RetailerBill
from billing.tariffs.models import ExportTariff, Tariff
from tenants.log import Change
from tenants.metering.models import Meter
from tenants.models import (
    Account,
    Appliance,
    Battery,
    Charger,
    ChargerDriver,
    Entitlement,
    FlexibleLoad,
    GstRegistration,
    Occupancy,
    Sale,
    SharingRule,
    SolarArray,
    Strata,
    Unit,
    Vehicle,
)
from tenants.scope import rows_of

Row = TypeVar("Row", bound=Model)

# Every table of the set-up, after those that it refers to, with the fields by which people tell its rows apart.
IDENTITIES: dict[type[Model], tuple[str, ...]] = {
    Strata: ("code",),
    GstRegistration: ("valid_from",),
    SharingRule: ("valid_from",),
    SolarArray: (),
    Battery: ("valid_from",),
    Tariff: ("code", "valid_from"),
    ExportTariff: ("code", "valid_from"),
    Account: ("code",),
    Concession: ("account", "name", "valid_from"),
    Unit: ("code",),
    Entitlement: ("unit", "valid_from"),
    Sale: ("unit", "valid_from"),
    Occupancy: ("unit", "valid_from"),
    Charger: ("code",),
    ChargerDriver: ("charger", "valid_from"),
    Vehicle: ("code",),
    Meter: ("code",),
    FlexibleLoad: ("code",),
    Appliance: ("code",),
    RetailerBill: ("first_day",),
}
MODEL_OF_TABLE = {model._meta.label_lower: model for model in IDENTITIES}


class Snapshot:
    """Its rows are linked to each other, so they can be described and checked even after they are removed."""

    def __init__(self, strata: Strata) -> None:
        self._rows: dict[type[Model], dict[int, Any]] = {}
        for model in IDENTITIES:
            self._rows[model] = {row.pk: row for row in rows_of(strata, model)} if strata.pk else {}
            for field in model._meta.fields:
                for row in self._rows[model].values() if field.related_model else ():
                    field.set_cached_value(row, self.get(field.related_model, getattr(row, field.attname)))  # type: ignore[attr-defined]

    def __iter__(self) -> Iterator[Any]:
        return (row for rows in self._rows.values() for row in rows.values())

    def of(self, model: type[Row]) -> list[Row]:
        return list(self._rows[model].values())

    def get(self, model: Any, pk: int | None) -> Any:
        return self._rows[model].get(pk) if pk else None

    def row_of(self, change: Change) -> Any:
        return self.get(MODEL_OF_TABLE[change.table], change.id)

    def changes_since(self, before: "Snapshot") -> list[Change]:
        changes = []
        for model, rows in self._rows.items():
            for pk in before._rows[model] | rows:
                old, new = before.get(model, pk), rows.get(pk)
                if not (old and new) or stored_values(old) != stored_values(new):
                    values = (old and shown_values(old), new and shown_values(new))
                    changes.append(Change(str(new or old), *values, table=model._meta.label_lower, id=pk))
        return changes

    def renames_since(self, before: "Snapshot") -> Renames:
        def new_codes(model: Any) -> NewCodes:
            ids_then = {row.code: row.pk for row in before.of(model)}
            return NewCodes.between(ids_then, {row.pk: row.code for row in self.of(model)})

        return Renames(
            accounts=new_codes(Account),
            meters=new_codes(Meter),
            units=new_codes(Unit),
            chargers=new_codes(Charger),
            vehicles=new_codes(Vehicle),
        )


def stated_fields(model: Any) -> list[Any]:
    """Those that people give."""
    return [field for field in model._meta.fields if field.name not in ("id", "strata", "imported")]


def stored_values(row: Model) -> list[Any]:
    return [getattr(row, field.attname) for field in stated_fields(row)]


def shown_values(row: Model) -> dict[str, Any]:
    """As the log keeps them: plain JSON, with another row's code in place of its id."""
    return {field.name: _shown(getattr(row, field.name)) for field in stated_fields(row)}


def _shown(value: Any) -> Any:
    if isinstance(value, Model):
        return value.code  # type: ignore[attr-defined]
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return value.isoformat() if isinstance(value, date) else value
