"""Fill missing readings with estimates, which real values later replace."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.metering.gaps import fill_gaps
from tenants.models import Strata
from tenants.timeline import describe_days


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        parser.add_argument("--meter", action="append", metavar="METER", help="only this meter; may be repeated")
        files.add_preview(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        report = fill_gaps(
            Strata.named(options["strata"]),
            *arguments.period(options),
            now=timezone.now(),
            meters=options["meter"],
            preview=options["preview"],
        )
        if options["json"]:
            self.say_json(files.as_json({"filled": report.filled, "unfilled": report.unfilled}))
            return
        self.warn(
            f"Meter {meter} has no like day for {describe_days(days)}, which stay missing."
            for meter, days in report.unfilled.items()
        )
        for meter, methods in report.filled.items():
            self.say(
                f"Meter {meter}: " + ", ".join(f"{count:,} by {method}" for method, count in methods.items()) + "."
            )
        self.say(files.outcome(options, changed=bool(report.filled)))
