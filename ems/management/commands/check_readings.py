"""List missing readings, spikes, stuck meters and a gate meter that disagrees."""

from argparse import ArgumentParser
from dataclasses import asdict
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.metering.checks import check_readings
from tenants.metering.gaps import find_gaps
from tenants.models import Strata
from tenants.timeline import describe_days


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        arguments.add_period(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, days = Strata.named(options["strata"]), arguments.period(options)
        gaps, anomalies = find_gaps(strata, *days, now=timezone.now()), check_readings(strata, *days)
        if options["json"]:
            self.say_json(files.as_json({"gaps": gaps, "warnings": [asdict(anomaly) for anomaly in anomalies]}))
            return
        for meter, missing in gaps.items():
            self.say(f"Meter {meter} lacks readings on {describe_days(missing)}.")
        for anomaly in anomalies:
            self.say(anomaly.message)
        if not gaps and not anomalies:
            self.say("No reading is missing, and none looks wrong.")
