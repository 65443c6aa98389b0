"""Recognises a file by its content, whatever its name, and reads it."""

from collections.abc import Callable
from dataclasses import replace

from tenants.messages import Message
from tenants.metering.formats.contents import Contents
from tenants.metering.formats.nem12 import read_nem12
from tenants.metering.formats.nem13 import read_nem13
from tenants.metering.formats.nem_records import NEM_LAYOUT, find_nem
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.tabular import layout_of, read_tabular
from tenants.tables.files import InputFile
from tenants.tables.reading import read_table
from tenants.tables.table import fold
from tenants.timeline import parse_clock

OTHER_KINDS = {"market prices": ("RRP",), "charging sessions": ("session id", "rfid", "rfid tag", "id tag")}


def read_file(file: InputFile, options: ReadOptions, site: Site, options_for: Callable[[str], ReadOptions]) -> Contents:
    """`file` is not an archive. `options_for` gives the options to use once the file's layout is known."""
    if nem := find_nem(file, options):
        options = options_for(NEM_LAYOUT)
        clock = parse_clock(options.clock) if options.clock else site.market_clock
        contents = (read_nem12 if nem.version == "NEM12" else read_nem13)(nem, clock)
        if nem.is_cut_short:
            contents.warn("it has no closing 900 row, so it may have been cut short.")
        return contents
    table = read_table(file, options=options)
    for kind, headings in OTHER_KINDS.items():
        if table.find(*headings) is not None:
            raise file.refusal(
                Message(
                    "not_readings",
                    "it holds {kind}, not meter readings. Use import_{command}.",
                    kind=kind,
                    command=kind.split()[-1],
                )
            )
    options = options_for(layout_of(table))
    site = replace(site, meter_names=site.meter_names | set(map(fold, options.meters)))
    return read_tabular(replace(table, options=options), options, site)
