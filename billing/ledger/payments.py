"""What a person enters in an account: payments, refunds, goodwill credits, write-offs, and their reversal."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from billing.documents.figures import money
from billing.ledger.arrears import aged_arrears
from billing.ledger.balances import balance
from billing.ledger.journal import lines_of, opposite, post
from billing.ledger.models import BankLine, Book, JournalEntry, Payment
from billing.settlement.money import CENT, ZERO, gst_within
from tenants.errors import Refusal
from tenants.models import Account
from tenants.models.fields import EARLIEST_DAY

Kind = JournalEntry.Kind
LARGEST_AMOUNT = Decimal(100_000_000)
LONGEST_MEMO = 300
LONGEST_KEY = 100


def checked_amount(amount: Decimal) -> Decimal:
    if not (amount.is_finite() and 0 < amount < LARGEST_AMOUNT):
        raise Refusal.because(
            "amount_out_of_range",
            "The amount must be above $0 and below {largest}, not {amount}.",
            largest=money(LARGEST_AMOUNT),
            amount=amount,
        )
    if amount != amount.quantize(CENT):
        raise Refusal.because("part_of_a_cent", "The amount {amount} is not a whole number of cents.", amount=amount)
    return amount.quantize(CENT)


def one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def checked_reason(reason: str) -> str:
    if not 0 < len(reason := one_line(reason)) <= LONGEST_MEMO:
        raise Refusal.because(
            "no_reason", "Give a reason, of at most {longest_memo} characters.", longest_memo=LONGEST_MEMO
        )
    return reason


def record_payment(
    account: Account, amount: Decimal, *, received_on: date, now: datetime, note: str = "", key: str = "", by: str = ""
) -> Payment:
    """A repeat with the same `key` returns the first payment."""
    return _record(account, checked_amount(amount), received_on, now, note, key, by)


def record_refund(
    account: Account, amount: Decimal, *, paid_on: date, now: datetime, note: str = "", key: str = "", by: str = ""
) -> Payment:
    return _record(account, -checked_amount(amount), paid_on, now, note, key, by)


@transaction.atomic
def _record(account: Account, amount: Decimal, day: date, now: datetime, note: str, key: str, by: str) -> Payment:
    strata = account.strata
    if not EARLIEST_DAY <= day <= strata.local_day(now):
        raise Refusal.because(
            "impossible_day",
            "A payment's day must be from {earliest_day} to today, not {day}.",
            earliest_day=EARLIEST_DAY,
            day=day,
        )
    if len(one_line(note)) > LONGEST_MEMO:
        raise Refusal.because(
            "note_too_long", "A payment's note has at most {longest_memo} characters.", longest_memo=LONGEST_MEMO
        )
    strata.lock()
    if earlier := _repeat(account, key, Kind.PAYMENT if amount > 0 else Kind.REFUND, -amount):
        return earlier.payment
    if amount < 0 and -amount > (credit := max(-balance(account), ZERO)):
        raise Refusal.because(
            "refund_above_credit",
            "{account} is {credit} in credit, so {amount} cannot be refunded.",
            account=account.code,
            credit=money(credit),
            amount=money(-amount),
        )
    payment = Payment(strata=strata, account=account, amount=amount, received_on=day, note=one_line(note))
    post_payments([payment], now=now, by=by, key=key)
    return payment


def post_payments(payments: Sequence[Payment], *, now: datetime, by: str, key: str = "") -> None:
    """Stores them with their entries. The caller holds the building's lock."""
    for payment in payments:
        payment.entry = JournalEntry(
            strata_id=payment.strata_id,
            account_id=payment.account_id,
            kind=Kind.PAYMENT if payment.amount > 0 else Kind.REFUND,
            day=payment.received_on,
            memo=payment.note,
            key=key,
            posted_at=now,
            posted_by=by,
        )
    post([(payment.entry, payment_lines(payment)) for payment in payments])
    Payment.objects.bulk_create(payments)


def payment_lines(payment: Payment) -> dict[Book, Decimal]:
    return {Book.BANK: payment.amount, Book.RECEIVABLE: -payment.amount}


@transaction.atomic
def give_credit(
    account: Account, amount: Decimal, *, reason: str, now: datetime, key: str = "", by: str = ""
) -> JournalEntry:
    """Goodwill. It stands beside the energy charges, so no later correction takes it back."""
    amount = checked_amount(amount)
    account.strata.lock()
    return _repeat(account, key, Kind.CREDIT, -amount) or _forgo(account, amount, Kind.CREDIT, reason, now, key, by)


