"""What the commands that keep the books share."""

import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from billing.documents.figures import money
from billing.ledger.balances import balance
from billing.ledger.models import JournalEntry
from ems.management.base import EmsCommand
from tenants.errors import no_such
from tenants.models import Account, Strata

BY = "command line"


def amount(text: str) -> Decimal:
    if not re.fullmatch(r"-?\$?([0-9]{1,9}|[0-9]{1,3}(,[0-9]{3}){1,2})(\.[0-9]{1,2})?", text):
        raise ArgumentTypeError(f"'{text}' is not an amount of dollars such as 120.50")
    return Decimal(re.sub(r"[$,]", "", text))


def add_account(parser: ArgumentParser, **options: Any) -> None:
    parser.add_argument("account", metavar="ACCOUNT", help="the account's code", **options)


def add_reason(parser: ArgumentParser) -> None:
    parser.add_argument("--reason", required=True, metavar="TEXT", help="kept in the books")


def add_key(parser: ArgumentParser) -> None:
    parser.add_argument("--key", default="", help="any text: a repeat with the same key enters nothing more")


def account_named(strata: Strata, code: str) -> Account:
    if account := strata.accounts.filter(code=code).first():
        return account
    known = strata.accounts.values_list("code", flat=True)
    raise no_such("account", code, known, owner=strata.code)


def write_files(folder: Path, files: Iterable[tuple[str, bytes]]) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for name, content in files:
        paths.append(folder / name)
        paths[-1].write_bytes(content)
    return paths


def wrote(paths: Sequence[Path]) -> str:
    return f"Wrote {paths[0]}" if len(paths) == 1 else f"Wrote {len(paths)} files in {paths[0].parent}"


class EntryCommand(EmsCommand):
    def say_entry(self, entry: JournalEntry, options: dict[str, Any]) -> None:
        owing = balance(entry.account)
        if options["json"]:
            self.say_json({"entry": entry_json(entry), "balance": str(owing)})
        else:
            self.say(f"Entry {entry.pk}: {entry}. The balance of {entry.account.code} is {money(owing)}.")


def entry_json(entry: JournalEntry) -> dict[str, Any]:
    return {"id": entry.pk, "day": str(entry.day), "kind": entry.kind, "memo": entry.memo, "amount": str(entry.amount)}
