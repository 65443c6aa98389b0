"""List the latest background runs, with their outcomes."""

from argparse import ArgumentParser
from typing import Any

from ems.management import arguments
from ems.management.base import EmsCommand
from ems.runs.models import Run
from tenants.models import Strata

LATEST = 50


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("strata", nargs="?", metavar="STRATA", help="only this building")
        parser.add_argument(
            "--problems", action="store_true", help="all that have failed or are waiting, and only those"
        )
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        chosen = Run.objects.select_related("strata")
        if options["strata"]:
            chosen = chosen.filter(strata=Strata.named(options["strata"]))
        runs = list(chosen.needing_attention() if options["problems"] else chosen[:LATEST])[::-1]
        if options["json"]:
            self.say_json({"runs": [run.as_json() for run in runs]})
        elif runs:
            rows = [[f"{run.queued_at:%Y-%m-%d %H:%M}", run, run.status, " ".join(run.message.split())] for run in runs]
            self.say_table(["Queued (UTC)", "Run", "Status", "Outcome"], rows, text_columns=4)
        else:
            self.say("No run needs attention." if options["problems"] else "Nothing has run yet.")
