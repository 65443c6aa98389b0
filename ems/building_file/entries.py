"""Reads the TOML into entries that remember their place in the file."""

import codecs
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ems.building_file.sections import SECTIONS, STRATA, Section
from tenants.errors import Refusal, suggest
from tenants.messages import Message, placed


@dataclass
class Entry:
    place: str
    values: dict[str, Any]

    def refusal(self, problem: str, key: str | None = None) -> Refusal:
        return Refusal(placed(f"{self.place}, key '{key}'" if key else self.place, problem))


Entries = dict[str, list[Entry]]


def read_entries(content: bytes) -> Entries:
    document = _parse(content)
    sections = {section.name: section for section in (STRATA, *SECTIONS)}
    for name in document:
        if name not in sections:
            raise Refusal.because(
                "unknown_table", "unknown table or key '{name}'.{hint}", name=name, hint=suggest(name, sections)
            )
    if not isinstance(document.get("strata"), dict):
        raise Refusal.because("no_strata_table", "it needs one [strata] table.")
    return {name: _entries(section, document.get(name, [])) for name, section in sections.items()}


def _parse(content: bytes) -> dict[str, Any]:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Refusal.because("not_utf8", "line {line} is not UTF-8 text. Save the file as UTF-8.", line=line) from None
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (tomllib.TOMLDecodeError, ValueError, RecursionError) as error:
        raise Refusal.because("not_toml", "it is not valid TOML: {problem}.", problem=error) from None


def _entries(section: Section, given: object) -> list[Entry]:
    if isinstance(given, dict):
        entries = [Entry(f"[{section.name}]", given)]
    elif isinstance(given, list) and all(isinstance(values, dict) for values in given):
        entries = [Entry(_place(section, number, values), values) for number, values in enumerate(given, start=1)]
    else:
        raise Refusal.because("not_a_table", "'{table}' must be a table: [{table}] or [[{table}]].", table=section.name)
    known = [*section.field_of_key, *section.shorthands]
    for entry in entries:
        for key in entry.values:
            if key not in known:
                hint = suggest(key, known) or f" The keys are: {', '.join(known)}."
                raise entry.refusal(Message("unknown_key", "unknown key '{key}'.{hint}", key=key, hint=hint))
    return entries


def _place(section: Section, number: int, values: dict[str, Any]) -> str:
    names = ", ".join(f"{key} {values[key]}" for key in section.identity if key in values)
    return f"[[{section.name}]] number {number}" + (f" ({names})" if names else "")
