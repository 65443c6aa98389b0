"""List the bank's lines that wait for a person, and assign or ignore one."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.ledger.bank import assign_line, ignore_line
from billing.ledger.models import BankLine
from ems.management import arguments, books
from tenants.errors import Refusal
from tenants.models import Strata


class Command(books.EntryCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("line", type=int, nargs="?", metavar="LINE", help="its number in the list")
        action = parser.add_mutually_exclusive_group()
        action.add_argument("--assign", metavar="ACCOUNT", help="make it a payment by this account")
        action.add_argument("--ignore", action="store_true", help="it is not for energy, or is in the books already")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        if (options["line"] is None) == bool(options["assign"] or options["ignore"]):
            raise Refusal.because(
                "line_without_action",
                "Give a LINE together with --assign or --ignore, or none of them to see the list.",
            )
        if options["line"] is None:
            self.show_waiting(strata, as_json=options["json"])
            return
        line = strata.bank_lines.filter(pk=options["line"]).first()
        if line is None:
            raise Refusal.because(
                "no_such_bank_line", "{building} has no bank line {line}.", building=strata.code, line=options["line"]
            )
        if options["ignore"]:
            ignore_line(line)
            self.show_waiting(strata, as_json=options["json"])
        else:
            account = books.account_named(strata, options["assign"])
            self.say_entry(assign_line(line, account, now=timezone.now(), by=books.BY).entry, options)

    def show_waiting(self, strata: Strata, *, as_json: bool) -> None:
        rows = [
            {
                "id": line.pk,
                "day": str(line.day),
                "description": line.description,
                "problem": line.problem,
                "amount": str(line.amount),
            }
            for line in strata.bank_lines.filter(status=BankLine.Status.WAITING)
        ]
        if as_json:
            self.say_json({"waiting": rows})
        elif rows:
            table = [list(row.values()) for row in rows]
            self.say_table(["Line", "Day", "Description", "Why it waits", "Amount"], table, text_columns=4)
        else:
            self.say("Nothing waits.")
