"""NEM13: a 250 row for the energy between two reads of a register."""

from datetime import tzinfo

import numpy as np

from tenants.messages import Message
from tenants.metering.formats.channels import QUALITY_OF_FLAG, Channel, Flow, Stream, merge
from tenants.metering.formats.clocks import instants
from tenants.metering.formats.contents import Contents
from tenants.metering.formats.nem_records import NEM_LAYOUT, NemFile, fields, nem_unit, update_time
from tenants.metering.formats.units import LARGEST_READING
from tenants.metering.series import Quality, to_mwh
from tenants.tables.dates import parse_stamp
from tenants.tables.numbers import plain_number
from tenants.tables.table import quote

# The market's point of view: it exports what the customer consumes.
FLOW_OF_DIRECTION = {"E": Flow.CONSUMED, "I": Flow.GENERATED}


def read_nem13(nem: NemFile, clock: tzinfo) -> Contents:
    contents = Contents(nem.file.name, "NEM13", clock, NEM_LAYOUT)
    parts: dict[tuple[Stream, str], list[Channel]] = {}
    for row, kind, rest in nem.records(("250", "550")):
        if kind == "250" and (read := _read(nem, contents, row, rest)):
            parts.setdefault((read.stream, read.unit), []).append(read)
    for reads in parts.values():
        merged = merge(reads)
        contents.channels.append(merged.channel)
        contents.repeated += merged.repeated
        if merged.clash:
            dropped, used = merged.clash.rows
            contents.warn(f"it covers the same time as row {dropped}, and is used in its place.", used)
    return contents


def _read(nem: NemFile, contents: Contents, row: int, rest: str) -> Channel | None:
    def number(text: str, what: str) -> float:
        plain = plain_number(text, ".")
        if plain is None or abs(float(plain)) > LARGEST_READING:
            raise nem.file.refusal(
                Message("not_a_number", "the {what} {text} is not a number.", what=what, text=quote(text)), row
            )
        return float(plain)

    def wall(text: str) -> int:
        stamp = parse_stamp(text)
        if stamp is None:
            hint = " A spreadsheet has rounded it: use the file as it was sent." if "E+" in text.upper() else ""
            raise nem.file.refusal(
                Message(
                    "not_a_time", "{text} is not a time such as 20250203143000.{hint}", text=quote(text), hint=hint
                ),
                row,
            )
        return stamp.wall

    cells = fields(rest, 21)
    nmi, suffix, direction = cells[0].upper(), (cells[3] or cells[2]).upper(), cells[6].upper()
    if not nmi or not suffix or direction not in FLOW_OF_DIRECTION:
        raise nem.file.refusal(Message("no_nmi", "a 250 row needs an NMI, a suffix and the direction E or I."), row)
    if not cells[18]:
        raise nem.file.refusal(Message("no_unit_of_measure", "it gives no unit. Was the file cut short?"), row)
    times, _ = instants(np.array([wall(cells[8]), wall(cells[13])]), contents.clock)
    quantity, unit = number(cells[17], "quantity"), nem_unit(cells[18], suffix)
    if quantity < 0 and direction == "E":
        raise nem.file.refusal(Message("negative_quantity", "the quantity is negative."), row)
    if times[1] <= times[0]:
        if quantity:
            raise nem.file.refusal(
                Message("reads_out_of_order", "the current read is not later than the previous one."), row
            )
        return None

    # The quantity is what is billed: it allows for the meter's multiplier, and for a register that rolled over.
    advance = number(cells[12], "current read") - number(cells[7], "previous read")
    if advance >= 0 and abs(advance - abs(quantity)) > 1:
        problem = f"the reads differ by {advance:g}, and the quantity, which is used, is {abs(quantity):g}."
        contents.warn(problem, row)
    quality = QUALITY_OF_FLAG.get(cells[14][:1].upper()) or Quality.ESTIMATED
    return Channel(
        Stream.of(nmi, suffix, FLOW_OF_DIRECTION[direction]),
        unit.name,
        times[:1],
        times[1:],
        to_mwh(np.array([abs(quantity) * unit.scale])),
        np.array([quality], np.uint8),
        np.array([update_time(cells[20])], np.uint32),
        np.array([row], np.int32),
    )
