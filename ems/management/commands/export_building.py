"""Write a building's set-up as a building file, with every change made since it was loaded."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ems.building_file.exporting import export_building
from ems.management import arguments
from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("file", type=Path, nargs="?", metavar="FILE.toml", help="a new file; by default, print it")

    def handle(self, *args: Any, **options: Any) -> None:
        text, path = export_building(Strata.named(options["strata"])), options["file"]
        if path is None:
            self.stdout.write(text, ending="")
            return
        if path.exists():
            raise Refusal.because("file_exists", "{path} is already there. Name a new file.", path=path)
        path.write_text(text, encoding="utf-8")
        self.say(f"Wrote {path}.")
