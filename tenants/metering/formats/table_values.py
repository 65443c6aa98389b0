"""What a table's figures mean: their unit, their quality, and whether they are a running total."""

import re

import numpy as np

from tenants.messages import Message, option
from tenants.metering.formats.channels import QUALITY_OF_FLAG, Stream
from tenants.metering.formats.columns import Columns, words
from tenants.metering.formats.contents import Contents
from tenants.metering.formats.options import ReadOptions
from tenants.metering.formats.units import UNITS, Unit, find_unit, split_heading
from tenants.metering.series import Qualities, Quality
from tenants.tables.numbers import is_blank
from tenants.tables.table import Table, fold, quote
from tenants.timeline import Floats

QUALITY_OF_WORDS = {
    r"a\d*|actual.*|billable|(not(yet)?|un)?billed|valid|ok|good|measured|metered|normal": Quality.ACTUAL,
    r"e\d*|est|.*estimat.*|forecast": Quality.ESTIMATED,
    r"[sf]\d*|.*substitut.*": Quality.SUBSTITUTED,
    r"n|missing|nodata": QUALITY_OF_FLAG["N"],
    r"modell?ed": Quality.MODELLED,
}
QUALITY_OF_ANSWERS = {"y|yes|true|1": Quality.ESTIMATED, "n|no|false|0": Quality.ACTUAL}
SAYS_REGISTER = re.compile(r"register|cumulative|accumulated|lifetime|odometer|counter|running")
MAY_SAY_REGISTER = re.compile(r"\b(total|reads?|readings?|state)\b")


def row_qualities(table: Table, columns: Columns, contents: Contents) -> Qualities:
    if columns.quality is None:
        return np.full(len(table.rows), Quality.ACTUAL, np.uint8)
    cells = table.cells(columns.quality)
    meanings = QUALITY_OF_WORDS
    if fold(table.heading(columns.quality)) == "estimated":
        meanings = QUALITY_OF_ANSWERS | meanings

    def meaning(cell: str) -> Quality:
        found = next((quality for text, quality in meanings.items() if re.fullmatch(text, fold(cell))), None)
        if is_blank(cell):
            return Quality.ACTUAL
        if found is None:
            row = table.row_numbers[cells.index(cell)]
            contents.warn(f"the quality {quote(cell)} is unknown, so its readings are taken as estimated.", row)
        return Quality.ESTIMATED if found is None else found

    by_cell = {cell: meaning(cell) for cell in dict.fromkeys(cells)}
    return np.array([by_cell[cell] for cell in cells], np.uint8)


def column_unit(
    table: Table, column: int, stated: str, headed: Unit | None, options: ReadOptions, stream: Stream
) -> Unit:
    """By the options, else the row's own unit (`stated`), else the heading's, else a row of units; or else kWh."""
    if options.values in UNITS:
        return UNITS[options.values]
    if stated:
        return find_unit(stated) or split_heading(stated)[1] or Unit(stated)
    is_reactive = stream.source and re.fullmatch(r" [QK]\w?", stream.name.removeprefix(stream.source))
    below = find_unit(table.units[column]) if table.units else None
    return headed or below or UNITS["kvarh" if is_reactive else "kwh"]


def is_register(table: Table, column: int, values: Floats, unit: Unit, options: ReadOptions) -> bool:
    """`values` are in time order. Figures that only climb, under a heading that does not say why, are refused."""
    if options.values or unit.is_power:
        return options.values == "register"
    values = values[~np.isnan(values)]
    steps = np.diff(values)
    rises = steps[steps > 0]
    falls = int((steps < 0).sum())
    if not rises.size or falls > rises.size // 20 + (rises.size > 1):
        return False
    is_far_from_zero = values[0] * unit.scale >= 100 and values[0] > 20 * np.median(rises)
    heading = words(table.heading(column))
    if SAYS_REGISTER.search(heading) or (is_far_from_zero and MAY_SAY_REGISTER.search(heading)):
        return True
    climbs = rises.size >= 48 and falls <= 1 and np.ptp(rises) > rises.max() / 100
    if climbs or (is_far_from_zero and rises.size >= 5):
        template = "its figures keep rising, like a running register's. Give {values} register, or {values} kwh if not."
        raise table.refusal(Message("may_be_register", template, values=option("values")), column=column)
    return False
