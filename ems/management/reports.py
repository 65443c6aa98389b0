"""What the commands that make reports share."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from billing.reports.printed_sheets import cell_text
from billing.reports.sheets import Sheet
from billing.reports.spans import financial_year_of, quarter_of
from ems.management import arguments
from ems.management.base import EmsCommand
from ems.management.books import write_files
from tenants.errors import Refusal


def energy(text: str) -> float:
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", text):
        raise ArgumentTypeError(f"'{text}' is not a number of kWh such as 1250.5")
    return float(text)


def financial_year(text: str) -> date:
    """Both years must be given, since people disagree on which one names it."""
    years = re.fullmatch(r"([0-9]{4})[-/]([0-9]{2})?([0-9]{2})", text)
    if not years or not str(int(years[1]) + 1).endswith(f"{years[2] or ''}{years[3]}"):
        raise ArgumentTypeError(f"'{text}' is not a financial year such as 2024-25")
    return arguments.day(f"{years[1]}-07-01")


def add_span(parser: ArgumentParser) -> None:
    arguments.add_period(parser)
    parser.add_argument("--quarter", type=arguments.month, metavar="YYYY-MM", help="the quarter that holds this month")
    parser.add_argument("--financial-year", type=financial_year, metavar="YYYY-YY", help="from July to June")


def span(options: dict[str, Any], *, default: date | None = None) -> tuple[date, date]:
    quarter, year = options["quarter"], options["financial_year"]
    given = sum(map(bool, (quarter, year, options["month"], options["first_day"] or options["last_day"])))
    if default and not given:
        return default, default
    if given != 1:
        raise Refusal.because("no_period", "Give one of --month, --quarter, --financial-year, or --from with --to.")
    return quarter_of(quarter) if quarter else financial_year_of(year) if year else arguments.period(options)


class ReportsCommand(EmsCommand):
    def say_sheet(self, sheet: Sheet) -> None:
        rows = [[cell_text(cell) for cell in row] for row in sheet.all_rows]
        self.say_table(
            sheet.header,
            rows,
            text_columns=max((at + 1 for at, is_text in enumerate(sheet.is_text) if is_text), default=1),
        )
        if sheet.note:
            self.say(sheet.note)

    def write_and_say(self, folder: Path, files: Sequence[tuple[str, bytes]]) -> None:
        for path in write_files(folder, files):
            self.say(f"Wrote {path}")
