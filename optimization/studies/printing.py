"""A study's result as a PDF for a committee."""

from datetime import date
from decimal import Decimal
from typing import Any

from billing.documents.charts import bar_chart
from billing.documents.figures import period
from billing.documents.parties import Seller
from billing.documents.pdf import render_pdf
from optimization.strategies.names import Strategy
from optimization.studies.comparing import Figures
from tenants.models import Strata

MONEY = ("cost", "retailer_bill", "saving", "billed", "strata_net", "strata_gain")


def print_study(strata: Strata, result: Figures) -> bytes:
    rows = [_row(each) for each in result["strategies"]]
    lead, baseline = _lead(rows, strata), _row(result["baseline"])
    hours = [f"{hour:02}:00" for hour in range(24)]
    bills = [{each["unit"]: Decimal(each["bill"]) for each in row["units"]} for row in (baseline, *rows)]
    has_baseline_column = bool(result["changes"]) or all(row["name"] != baseline["name"] for row in rows)
    shown = bills if has_baseline_column else bills[1:]
    bars = {"As it is" if result["changes"] else baseline["name"]: baseline} if has_baseline_column else {}
    bars |= {row["name"]: row for row in rows}
    context = {
        "seller": Seller.of(strata),
        "period": period(date.fromisoformat(result["from"]), date.fromisoformat(result["to"])),
        "result": result,
        "capital_cost": result["capital_cost"] and Decimal(result["capital_cost"]),
        "rows": rows,
        "lead": lead,
        "baseline": baseline,
        "has_baseline_column": has_baseline_column,
        "unit_bills": [(unit, [column.get(unit) for column in shown]) for unit in max(bills, key=len)],
        "bill_chart": bar_chart(
            list(bars),
            {"The retailer's bill, less export credits": [float(row["retailer_bill"]) for row in bars.values()]},
            unit="$",
            height=150,
        ),
        "day_chart": bar_chart(
            hours, {name.title(): kw for name, kw in lead["average_day_kw"].items()}, unit="kW", height=170
        ),
    }
    return render_pdf("documents/study.html", context)


def _row(figures: Figures) -> dict[str, Any]:
    amounts = {name: Decimal(figures[name]) for name in MONEY if figures.get(name) is not None}
    share = figures["self_consumption"]
    extras = {"summary": Strategy(figures["name"]).summary, "used": "" if share is None else f"{share:.0%}"}
    return figures | dict.fromkeys(MONEY) | amounts | extras


def _lead(rows: list[dict[str, Any]], strata: Strata) -> dict[str, Any]:
    """The building's own strategy if it was studied, else the cheapest that could really be run."""
    return min(rows, key=lambda row: (row["name"] != strata.strategy, row["name"] == Strategy.HINDSIGHT, row["cost"]))
