"""Copy the whole installation, with its documents, into one file."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from ems.backup.saving import save_backup
from ems.management.base import EmsCommand
from ems.runs.health import check_database


class Command(EmsCommand):
    needs_database = False  # a backup taken before an upgrade must not be the one to start it

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.zip", help="a new file, or a folder for a dated one")

    def handle(self, *args: Any, **options: Any) -> None:
        check_database()
        now, path = timezone.now(), options["file"]
        if path.is_dir():
            path /= f"ems-{now:%Y%m%dT%H%M%SZ}.zip"
        manifest = save_backup(path, now=now)
        self.say(f"Saved {manifest.summary} to {path} ({path.stat().st_size / 1e6:.1f} MB).")
