"""The strata's revenue statement: what it prints, and its PDF."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from billing.documents.charts import daily_chart
from billing.documents.figures import period
from billing.documents.parties import Seller
from billing.documents.pdf import render_pdf
from billing.invoices.drafts import MODELLED_NOTE
from billing.invoices.printing import door_order
from billing.settlement.kinds import LineKind
from billing.settlement.money import ZERO, apportion, dollars
from billing.settlement.settle import Settlement
from billing.settlement.statement import PART_LABELS, BySource, Statement, UnitRow
from tenants.models import Strata
from tenants.timeline import days_between

USES = {
    "units": "Homes",
    "common": "Common property",
    "chargers": "EV charging",
    "battery": "Into the battery",
    "export": "Exported",
}
PART_OF_KIND: dict[str, str] = {
    LineKind.ADJUSTMENT: "adjustments",
    LineKind.WRITE_OFF: "adjustments",
    LineKind.CONCESSION: "concessions",
}


@dataclass(frozen=True, kw_only=True)
class RevenueStatement:
    seller: Seller
    first_day: date
    last_day: date
    figures: Statement
    gst: Decimal  # within what was billed
    invoices: int
    names: dict[str, str]  # of the accounts
    daily_kwh: dict[str, list[float]]  # what homes, common property and EVs used, by the source's printed name
    notes: tuple[str, ...] = ()
    is_draft: bool = True

    def names_of(self, row: UnitRow) -> str:
        return ", ".join(dict.fromkeys(self.names.get(code, code) for code in row.accounts))


def draft_statement(strata: Strata, settlement: Settlement) -> RevenueStatement:
    timeline, doubtful = settlement.timeline, settlement.doubtful_meters
    notes = [MODELLED_NOTE] if any(quality.modelled for quality in doubtful.values()) else []
    if estimated := [quality.estimated_kwh for quality in doubtful.values() if quality.estimated_share]:
        notes.append(f"{sum(estimated):,.1f} kWh is estimated, on {len(estimated)} of the meters.")
    by_use = settlement.daily_kwh()
    return RevenueStatement(
        seller=Seller.of(strata, gst_registered=settlement.energy.terms.gst_registered),
        first_day=timeline.first_day,
        last_day=timeline.last_day,
        figures=settlement.statement,
        gst=sum((bill.gst for bill in settlement.bills.values()), ZERO),
        invoices=len(settlement.bills),
        names=dict(strata.accounts.values_list("code", "name")),
        daily_kwh={
            name: (by_use["units"][source] + by_use["common"][source] + by_use["chargers"][source]).round(3).tolist()
            for source, name in {"solar": "Solar", "battery": "Battery", "ev": "EVs", "grid": "Grid"}.items()
        },
        notes=(*notes, *settlement.warnings),
    )


def with_extras(
    statement: RevenueStatement, extras: Mapping[str, Decimal], *, gst: Decimal, invoices: int
) -> RevenueStatement:
    """Adds what was billed besides the settlement's own lines, by their kind. The parts still add up to the net."""
    figures = statement.figures
    parts, by_kind = dict(figures.parts), dict(figures.billed_by_kind)
    for kind, amount in extras.items():
        if amount:
            by_kind[str(kind)] = by_kind.get(kind, ZERO) + amount
            parts[PART_OF_KIND[kind]] = parts.get(PART_OF_KIND[kind], ZERO) + amount
    parts["rounding"] = parts.pop("rounding")
    figures = replace(figures, billed=figures.billed + sum(extras.values()), parts=parts, billed_by_kind=by_kind)
    seller = replace(statement.seller, gst_registered=statement.seller.gst_registered or bool(gst))
    return replace(statement, seller=seller, figures=figures, gst=gst, invoices=invoices)


def print_statement(statement: RevenueStatement, sheets: Sequence[Mapping[str, Any]] = ()) -> bytes:
    """`sheets` are further tables, from `printed_sheets`."""
    figures = statement.figures
    balance = figures.balance_kwh
    totals = BySource(*(sum(column) for column in zip(*(vars(row).values() for row in balance.values()), strict=True)))
    units_billed = sum((row.billed for row in figures.units), ZERO)
    context = {
        "statement": statement,
        "sheets": sheets,
        "seller": statement.seller,
        "figures": figures,
        "period": period(statement.first_day, statement.last_day),
        "billed": billed_groups(figures),
        "supply": supply_rows(figures),
        "parts": [(PART_LABELS[name], amount) for name, amount in figures.parts.items() if amount],
        "balance": [(label, balance[use]) for use, label in USES.items() if balance[use].total],
        "totals": totals,
        "gate_import_difference": figures.import_kwh - totals.grid,
        "gate_export_difference": figures.export_kwh - balance["export"].total,
        "store_change": [
            (store.solar_kwh + store.grid_kwh, dollars(store.grid_cents))
            for store in (figures.opening_store, figures.closing_store)
        ],
        "chart": daily_chart(days_between(statement.first_day, statement.last_day), statement.daily_kwh),
        "units": [(row, statement.names_of(row)) for row in in_door_order(figures)],
        "units_billed": units_billed,
        "other_billed": figures.billed - units_billed,
    }
    return render_pdf("documents/statement.html", context)


def billed_groups(figures: Statement) -> list[tuple[str, Decimal]]:
    groups: dict[str, Decimal] = {}
    for kind in LineKind:
        if kind in figures.billed_by_kind:
            groups[kind.label] = groups.get(kind.label, ZERO) + figures.billed_by_kind[kind]
    return list(groups.items())


def supply_rows(figures: Statement) -> list[tuple[str, Decimal]]:
    """The retailer's expected bill, in parts that add up to it."""
    supply = figures.supply
    exact = {
        "Energy": supply.energy_cents + supply.step_cents,
        "Demand charges": supply.demand_cents,
        "Daily charge": supply.daily_cents,
    }
    exact = {label: cents for label, cents in exact.items() if cents or label == "Energy"}
    parts = apportion(int(figures.supply_cost * 100), list(exact.values()))
    return [(label, dollars(cents)) for label, cents in zip(exact, parts, strict=True)]


def in_door_order(figures: Statement) -> list[UnitRow]:
    return sorted(figures.units, key=lambda row: door_order(row.unit))
