"""Create or update a building from its file. A repeat changes nothing."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ems.building_file.loading import load_building_file
from ems.management.base import EmsCommand


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.toml")

    def handle(self, *args: Any, **options: Any) -> None:
        report = load_building_file(options["file"])
        self.warn(report.warnings)
        changes = [
            f"  {verb} " + ", ".join(f"{name} ({count})" for name, count in counts.items())
            for verb, counts in (("Added", report.created), ("Changed", report.changed))
            if counts
        ] + [f"  Removed {row}" for row in report.removed]
        self.say(f"Loaded {report.strata.name} as '{report.strata.code}'." + ("" if changes else " Nothing changed."))
        for change in changes:
            self.say(change)
        if not (strata := report.strata).reading_batches.exists():
            self.say(f"It needs readings from {strata.billing_from}: ems import_readings {strata.code} FILE")
