"""Three cases that a separate program worked out, two of them on a real block of twelve apartments."""

import json
from collections import Counter
from decimal import Decimal

import pytest

BUILDING_C_FILES = [
    "data/buildings/C_building_profile_kWh_POS.csv",
    "data/buildings/C_max_pv.csv",
    "cases/building-c/equipment.csv",
]


def summary(document):
    """Every figure by name, with lines of one kind added together."""
    figures = Counter(
        {name: Decimal(document["statement"][name]) for name in ("supply_cost", "export_revenue", "billed", "net")}
    )
    for invoice in document["invoices"]:
        figures.update(
            {(invoice["account"], name): Decimal(invoice[name]) for name in ("total", "gst", "grid_only_total")}
        )
        for line in invoice["lines"]:
            figures[invoice["account"], line["kind"]] += Decimal(line["amount"])
            figures[invoice["account"], line["kind"], "kwh"] += Decimal(line["kwh"] or 0)
    return {name: round(value, 3) for name, value in figures.items()}


def expected(path):
    return pytest.approx(summary(json.loads(path.read_text())), abs=Decimal("0.001"))


def test_the_worked_days(ems, public_data):
    case = public_data / "cases/worked-day"
    ems("load_building", case / "building.toml")
    ems("import_readings", "worked", case / "readings.csv")

    billed = ems("bill", "worked", "--from", "2025-02-03", "--to", "2025-02-04", "--json")

    assert summary(billed) == expected(case / "expected.json")


def test_building_c_through_both_clock_changes_a_move_and_a_price_change(ems, public_data):
    case = public_data / "cases/building-c"
    ems("load_building", case / "building.toml")
    ems("import_readings", "building-c", "--clock", "+10:00", *(public_data / name for name in BUILDING_C_FILES))

    for month in ("2018-04", "2017-10"):
        assert summary(ems("bill", "building-c", "--month", month, "--json")) == expected(
            case / f"expected-{month}.json"
        )
