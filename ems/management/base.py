import getpass
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandParser

from ems.database import ensure_migrated
from tenants.errors import Refusal
from tenants.log import acting
from tenants.models import Door


class EmsCommand(BaseCommand):
    """Sets the database up first, and turns a refusal into its message. The module's docstring is the help."""

    requires_system_checks = []
    needs_database = True
    door = Door.COMMAND
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        self.help = sys.modules[type(self).__module__].__doc__ or ""
        return super().create_parser(prog_name, subcommand, **kwargs)

    def run_from_argv(self, argv: list[str]) -> None:
        try:
            super().run_from_argv(argv)
        except Refusal as refusal:
            sys.exit(f"ems: {refusal}")
        except BrokenPipeError:
            raise
        except OSError as error:
            sys.exit(f"ems: {error.filename}: {error.strerror}." if error.filename else f"ems: {error}")

    def execute(self, *args: Any, **options: Any) -> Any:
        if self.needs_database:
            ensure_migrated()
        with acting(self.door, _system_user()):
            return super().execute(*args, **options)

    def say(self, text: str = "") -> None:
        self.stdout.write(text)

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.stderr.write(f"Warning: {warning}", style_func=self.style.WARNING)

    def warn_of_unsent_mail(self) -> None:
        if not settings.EMAIL_HOST:
            folder = settings.EMS_HOME / "mail"
            self.warn([f"EMS_SMTP_HOST is not set, so mail reaches nobody: it is only saved in {folder}."])

    def say_json(self, document: object) -> None:
        self.stdout.write(json.dumps(document, indent=1 if self.stdout.isatty() else None, allow_nan=False))

    def say_table(self, header: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
        """The first `text_columns` are set to the left, and the figures after them to the right."""
        table = [list(header), *([str(cell) for cell in row] for row in rows)]
        widths = [max(len(row[column]) for row in table) for column in range(len(header))]
        for row in table:
            cells = [
                cell.ljust(width) if column < text_columns else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(row, widths, strict=True))
            ]
            self.say("  ".join(cells).rstrip())


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""
