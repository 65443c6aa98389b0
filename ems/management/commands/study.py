"""Replay metered load and solar under other strategies, tariffs or equipment, and compare them."""

import math
from argparse import ArgumentParser, ArgumentTypeError
from decimal import Decimal
from pathlib import Path
from typing import Any

from billing.documents.figures import money, period
from billing.documents.pdf import require_pdf_engine
from ems.management import arguments
from ems.management.base import EmsCommand
from optimization.models import Study
from optimization.strategies.names import Strategy
from tenants.models import Strata


def amount(text: str) -> Decimal:
    try:
        if math.isfinite(float(text)):
            return Decimal(text)
    except (ValueError, ArithmeticError):
        pass
    raise ArgumentTypeError(f"'{text}' is not a number")


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        add = parser.add_argument
        add("--strategy", action="append", metavar="NAME", help=f"repeat for several, from: {', '.join(Strategy)}")
        add("--solar-kw", type=amount, metavar="KW", help="what if the array were this size")
        add("--solar-scale", type=amount, metavar="TIMES", help="what if the array were this many times as large")
        add("--battery-kwh", type=amount, metavar="KWH", help="what if the battery were this size")
        add("--battery-kw", type=amount, metavar="KW", help="its power; by default in proportion to its size")
        for name in ("supply", "resident", "export"):
            add(f"--{name}-tariff", default="", metavar="CODE", help=f"another {name} tariff: a stored one or a preset")
        add("--solar-cents", type=amount, metavar="CENTS", help="another price for the strata's solar")
        add("--battery-cents", type=amount, metavar="CENTS", help="another price for stored solar")
        add("--capital-cost", type=amount, metavar="DOLLARS", help="what the change costs, for the payback")
        add("--out", type=Path, metavar="DIR", help="write the study as a PDF into this folder")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        from optimization.studies.comparing import compare
        from optimization.studies.printing import print_study

        strata, (first_day, last_day) = Strata.named(options["strata"]), arguments.period(options)
        asked = {name: options[name] for name in (*Study.CHANGES, "capital_cost")}
        if folder := options["out"]:
            require_pdf_engine()
            folder.mkdir(parents=True, exist_ok=True)
        result = compare(
            Study(strata=strata, first_day=first_day, last_day=last_day, strategies=options["strategy"] or [], **asked)
        )
        self.warn(result["notes"])
        path = folder and folder / f"study-{first_day}-to-{last_day}.pdf"
        if path:
            path.write_bytes(print_study(strata, result))
        if options["json"]:
            self.say_json(result)
            return
        self.say("; with ".join([f"{strata.name}, {period(first_day, last_day)}", *result["changes"]]))
        has_payback = bool(options["capital_cost"])
        self.say_table(
            ["Strategy", "Cost", "Peak kW", "Solar used", "Saving", "Billed", "Strata's net"]
            + ["Payback"] * has_payback,
            [_row(figures, has_payback) for figures in result["strategies"]],
        )
        self.say(f"Savings are on the retailer's bill, against {result['baseline']['description']}.")
        self.say("Cost leaves out the retailer's daily charge, and counts the battery's wear.")
        if path:
            self.say(f"Wrote {path}")


def _row(figures: dict[str, Any], has_payback: bool) -> list[str]:
    cost, saving, billed, net = (
        money(figures[name] and Decimal(figures[name])) for name in ("cost", "saving", "billed", "strata_net")
    )
    used, years = figures["self_consumption"], figures["payback_years"]
    row = [
        figures["name"],
        cost,
        f"{figures['peak_kw']:.1f}",
        "" if used is None else f"{used:.0%}",
        saving,
        billed,
        net,
    ]
    return row + ["never" if years is None else f"{years} years"] * has_payback
