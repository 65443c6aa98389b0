"""Arguments that several commands take."""

from argparse import ArgumentParser, ArgumentTypeError
from datetime import date
from typing import Any

from tenants.errors import Refusal
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY
from tenants.timeline import month_end


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a day such as 2025-02-03") from None
    if not EARLIEST_DAY <= parsed <= LATEST_DAY:
        raise ArgumentTypeError(f"'{text}' is not between {EARLIEST_DAY} and {LATEST_DAY}")
    return parsed


def month(text: str) -> date:
    try:
        return day(f"{text}-01")
    except ArgumentTypeError:
        raise ArgumentTypeError(f"'{text}' is not a month such as 2025-02") from None


def add_strata(parser: ArgumentParser) -> None:
    parser.add_argument("strata", metavar="STRATA", help="the building's code")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document and nothing else")


def add_period(parser: ArgumentParser) -> None:
    parser.add_argument("--month", type=month, metavar="YYYY-MM", help="a calendar month")
    parser.add_argument("--from", dest="first_day", type=day, metavar="DAY", help="the first local day")
    parser.add_argument("--to", dest="last_day", type=day, metavar="DAY", help="the last local day, included")


def period(options: dict[str, Any]) -> tuple[date, date]:
    first, last = options["first_day"], options["last_day"]
    if options["month"] and not (first or last):
        return options["month"], month_end(options["month"])
    if options["month"] or not (first and last):
        raise Refusal.because("no_period", "Give either --month, or both --from and --to.")
    if last < first:
        raise Refusal.because("to_before_from", "--to {last} is before --from {first}.", last=last, first=first)
    return first, last
