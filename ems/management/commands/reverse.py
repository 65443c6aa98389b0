"""Undo a payment, refund, credit or write-off with an opposite entry."""

from argparse import ArgumentParser
from typing import Any

from django.utils import timezone

from billing.ledger.payments import reverse_entry
from ems.management import arguments, books
from tenants.errors import Refusal
from tenants.models import Strata


class Command(books.EntryCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        parser.add_argument("entry", type=int, metavar="ENTRY", help="its number, as 'ems balance' shows it")
        books.add_reason(parser)
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        entry = strata.journal.filter(pk=options["entry"]).first()
        if entry is None:
            raise Refusal.because(
                "no_such_entry",
                "{building} has no journal entry {entry}.",
                building=strata.code,
                entry=options["entry"],
            )
        self.say_entry(reverse_entry(entry, reason=options["reason"], now=timezone.now(), by=books.BY), options)
