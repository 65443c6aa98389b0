from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from billing.invoices import corrections
from billing.invoices.adjustment_notes import issue_adjustments, pending_adjustments
from billing.invoices.issuing import Held
from billing.periods.settling import settle_period
from tests import books, cast
from tests.books import FIRST, SECOND, THIRD, account, amount_of, issue, lines_of
from tests.cast import NOW

pytestmark = pytest.mark.django_db
LIMITED = {"interval_minutes = 30": "interval_minutes = 30\nundercharge_limit_months = 4"}


def fresh(strata, days, code):
    return settle_period(strata, *days).bills[code].total


def reasons(invoice):
    return [line.description.partition(": ")[2] for line in lines_of(invoice, "adjustment")]


def test_a_corrected_reading_adjusts_its_own_account_and_the_neighbours_once():
    strata = books.building()
    first = issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    second = issue(strata, SECOND)
    for code in ("t1", "t2", "t3"):
        assert amount_of(second[code], "adjustment") == fresh(strata, FIRST, code) - first[code].total != 0
    (line,) = lines_of(second["t2"], "adjustment")
    assert line.description == "Adjustment for 1 Jan 2025 to 4 Jan 2025: your meter readings were corrected"
    assert reasons(second["t3"]) == ["other meter readings in the building were corrected"]
    assert not any(reasons(invoice) for invoice in issue(strata, THIRD).values())


def test_an_owner_is_not_told_that_a_tenants_readings_are_their_own():
    strata = books.building(replace=books.t2_leaves("2025-01-02") | {"daily_cents = 45": 'common_split = "equal"'})
    issue(strata, FIRST)
    cast.put_readings(strata, FIRST[0], FIRST[0], {"U2": 0.0, "CP": 1.0})
    second = issue(strata, SECOND)
    assert reasons(second["owner"]) == ["other meter readings in the building were corrected"]
    assert reasons(second["t2"]) == ["your meter readings and others in the building were corrected"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"replace": {"solar_cents = 7": "solar_cents = 5"}}, "sharing rule changed"),
        (
            {"replace": {'resident_tariff = "synergy-ev-add-on"': 'resident_tariff = "synergy-a1"'}},
            "tariff changed",
        ),
        ({"replace": {books.T2_STAY: 'account = "t2"\nfrom = 2025-01-02'}}, "occupancy dates changed"),
        ({"extra": books.concession("t2")}, "concession changed"),
    ],
)
def test_an_adjustment_says_what_changed(change, reason):
    strata = books.building()
    issue(strata, FIRST)
    cast.load(**change)
    assert reasons(issue(strata, SECOND)["t2"]) == [reason]


def test_a_correction_reaches_later_periods_through_the_batterys_store():
    strata = books.building()
    issue(strata, FIRST), issue(strata, SECOND)
    hour = strata.timeline(FIRST[1], FIRST[1]).minute_of_day // 60
    cast.put_readings(strata, FIRST[1], FIRST[1], {"BAT_IN": (hour >= 22) * 2.0})
    assert "an earlier correction changed what the battery held" in reasons(issue(strata, THIRD)["t3"])


def test_someone_who_has_left_gets_an_adjustment_note_and_the_owner_their_days():
    strata = books.building()
    first = issue(strata, FIRST)
    cast.load(replace=books.t2_leaves("2025-01-02"))
    second = issue(strata, SECOND)
    assert (second["t2"].kind, second["t2"].content.title) == ("adjustment_note", "Adjustment note")
    assert second["t2"].total == fresh(strata, FIRST, "t2") - first["t2"].total < 0
    assert amount_of(second["owner"], "adjustment") == fresh(strata, FIRST, "owner")


def test_a_correction_that_is_undone_before_the_next_run_leaves_no_trace():
    strata = books.building()
    issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    cast.put_readings(strata, FIRST[0], THIRD[1])
    assert pending_adjustments(strata, now=NOW) == ([], [])


def test_unchanged_history_is_not_settled_again(monkeypatch):
    strata = books.building()
    issue(strata, FIRST), issue(strata, SECOND)
    settled, calculate = [], corrections.calculate
    monkeypatch.setattr(corrections, "calculate", lambda s, *days: settled.append(days) or calculate(s, *days))
    cast.put_readings(strata, *SECOND, {"U2": 0.9})
    issue(strata, THIRD)
    pending_adjustments(strata, now=NOW)
    assert settled == [SECOND]


