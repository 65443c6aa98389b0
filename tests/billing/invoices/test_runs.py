from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoices import issuing, runs
from billing.invoices.models import BillingRun, Invoice
from billing.ledger.balances import balance
from billing.ledger.payments import give_credit, record_payment
from billing.periods.settling import settle_period
from tenants.errors import Refusal
from tenants.metering.series import Quality
from tests import books, cast
from tests.books import FIRST, SECOND, THIRD, account, issue
from tests.cast import NOW

pytestmark = pytest.mark.django_db


def test_numbers_run_on_without_a_gap_and_each_building_has_its_own():
    strata, other = books.building(), books.building(replace={'code = "sample"': 'code = "other"'})
    issue(strata, FIRST)
    issue(other, FIRST)
    issue(strata, SECOND)
    assert [invoice.number for invoice in strata.invoices.all()] == [f"INV-00000{n}" for n in range(1, 7)]
    assert [invoice.sequence for invoice in other.invoices.all()] == [1, 2, 3]


def test_a_repeat_returns_what_was_issued_whatever_was_edited_since():
    strata = books.building()
    first = runs.issued_bills(runs.issue_period(strata, *FIRST, now=NOW))
    cast.load(replace={"solar_cents = 7": "solar_cents = 9", "Sample Court": "Renamed Court"})
    assert runs.issued_bills(runs.issue_period(strata, *FIRST, now=books.later(3))) == first
    assert runs.draft_period(strata, *FIRST, now=NOW) == first
    assert Invoice.objects.count() == 3


def test_a_draft_shows_exactly_what_issuing_would():
    strata = books.building(extra=books.concession())
    issue(strata, FIRST)
    record_payment(account(strata, "t1"), Decimal(5), received_on=date(2025, 5, 1), now=NOW)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    draft = runs.draft_period(strata, *SECOND, now=NOW)
    assert Invoice.objects.count() == 3

    issued = runs.issued_bills(runs.issue_period(strata, *SECOND, now=NOW))
    assert tuple(replace(each, number=None, issued_on=None, due_on=None) for each in issued.invoices) == draft.invoices
    assert issued.statement == replace(draft.statement, is_draft=False)
    figures = issued.statement.figures
    assert figures.billed == sum(invoice.total for invoice in issued.invoices) == sum(figures.billed_by_kind.values())
    assert sum(figures.parts.values()) == figures.net
    assert figures.parts["concessions"] == Decimal("-3.20")
    assert figures.parts["adjustments"] > 0


def test_days_that_overlap_an_issued_period_are_calculated_afresh_but_never_issued():
    strata = books.building()
    issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    days = (FIRST[1], SECOND[1])
    draft = runs.draft_period(strata, *days, now=NOW)
    assert [each.lines for each in draft.invoices] == [b.lines for b in settle_period(strata, *days).bills.values()]
    with pytest.raises(Refusal, match="overlaps 2025-01-01 to 2025-01-04"):
        issue(strata, days)


def test_a_gap_is_warned_of_and_can_be_filled_later():
    strata = books.building()
    issue(strata, FIRST)
    assert "2025-01-05 to 2025-01-08" in runs.issue_period(strata, *THIRD, now=NOW).warnings[-1]
    assert runs.next_period(strata) == (date(2025, 1, 13), date(2025, 1, 31))
    assert not any(books.lines_of(invoice, "adjustment") for invoice in issue(strata, SECOND).values())


def test_a_period_is_issued_only_once_it_has_ended_on_the_buildings_clock():
    strata = books.building()
    with pytest.raises(Refusal, match="has not ended"):
        issue(strata, FIRST, now=datetime(2025, 1, 4, 15, 59, tzinfo=UTC))
    invoice = issue(strata, FIRST, now=datetime(2025, 1, 4, 16, 0, tzinfo=UTC))["t1"]
    assert (invoice.issued_on, invoice.due_on) == (date(2025, 1, 5), date(2025, 1, 26))


def test_the_first_month_starts_at_billing_from():
    strata = cast.load(replace={"billing_from = 2025-01-01": "billing_from = 2025-01-20"})
    expected = (date(2025, 1, 20), date(2025, 1, 31))
    assert runs.month_period(strata, date(2025, 1, 1)) == runs.next_period(strata) == expected


