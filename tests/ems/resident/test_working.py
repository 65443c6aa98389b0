"""Every line opens down to intervals that add up to it."""

from datetime import date

import pytest

from billing.invoices.credit_notes import reissue_invoice
from billing.invoices.final_bills import issue_final_bill
from ems.resident.comparison import compare_with_last
from ems.resident.working import Workings
from tenants.models import Occupancy
from tests import books, cast

pytestmark = pytest.mark.django_db


def opened(invoice, kind=None):
    workings = Workings(invoice)
    return [workings.of(line) for line in invoice.content.lines if kind in (None, line.kind)]


def unexplained_cents(working):
    return abs(float(working.line.amount) * 100 - sum(step.cents for step in working.intervals()))


def correct(strata, kwh):
    cast.put_readings(strata, date(2025, 1, 2), date(2025, 1, 2), {"U2": kwh})


def test_each_line_of_each_invoice_is_within_a_cent_of_its_intervals_whatever_has_changed_since():
    strata = books.building(
        replace={"daily_cents = 45": 'daily_cents = 45\ncommon_split = "equal"'}, extra=books.concession()
    )
    invoices = books.issue(strata, books.FIRST).values()
    correct(strata, 2.0)
    strata.sharing_rules.update(solar_cents=99)
    workings = [working for invoice in invoices for working in opened(invoice)]
    assert {"solar", "battery", "grid", "daily", "ev_grid", "common", "concession"} <= {w.line.kind for w in workings}
    for working in workings:
        assert unexplained_cents(working) < 1, working.line
        assert sum(step.cents for step in working.days()) == pytest.approx(sum(s.cents for s in working.intervals()))


def test_an_adjustment_opens_to_the_difference_from_what_was_last_billed():
    strata = books.building()
    books.issue(strata, books.FIRST)
    for days, kwh in [(books.SECOND, 2.0), (books.THIRD, 1.5)]:
        correct(strata, kwh)
        working = opened(books.issue(strata, days)["t2"], "adjustment")[0]
        largest = max(working.days(), key=lambda step: abs(step.cents))
        assert (largest.start[:10], largest.cents > 0) == ("2025-01-02", kwh == 2.0)
        assert unexplained_cents(working) < 5


def test_a_correction_to_a_reissued_invoice_is_set_against_the_new_one():
    strata = books.building()
    first = books.issue(strata, books.FIRST)["t2"]
    correct(strata, 2.0)
    note, again = reissue_invoice(first, reason="A wrong reading", now=cast.NOW)
    assert set(opened(note)) == {None}
    assert max(map(unexplained_cents, opened(again))) < 1
    correct(strata, 1.0)
    assert unexplained_cents(opened(books.issue(strata, books.SECOND)["t2"], "adjustment")[0]) < 5


def test_what_a_final_bill_already_charged_opens_to_its_own_days():
    strata = books.building(replace=books.t2_leaves("2025-01-02"))
    issue_final_bill(books.account(strata, "t2"), now=cast.NOW)
    Occupancy.objects.filter(account__code="t2").update(valid_to=None)
    [working] = opened(books.issue(strata, books.FIRST)["t2"], "adjustment")
    days = [step.start[:10] for step in working.days()]
    assert (unexplained_cents(working) < 5, days) == (True, ["2025-01-01", "2025-01-02"])


def test_the_comparison_puts_the_largest_cause_first_and_adds_up():
    strata = books.building()
    first = books.issue(strata, books.FIRST)["t1"]
    cast.put_readings(strata, *books.SECOND, {"EV1": 2.0})
    second = books.issue(strata, books.SECOND)["t1"]
    comparison = compare_with_last(second)
    assert (compare_with_last(first), comparison.causes[0][0]) == (None, "EV charging")
    assert sum(change for _, change in comparison.causes) == second.total - first.total
