"""Enter a payment or a refund by hand."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.ledger.payments import record_payment, record_refund
from ems.management import arguments, books
from tenants.models import Strata


class Command(books.EntryCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        books.add_account(parser)
        parser.add_argument("amount", type=books.amount, metavar="DOLLARS", help="such as 120.50")
        parser.add_argument("--date", type=arguments.day, metavar="DAY", help="when it was paid; by default, today")
        parser.add_argument("--note", default="", metavar="TEXT", help="kept in the books")
        parser.add_argument("--refund", action="store_true", help="money paid back to an account that is in credit")
        books.add_key(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata, now = Strata.named(options["strata"]), timezone.now()
        account = books.account_named(strata, options["account"])
        day, details = options["date"] or strata.local_day(now), {name: options[name] for name in ("note", "key")}
        if options["refund"]:
            payment = record_refund(account, options["amount"], paid_on=day, now=now, by=books.BY, **details)
        else:
            payment = record_payment(account, options["amount"], received_on=day, now=now, by=books.BY, **details)
        self.say_entry(payment.entry, options)
