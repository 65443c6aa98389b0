"""Run the whole job on a sample building: plan, meter, settle, issue and print."""

import os
import shlex
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from billing.documents.figures import kwh, money, period
from billing.documents.pdf import require_pdf_engine
from billing.invoices.documents import period_files, print_missing
from billing.invoices.period_drafts import PeriodBills
from billing.invoices.runs import issue_period, issued_bills
from billing.periods.months import refresh_months
from billing.settlement.kinds import Group
from billing.settlement.lines import total_of
from ems.access.users import sample_sign_ins
from ems.demo.building import FIRST_DAY, LAST_DAY, NIGHTLY_KWH, building_file
from ems.demo.month import run_month
from ems.management.base import EmsCommand
from ems.management.books import write_files

BAR_WIDTH = 28


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--out", type=Path, default=Path("demo-output"), metavar="DIR", help="where the PDFs go (demo-output)"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        folder, now = options["out"], timezone.now()
        require_pdf_engine()
        write_files(folder, [("building.toml", building_file().encode())])
        strata = run_month(now=now, progress=lambda done, days: self._progress("Planning each day", done, days))
        issued = issue_period(strata, FIRST_DAY, LAST_DAY, now=now, by="the demo")
        refresh_months(strata, now=now)
        print_missing(strata, progress=lambda done, total: self._progress("Printing the PDFs", done, total))
        bills = issued_bills(issued)
        write_files(folder, period_files(strata, bills))

        self.say(f"\n{strata.name}, {period(FIRST_DAY, LAST_DAY)} (modelled readings)\n\n")
        self._say_bills(bills)
        self.say(f"\nThe invoices, the statement and the building file are in {folder.resolve()}")
        manager, resident = sample_sign_ins(strata.accounts.get(code=f"unit-{min(NIGHTLY_KWH)}"), now=now)
        self.say(f"\nTo look around, run '{_serve_command()}' and sign in at http://127.0.0.1:8000/\n\n")
        self.say_table(
            ["As", "Email", "Password"],
            [["Manager", manager.email, manager.password], ["Resident", resident.email, resident.password]],
            text_columns=3,
        )

    def _progress(self, doing: str, done: int, total: int) -> None:
        bar = f"{doing} [{'#' * (BAR_WIDTH * done // total):<{BAR_WIDTH}}] {done}/{total}"
        if self.stdout.isatty():
            self.stdout.write(f"\r{bar}", ending="\n" if done == total else "")
        elif done * 2 // total > (done - 1) * 2 // total:  # a log gets a line at half-way and at the end
            self.say(bar)
        self.stdout.flush()

    def _say_bills(self, bills: PeriodBills) -> None:
        rows = []
        for invoice in bills.invoices:
            charging = total_of(line for line in invoice.lines if line.kind.group is Group.EV)
            used_kwh = sum(map(sum, invoice.daily_kwh.values()))
            amounts = (invoice.total - charging, charging or None, invoice.total, invoice.saving)
            rows.append([invoice.number, invoice.buyer.account, kwh(used_kwh, 0), *map(money, amounts)])
        self.say_table(["Invoice", "Account", "kWh", "Home", "EV", "Total", "Saved"], rows, text_columns=2)
        figures = bills.statement.figures
        self.say(
            f"\nBilled {money(figures.billed)} + exports {money(figures.export_revenue)} "
            f"- the retailer's bill {money(figures.supply_cost)} = {money(figures.net)} to the strata."
        )


def _serve_command() -> str:
    """As this program was started, so that it reaches the same environment and the same data."""
    program = f"python {sys.argv[0]}" if sys.argv[0].endswith(".py") else shlex.quote(sys.argv[0])
    home = os.environ.get("EMS_HOME")
    return f"{f'EMS_HOME={shlex.quote(home)} ' if home else ''}{program} serve"
