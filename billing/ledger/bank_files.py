"""Reads a bank statement, with a header or without one."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.settlement.money import CENT
from tenants.messages import Message
from tenants.tables.dates import parse_stamp
from tenants.tables.files import InputFile
from tenants.tables.numbers import is_blank, is_number
from tenants.tables.reading import read_table
from tenants.tables.table import Table, TableOptions, fold

DATES = ("date", "transaction date", "posted date", "processed date", "process date", "effective date", "value date")
AMOUNTS = ("amount", "transaction amount", "amount aud")
CREDITS = ("credit amount", "credit", "credits", "credit aud", "deposit", "deposits", "money in", "paid in")
DEBITS = ("debit amount", "debit", "debits", "debit aud", "withdrawal", "withdrawals", "money out", "paid out")
BALANCES = ("balance", "running balance", "balance aud")
DIRECTIONS = ("dr cr", "cr dr", "debit credit", "credit debit", "type", "transaction type")
WORDS = (
    *("description", "transaction description", "narrative", "narration", "details", "transaction details"),
    *("particulars", "reference", "payment reference", "customer reference", "crn", "payer", "payee", "memo"),
)
BALANCE_ROW = re.compile(r"(opening|closing) balance|(brought|carried) forward", re.IGNORECASE)
OUTGOING = {"dr", "d", "debit"}


@dataclass(frozen=True)
class BankRow:
    place: str
    day: date
    amount: Decimal  # money in is positive
    description: str
    balance: Decimal | None


@dataclass(frozen=True)
class _Layout:
    day: int
    amounts: list[Decimal | None]
    words: list[int]
    balance: int | None


def read_bank_statement(file: InputFile, options: TableOptions | None = None) -> list[BankRow]:
    table = read_table(file, names=(*DATES, *AMOUNTS, *CREDITS, *DEBITS, *BALANCES, *WORDS), options=options)
    layout = _by_heading(table) if table.header else _by_position(table)
    balances = [None] * len(table.rows) if layout.balance is None else table.decimals(layout.balance)
    rows = []
    for index, (day, amount, balance) in enumerate(zip(table.dates(layout.day), layout.amounts, balances, strict=True)):
        description = " ".join(table.rows[index][column] for column in layout.words)
        if amount is None and BALANCE_ROW.search(description):
            continue
        if day is None or amount is None:
            raise table.refusal(
                Message("missing_cell", "it has no {what}.", what="date" if day is None else "amount"), index
            )
        if amount != amount.quantize(CENT):
            raise table.refusal(
                Message("part_of_a_cent", "{amount} is not a whole number of cents.", amount=amount), index
            )
        rows.append(BankRow(f"{table.name}, row {table.row_numbers[index]}", day, amount, description, balance))
    return rows


def _by_heading(table: Table) -> _Layout:
    words = [column for column, heading in enumerate(table.header) if fold(heading) in map(fold, WORDS)]
    return _Layout(table.require(*DATES), _amounts(table), words or [table.require(*WORDS)], table.find(*BALANCES))


def _amounts(table: Table) -> list[Decimal | None]:
    if (credit := table.find(*CREDITS)) is not None:
        debit = table.find(*DEBITS)
        debits = [None] * len(table.rows) if debit is None else table.decimals(debit)
        # Banks differ on the sign that they give a debit.
        return [
            None if paid_in is None and paid_out is None else (paid_in or Decimal(0)) - abs(paid_out or Decimal(0))
            for paid_in, paid_out in zip(table.decimals(credit), debits, strict=True)
        ]
    amounts = table.decimals(table.require(*AMOUNTS))
    if (direction := table.find(*DIRECTIONS)) is None:
        return amounts
    return [
        -abs(amount) if amount and fold(cell) in OUTGOING else amount
        for amount, cell in zip(amounts, table.cells(direction), strict=True)
    ]


def _by_position(table: Table) -> _Layout:
    """A date, a signed amount, words, and perhaps the running balance last."""
    width = max(column for column in range(table.width) if any(table.cells(column))) + 1
    if width < 3 or not any(parse_stamp(row[0]) and is_number(row[1]) for row in table.rows):
        raise table.refusal(
            Message(
                "not_a_statement",
                "it is not a bank statement. Without a header, each row must have a date, an amount and a description.",
            )
        )
    last = [cell for cell in table.cells(width - 1) if not is_blank(cell)]
    # A column of payment references is numbers too, but long ones with no cents.
    is_balance = width > 3 and all(map(is_number, last)) and not all(len(cell) > 8 and cell.isdigit() for cell in last)
    return _Layout(0, table.decimals(1), list(range(2, width - is_balance)), width - 1 if is_balance else None)
