"""The `ems` program: Django's management commands, with a quick help and one-line refusals."""

import ast
import atexit
import gc
import os
import sys
from pathlib import Path

COMMAND_DIR = Path(__file__).parent / "management" / "commands"
COMMAND_GROUPS = {
    "Setting up": "demo init load_building export_building import_roll import_tariff import_prices history",
    "Readings": "import_readings inspect_readings check_readings fill_gaps add_register_read import_sessions "
    "review_sessions",
    "Planning": "plan study import_solar_forecast paper",
    "Invoices": "bill send_invoices final_bill adjust credit_note verify",
    "Payments": "balance payment import_bank bank_lines remind credit write_off reverse",
    "Reports": "report retailer_bill export_xero",
    "The site": "serve users invite tokens",
    "Running it": "run_due worker beat runs outbox health backup restore",
}


def own_commands() -> dict[str, str]:
    """Each command's summary is its module's docstring, read without importing it."""
    return {
        path.stem: (ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or "").partition("\n")[0]
        for path in sorted(COMMAND_DIR.glob("[a-z]*.py"))
    }


def usage() -> str:
    summaries = own_commands()
    rows = "\n\n".join(
        heading + "".join(f"\n  {name:<23}{summaries[name]}" for name in names.split())
        for heading, names in COMMAND_GROUPS.items()
    )
    return (
        f"Usage: ems COMMAND [options]\n\n{rows}\n\n"
        "ems COMMAND --help describes one command. Django's own commands work too.\n"
        "EMS_HOME names the folder for the data; DATABASE_URL and REDIS_URL switch to PostgreSQL and to workers."
    )


def main() -> None:
    try:
        _run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)


def _run(arguments: list[str]) -> None:
    if arguments in ([], ["-h"], ["--help"], ["help"]):
        print(usage())
        return
    if arguments == ["--version"]:
        from importlib.metadata import version

        print(version("strata-ems"))
        return

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "ems.settings")
    # Our arrays are small: a thread pool only costs start-up time, and fights the other workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import django

    # Most of what we make either lasts the whole run or is freed at once, so frequent collections find nothing.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from django.conf import settings
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line
    from django.db import OperationalError

    from ems.database import ensure_migrated

    try:
        settings.INSTALLED_APPS  # noqa: B018 - Django would hide a bad setting behind "Unknown command"
        if arguments[0] == "createsuperuser":  # the one command of Django's that people run first
            django.setup()
            ensure_migrated()
        execute_from_command_line(["ems", *arguments])
    except ImproperlyConfigured as error:
        sys.exit(f"ems: {error}")
    except OperationalError as error:
        sys.exit(f"ems: the database cannot be used: {str(error).strip().splitlines()[0]}")
