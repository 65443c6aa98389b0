"""What the commands that take in users' data share."""

import json
from argparse import ArgumentParser, ArgumentTypeError
from dataclasses import asdict
from datetime import datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import Any, get_args

from tenants.errors import Refusal
from tenants.metering.formats.options import ReadOptions, ValueKind
from tenants.tables.dates import DateOrder, is_date, parse_stamp, wall_datetime
from tenants.tables.numbers import plain_number
from tenants.tables.table import TableOptions
from tenants.timeline import MINUTES_PER_DAY, parse_clock


def add_table_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("for a file that is ambiguous")
    group.add_argument("--dates", choices=get_args(DateOrder), help="what 03/02/2025 means")
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument("--encoding", metavar="NAME", help="of text that is not UTF-8, UTF-16 or Windows-1252")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def table_options(options: dict[str, Any]) -> TableOptions:
    return TableOptions(options["encoding"], options["sheet"], options["dates"], options["decimal"])


def add_clock(parser: ArgumentParser) -> None:
    parser.add_argument("--clock", metavar="ZONE", help="of times with no offset: a zone, or an offset such as +10:00")


def add_overwrite(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="store it even if it undoes later changes")


def add_preview(parser: ArgumentParser) -> None:
    parser.add_argument("--preview", action="store_true", help="report what would happen, and store nothing")


def pair(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name.strip() or not value.strip():
        raise ArgumentTypeError(f"'{text}' is not two names with = between them")
    return name.strip(), value.strip()


def minutes(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) <= MINUTES_PER_DAY):
        raise ArgumentTypeError(f"'{text}' is not a number of minutes from 1 to {MINUTES_PER_DAY}")
    return int(text)


def add_read_options(parser: ArgumentParser) -> None:
    add_clock(parser)
    add_table_options(parser)
    group = parser.add_argument_group("for a table in another layout")
    group.add_argument("--values", choices=get_args(ValueKind), help="energy, average power, or a running register")
    group.add_argument("--stamps", choices=["start", "end"], help="which edge of its interval a time is")
    group.add_argument("--interval", type=minutes, metavar="MINUTES", help="the length of each row")
    group.add_argument("--time-column", metavar="COLUMN", help="the column of times, by heading or position")
    group.add_argument("--meter-column", metavar="COLUMN", help="the column that names each row's meter")
    group.add_argument(
        "--value-column", action="append", metavar="COLUMN", help="a column of readings; may be repeated"
    )


def read_options(options: dict[str, Any]) -> ReadOptions:
    if options["clock"]:
        parse_clock(options["clock"])
    return ReadOptions(
        **asdict(table_options(options)),
        **{name: options[name] for name in ("clock", "values", "stamps", "time_column", "meter_column")},
        interval_minutes=options["interval"],
        value_columns=options["value_column"] or (),
        meters=dict(options.get("map") or ()),
    )


def number(text: str) -> Decimal:
    plain = plain_number(text, ".")
    if plain is None:
        raise ArgumentTypeError(f"'{text}' is not a number such as 1234.5")
    return Decimal(plain)


def instant(text: str, zone: tzinfo) -> datetime:
    stamp = parse_stamp(text) if is_date(text) else None
    if stamp is None:
        raise Refusal.because("not_a_time", "'{text}' is not a time such as '2025-02-03 09:30'.", text=text)
    clock = zone if stamp.offset is None else timezone(timedelta(seconds=stamp.offset))
    return wall_datetime(stamp.wall).replace(tzinfo=clock)


def outcome(options: dict[str, Any], *, changed: bool) -> str:
    return (
        "This was a preview: nothing was stored."
        if options["preview"]
        else "Stored."
        if changed
        else "Nothing changed."
    )


def as_json(document: object) -> object:
    """With dates and decimals as text."""
    return json.loads(json.dumps(document, default=str))
