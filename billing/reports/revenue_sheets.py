"""The revenue statement's figures, as tables."""

from billing.invoices.statements import USES, RevenueStatement, billed_groups, in_door_order, supply_rows
from billing.reports.sheets import Cell, Sheet, column_sums
from billing.settlement.statement import PART_LABELS, BySource

SOURCES = ("Solar kWh", "Battery kWh", "From EVs kWh", "Grid kWh", "Total kWh")


def revenue_sheets(statement: RevenueStatement) -> list[Sheet]:
    figures, header = statement.figures, ["Item", "Amount"]
    summary: list[list[Cell]] = [
        ["Billed", figures.billed],
        ["GST included in what was billed", statement.gst],
        ["Billed without GST", figures.billed - statement.gst],
        ["Export revenue", figures.export_revenue],
        ["The retailer's expected bill", figures.supply_cost],
    ]
    parts = [(PART_LABELS[name], amount) for name, amount in figures.parts.items() if amount]
    uses = [[label, *_by_source(figures.balance_kwh[use])] for use, label in USES.items()]
    units: list[list[Cell]] = [
        [row.unit, statement.names_of(row), *_by_source(row.energy_kwh), row.billed] for row in in_door_order(figures)
    ]
    return [
        Sheet("Summary", header, summary, ["Net to the strata", figures.net]),
        Sheet("Billed", header, billed_groups(figures), ["Billed", figures.billed]),
        Sheet("What makes up the net", header, parts, ["Net to the strata", figures.net]),
        Sheet("The retailer's expected bill", header, supply_rows(figures), ["Total", figures.supply_cost]),
        Sheet("Energy balance", ["Use", *SOURCES], uses, ["Supplied", *column_sums(uses, range(1, 6))]),
        Sheet(
            "Each unit",
            ["Unit", "Billed to", *SOURCES, "Billed"],
            units,
            ["All units", "", *column_sums(units, range(2, 8))],
        ),
    ]


def _by_source(energy_kwh: BySource) -> list[Cell]:
    return [energy_kwh.solar, energy_kwh.all_battery, energy_kwh.ev, energy_kwh.grid, energy_kwh.total]
