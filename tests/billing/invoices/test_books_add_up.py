"""Whatever is done to the books, and in whatever order, they end at a fresh calculation."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import example, given, settings
from hypothesis import strategies as st

from billing.invoices.adjustment_notes import issue_adjustments, pending_adjustments
from billing.invoices.credit_notes import cancel_invoice, reissue_invoice
from billing.invoices.final_bills import issue_final_bill
from billing.invoices.models import Concession
from billing.invoices.runs import issued_bills
from billing.ledger.balances import balance
from billing.ledger.payments import write_off
from billing.periods.settling import settle_period
from billing.reports.issued import statement_for
from tenants.models import Occupancy
from tests import books, cast
from tests.books import FIRST, SECOND, THIRD, account
from tests.cast import NOW

PERIODS = (FIRST, SECOND, THIRD)
STEPS = "issue readings restore discharge price move concession final cancel reissue adjust bad_debt".split()  # noqa: SIM905
BLOCKS = """
[[tariffs]]
code = "blocks"
from = 2025-01-01
bands = [{ name = "All day", blocks = [{ kwh_per_day = 5, cents = 25 }, { cents = 40 }] }]
"""


@pytest.fixture
def strata(db):
    blocks = {'resident_tariff = "synergy-ev-add-on"': 'resident_tariff = "blocks"'}
    strata = books.building(
        replace=books.POOLED | blocks | books.t2_leaves("2025-01-06"),
        extra=books.TWO_WAY_CHARGER.format(last_day="2025-01-06") + BLOCKS,
    )
    books.two_way_readings(strata, FIRST[0], THIRD[1])
    return strata


def take_step(strata, step, n):
    days, issued = PERIODS[n % 3], list(strata.invoices.exclude(kind="credit_note"))
    someone = account(strata, ("t2", "t1", "t3", "owner")[n % 4])
    match step:
        case "issue":
            books.issue(strata, days)
        case "readings":
            cast.put_readings(strata, *days, seed=n + 1)
        case "restore":
            cast.put_readings(strata, FIRST[0], THIRD[1])
        case "discharge":
            books.two_way_readings(strata, *days, out_kwh=n / 10)
        case "price":
            strata.sharing_rules.update(solar_cents=n)
        case "move":
            Occupancy.objects.filter(account__code="t2").update(valid_to=date(2025, 1, n + 1))
        case "concession":
            Concession.objects.all().delete()
            Concession.objects.create(account=account(strata, "t3"), name="Rebate", daily_cents=n, valid_from=FIRST[0])
        case "final":
            issue_final_bill(account(strata, "t2"), now=NOW)
        case "cancel" if issued:
            cancel_invoice(issued[-1 - n % len(issued)], reason="Wrong", now=NOW)
        case "reissue" if issued:
            reissue_invoice(issued[-1 - n % len(issued)], reason="Wrong", now=NOW)
        case "adjust":
            issue_adjustments(strata, now=NOW, account=someone)
        case "bad_debt" if balance(someone) > 0:
            write_off(someone, reason="Gone", now=NOW)


def check_books(strata):
    fresh, fresh_gst, net = Counter(), Counter(), Decimal(0)
    for days in PERIODS:
        settlement = settle_period(strata, *days)
        net += settlement.statement.net
        for code, bill in settlement.bills.items():
            fresh_gst[code] += bill.gst
            for line in bill.lines:
                fresh[code, line.taxable] += line.amount
    conceded = sum(12 * concession.daily_cents / 100 for concession in Concession.objects.all())
    fresh["t3", True] -= conceded
    fresh_gst["t3"] -= Decimal(conceded) / 11

    forgone = Decimal(0)
    for each in strata.accounts.all():
        documents = list(each.invoices.all())
        lines = [line for document in documents for line in document.content.lines]
        for taxable in (True, False):
            own = [line for line in lines if line.taxable == taxable]
            assert sum(line.amount for line in own if line.kind != "write_off") == fresh[each.code, taxable]
            too_old = -sum(line.amount for line in own if line.kind == "write_off")
            assert too_old >= 0 if strata.undercharge_limit_months else too_old == 0
            forgone += too_old
            fresh_gst[each.code] -= Decimal(too_old) / 11 * taxable
        # Each document rounds its own GST once, as does each fresh bill.
        rounding = Decimal("0.005") * (len(documents) + len(PERIODS))
        assert abs(sum(document.gst for document in documents) - fresh_gst[each.code]) <= rounding
        bad_debts = sum(entry.amount for entry in each.journal.filter(kind="write_off"))
        assert balance(each) == sum(document.total for document in documents) + bad_debts

    for period in strata.issued_periods.all():
        bills = issued_bills(period)
        assert bills.statement.figures.billed == sum(invoice.total for invoice in bills.invoices)
    assert statement_for(strata, FIRST[0], THIRD[1]).figures.net == net - conceded - forgone
    assert books.differences(strata) == []


@settings(max_examples=5)
@given(
    steps=st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 11)), min_size=6, max_size=12), limit=st.booleans()
)
@example(steps=[("issue", 0), ("final", 0), ("readings", 0), ("issue", 1), ("restore", 0), ("reissue", 5)], limit=True)
@example(steps=[("final", 0), ("reissue", 0), ("move", 1), ("issue", 2), ("cancel", 0), ("discharge", 2)], limit=False)
def test_the_originals_and_their_adjustments_equal_a_fresh_calculation(strata, steps, limit):
    with transaction.atomic():
        strata.undercharge_limit_months = 1 if limit else None
        strata.save()
        for step in steps:
            take_step(strata, *step)
        for days in PERIODS:
            books.issue(strata, days)
        issue_adjustments(strata, now=NOW)
        assert pending_adjustments(strata, now=NOW) == ([], [])
        check_books(strata)
        transaction.set_rollback(True)
