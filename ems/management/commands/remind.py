"""List the accounts that are due a reminder, or issue the reminders."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.documents.figures import money
from billing.invoices.documents import pdf_of, print_missing
from billing.invoices.reminders import due_for_reminder, issue_reminders
from ems.management import arguments, books, invoices
from ems.management.base import EmsCommand
from tenants.errors import Refusal
from tenants.models import Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("--issue", action="store_true", help="make and keep the reminders")
        invoices.add_output(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        if options["issue"]:
            issue_reminders(strata, now=now)
            print_missing(strata)
            today = strata.reminders.filter(issued_on=strata.local_day(now)).select_related("account")
            if options["out"]:
                books.write_files(options["out"], ((each.file_name, pdf_of(each)) for each in today))
            overdue = {each.account.code: each.overdue for each in today}
        elif options["out"]:
            raise Refusal("A reminder has a PDF only once it is issued: add --issue.")
        else:
            overdue = {each.account.code: each.overdue for each in due_for_reminder(strata, now=now)}
        if options["json"]:
            self.say_json(
                {"reminders": [{"account": code, "overdue": str(amount)} for code, amount in overdue.items()]}
            )
        elif overdue:
            self.say_table(["Account", "Overdue"], [[code, money(amount)] for code, amount in overdue.items()])
        else:
            self.say("Nobody is due a reminder.")
