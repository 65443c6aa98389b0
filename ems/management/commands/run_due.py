"""Do the plans, settlement, drafts and mail that are due. For cron."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from ems.management import arguments
from ems.management.base import EmsCommand
from ems.runs.models import Run
from ems.runs.schedule import perform_due
from tenants.errors import Refusal
from tenants.models import Door, Strata


class Command(EmsCommand):
    door = Door.SCHEDULE

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("strata", nargs="?", metavar="STRATA", help="only this building")
        parser.add_argument("--again", action="store_true", help="also what was done or tried a short while ago")
        parser.add_argument("--quiet", action="store_true", help="print only failures")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"]) if options["strata"] else None
        talk, runs = not (options["json"] or options["quiet"]), []
        for run in perform_due(strata, now=timezone.now(), again=options["again"]):
            runs.append(run)
            if talk and run.status != Run.Status.FAILED:
                self.say(f"{run}: {run.message}")
        if options["json"]:
            self.say_json({"runs": [run.as_json() for run in runs]})
        elif talk and not runs:
            self.say("Nothing is due.")
        if failed := [f"  {run}: {run.message}" for run in runs if run.status == Run.Status.FAILED]:
            raise Refusal("\n".join([f"{len(failed)} of {len(runs)} runs failed.", *failed]))
