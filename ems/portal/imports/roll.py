"""Uploads of the roll of units, owners and residents."""

from django import forms

from ems.portal.imports.importer import Given, Importer, Summary, TableOptionsForm
from ems.setup.roll import import_roll

MOST_LISTED = 200


class RollOptions(TableOptionsForm):
    field_order = ["as_of", "overwrite"]
    as_of = forms.DateField(required=False, help_text="The day of any move or sale that the roll leaves undated.")
    overwrite = forms.BooleanField(required=False, help_text="Store it even if it undoes later changes.")


def _read(given: Given) -> Summary:
    report = import_roll(
        given.strata,
        given.files[0],
        now=given.now,
        as_of=given.day("as_of"),
        options=given.table_options,
        overwrite=given.options.get("overwrite", False),
        seen=given.seen,
    )
    tiles = [
        (f"{kind.capitalize()} {verb}", f"{number:,}")
        for verb, counts in (("added", report.created), ("changed", report.changed))
        for kind, number in counts.items()
    ]
    message = "The roll of units and people." if tiles else "The building already matches this roll."
    return Summary(
        message, tiles, report.warnings, [("What follows", report.notes), ("Each change", report.changes[:MOST_LISTED])]
    )


ROLL = Importer(
    title="Upload the roll",
    intro=(
        "A spreadsheet with a row for each unit, and columns such as Unit, Entitlement, Owner, Owner email, "
        "Resident, Resident email, Moved in and Meter."
    ),
    tab="units",
    read=_read,
    form=RollOptions,
    asked_first=("as_of",),
)
