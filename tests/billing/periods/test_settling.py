import json
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pytest

from billing.periods import concerns
from billing.periods.fingerprints import fingerprint
from billing.periods.months import refresh_months, statement_of
from billing.periods.settling import settle_period
from billing.periods.snapshots import dump_inputs, load_inputs
from billing.periods.terms import load_terms
from billing.periods.usage import account_usage
from billing.settlement.settle import Settlement
from tenants.errors import Refusal
from tenants.metering.series import Quality
from tenants.metering.store import latest_batch
from tests import cast

JAN_1, JAN_31, FEB_1, FEB_28, MAR_1, MAR_9 = (
    date(2025, *day) for day in [(1, 1), (1, 31), (2, 1), (2, 28), (3, 1), (3, 9)]
)


@pytest.fixture
def strata(db):
    strata = cast.load()
    cast.put_readings(strata, JAN_1, MAR_9)
    return strata


def closing_store(strata, first_day):
    return list(vars(settle_period(strata, first_day, MAR_9).statement.closing_store).values())


def test_the_store_carries_over_whether_or_not_earlier_months_were_billed(strata):
    assert closing_store(strata, MAR_9) == pytest.approx(closing_store(strata, JAN_1))


def test_a_corrected_old_reading_reaches_a_store_that_was_already_worked_out(strata):
    before = settle_period(strata, MAR_1, MAR_9).statement.opening_store
    cast.put_readings(strata, FEB_28, FEB_28, {"PV": 0})

    after = settle_period(strata, MAR_1, MAR_9).statement.opening_store

    assert after.grid_cents > before.grid_cents
    assert vars(after) == pytest.approx(vars(settle_period(strata, JAN_1, FEB_28).statement.closing_store))


def test_a_later_month_reads_no_earlier_readings_once_its_store_is_known(strata):
    expected = settle_period(strata, MAR_1, MAR_9).bills
    for meter in strata.meters.all():
        meter.days.filter(day__lt=MAR_1).delete()

    assert settle_period(strata, MAR_1, MAR_9).bills == expected


def test_a_gap_in_an_earlier_month_is_named_because_the_battery_carries_it(db):
    strata = cast.load()
    cast.put_readings(strata, FEB_1, FEB_28)

    with pytest.raises(Refusal, match=r"U3: 2025-01-01 to 2025-01-31\nThe battery carries"):
        settle_period(strata, FEB_1, FEB_28)


def test_days_before_billing_starts_are_refused(strata):
    with pytest.raises(Refusal, match="billed from 2025-01-01"):
        settle_period(strata, date(2024, 12, 31), JAN_31)


def test_the_fingerprint_moves_only_with_the_days_that_it_covers(strata):
    def january():
        return fingerprint(strata, load_terms(strata), JAN_31)

    first, stay = january(), 'account = "t2"\nfrom = 2025-01-01'
    cast.put_readings(strata, FEB_1, FEB_1, {"U1": 3})
    cast.load(replace={stay: f"{stay}\nto = 2025-02-10", "Sample Resident 2": "Renamed"})
    assert january() == first

    cast.load(replace={stay: f"{stay}\nto = 2025-01-10"})
    assert january() != first


def test_recorded_inputs_give_the_same_bills_after_everything_has_changed(strata):
    settlement = settle_period(strata, FEB_1, FEB_28)
    recorded = json.dumps(dump_inputs(strata, settlement.inputs, as_of_batch=latest_batch(strata)))
    cast.put_readings(strata, JAN_1, FEB_28, seed=1)
    cast.load(replace={"solar_cents = 7": "solar_cents = 9"})
    strata.meters.filter(code="U1").update(code="renamed")

    assert settle_period(strata, FEB_1, FEB_28).bills != settlement.bills
    assert Settlement(load_inputs(strata, json.loads(recorded))).bills == settlement.bills


