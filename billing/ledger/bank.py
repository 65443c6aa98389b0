"""Turns a bank statement into payments. What is not certain waits for a person."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction

from billing.documents.figures import money
from billing.ledger.bank_files import BankRow, read_bank_statement
from billing.ledger.models import BankLine, Payment
from billing.ledger.payments import LARGEST_AMOUNT, LONGEST_MEMO, one_line, post_payments
from billing.ledger.references import payment_reference
from tenants import log
from tenants.errors import Refusal
from tenants.messages import option
from tenants.models import Account, Strata
from tenants.models.fields import EARLIEST_DAY
from tenants.tables.files import InputFile
from tenants.tables.table import TableOptions, fold

Status = BankLine.Status
# Nine digits that are no part of a longer number. People type them in threes, and BPAY pads them with zeros.
REFERENCE = re.compile(r"(?<![0-9])0*(?=([0-9]{3})[ -]?([0-9]{3})[ -]?([0-9]{3})(?![0-9]))")
CLEARING_TIME = timedelta(days=5)


@dataclass
class BankReport:
    """Counts of the statement's rows."""

    matched: int = 0
    waiting: int = 0
    repeated: int = 0  # already imported
    outgoing: int = 0  # money out that names no account, which is not kept
    lines: list[BankLine] = field(default_factory=list)  # the new ones


@transaction.atomic
def import_bank_statement(
    strata: Strata,
    file: InputFile,
    *,
    now: datetime,
    options: TableOptions | None = None,
    preview: bool = False,
    by: str = "",
) -> BankReport:
    rows = read_bank_statement(file, options)
    for row in rows:
        if not EARLIEST_DAY <= row.day <= strata.local_day(now):
            template = "{day} is not from {earliest} to today. See {dates}."
            refusal = Refusal.because(
                "impossible_day", template, day=row.day, earliest=EARLIEST_DAY, dates=option("dates")
            )
            raise refusal.at(row.place)
        if abs(row.amount) >= LARGEST_AMOUNT or (row.balance and abs(row.balance) >= 1000 * LARGEST_AMOUNT):
            raise Refusal.because(
                "amount_too_large",
                "{place}: the amount is too large to be a payment. Is this the right column?",
                place=row.place,
            )
    strata.lock()
    matcher, report = _Matcher(strata, rows), BankReport()
    kept = [row for row in rows if row.amount > 0 or (row.amount < 0 and matcher.accounts_in(row.description))]
    report.outgoing = len(rows) - len(kept)
    for row, problem in matcher.new_among(kept):
        line = BankLine(strata=strata, day=row.day, amount=row.amount, bank_balance=row.balance, imported_at=now)
        line.description, line.source = one_line(row.description), row.place
        line.problem = problem or matcher.problem_with(row)
        if not line.problem:
            line.status, line.payment = Status.MATCHED, _payment(line, matcher.accounts_in(row.description)[0])
        report.lines.append(line)
    payments = [line.payment for line in report.lines if line.payment]
    report.matched, report.waiting = len(payments), len(report.lines) - len(payments)
    report.repeated = len(kept) - len(report.lines)
    if not preview:
        post_payments(payments, now=now, by=by)
        BankLine.objects.bulk_create(report.lines)
        if report.lines:
            summary = f"Imported the bank statement {file.name}: {report.matched} matched, {report.waiting} waiting."
            log.record(strata, log.Kind.MONEY, summary, now=now, by=by)
    return report


@transaction.atomic
def assign_line(line: BankLine, account: Account, *, now: datetime, by: str = "") -> Payment:
    """A repeat returns the same payment."""
    if account.strata_id != line.strata_id:
        raise Refusal.because("other_building", "{account} belongs to another building.", account=account.code)
    if payment := _payment_so_far(line):
        if payment.account_id != account.pk:
            raise _already_matched(line, payment)
        return payment
    line.status, line.problem, line.payment = Status.MATCHED, "", (payment := _payment(line, account))
    post_payments([payment], now=now, by=by)
    line.save()
    return payment


