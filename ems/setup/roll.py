"""Imports the roll of units, owners and residents. It adds and updates, and never removes."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from ems.setup.changing import changing
from ems.setup.describing import line_for
from ems.setup.edit import Edit, InvalidRow
from ems.setup.roll_rows import RowImporter
from ems.setup.snapshot import MODEL_OF_TABLE
from ems.setup.staleness import Stale, first_few, refuse_if_stale, reverted, setup_log
from tenants import log
from tenants.errors import Refusal
from tenants.messages import option
from tenants.metering.sources import keep_source
from tenants.models import Door, Strata
from tenants.roll_table import read_roll
from tenants.tables.files import InputFile
from tenants.tables.table import TableOptions, fold


@dataclass
class RollReport:
    """Counts of rows, by their kind."""

    created: Counter[str] = field(default_factory=Counter)
    changed: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)  # a line for each row


def import_roll(
    strata: Strata,
    file: InputFile,
    *,
    now: datetime,
    as_of: date | None = None,
    options: TableOptions | None = None,
    preview: bool = False,
    overwrite: bool = False,
    seen: int | None = None,
) -> RollReport:
    """`as_of` is the day of any move or sale for which the roll gives none. `seen` is the position of its preview."""
    rows, unread = read_roll(file, options)
    numbers: dict[Any, int] = {}
    try:
        with log.acting(Door.ROLL), changing(strata, now=now, preview=preview) as edit:
            importer = RowImporter(edit, as_of)
            # A unit's stays are taken in order, so that each can end the one before.
            for row in sorted(rows, key=lambda row: row.moved_in or date.max):
                try:
                    importer.add(row)
                except Refusal as refusal:
                    raise file.refusal(_problem(refusal), row.number) from None
                numbers |= dict.fromkeys(importer.take_stored(), row.number)
            changes = edit.changes()
            refuse_if_stale(strata, changes, seen)
            if not overwrite:
                _refuse_going_back(
                    file, [*importer.gone_back, *reverted(changes, setup_log(strata), own_door=Door.ROLL)]
                )
            keep_source(strata, file, now)
            edit.summary = f"Imported the roll {file.name}."
    except InvalidRow as invalid:
        raise file.refusal(_problem(invalid), numbers.get(invalid.row)) from None

    report = _report(edit)
    if unread:
        report.warnings.append(f"{file.name}: these columns are not used: {', '.join(unread)}.")
    if absent := sorted(set(importer.units) - {fold(row.unit) for row in rows}):
        codes = ", ".join(importer.units[key].code for key in absent)
        report.warnings.append(f"These units are not in the roll, and stay as they were: {codes}.")
    return report


def _problem(refusal: Refusal) -> str:
    if not isinstance(refusal, InvalidRow):
        return refusal.message
    part = f"'s {refusal.field.replace('_', ' ')}" if refusal.field else ""
    return f"the {refusal.row._meta.verbose_name}{part}: {refusal.problem}"


def _refuse_going_back(file: InputFile, undone: list[str]) -> None:
    if undone:
        template = "it looks out of date, since it would undo these. If it is right, use {overwrite}.{changes}"
        raise Stale.because("stale_roll", template, overwrite=option("overwrite"), changes=first_few(undone)).at(
            file.name
        )


def _report(edit: Edit) -> RollReport:
    outcome = edit.outcome
    report = RollReport(warnings=outcome.cautions, notes=outcome.notes)
    for change in outcome.changes:
        kind = str(MODEL_OF_TABLE[change.table]._meta.verbose_name_plural)
        report.changes.append(line_for(change))
        (report.changed if change.before else report.created)[kind] += 1
    return report
