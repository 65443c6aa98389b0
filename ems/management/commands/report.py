"""Show a report, or write it as PDF, CSV or xlsx."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.reports.catalogue import FORMATS, REPORTS, make_report, report_file
from ems.management import arguments, reports
from tenants.models import Strata


class Command(reports.ReportsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("report", choices=REPORTS, help="arrears are today's, unless days are given")
        reports.add_span(parser)
        parser.add_argument("--format", choices=FORMATS, action="append", help="may be repeated; with --out alone, pdf")
        parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the files; by default, this one")

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        name = options["report"]
        days = reports.span(options, default=strata.local_day(now) if name == "arrears" else None)
        if options["format"] or options["out"]:
            made = [report_file(strata, name, *days, each, now=now) for each in options["format"] or ["pdf"]]
            self.write_and_say(options["out"] or Path(), made)
            return
        report = make_report(strata, name, *days, now=now)
        self.say(f"{strata.name}: {REPORTS[name]}. {report.days}")
        for note in report.notes:
            self.say(note)
        for sheet in report.sheets:
            self.say(f"\n{sheet.name}")
            self.say_sheet(sheet)