@transaction.atomic
def ignore_line(line: BankLine) -> None:
    """For money that is not for energy, or is in the books already. It can still be assigned later."""
    if payment := _payment_so_far(line):
        raise _already_matched(line, payment)
    if line.status != Status.IGNORED:
        change = log.Change(f"Bank line {line.pk}", {"status": line.status}, {"status": Status.IGNORED}, id=line.pk)
        log.record(line.strata, log.Kind.MONEY, f"Ignored the deposit of {money(line.amount)} on {line.day}.", [change])
    line.status = Status.IGNORED
    line.save()


def _payment_so_far(line: BankLine) -> Payment | None:
    line.strata.lock()
    line.refresh_from_db()
    return line.payment


def _already_matched(line: BankLine, payment: Payment) -> Refusal:
    return Refusal.because(
        "already_matched",
        "Bank line {line} is a payment by {account}. Reverse entry {entry} first.",
        line=line.pk,
        account=payment.account.code,
        entry=payment.entry_id,
    )


def _payment(line: BankLine, account: Account) -> Payment:
    note = line.description[:LONGEST_MEMO]
    return Payment(strata_id=line.strata_id, account=account, amount=line.amount, received_on=line.day, note=note)


class _Matcher:
    def __init__(self, strata: Strata, rows: Sequence[BankRow]) -> None:
        days = [row.day for row in rows] or [EARLIEST_DAY]
        self.by_reference = {payment_reference(account): account for account in strata.accounts.all()}
        self.stored: dict[tuple[date, Decimal], list[BankLine]] = defaultdict(list)
        for line in strata.bank_lines.filter(day__range=(min(days), max(days))):
            self.stored[line.day, line.amount].append(line)
        self.by_hand: dict[tuple[int, Decimal], list[date]] = defaultdict(list)
        for payment in strata.payments.filter(
            bank_line__isnull=True,
            entry__reversed_by__isnull=True,
            received_on__range=(min(days) - CLEARING_TIME, max(days) + CLEARING_TIME),
        ):
            self.by_hand[payment.account_id, payment.amount].append(payment.received_on)

    def accounts_in(self, description: str) -> list[Account]:
        quoted = dict.fromkeys("".join(parts) for parts in REFERENCE.findall(description))
        return [self.by_reference[reference] for reference in quoted if reference in self.by_reference]

    def new_among(self, rows: Sequence[BankRow]) -> Iterator[tuple[BankRow, str]]:
        """Banks give no id, so rows that are alike are counted: each stored line answers for one row.

        A new row comes with a doubt where a stored line that no row answers for may be the same money.
        """
        # Exact matches go first, so that a looser one cannot take their line.
        unanswered = [row for row in rows if not self._take(row, exactly=True)]
        for row in [row for row in unanswered if not self._take(row, exactly=False)]:
            accounts, left = self.accounts_in(row.description), self.stored[row.day, row.amount]
            twin = next((line for line in left if self.accounts_in(line.description) == accounts), None)
            yield row, f"It may repeat bank line {twin.pk}, from {twin.source}." if twin else ""

    def _take(self, row: BankRow, *, exactly: bool) -> bool:
        alike = self.stored[row.day, row.amount]
        for line in alike:
            balances = (line.bank_balance, row.balance)
            if fold(line.description) == fold(row.description) and (
                balances[0] == balances[1] if exactly else None in balances
            ):
                alike.remove(line)
                return True
        return False

    def problem_with(self, row: BankRow) -> str:
        accounts = self.accounts_in(row.description)
        if len(accounts) != 1:
            return f"It quotes {'more than one' if accounts else 'no'} account's reference."
        if row.amount < 0:
            return f"It is money out with the reference of {accounts[0].code}: a refund, or a payment that bounced."
        entered = self.by_hand[accounts[0].pk, row.amount]
        if day := next((day for day in entered if abs(day - row.day) <= CLEARING_TIME), None):
            return f"It may be the payment by {accounts[0].code} on {day} that was entered by hand."
        return ""
