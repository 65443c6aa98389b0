"""Says what a file holds, with no building and nothing stored."""

from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Any

import numpy as np

from tenants.metering.formats.channels import Channel, merge
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.reading import read_file
from tenants.metering.series import Quality
from tenants.tables.files import InputFile, unpack


def inspect_readings(file: InputFile, options: ReadOptions | None = None) -> dict[str, Any]:
    given = options or ReadOptions()
    found = [read_file(member, given, Site(), lambda layout: given) for member in unpack(file)]
    warnings = [warning for contents in found for warning in contents.warnings]
    parts: dict[tuple[str, str], list[Channel]] = {}
    for contents in found:
        advances = [register.advances(contents.clock) for register in contents.registers]
        warnings += [warning for _, falls in advances for warning in falls]
        for channel in contents.channels + [spans for spans, _ in advances]:
            parts.setdefault((channel.stream.name, channel.unit), []).append(channel)
    merged = [merge(channels) for channels in parts.values()]
    warnings += [f"Its files disagree about {whole.channel.stream.name}." for whole in merged if whole.clash]
    return {
        "format": ", ".join(dict.fromkeys(contents.format for contents in found)),
        "channels": [_describe(whole.channel, found[0].clock) for whole in merged],
        "repeated": sum(contents.repeated for contents in found) + sum(whole.repeated for whole in merged),
        "warnings": warnings,
    }


def _describe(channel: Channel, clock: tzinfo) -> dict[str, Any]:
    def wall(instant: int) -> str:
        return f"{datetime.fromtimestamp(int(instant), clock):%Y-%m-%dT%H:%M}"

    counts = np.bincount(channel.quality, minlength=len(Quality)).tolist()
    lengths, how_many = np.unique(channel.ends - channel.starts, return_counts=True)
    # Added in two halves, which no number of readings can overflow.
    millions, rest = np.divmod(channel.amounts, 10**6)
    total = f"{Decimal(int(millions.sum())) + Decimal(int(rest.sum())).scaleb(-6):.6f}"
    return {
        "name": channel.stream.name,
        "unit": channel.unit,
        "intervals": len(channel) - counts[Quality.MISSING],
        "total": total[:-3] + total[-3:].rstrip("0"),
        "missing": counts[Quality.MISSING],
        "estimated": counts[Quality.ESTIMATED] + counts[Quality.SUBSTITUTED],
        "interval_minutes": int(lengths[how_many.argmax()]) // 60 if len(channel) else None,
        "from": wall(channel.starts[0]) if len(channel) else None,
        "to": wall(channel.ends[-1]) if len(channel) else None,
    }
