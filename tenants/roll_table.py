"""Reads the roll of units, owners and residents from a table."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from tenants.messages import Message
from tenants.tables.files import InputFile
from tenants.tables.reading import read_table
from tenants.tables.table import TableOptions, fold


def _each(people: tuple[str, ...], *endings: str) -> tuple[str, ...]:
    return tuple(f"{person} {ending}" for person in people for ending in endings)


OWNERS = ("owner", "lot owner", "proprietor")
RESIDENTS = ("resident", "tenant", "occupant", "occupier")
HEADINGS = {
    "unit": _each(("unit", "apartment", "apt", "lot"), "", "code", "no", "number"),
    "entitlement": ("entitlement", "entitlements", "unit entitlement", "lot entitlement", "ue", "uoe"),
    "owner": _each(OWNERS, "", "name"),
    "owner_code": _each(OWNERS, "code", "account"),
    "owner_email": _each(OWNERS, "email", "email address"),
    "owner_address": _each(OWNERS, "address", "postal address"),
    "bought_on": ("owner since", "owned from", "settlement date", "purchase date"),
    "resident": _each(RESIDENTS, "", "name"),
    "resident_code": _each(RESIDENTS, "code", "account"),
    "resident_email": _each(RESIDENTS, "email", "email address"),
    "resident_address": _each(RESIDENTS, "address", "postal address"),
    "moved_in": _each(("move in", "moved in", "lease start", "start", "from"), "", "date"),
    "moved_out": _each(("move out", "moved out", "vacated", "end", "to"), "", "date"),
    "forwarding_address": ("forwarding address",),
    "meter": _each(("meter",), "", "code", "id", "no", "number"),
    "nmi": ("nmi",),
}
# What stands in place of a resident's name.
NOBODY = ("vacant", "empty")
THE_OWNER = ("owner", "owneroccupied", "owneroccupier")


@dataclass(frozen=True)
class Person:
    name: str
    code: str
    email: str
    postal_address: str

    def __bool__(self) -> bool:
        return bool(self.name or self.code)


@dataclass(frozen=True)
class RollRow:
    number: int
    unit: str
    entitlement: Decimal | None
    owner: Person | None  # None where the roll has no such column
    bought_on: date | None
    resident: Person | None
    moved_in: date | None
    moved_out: date | None
    meter: str
    nmi: str
    owner_lives_there: bool = False
    forwarding_address: str = ""  # of whoever leaves


def read_roll(file: InputFile, options: TableOptions | None) -> tuple[list[RollRow], list[str]]:
    """The rows, and the headings of the columns that are not used."""
    table = read_table(file, names=[name for names in HEADINGS.values() for name in names], options=options)
    columns = {key: column for key, names in HEADINGS.items() if (column := table.find(*names)) is not None}
    columns["unit"] = table.require(*(name.strip() for name in HEADINGS["unit"]))
    people = [who for who in ("owner", "resident") if who in columns or f"{who}_code" in columns]
    if len(people) == 1:  # a bare heading can then mean only that person
        for key, names in (("email", ("email", "email address")), ("address", ("postal address",))):
            if (column := table.find(*names)) is not None:
                columns.setdefault(f"{people[0]}_{key}", column)
    texts = {key: (table.cells if key.endswith("address") else table.labels)(at) for key, at in columns.items()}
    nothing = [None] * len(table.rows)
    entitlements = table.decimals(columns["entitlement"]) if "entitlement" in columns else nothing
    bought, moved_in, moved_out = (
        table.dates(columns[key]) if key in columns else nothing for key in ("bought_on", "moved_in", "moved_out")
    )

    def text(index: int, key: str) -> str:
        return texts[key][index] if key in texts else ""

    def person(index: int, who: str) -> Person | None:
        name, *rest = (text(index, f"{who}{part}") for part in ("", "_code", "_email", "_address"))
        return (
            Person("" if who == "resident" and fold(name) in (*NOBODY, *THE_OWNER) else name, *rest)
            if who in people
            else None
        )

    rows = []
    for at, number in enumerate(table.row_numbers):
        if not text(at, "unit"):
            raise table.refusal(Message("no_unit_named", "it names no unit."), at, columns["unit"])
        if entitlements[at] is None and any(entitlements):
            raise table.refusal(
                Message("blank_entitlement", "it is blank, and the other units have one."), at, columns["entitlement"]
            )
        owner, resident, meter, nmi = person(at, "owner"), person(at, "resident"), text(at, "meter"), text(at, "nmi")
        rows.append(
            RollRow(
                number,
                text(at, "unit"),
                entitlements[at],
                owner,
                bought[at],
                resident,
                moved_in[at],
                moved_out[at],
                meter,
                nmi,
                owner_lives_there=fold(text(at, "resident")) in THE_OWNER,
                forwarding_address=text(at, "forwarding_address"),
            )
        )
    return rows, [heading for at, heading in enumerate(table.header) if heading and at not in columns.values()]
