"""Writers of small made-up meter files."""

from datetime import datetime, timedelta

from tenants.metering.formats.options import ReadOptions
from tenants.metering.importing import import_readings
from tenants.metering.inspection import inspect_readings
from tenants.metering.store import load_readings
from tenants.tables.files import InputFile
from tests import cast

SYDNEY = {"Australia/Perth": "Australia/Sydney"}


def as_file(content, name="readings.csv"):
    return InputFile(name, content.encode() if isinstance(content, str) else content)


def inspect(content, **options):
    return inspect_readings(as_file(content), ReadOptions(**options))


def totals(content, **options):
    """Each channel's unit, number of intervals and total."""
    channels = inspect(content, **options)["channels"]
    return {channel["name"]: (channel["unit"], channel["intervals"], float(channel["total"])) for channel in channels}


def bring(strata, *contents, skip_unknown=False, forget_mapping=False, preview=False, **options):
    files = [as_file(content, f"file{number}.csv") for number, content in enumerate(contents, start=1)]
    flags = {"skip_unknown": skip_unknown, "forget_mapping": forget_mapping, "preview": preview}
    return import_readings(strata, files, now=cast.NOW, options=ReadOptions(**options), **flags)


def stored(strata, first_day, last_day=None):
    return load_readings(strata, strata.timeline(first_day, last_day or first_day))


def times(start, count, minutes=30):
    return [datetime.fromisoformat(start) + timedelta(minutes=minutes * step) for step in range(count)]


def table(values, header="timestamp,U1", start="2025-02-03", minutes=30, form="%Y-%m-%d %H:%M"):
    rows = [f"{time:{form}},{value}" for time, value in zip(times(start, len(values), minutes), values, strict=True)]
    return "\n".join([header, *rows, ""])


def channel(nmi="8001000001", suffix="E1", unit="kWh", minutes=30):
    return f"200,{nmi},E1B1,1,{suffix},N1,SERIAL,{unit},{minutes},"


def day(values, date="20250203", flag="A", updated="20250204020000"):
    values = values if isinstance(values, list) else [values] * 48
    return f"300,{date},{','.join(map(str, values))},{flag},,,{updated},"


def nem12(*lines):
    return "\n".join(["100,NEM12,202502040200,MDP,RETAILER", *lines, "900", ""])


def nem13(*reads):
    """Each read is (suffix, direction, first figure, first time, last figure, last time, flag, quantity)."""
    lines = [
        f"250,8001000001,11,1,{suffix},,SERIAL,{direction},{old},{since},A,,,{new},{until},{flag},,,{kwh},kWh,,{until},"
        for suffix, direction, old, since, new, until, flag, kwh in reads
    ]
    return "\n".join(["100,NEM13,202502040200,MDP,RETAILER", *lines, "900", ""])
