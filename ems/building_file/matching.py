"""Finds the stored row that each entry stands for, also where the entry gives it a new code."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ems.building_file.entries import Entry
from ems.building_file.sections import Section
from ems.building_file.values import text_value
from tenants.errors import Refusal
from tenants.messages import Message

Values = dict[str, Any]  # by the column's name

# What shows that a row which is left out and an entry which is new are one thing. Empty: every other value.
SAME_THING = {"accounts": ("name",), "meters": (), "chargers": ()}


def match_rows(section: Section, entries: Sequence[Entry], given: Sequence[Values], stored: Sequence[Any]) -> list[Any]:
    """For each entry its row, or None if it is new."""
    meta: Any = section.model._meta
    identity = [meta.get_field(section.field_of_key[key]).attname for key in section.identity]
    unclaimed = {tuple(getattr(row, name) for name in identity): row for row in stored}
    stored_keys = set(unclaimed)
    keys = [tuple(values[name] for name in identity) for values in given]
    seen: dict[tuple[Any, ...], Entry] = {}
    for entry, key in zip(entries, keys, strict=True):
        if key in seen:
            same = f" It has the same {' and '.join(map(repr, section.identity))}." if section.identity else ""
            overlap = " They overlap." if "from" in section.identity else ""
            raise entry.refusal(
                Message(
                    "repeated_entry",
                    "repeats {earlier}.{same}{overlap}",
                    earlier=seen[key].place,
                    same=same,
                    overlap=overlap,
                )
            )
        seen[key] = entry
    # Before the others, since another entry may take over the old code. Once the new code is stored, `was` is spent.
    renamed = {
        key: unclaimed.pop((_old_code(entry),), None)
        for key, entry in seen.items()
        if "was" in entry.values and key not in stored_keys
    }
    rows = [renamed.get(key) or unclaimed.pop(key, None) for key in keys]
    if section.name in SAME_THING:
        _find_renamed(SAME_THING[section.name], given, rows, [row for row in unclaimed.values() if not row.imported])
    return rows


def _old_code(entry: Entry) -> str:
    try:
        return text_value(entry.values["was"])
    except Refusal as refusal:
        raise entry.refusal(refusal.message, "was") from None


def _find_renamed(names: Sequence[str], given: Sequence[Values], rows: list[Any], left_out: Sequence[Any]) -> None:
    """Only where exactly one of each looks alike."""
    new = [at for at, row in enumerate(rows) if row is None]
    if not (new and left_out):
        return
    names = names or [name for name in given[0] if name != "code"]

    def look(value_of: Callable[[str], Any]) -> str:
        return repr([value_of(name) for name in names])

    old_looks = [look(vars(row).__getitem__) for row in left_out]
    new_looks = [look(given[at].__getitem__) for at in new]
    counts = Counter([*old_looks, *new_looks])
    for at, looks in zip(new, new_looks, strict=True):
        if counts[looks] == 2 and looks in old_looks:
            rows[at] = left_out[old_looks.index(looks)]
