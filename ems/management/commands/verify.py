"""Recompute what was issued, and check the PDFs, the numbering and the journal."""

from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from billing.invoices.documents import print_missing
from billing.invoices.verifying import verify_books
from ems.management import arguments
from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("strata", nargs="?", metavar="STRATA", help="a building's code; by default, all")
        parser.add_argument("--print-missing", action="store_true", help="first print any PDF that a crash left unmade")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        results = {}
        for strata in [Strata.named(options["strata"])] if options["strata"] else Strata.objects.all():
            if options["print_missing"]:
                print_missing(strata)
            result = results[strata.code] = verify_books(strata)
            if not options["json"]:
                verdict = "differences:" if result.differences else "all agree."
                self.say(
                    f"{strata.code}: {result.invoices} invoices and notes, {result.entries} journal entries: {verdict}"
                )
                for difference in result.differences:
                    self.say(f"  {difference}")
        if options["json"]:
            self.say_json({"buildings": [{"strata": code, **asdict(result)} for code, result in results.items()]})
        elif not results:
            self.say("There are no buildings to verify.")
        if failed := [code for code, result in results.items() if result.differences]:
            raise Refusal.because(
                "books_differ", "The books have differences, in: {buildings}.", buildings=", ".join(failed)
            )
