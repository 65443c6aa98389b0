import pytest

from billing.invoices.credit_notes import cancel_invoice, reissue_invoice
from billing.invoices.runs import draft_period
from billing.ledger.balances import balance
from billing.periods.settling import settle_period
from tenants.errors import Refusal
from tests import books, cast
from tests.books import FIRST, SECOND, amount_of, issue
from tests.cast import NOW

pytestmark = pytest.mark.django_db


def test_a_credit_note_is_the_linked_opposite_and_a_repeat_returns_it():
    strata = books.building()
    wrong = issue(strata, FIRST)["t1"]
    note = cancel_invoice(wrong, reason="Wrong name", now=NOW)
    assert (note.number, note.cancels, note.total, note.gst) == ("INV-000004", wrong, -wrong.total, -wrong.gst)
    assert balance(wrong.account) == 0
    assert cancel_invoice(wrong, reason="Again", now=NOW) == note
    assert "INV-000001 has since been cancelled by INV-000004." in draft_period(strata, *FIRST, now=NOW).warnings
    with pytest.raises(Refusal, match="is a credit note"):
        cancel_invoice(note, reason="Oops", now=NOW)


def test_a_credit_note_needs_a_reason():
    with pytest.raises(Refusal, match="Give a reason"):
        cancel_invoice(issue(books.building(), FIRST)["t1"], reason=" \n", now=NOW)


def test_what_is_cancelled_and_not_issued_again_comes_back_as_an_adjustment():
    strata = books.building()
    wrong = issue(strata, FIRST)["t1"]
    cancel_invoice(wrong, reason="Wrong name", now=NOW)
    (line,) = books.lines_of(issue(strata, SECOND)["t1"], "adjustment")
    assert line.amount == wrong.total
    assert line.description.endswith("INV-000001 was cancelled")


def test_an_invoice_is_issued_again_from_todays_details_and_readings():
    strata = books.building()
    wrong = issue(strata, FIRST)["t2"]
    cast.load(replace={"Sample Resident 2": "Sample Right Name"})
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    note, right = reissue_invoice(wrong, reason="Wrong name", now=NOW)
    assert (right.content.buyer.name, right.content.replaces) == ("Sample Right Name", wrong.number)
    assert right.content.lines == settle_period(strata, *FIRST).bills["t2"].lines
    assert reissue_invoice(wrong, reason="Wrong name", now=NOW) == [note, right]
    second = issue(strata, SECOND)
    assert amount_of(second["t2"], "adjustment") == 0 != amount_of(second["t3"], "adjustment")


def test_the_age_limit_does_not_write_off_an_old_invoice_that_is_issued_again():
    strata = books.building(replace={"interval_minutes = 30": "interval_minutes = 30\nundercharge_limit_months = 1"})
    wrong = issue(strata, FIRST)["t2"]
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    _, right = reissue_invoice(wrong, reason="Wrong name", now=NOW)
    assert right.total == wrong.total
    assert amount_of(right, "write_off") == wrong.total - settle_period(strata, *FIRST).bills["t2"].total
