from datetime import date
from decimal import Decimal

import pytest

from billing.invoices.credit_notes import cancel_invoice
from billing.invoices.reminders import issue_reminders
from billing.ledger.arrears import aged_arrears
from billing.ledger.balances import balance
from billing.ledger.journal import Unbalanced, lines_of, post
from billing.ledger.models import Book, JournalEntry
from billing.ledger.payments import give_credit, record_payment, record_refund, reverse_entry, write_off
from billing.ledger.references import luhn_digit
from billing.settlement.kinds import LineKind
from tenants.errors import Refusal
from tests import books, cast
from tests.books import later
from tests.cast import NOW

TODAY = date(2025, 6, 1)


@pytest.fixture
def resident(db):
    return books.account(cast.load(), "t1")


def pay(account, amount, now=NOW, **options):
    return record_payment(account, Decimal(amount), received_on=now.date(), now=now, **options)


def charge(account, amount, due_on):
    entry = JournalEntry(strata=account.strata, account=account, kind="invoice", memo=f"Due {due_on}", posted_at=NOW)
    entry.day, entry.due_on = date(2025, 1, 1), due_on
    post([(entry, {Book.RECEIVABLE: Decimal(amount), Book.SALES: -Decimal(amount)})])
    return entry


def test_the_check_digit_is_bpays():
    assert luhn_digit("8955713") == 6


def test_an_entry_that_does_not_balance_is_never_stored(resident):
    with pytest.raises(Unbalanced):
        post([(JournalEntry(account=resident, kind="credit"), {Book.RECEIVABLE: Decimal(1)})])


def test_two_payments_alike_are_both_kept_unless_they_share_a_key(resident):
    assert pay(resident, "0.10") != pay(resident, "0.10")
    assert pay(resident, "0.10", key="form-1") == pay(resident, "0.10", key="form-1")
    assert str(balance(resident)) == "-0.30"
    with pytest.raises(Refusal, match="already used for another entry"):
        pay(resident, "9", key="form-1")


@pytest.mark.parametrize("amount", ["0", "-5", "1.005", "NaN", "Infinity", "1e30"])
def test_an_impossible_amount_is_refused(resident, amount):
    with pytest.raises(Refusal, match="amount"):
        pay(resident, amount)


def test_a_payment_cannot_be_dated_in_the_future(resident):
    with pytest.raises(Refusal, match="to today, not 2025-06-02"):
        record_payment(resident, Decimal(1), received_on=date(2025, 6, 2), now=NOW)


def test_only_what_is_in_credit_can_be_refunded(resident):
    pay(resident, "10")
    with pytest.raises(Refusal, match=r"\$10.00 in credit"):
        record_refund(resident, Decimal("10.01"), paid_on=TODAY, now=NOW)
    record_refund(resident, Decimal(10), paid_on=TODAY, now=NOW)
    assert balance(resident) == 0


def test_a_write_off_takes_its_gst_back_and_never_more_than_is_owed(resident):
    charge(resident, 121, TODAY)
    assert lines_of(give_credit(resident, Decimal(11), reason="Outage", now=NOW))[Book.CREDITS] == 10
    with pytest.raises(Refusal, match=r"owes \$110.00"):
        write_off(resident, Decimal(111), reason="Gone", now=NOW)
    entry = write_off(resident, reason="Gone", now=NOW)
    assert lines_of(entry) == {Book.WRITE_OFFS: 100, Book.GST: 10, Book.RECEIVABLE: -110}
    with pytest.raises(Refusal, match="owes nothing"):
        write_off(resident, reason="Gone", now=NOW)


def test_an_entry_is_reversed_once_and_an_invoice_never(resident):
    invoice, payment = charge(resident, 50, TODAY), pay(resident, "50")
    assert reverse_entry(payment.entry, reason="Bounced", now=NOW) == reverse_entry(
        payment.entry, reason="Again", now=NOW
    )
    assert balance(resident) == 50
    with pytest.raises(Refusal, match="only a credit note"):
        reverse_entry(invoice, reason="Wrong", now=NOW)


def test_arrears_are_aged_from_the_due_date_with_payments_against_the_oldest(resident):
    due = [date(2025, 3, 2), date(2025, 3, 3), date(2025, 5, 1), date(2025, 5, 2), TODAY]  # 91, 90, 31, 30, 0 days
    for amount, due_on in zip((100, 20, 30, 40, 50), due, strict=True):
        charge(resident, amount, due_on)
    pay(resident, "60")
    (arrears,) = aged_arrears(resident.strata, TODAY)
    assert list(arrears.by_age.values()) == [50, 40, 30, 20, 40]
    assert (arrears.overdue, arrears.days_overdue) == (130, 91)
    assert aged_arrears(resident.strata, date(2025, 5, 31))[0].balance == 240


def test_a_payment_that_bounces_leaves_the_debt_as_old_as_it_was(resident):
    charge(resident, 50, date(2025, 2, 1))
    reverse_entry(pay(resident, "50").entry, reason="Bounced", now=NOW)
    assert aged_arrears(resident.strata, TODAY)[0].by_age["Over 90 days"] == 50


def test_a_credit_note_goes_against_its_own_invoice_not_the_oldest(db):
    strata = books.building()
    old, wrong = books.issue(strata, books.FIRST)["t1"], books.issue(strata, books.SECOND, now=later(30))["t1"]
    cancel_invoice(wrong, reason="Wrong", now=later(30))
    (arrears,) = aged_arrears(strata, later(30).date(), account=old.account)
    assert [(item.memo, item.amount) for item in arrears.unpaid] == [(old.number, old.total)]


def test_reminders_wait_a_week_come_a_fortnight_apart_and_stop_on_payment(resident):
    charge(resident, 50, TODAY)
    sent = [day for day in range(25) if issue_reminders(resident.strata, now=later(day))]
    assert sent == [7, 21]
    pay(resident, "46", now=later(25))
    assert issue_reminders(resident.strata, now=later(40)) == []


def test_every_kind_of_line_has_a_book_of_the_journal():
    assert {kind.book for kind in LineKind} <= set(Book.values)
