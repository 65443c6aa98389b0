"""Keeps a small installation made by this version: python -m tests.releases.make. Run it once for each release."""

import contextlib
import json
import lzma
import tempfile
from datetime import date
from importlib.metadata import version
from pathlib import Path

from tests.services.processes import Installation

FOLDER = Path(__file__).parent
SECOND_PERIOD = ("--from", "2025-01-04", "--to", "2025-01-06")
ADDITIONS = """
[[concessions]]
account = "t3"
name = "Sample concession"
daily_cents = 20
from = 2025-01-01
"""


def write_inputs(folder):
    from tenants.timeline import Timeline
    from tests import cast

    stay = 'account = "t2"\nfrom = 2025-01-01'
    (folder / "building.toml").write_text(cast.BUILDING.replace(stay, f"{stay}\nto = 2025-01-02") + ADDITIONS)
    timeline = Timeline("Australia/Perth", date(2025, 1, 1), date(2025, 1, 9), 30)
    columns = cast.sample_kwh(timeline)
    rows = zip((start.isoformat() for start in timeline.datetimes()), *columns.values(), strict=True)
    (folder / "readings.csv").write_text("\n".join(",".join(map(str, row)) for row in [["start", *columns], *rows]))
    (folder / "correction.csv").write_text("start,U2\n2025-01-01 18:00,2.5\n")


def fill(site):
    site.python(f"from tests.releases.make import *; write_inputs(Path({str(site.home)!r}))")
    site.ems("load_building", "building.toml")
    site.ems("import_readings", "sample", "readings.csv")
    site.ems("bill", "sample", "--from", "2025-01-01", "--to", "2025-01-03", "--issue")
    site.ems("payment", "sample", "t1", "5.00")
    site.ems("import_readings", "sample", "correction.csv")
    site.ems("bill", "sample", *SECOND_PERIOD, "--issue")
    site.ems("credit_note", "sample", "INV-000001", "--reason", "A sample mistake", "--reissue")
    site.ems("plan", "sample", "--date", "2025-01-09")
    site.ems("send_invoices", "sample", *SECOND_PERIOD)
    site.ems("users", "add", "manager@example.com", "--administrator")
    site.ems("verify")


def write_names(path):
    from tests.releases.names import public_names

    path.write_text("".join(f"{' '.join([name, *arguments])}\n" for name, arguments in public_names().items()))


def keep_lived_in(target):
    with tempfile.TemporaryDirectory() as home:
        site = Installation(home)
        site.ems("migrate")
        site.python("from tests.releases.lived_in import fill; fill()")
        site.ems("backup", target / "lived-in.zip")
        site.python(f"from tests.releases.make import *; write_names(Path({str(target / 'names.txt')!r}))")


def main():
    target = FOLDER / version("strata-ems")
    target.mkdir()  # a release's fixture is never made again
    keep_lived_in(target)
    with tempfile.TemporaryDirectory() as home, contextlib.chdir(home):
        site = Installation(home)
        fill(site)
        (target / "issued.json").write_text(json.dumps(site.ems("bill", "sample", *SECOND_PERIOD, "--json"), indent=1))
        site.ems("backup", target / "backup.zip")
        (target / "ems.sqlite3.xz").write_bytes(lzma.compress((site.home / "ems.sqlite3").read_bytes()))


if __name__ == "__main__":
    main()
