"""Write a commented building file to start from."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.template.loader import render_to_string
from django.utils import timezone

from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.timeline import ONE_DAY


class Command(EmsCommand):
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "file", type=Path, nargs="?", default=Path("building.toml"), metavar="FILE.toml", help="(building.toml)"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        last_month = timezone.now().date().replace(day=1) - ONE_DAY  # the latest that can be issued
        text = render_to_string("files/building.toml", {"first_day": f"{last_month:%Y-%m}-01"})
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise Refusal.because("file_exists", "{path} is already there. Give another name.", path=path) from None
        self.say(f"Wrote {path}. Edit it, then run: ems load_building {path}")
