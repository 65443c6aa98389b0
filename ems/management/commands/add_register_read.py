"""Enter a read of a meter's register, and spread the energy since the read before."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from ems.management import arguments, files
from ems.management.base import EmsCommand
from tenants.metering.registers import add_register_read
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("meter", metavar="METER", help="the meter's code")
        parser.add_argument("kwh", type=files.number, metavar="KWH", help="what the register shows")
        parser.add_argument(
            "--at", required=True, metavar="TIME", help="when, such as '2025-02-03 09:30'; a day alone is its start"
        )
        parser.add_argument(
            "--new-meter", type=files.number, metavar="KWH", help="the meter was replaced then, by one that showed this"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        report = add_register_read(
            strata,
            options["meter"],
            read_at=files.instant(options["at"], strata.zone),
            register_kwh=options["kwh"],
            new_meter_kwh=options["new_meter"],
            now=timezone.now(),
        )
        if report.batch:
            days = f"{report.batch.first_day} to {report.batch.last_day}"
            self.say(f"Estimated {days}: {report.new:,} readings new, {report.revised:,} revised.")
        else:
            self.say("The read is kept. No reading changed: energy is spread once there is a read on each side of it.")
