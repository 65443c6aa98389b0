"""What NEM12 and NEM13 share: finding their records in a file, however it was saved."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from tenants.messages import Message
from tenants.metering.formats.units import Unit, find_unit
from tenants.tables.dates import parse_stamp
from tenants.tables.files import InputFile, decode, is_workbook
from tenants.tables.grid import find_separator, read_grid
from tenants.tables.table import TableOptions, quote

NEM_LAYOUT = "NEM"
HEAD_CHARACTERS = 20_000
MOST_TITLE_COMMAS = 12
LATEST_UPDATE = 2**32 - 2

_CUT = r"""(?:\.0)?["' ]*[,;|\t]["' ]*"""
_RECORD = {
    "NEM12": re.compile(
        rf"^\W*(100{_CUT}NEM12|200{_CUT}.*\n[\W\n]*300{_CUT}|300{_CUT}\d{{8}}({_CUT}[\d.]+){{24}})", re.M | re.I
    ),
    "NEM13": re.compile(rf"^\W*(100{_CUT}NEM13|250{_CUT}\w{{10}}{_CUT}.*{_CUT}[EI]{_CUT})", re.M | re.I),
}


@dataclass(frozen=True)
class NemFile:
    """Its lines are separated by plain commas, and stand at their own row numbers."""

    file: InputFile
    version: str
    lines: list[str]

    def records(self, kinds: tuple[str, ...]) -> Iterator[tuple[int, str, str]]:
        """Each record's row, its kind and the rest of its line. Words may stand above the first and below a 900."""
        within = False
        for row, line in enumerate(self.lines, start=1):
            kind, _, rest = line.partition(",")
            kind = kind.strip()
            if kind in kinds:
                within = True
                yield row, kind, rest
            elif kind in ("100", "900"):
                within = False
            elif kind.isdigit() or (within and line.strip(", \t`")) or line.rstrip(",").count(",") > MOST_TITLE_COMMAS:
                raise self.file.refusal(
                    Message(
                        "unknown_record",
                        "{kind} is not a kind of {version} record.",
                        kind=quote(kind),
                        version=self.version,
                    ),
                    row,
                )

    @property
    def is_cut_short(self) -> bool:
        ends = [line[:3] for line in self.lines if line.startswith(("100,", "900"))]
        return ends[-1:] == ["100"]


def find_nem(file: InputFile, options: TableOptions) -> NemFile | None:
    text = _as_text(file, options) if is_workbook(file) else decode(file, options.encoding)
    head = text[:HEAD_CHARACTERS]
    version = next((version for version, record in _RECORD.items() if record.search(head)), None)
    if version is None:
        return None
    if not is_workbook(file) and ('"' in text or find_separator(head) != "," or ", " in head):
        text = _as_text(file, options)
    if re.search(r"^[1-5][05]0\.0,", text[:HEAD_CHARACTERS], re.MULTILINE):
        text = re.sub(r"\.0(?=,|$)", "", text, flags=re.MULTILINE)  # every whole number was saved as a decimal
    return NemFile(file, version, text.split("\n"))


def _as_text(file: InputFile, options: TableOptions) -> str:
    grid = read_grid(file, encoding=options.encoding, sheet=options.sheet)
    lines = [""] * grid.row_numbers[-1]
    for number, row in zip(grid.row_numbers, grid.rows, strict=True):
        # The format has no thousands separator, so a comma within a number is its decimal mark.
        lines[number - 1] = ",".join([cell.replace(",", ".") for cell in row]).replace("\n", " ")
    return "\n".join(lines)


def fields(rest: str, count: int) -> list[str]:
    """At least `count` fields: real files leave the last ones off."""
    found = [cell.strip() for cell in rest.split(",")]
    return found + [""] * (count - len(found))


def nem_unit(text: str, suffix: str) -> Unit:
    """Units that are not of energy, such as volts, stay as they are."""
    return find_unit(text) or find_unit("kwh" if not text and suffix[:1] in ("E", "B") else "") or Unit(text)


@lru_cache(maxsize=4096)
def update_time(text: str) -> int:
    """0 where it is left out, or was spoilt by a spreadsheet."""
    stamp = parse_stamp(text) if text.isdigit() else None
    return min(stamp.wall, LATEST_UPDATE) if stamp else 0
