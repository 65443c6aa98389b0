"""Remembers how the user mapped a layout, for the next file with the same columns."""

import hashlib
from dataclasses import asdict, replace
from typing import Any

from tenants.metering.formats.nem_records import NEM_LAYOUT
from tenants.metering.formats.options import ReadOptions
from tenants.models import Strata

COLUMN_OPTIONS = ("time_column", "meter_column", "value_columns", "meters")
# These two are needed before the layout can be known.
NEVER_KEPT = ("encoding", "sheet")


class Mappings:
    """The options for each layout in one import: those given, over those that were kept."""

    def __init__(self, strata: Strata, given: ReadOptions, *, forget: bool) -> None:
        self.strata, self.given, self.forget = strata, given, forget
        self.used: dict[str, ReadOptions] = {}
        self.notes: list[str] = []

    def options_for(self, layout: str) -> ReadOptions:
        if layout not in self.used:
            row = None if self.forget else self.strata.column_mappings.filter(layout=_key(layout)).first()
            kept = row.options if row else {}
            if kept:
                self.notes.append("; ".join(f"{name} {value}" for name, value in kept.items()))
            meters = kept.get("meters", {}) | dict(self.given.meters)
            self.used[layout] = replace(ReadOptions(), **kept | _stated(self.given) | {"meters": meters})
        return self.used[layout]

    def keep(self) -> None:
        """Only an import that maps columns is remembered: a unit or a clock by itself describes just that file."""
        maps_columns = any(getattr(self.given, name) for name in COLUMN_OPTIONS)
        for layout, options in self.used.items():
            if maps_columns:
                stated = {name: value for name, value in _stated(options).items() if name not in NEVER_KEPT}
                kept = {"meters": dict(options.meters)} if layout == NEM_LAYOUT else stated
                self.strata.column_mappings.update_or_create(layout=_key(layout), defaults={"options": kept})
            elif self.forget:
                self.strata.column_mappings.filter(layout=_key(layout)).delete()


def _stated(options: ReadOptions) -> dict[str, Any]:
    return {name: value for name, value in asdict(options).items() if value}


def _key(layout: str) -> str:
    return hashlib.sha256(layout.encode()).hexdigest()
