"""Show each account's balance and payment reference, or one account's entries."""

from argparse import ArgumentParser
from itertools import accumulate
from typing import Any

from billing.documents.figures import money
from billing.ledger.balances import balance, balances
from billing.ledger.references import payment_reference
from billing.settlement.money import ZERO
from ems.management import arguments, books
from ems.management.base import EmsCommand
from tenants.models import Account, Strata


class Command(EmsCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        arguments.add_strata(parser)
        books.add_account(parser, nargs="?")
        arguments.add_json(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        strata = Strata.named(options["strata"])
        if options["account"]:
            self.show_entries(books.account_named(strata, options["account"]), as_json=options["json"])
            return
        owing = balances(strata)
        rows = [
            (each.code, each.name, payment_reference(each), owing.get(each.pk, ZERO)) for each in strata.accounts.all()
        ]
        if options["json"]:
            keys = ("account", "name", "payment_reference", "balance")
            self.say_json({"accounts": [dict(zip(keys, map(str, row), strict=True)) for row in rows]})
        else:
            table = [[*row[:3], money(row[3])] for row in rows]
            self.say_table(["Account", "Name", "Reference", "Balance"], table, text_columns=3)

    def show_entries(self, account: Account, *, as_json: bool) -> None:
        entries = list(account.journal.all())
        if as_json:
            self.say_json({"entries": [books.entry_json(each) for each in entries], "balance": str(balance(account))})
            return
        rows = [
            [each.pk, each.day, each.get_kind_display(), each.memo, money(each.amount), money(owing)]
            for each, owing in zip(entries, accumulate(each.amount for each in entries), strict=True)
        ]
        self.say(f"{account}, payment reference {payment_reference(account)}")
        self.say_table(["Entry", "Day", "Kind", "Memo", "Amount", "Balance"], rows, text_columns=4)
