"""Say what a file of readings holds, and store nothing."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.metering.inspection import inspect_readings
from tenants.tables.files import InputFile

COLUMNS = ("name", "unit", "from", "to", "interval_minutes", "intervals", "missing", "estimated", "total")


class Command(EmsCommand):
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        arguments.add_json(parser)
        files.add_read_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        found = inspect_readings(InputFile.from_path(options["file"]), files.read_options(options))
        if options["json"]:
            self.say_json(found)
            return
        self.warn(found["warnings"])
        self.say(f"Format: {found['format']}.")
        self.say_table(
            ["Channel", "Unit", "From", "To", "Minutes", "Intervals", "Missing", "Estimated", "Total"],
            [["" if channel[key] is None else channel[key] for key in COLUMNS] for channel in found["channels"]],
            text_columns=4,
        )
        if found["repeated"]:
            self.say(f"{found['repeated']:,} repeated readings are counted once.")