@transaction.atomic
def write_off(
    account: Account, amount: Decimal | None = None, *, reason: str, now: datetime, key: str = "", by: str = ""
) -> JournalEntry:
    """A debt that will not be paid: all of the balance, unless an amount is given."""
    amount = None if amount is None else checked_amount(amount)
    account.strata.lock()
    if earlier := _repeat(account, key, Kind.WRITE_OFF, None if amount is None else -amount):
        return earlier
    if (owing := balance(account)) <= 0:
        raise Refusal.because(
            "nothing_owed", "{account} owes nothing, so nothing can be written off.", account=account.code
        )
    if amount and amount > owing:
        raise Refusal.because(
            "write_off_above_debt",
            "{account} owes {owing}, so {amount} cannot be written off.",
            account=account.code,
            owing=money(owing),
            amount=money(amount),
        )
    return _forgo(account, amount or owing, Kind.WRITE_OFF, reason, now, key, by)


def _forgo(account: Account, amount: Decimal, kind: str, reason: str, now: datetime, key: str, by: str) -> JournalEntry:
    gst = gst_within(_taxed_part(account, amount, account.strata.local_day(now)))
    book = Book.CREDITS if kind == Kind.CREDIT else Book.WRITE_OFFS
    entry = _entry(account, kind, reason, now, by)
    entry.key = key
    post([(entry, {book: amount - gst, Book.GST: gst, Book.RECEIVABLE: -amount})])
    return entry


def _taxed_part(account: Account, amount: Decimal, today: date) -> Decimal:
    """How much of a sum that is let go includes GST. It follows the debts that it clears, and beyond them, today."""
    taxed = ZERO
    for arrears in aged_arrears(account.strata, today, account=account):
        for debt in arrears.unpaid:
            cleared = min(debt.amount, amount)
            taxed += cleared * _taxed_share(account.journal.get(pk=debt.entry_id or 0))
            amount -= cleared
    return taxed + (amount if account.strata.is_registered_on(today) else ZERO)


def _taxed_share(entry: JournalEntry) -> Decimal:
    """How much of a debt has GST in it, after any notes that have since corrected the GST of its days."""
    if not hasattr(entry, "invoice"):
        return Decimal(entry.strata.is_registered_on(entry.day))
    taxed, charges = ZERO, entry.strata.coverage.filter(invoice__account=entry.account_id, taxable=True)
    for own in charges.filter(invoice=entry.invoice):
        period = entry.strata.issued_periods.filter(first_day__lte=own.day, last_day__gte=own.day).first()
        rows = charges.filter(day__range=(period.first_day, period.last_day) if period else (own.day, own.day))
        if billed := sum(row.amount - row.written_off for row in rows):
            taxed += (own.amount - own.written_off) * sum(row.taxed for row in rows) / billed
    return min(max(taxed / entry.amount, ZERO), Decimal(1))


@transaction.atomic
def reverse_entry(entry: JournalEntry, *, reason: str, now: datetime, by: str = "") -> JournalEntry:
    """Undoes a payment, refund, credit or write-off. A repeat returns the first reversal."""
    if entry.kind in JournalEntry.DOCUMENT_KINDS:
        raise Refusal.because(
            "is_document",
            "Entry {entry} is for {memo}, which only a credit note can cancel.",
            entry=entry.pk,
            memo=entry.memo,
        )
    if entry.kind == Kind.REVERSAL:
        raise Refusal.because(
            "is_reversal", "Entry {entry} is itself a reversal. Enter the original again instead.", entry=entry.pk
        )
    entry.strata.lock()
    if earlier := JournalEntry.objects.filter(reverses=entry).first():
        return earlier
    reversal = _entry(entry.account, Kind.REVERSAL, reason, now, by)
    reversal.reverses = entry
    post([(reversal, opposite(lines_of(entry)))])
    BankLine.objects.filter(payment__entry=entry).update(
        status=BankLine.Status.WAITING, payment=None, problem=f"Its payment was reversed: {reversal.memo}"
    )
    return reversal


def _entry(account: Account, kind: str, reason: str, now: datetime, by: str) -> JournalEntry:
    strata, memo = account.strata, checked_reason(reason)
    return JournalEntry(
        strata=strata, account=account, kind=kind, day=strata.local_day(now), memo=memo, posted_at=now, posted_by=by
    )


def _repeat(account: Account, key: str, kind: str, amount: Decimal | None) -> JournalEntry | None:
    if len(key) > LONGEST_KEY or not key.isprintable():
        raise Refusal.because(
            "bad_key", "A key is one line of at most {longest_key} characters.", longest_key=LONGEST_KEY
        )
    earlier = account.strata.journal.filter(key=key).first() if key else None
    if earlier and ((earlier.account_id, earlier.kind) != (account.pk, kind) or amount not in (None, earlier.amount)):
        raise Refusal.because(
            "key_taken",
            "The key '{key}' was already used for another entry: {earlier}, for {account}.",
            key=key,
            earlier=earlier,
            account=earlier.account.code,
        )
    return earlier
