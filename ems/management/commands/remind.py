"""List the accounts that are due a reminder, or send the reminders."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.documents.figures import money
from billing.invoices.documents import pdf_of
from billing.invoices.reminders import due_for_reminder
from ems.management import arguments, books, invoices
from ems.management.work import WorkCommand
from tenants.errors import Refusal
from tenants.models import Strata


class Command(WorkCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("--send", action="store_true", help="issue the reminders and mail them")
        invoices.add_output(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        if options["send"]:
            self.work("remind", strata, {}, as_json=options["json"])
            if options["out"]:
                today = strata.reminders.filter(issued_on=strata.local_day(now))
                paths = books.write_files(options["out"], ((each.file_name, pdf_of(each)) for each in today))
                if paths and not options["json"]:
                    self.say(books.wrote(paths))
            return
        if options["out"]:
            raise Refusal.because("reminder_not_issued", "A reminder has a PDF only once it is issued: add --send.")
        overdue = {each.account.code: each.overdue for each in due_for_reminder(strata, now=now)}
        if options["json"]:
            self.say_json({"reminders": [{"account": code, "overdue": str(owed)} for code, owed in overdue.items()]})
        elif overdue:
            self.say_table(["Account", "Overdue"], [[code, money(owed)] for code, owed in overdue.items()])
        else:
            self.say("Nobody is due a reminder.")
