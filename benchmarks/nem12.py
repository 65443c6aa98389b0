"""A year of half-hours for 200 meters in NEM12: stored by the command, and parsed beside nemreader.

python -m benchmarks.nem12 [--meters N]
"""

import argparse
import math
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measuring import show, timed
from tenants.metering.inspection import inspect_readings
from tenants.tables.files import InputFile
from tests.services.processes import Installation

DAYS = [date(2025, 1, 1) + timedelta(days=offset) for offset in range(365)]
BUILDING = """
[strata]
code = "large"
name = "Sample Towers"
timezone = "Australia/Perth"
billing_from = 2025-01-01
supply_tariff = "synergy-a1"
resident_tariff = "synergy-a1"

[sharing]
daily_cents = 0

[[accounts]]
code = "owner"
name = "Sample Owner"
"""
UNIT = """
[[units]]
code = "{nmi}"
owner = "owner"

[[meters]]
code = "{nmi}"
role = "unit"
unit = "{nmi}"
"""


def write_nem12(path: Path, nmis: list[int]) -> None:
    """One day in twenty has its quality by interval."""
    random = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("100,NEM12,202601020300,MDP,RETAILER\n")
        for nmi in nmis:
            file.write(f"200,{nmi},E1,1,E1,N1,S{nmi},kWh,30,\n")
            for day, values in zip(DAYS, random.gamma(2, 0.1, (len(DAYS), 48)).tolist(), strict=True):
                varies = random.random() < 0.05
                figures = ",".join([f"{value:.3f}" for value in values])
                file.write(f"300,{day:%Y%m%d},{figures},{'V' if varies else 'A'},,,{day:%Y%m%d}235900,\n")
                file.write("400,1,40,A,,\n400,41,48,S14,,\n" if varies else "")
        file.write("900\n")


def compare_parsers(path: Path) -> tuple[float, float]:
    """Our processor seconds and nemreader's, once both are seen to find the same energy."""
    from nemreader import NEMFile

    began = time.process_time()
    channels = inspect_readings(InputFile.from_path(path))["channels"]
    between = time.process_time()
    theirs = NEMFile(path).nem_data().readings
    ended = time.process_time()
    their_kwh = math.fsum(read.read_value for streams in theirs.values() for read in streams["E1"])
    if not math.isclose(math.fsum(float(channel["total"]) for channel in channels), their_kwh):
        raise SystemExit("The two parsers disagree.")
    return between - began, ended - between


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=200)
    nmis = [8001000000 + number for number in range(parser.parse_args().meters)]
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        building, readings = home / "building.toml", home / "readings.csv"
        building.write_text(BUILDING + "".join(UNIT.format(nmi=nmi) for nmi in nmis))
        write_nem12(readings, nmis)
        print(f"{len(nmis) * len(DAYS) * 48:,} readings in {readings.stat().st_size / 1e6:.0f} MB")
        site = Installation(home)
        timed(site, "load_building", building)
        for label in ("Stored", "The same file again"):
            seconds, megabytes = timed(site, "import_readings", "large", readings)
            show(label, seconds, "s", most=15)
            show("  its peak memory", megabytes, "MB", most=500)
        ours, theirs = compare_parsers(readings)
        show(
            "Parsed and validated, against nemreader",
            theirs / ours,
            "x",
            least=10,
            note=f"{ours:.2f} s and {theirs:.1f} s",
        )


if __name__ == "__main__":
    main()
