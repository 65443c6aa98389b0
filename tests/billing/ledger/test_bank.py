from datetime import date
from decimal import Decimal

import pytest

from billing.ledger.balances import balance
from billing.ledger.bank import assign_line, ignore_line, import_bank_statement
from billing.ledger.payments import record_payment, reverse_entry
from billing.ledger.references import payment_reference
from tenants.errors import Refusal
from tenants.tables.files import InputFile
from tests import books, cast
from tests.cast import NOW


@pytest.fixture
def strata(db):
    return cast.load()


def bank(strata, text, **options):
    """{t1} stands for that account's reference."""
    text = text.format(**{each.code: payment_reference(each) for each in strata.accounts.all()})
    report = import_bank_statement(strata, InputFile("bank.csv", text.encode()), now=NOW, **options)
    return report.matched, report.waiting, report.repeated


LAYOUTS = [
    '03/02/2025,"+1,120.50","Direct Credit {t1}","+5,000.00"\n04/02/2025,"-80.00","Gardener","+4,920.00"\n',
    "03/02/2025,1120.50,PAYMENT FROM A RESIDENT REF{t1}\n04/02/2025,-80.00,GARDENER\n",
    "03/02/2025,1120.50,{t1},5000.00,\n04/02/2025,-80.00,GARDENER,4920.00,\n",
    "03/02/2025,1120.50,PAYMENT,{t1}\n04/02/2025,-80.00,GARDENER,\n",
    "Bank Account,Date,Narrative,Debit Amount,Credit Amount,Balance,Categories,Serial\n"
    "0360001,03/02/2025,DEPOSIT {t1},,1120.50,5000.00,DEP,\n0360001,04/02/2025,GARDENER,80.00,,4920.00,PAY,\n",
    "03-Feb-25,1120.50,,,TRANSFER CREDIT,BPAY 000{t1},5000.00\n04-Feb-25,-80.00,,,TRANSFER DEBIT,Gardener,4920.00\n",
    "Statement\n\nDATE;DESCRIPTION;AMOUNT;DR/CR\n03.02.2025;{t1};1120,50;CR\n04.02.2025;Gardener;80,00;DR\nTotal;;1040,50;\n",
    "Date,Details,Amount,Balance\n01/02/2025,Opening balance,,3879.50\n03/02/2025,{t1},1120.50,5000.00\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_each_banks_layout_gives_the_same_payment_and_a_second_import_nothing(strata, text):
    assert bank(strata, text) == (1, 0, 0)
    assert bank(strata, text) == (0, 0, 1)
    payment = strata.payments.get()
    assert "5000" not in payment.note
    assert (payment.account.code, payment.amount, payment.received_on) == ("t1", Decimal("1120.50"), date(2025, 2, 3))


def test_two_real_payments_alike_are_both_kept_also_when_statements_overlap(strata):
    row = "03/02/2025,50.00,Rent {t1}\n"
    assert bank(strata, row) == (1, 0, 0)
    assert bank(strata, row * 2) == (1, 0, 1)
    assert bank(strata, row * 2 + "04/02/2025,50.00,Rent {t1}\n") == (1, 0, 2)
    assert bank(strata, row) == (0, 0, 1)
    assert balance(books.account(strata, "t1")) == -150


@pytest.mark.parametrize("again", ["03/02/2025,50.00,Rent {t1},150.00\n", "03/02/2025,50.00,Transfer {t1},100.00\n"])
def test_a_row_that_may_be_an_earlier_one_in_other_words_waits(strata, again):
    bank(strata, "03/02/2025,50.00,Rent {t1},100.00\n")
    assert bank(strata, again) == (0, 1, 0)
    assert bank(strata, again) == (0, 0, 1)


def test_a_reference_may_be_typed_in_threes_but_a_wrong_digit_finds_nobody(strata):
    reference = payment_reference(books.account(strata, "t1"))
    typos = [f"{reference[:at]}{(int(reference[at]) + 1) % 10}{reference[at + 1 :]}" for at in range(9)]
    texts = [f"Unit 101 {reference[:3]} {reference[3:6]} {reference[6:]}", f"9{reference}", "{t1} and {t2}", *typos]
    assert bank(strata, "".join(f"03/02/2025,50.00,Paid {text}\n" for text in texts)) == (1, 11, 0)


def test_a_payment_that_was_entered_by_hand_and_one_that_bounced_wait(strata):
    record_payment(books.account(strata, "t1"), Decimal(50), received_on=date(2025, 2, 1), now=NOW)
    assert bank(strata, "03/02/2025,50.00,Rent {t1}\n05/02/2025,-20.00,Dishonour {t2}\n") == (0, 2, 0)
    by_hand, bounced = strata.bank_lines.all()
    assert "entered by hand" in by_hand.problem
    ignore_line(by_hand)
    assign_line(bounced, books.account(strata, "t2"), now=NOW)
    assert [balance(books.account(strata, code)) for code in ("t1", "t2")] == [-50, 20]


def test_a_line_is_assigned_once_and_waits_again_if_its_payment_is_reversed(strata):
    bank(strata, "03/02/2025,50.00,Power\n")
    line, wrong, right = strata.bank_lines.get(), books.account(strata, "t1"), books.account(strata, "t2")
    payment = assign_line(line, wrong, now=NOW)
    assert assign_line(line, wrong, now=NOW) == payment
    with pytest.raises(Refusal, match="Reverse entry"):
        assign_line(line, right, now=NOW)
    reverse_entry(payment.entry, reason="Wrong unit", now=NOW)
    assign_line(line, right, now=NOW)
    assert (balance(wrong), balance(right)) == (0, -50)
    with pytest.raises(Refusal, match="another building"):
        assign_line(line, books.account(cast.load(replace={'code = "sample"': 'code = "b"'}), "t1"), now=NOW)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("04/02/2025,fifty,Rent", "row 2.*not a number"),
        ("04/02/2025,,Rent", "row 2: it has no amount"),
        ("31/02/2025,5.00,Rent", "row 2.*not a date"),
        ("04/02/2031,5.00,Rent", "row 2: 2031-02-04 is not"),
        ("04/02/2025,5.0011,Rent", "row 2.*whole number of cents"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(strata, bad, message):
    with pytest.raises(Refusal, match=message):
        bank(strata, "03/02/2025,50.00,Rent {t1}\n" + bad + "\n05/02/2025,5.00,Rent\n")
    assert not strata.bank_lines.exists()


def test_a_row_with_a_balance_but_no_amount_is_not_passed_over(strata):
    with pytest.raises(Refusal, match="row 2: it has no amount"):
        bank(strata, "Date,Details,Amount,Balance\n03/02/2025,Rent {t1},,50.00\n04/02/2025,Rent,5.00,55.00\n")


def test_a_preview_stores_nothing(strata):
    assert bank(strata, "03/02/2025,50.00,Rent {t1}\n", preview=True) == (1, 0, 0)
    assert not strata.journal.exists()
