"""Write off a debt that will not be paid."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.ledger.payments import write_off
from ems.management import arguments, books
from tenants.models import Strata


class Command(books.EntryCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        books.add_account(parser)
        parser.add_argument("amount", type=books.amount, nargs="?", metavar="DOLLARS", help="by default, the balance")
        books.add_reason(parser)
        books.add_key(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        account = books.account_named(Strata.named(options["strata"]), options["account"])
        details = {name: options[name] for name in ("amount", "reason", "key")}
        self.say_entry(write_off(account, now=timezone.now(), by=books.BY, **details), options)
