"""Fill an empty installation from a backup."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from ems.backup.restoring import restore_backup
from ems.management.base import EmsCommand
from ems.runs.health import check_database


class Command(EmsCommand):
    needs_database = False  # the backup decides which tables are made first

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.zip")

    def handle(self, *args: Any, **options: Any) -> None:
        check_database()
        manifest = restore_backup(options["file"])
        self.say(f"Restored {manifest.summary}, as of {manifest.made_at:%Y-%m-%d %H:%M} UTC.")
        self.say("Check the books with: ems verify")