def test_a_session_over_the_months_end_is_split_by_interval(db):
    strata = cast.load(replace={'role = "ev"\naccount = "t1"': 'role = "ev"'})
    cast.put_readings(strata, JAN_1, FEB_1)
    cast.put_readings(strata, JAN_1, FEB_1, {"EV1": np.pad([2, 2, 2, 2, 2], (31 * 48 - 2, 45))})
    strata.charging_sessions.create(
        charger=strata.chargers.get(),
        account=strata.accounts.get(code="t2"),
        started_at=datetime(2025, 1, 31, 22, 40, tzinfo=strata.zone),
        ended_at=datetime(2025, 2, 1, 7, tzinfo=strata.zone),
        energy_mwh=9_000_000,
    )

    january, february = settle_period(strata, JAN_1, JAN_31), settle_period(strata, FEB_1, FEB_1)

    assert [month.pricer.charging.own["t2"].sum() for month in (january, february)] == pytest.approx([4, 5])


def test_too_many_estimates_hold_the_bill(db):
    strata = cast.load()
    cast.put_readings(strata, JAN_1, date(2025, 1, 9))
    cast.put_readings(strata, JAN_1, date(2025, 1, 11), quality=Quality.ESTIMATED)

    assert not concerns.holds(strata, settle_period(strata, JAN_1, date(2025, 1, 10)))
    assert "18% of meter BAT_IN's" in concerns.holds(strata, settle_period(strata, JAN_1, date(2025, 1, 11)))[0]


@pytest.mark.parametrize(("daily_cents", "warned"), [(45, False), (500, True)])
def test_paying_more_than_on_the_reference_tariff_is_warned_of(db, daily_cents, warned):
    changes = {
        "[sharing]": 'reference_tariff = "synergy-a1"\n[sharing]',
        "daily_cents = 45": f"daily_cents = {daily_cents}",
    }
    strata = cast.load(replace=changes)
    cast.put_readings(
        strata, JAN_1, JAN_1, dict.fromkeys(cast.sample_kwh(strata.timeline(JAN_1, JAN_1)), 0) | {"U2": 0.1}
    )

    warnings = concerns.warnings(strata, settle_period(strata, JAN_1, JAN_1))

    assert any(w.startswith("t2") and "the $2.65 of" in w for w in warnings) == warned  # 113.22 + 4.8 × 31.5823


def test_months_are_settled_once_and_again_only_from_a_change(strata):
    assert [month.last_day for month in refresh_months(strata, now=cast.NOW)] == [JAN_31, FEB_28, MAR_9]
    assert refresh_months(strata, now=cast.NOW) == []

    cast.put_readings(strata, FEB_1, FEB_1, {"U1": 3})

    february, march = refresh_months(strata, now=cast.NOW)
    assert (february.first_day, march.first_day) == (FEB_1, MAR_1)
    assert statement_of(february) == settle_period(strata, FEB_1, FEB_28).statement


def test_a_month_is_settled_up_to_its_first_gap_and_never_today(strata):
    cast.put_readings(strata, date(2025, 3, 12), date(2025, 3, 12))

    assert refresh_months(strata, now=datetime(2025, 3, 4, 17, tzinfo=UTC))[-1].last_day == date(2025, 3, 4)
    march = refresh_months(strata, now=cast.NOW)[-1]
    assert march.last_day == MAR_9
    assert "2025-03-10 to 2025-03-11" in march.problem


def test_stored_usage_holds_only_an_accounts_own_days(strata):
    stay = 'account = "t2"\nfrom = 2025-01-01'
    cast.load(replace={stay: f"{stay}\nto = 2025-01-10"})
    refresh_months(strata, now=cast.NOW)
    metered_kwh = cast.sample_kwh(strata.timeline(JAN_1, MAR_9))["U2"][: 31 * 48]

    (tenant,) = account_usage(strata.accounts.get(code="t2"), JAN_1, MAR_9)
    (owner,) = account_usage(strata.accounts.get(code="owner"), JAN_1, JAN_31)

    own = np.arange(31 * 48) < 10 * 48
    assert tenant.home_kwh.sum(axis=0) == pytest.approx(metered_kwh * own, abs=1e-6)
    assert owner.home_kwh.sum(axis=0) == pytest.approx(metered_kwh * ~own, abs=1e-6)
    assert tenant.own_days.tolist() == [True] * 10 + [False] * 21
    assert abs(Decimal(tenant.daily_cents.sum()) / 100 - tenant.bill.total) < Decimal("0.04")
