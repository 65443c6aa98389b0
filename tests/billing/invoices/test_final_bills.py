from datetime import UTC, date, datetime

import pytest

from billing.invoices.final_bills import draft_final_bill, issue_final_bill
from billing.invoices.runs import draft_period
from billing.ledger.balances import balance
from billing.periods.settling import settle_period
from tenants.errors import Refusal
from tests import books, cast
from tests.books import FIRST, SECOND, account, issue
from tests.cast import NOW

pytestmark = pytest.mark.django_db


def test_a_final_bill_covers_the_days_since_the_last_period_and_a_repeat_returns_it():
    strata = books.building(replace=books.t2_leaves("2025-01-06"))
    issue(strata, FIRST)
    (draft,), holds = draft_final_bill(account(strata, "t2"), now=NOW)
    (final,) = issue_final_bill(account(strata, "t2"), now=NOW)
    assert (final.kind, final.first_day, final.last_day) == ("final", date(2025, 1, 5), date(2025, 1, 6))
    assert (draft.lines, holds) == (final.content.lines, [])
    assert issue_final_bill(account(strata, "t2"), now=NOW) == [final]

    assert "t2" not in issue(strata, SECOND)
    bills = draft_period(strata, *SECOND, now=NOW)
    assert final.content in bills.invoices
    assert bills.statement.figures == settle_period(strata, *SECOND).statement


def test_the_periods_run_settles_a_pooled_share_that_the_final_bill_could_not_know():
    strata = books.building(
        replace=books.POOLED | books.t2_leaves("2025-01-02"), extra=books.TWO_WAY_CHARGER.format(last_day="2025-01-02")
    )
    books.two_way_readings(strata, *FIRST)
    (final,) = issue_final_bill(account(strata, "t2"), now=NOW)
    note = issue(strata, FIRST)["t2"]
    assert note.kind == "adjustment_note"
    assert final.total + note.total == settle_period(strata, *FIRST).bills["t2"].total != final.total


def test_someone_who_stays_after_all_is_billed_in_full_less_the_final_bill():
    strata = books.building(replace=books.t2_leaves("2025-01-02"))
    (final,) = issue_final_bill(account(strata, "t2"), now=NOW)
    cast.load()
    (line,) = books.lines_of(issue(strata, FIRST)["t2"], "adjustment")
    assert (line.description, line.amount) == ("Already billed for these days, on INV-000001", -final.total)
    assert balance(final.account) == settle_period(strata, *FIRST).bills["t2"].total


def test_a_move_that_is_learnt_of_late_gives_an_adjustment_note():
    strata = books.building()
    issue(strata, FIRST)
    cast.load(replace=books.t2_leaves("2025-01-02"))
    (note,) = issue_final_bill(account(strata, "t2"), now=NOW)
    assert note.kind == "adjustment_note"
    assert balance(note.account) == settle_period(strata, *FIRST).bills["t2"].total


def test_a_final_bill_over_a_months_end_is_cut_there():
    strata = cast.load(
        replace={"billing_from = 2025-01-01": "billing_from = 2025-01-30"} | books.t2_leaves("2025-02-01")
    )
    cast.put_readings(strata, date(2025, 1, 30), date(2025, 2, 1))
    january, february = issue_final_bill(account(strata, "t2"), now=NOW)
    assert (january.last_day, february.first_day) == (date(2025, 1, 31), date(2025, 2, 1))
    assert february.content.amount_due == january.total + february.total


def test_a_final_bill_needs_a_last_day_that_has_ended():
    strata = books.building(replace=books.t2_leaves("2025-01-02"))
    with pytest.raises(Refusal, match="t3 has no last day in '3'"):
        issue_final_bill(account(strata, "t3"), now=NOW)
    with pytest.raises(Refusal, match="2025-01-02 has not ended"):
        issue_final_bill(account(strata, "t2"), now=datetime(2025, 1, 2, 6, tzinfo=UTC))