def test_too_much_estimation_holds_the_issue_until_it_is_overridden():
    strata = cast.load()
    cast.put_readings(strata, *FIRST, quality=Quality.ESTIMATED)
    with pytest.raises(issuing.Held, match="meter U1's readings are estimated"):
        issue(strata, FIRST)
    assert not strata.issued_periods.exists()
    assert runs.issue_period(strata, *FIRST, now=NOW, override_holds=True).overridden_holds


def test_a_failure_while_issuing_uses_up_no_number(monkeypatch):
    strata = books.building()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(runs, "_run_of", lambda *_: 1 / 0)
        issue(strata, FIRST)
    assert not strata.journal.exists()
    assert issue(strata, FIRST)["t1"].number == "INV-000001"


def test_an_invoice_shows_the_previous_balance_payments_and_the_amount_due():
    strata = books.building()
    resident, first = account(strata, "t1"), issue(strata, FIRST)["t1"]
    record_payment(resident, Decimal(10), received_on=date(2025, 5, 1), now=NOW)
    give_credit(resident, Decimal(1), reason="Outage", now=NOW)
    second = issue(strata, SECOND)["t1"].content
    assert tuple(vars(second.brought_forward).values()) == (first.total, -10, -1)
    assert second.amount_due == first.total - 11 + second.total == balance(resident)
    assert tuple(vars(issue(strata, THIRD)["t1"].content.brought_forward).values()) == (second.amount_due, 0, 0)


def test_a_concession_is_credited_for_the_days_that_its_holder_lived_there():
    strata = books.building(replace=books.t2_leaves("2025-01-03"), extra=books.concession("t2", first="2025-01-02"))
    (line,) = books.lines_of(issue(strata, FIRST)["t2"], "concession")
    assert (line.description, line.days, line.amount) == ("Pensioner concession", 2, Decimal("-1.60"))


def test_an_approval_outlasts_a_payment_but_not_a_changed_reading():
    strata = books.building()
    run = runs.save_draft(strata, *FIRST, now=NOW)
    with pytest.raises(Refusal, match="not approved"):
        runs.issue_approved(run, now=NOW)
    approved = runs.approve(run, by="manager", now=NOW)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    with pytest.raises(runs.DraftsChanged):
        runs.issue_approved(approved, now=NOW)
    assert BillingRun.objects.get().status == "draft"
    with pytest.raises(runs.DraftsChanged):
        runs.approve(run, by="manager", now=NOW)

    approved = runs.approve(BillingRun.objects.get(), by="manager", now=NOW)
    record_payment(account(strata, "t1"), Decimal(5), received_on=date(2025, 5, 1), now=NOW)
    assert runs.save_draft(strata, *FIRST, now=NOW).status == "approved"
    period = runs.issue_approved(approved, now=NOW)
    assert (period.run.status, period.issued_by) == ("issued", "manager")
    assert [each.lines for each in runs.bills_of(period.run).invoices] == [
        each.lines for each in runs.bills_of(approved).invoices
    ]


def queries_to_issue(strata, days):
    with CaptureQueriesContext(connection) as queries:
        runs.issue_period(strata, *days, now=NOW)
    return len(queries)


def test_a_late_period_takes_no_more_queries_than_the_second():
    strata = books.building()
    counts = [queries_to_issue(strata, (date(2025, 1, day),) * 2) for day in range(1, 9)]
    assert counts[1:] == [counts[1]] * 7


def test_queries_do_not_grow_with_the_units():
    small = books.building()
    large = cast.load(replace={'code = "sample"': 'code = "large"'}, extra=books.more_units(12))
    cast.put_readings(large, FIRST[0], SECOND[1])
    cast.put_readings(large, FIRST[0], SECOND[1], {f"U{number}": 0.2 for number in range(4, 16)})
    counts = []
    for strata in (small, large):
        issue(strata, FIRST)
        cast.put_readings(strata, *FIRST, {"U2": 0.9})
        counts.append(queries_to_issue(strata, SECOND))
    assert counts[0] == counts[1]


def test_a_first_issue_that_passes_over_earlier_days_names_them():
    period = runs.issue_period(books.building(), *SECOND, now=NOW)
    assert "These earlier days have not been issued: 2025-01-01 to 2025-01-04." in period.warnings