def test_adjusting_one_account_now_leaves_the_others_for_the_next_run():
    strata = books.building()
    issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    (note,) = issue_adjustments(strata, now=NOW, account=account(strata, "t2"))
    assert note.account.code == "t2"
    assert issue_adjustments(strata, now=NOW, account=account(strata, "t2")) == []
    second = issue(strata, SECOND)
    assert (reasons(second["t2"]), len(reasons(second["t3"]))) == ([], 1)


def test_an_old_undercharge_is_written_off_and_shown_but_an_old_overcharge_is_repaid():
    strata = books.building(replace=LIMITED)
    first = issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9, "U3": 0.01})
    second = issue(strata, SECOND)
    undercharge = fresh(strata, FIRST, "t2") - first["t2"].total
    assert (amount_of(second["t2"], "adjustment"), amount_of(second["t2"], "write_off")) == (undercharge, -undercharge)
    assert second["t2"].total == fresh(strata, SECOND, "t2")
    assert second["t2"].entry.lines.get(book="write_offs").amount == pytest.approx(
        undercharge * 10 / 11, abs=Decimal("0.01")
    )
    assert amount_of(second["t3"], "adjustment") < 0 == amount_of(second["t3"], "write_off")


def test_undoing_a_correction_that_was_written_off_repays_nothing():
    strata = books.building(replace=LIMITED)
    issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    issue(strata, SECOND)
    cast.put_readings(strata, FIRST[0], THIRD[1])
    assert issue(strata, THIRD)["t2"].total == fresh(strata, THIRD, "t2")


@pytest.mark.parametrize(("day", "is_written_off"), [(4, False), (5, True)])
def test_the_age_limit_counts_from_the_periods_last_day(day, is_written_off):
    strata = books.building(replace=LIMITED)
    issue(strata, FIRST, now=datetime(2025, 2, 1, tzinfo=UTC))
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    invoice = issue(strata, SECOND, now=datetime(2025, 5, day, tzinfo=UTC))["t2"]
    assert bool(lines_of(invoice, "write_off")) == is_written_off


def test_months_are_counted_back_to_a_day_that_exists():
    assert corrections.months_before(date(2025, 3, 31), 1) == date(2025, 2, 28)
    assert corrections.months_before(date(2025, 3, 31), 15) == date(2023, 12, 31)


def test_a_correction_to_ev_credits_carries_no_gst():
    strata = books.building(replace=books.POOLED, extra=books.TWO_WAY_CHARGER.format(last_day="2025-12-31"))
    books.two_way_readings(strata, FIRST[0], THIRD[1])
    issue(strata, FIRST)
    books.two_way_readings(strata, *FIRST, out_kwh=0.1)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    (note,) = issue_adjustments(strata, now=NOW, account=account(strata, "t2"))
    taxed, untaxed = note.content.lines
    assert (untaxed.taxable, untaxed.amount) == (False, Decimal("0.96"))  # 8 intervals of 0.4 kWh at 30 c
    assert note.gst == round(taxed.amount / 11, 2)


def test_registering_for_gst_adjusts_nothing_and_puts_no_gst_on_earlier_days():
    strata = books.building(replace={"gst_registered = true": "gst_registered = false"})
    assert issue(strata, FIRST)["t2"].gst == 0
    cast.load()
    assert pending_adjustments(strata, now=NOW) == ([], [])
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    assert issue(strata, SECOND)["t2"].gst == settle_period(strata, *SECOND).bills["t2"].gst


def test_renaming_an_account_adjusts_nothing():
    strata = books.building()
    issue(strata, FIRST)
    strata.accounts.filter(code="t2").update(code="renamed")
    assert not any(reasons(invoice) for invoice in issue(strata, SECOND).values())
    assert books.differences(strata) == []


def test_a_period_that_can_no_longer_be_settled_holds_the_run_and_is_not_forgotten():
    late_meter = '\n[[meters]]\ncode = "U2B"\nrole = "unit"\nunit = "2"\n'
    no_battery = {'role = "battery_charge"': 'role = "common"', 'role = "battery_discharge"': 'role = "common"'}
    strata = books.building(replace=no_battery)
    issue(strata, FIRST)
    cast.load(replace=no_battery, extra=late_meter)
    cast.put_readings(strata, SECOND[0], THIRD[1], {"U2B": 0.1})
    with pytest.raises(Held, match=r"(?s)2025-01-01 to 2025-01-04 was issued.*U2B"):
        issue(strata, SECOND)
    issue(strata, SECOND, override_holds=True)
    assert len(pending_adjustments(strata, now=NOW)[1]) == 1
    cast.put_readings(strata, *FIRST, {"U2B": 0.1})
    assert reasons(issue(strata, THIRD)["t2"]) == ["meter details changed"]
