"""Rows refer to each other by key, so a new code changes little. This carries it to the places that keep a code."""

from billing.periods.renaming import Renames
from ems.setup.edit import Edit


def follow_renames(edit: Edit, renames: Renames) -> None:
    for kind, codes in vars(renames).items():
        edit.outcome.notes += [
            f"The {kind.removesuffix('s')} {old} is now {new}, and keeps its history." for old, new in codes.items()
        ]
    for mapping in edit.strata.column_mappings.all() if renames.meters else ():
        if chosen := mapping.options.get("meters"):
            mapping.options["meters"] = {column: renames.meters[meter] for column, meter in chosen.items()}
            mapping.save(update_fields=["options"])
