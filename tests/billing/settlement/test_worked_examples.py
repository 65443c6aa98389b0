"""Cases to work out on paper. The grid costs 30 c, solar 7 c, stored solar 15 c and energy from an EV 20 c."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from billing.settlement.settle import Settlement
from billing.settlement.terms import BatteryTerms, Session, Store
from billing.tariffs.bands import Band, Block, DemandCharge
from tenants.errors import Refusal
from tenants.tenancy import Tenure
from tenants.timeline import Timeline, day_start, parse_clock
from tests.billing.settlement.scenes import DAY, RULE, by_kind, drives, flat, has_a_car, meter, scene, tariff

MIDNIGHT, HOUR = day_start(DAY, parse_clock("Australia/Perth")), 3600
TWO_DAYS = Timeline("Australia/Perth", DAY, date(2025, 2, 4), 60)


def settle(energy_kwh, **options):
    return Settlement(scene(energy_kwh, **options))


def amounts(energy_kwh, **options):
    return {account: by_kind(bill) for account, bill in settle(energy_kwh, **options).bills.items()}


@pytest.mark.parametrize(
    ("split", "expected_kwh"),
    [("demand", [0.5, 2.5, 3]), ("equal", [1, 2.5, 2.5]), ("entitlement", [1, 1.25, 3.75])],
)
def test_solar_is_split_by_the_rule_and_what_one_cannot_use_is_offered_again(split, expected_kwh):
    settlement = settle(
        {"U1": [1], "U2": [5], "U3": [6], "CP": [2], "PV": [8]},
        rule={"solar_split": split},
        entitlements={"1": 4, "2": 1, "3": 3},
    )
    assert [row.energy_kwh.solar for row in settlement.statement.units] == pytest.approx(expected_kwh)


@pytest.mark.parametrize(
    ("allowance", "expected"),
    [
        ("equal", {"battery": "0.75", "grid": "0.90"}),
        ("entitlement", {"battery": "0.30", "grid": "1.80"}),
        ("none", {"battery": "1.20"}),
    ],
)
def test_battery_energy_past_the_allowance_is_billed_as_grid(allowance, expected):
    energy_kwh = {"U1": [4, 4], "U2": [], "IN": [], "OUT": [4, 4]}
    assert amounts(energy_kwh, rule={"battery_allowance": allowance}, entitlements={"1": 1, "2": 4})["t1"] == expected


def test_a_battery_charged_from_the_grid_carries_that_cost_and_its_losses():
    night_rate = tariff(
        Band(name="Night", hours=("00:00-01:00",), cents=9), Band(name="Day", hours=("01:00-00:00",), cents=50)
    )

    (line,) = (
        settle({"U1": [0, 4.5], "IN": [5], "OUT": [0, 4.5]}, supply=night_rate, resident=night_rate).bills["t1"].lines
    )

    assert (line.kind, line.amount, line.rate_cents) == ("battery_grid", Decimal("0.45"), 10)


def test_what_does_not_fit_in_the_battery_is_the_stratas_loss():
    statement = settle({"U1": [], "IN": [20], "OUT": []}).statement

    assert statement.closing_store.grid_kwh == pytest.approx(10)
    assert statement.parts["store_losses"] == Decimal("-2.67")  # 8 of the 18 kWh that $6 stored


def test_a_discharge_beyond_the_store_is_stored_solar():
    bills = amounts({"U1": [3], "IN": [], "OUT": [3]}, store=Store(0, 1, 12))
    assert bills["t1"] == {"battery": "0.30", "battery_grid": "0.12"}


def test_local_energy_dearer_than_the_grid_is_credited_back():
    assert amounts({"U1": [10], "PV": [10]}, resident=flat(5))["t1"] == {"solar": "0.70", "guarantee": "-0.20"}


def test_a_line_is_rounded_once_and_not_in_each_interval():
    half_hours = Timeline("Australia/Perth", DAY, DAY, 30)
    assert amounts({"U1": [0.028] * 48}, timeline=half_hours, resident=flat("26.4159"))["t1"] == {"grid": "0.36"}


def test_the_joondalup_papers_overnight_charging_costs_20_76_and_only_drivers_pay():
    overnight = tariff(
        Band(name="Overnight", hours=("23:00-06:00",), cents="18.9113"),
        Band(name="Day", hours=("06:00-23:00",), cents="23.1138"),
    )
    homes = {f"U{unit}": [0.3] * 24 for unit in range(1, 10)}
    chargers = {f"E{number}": [7.2, 7.2, 7.2, 5.8375] for number in range(1, 5)}  # 109.75 kWh in all
    terms = {"supply": overnight, "resident": overnight, "vehicles": has_a_car("t1", "t2", "t3", "t4")}

    charged, parked = settle(homes | chargers, **terms), settle(homes, **terms)

    assert charged.statement.billed_by_kind["ev_grid"] == Decimal("20.76")
    assert {by_kind(charged.bills[f"t{unit}"])["ev_grid"] for unit in range(1, 5)} == {"5.19"}
    assert all(charged.bills[f"t{unit}"] == parked.bills[f"t{unit}"] for unit in range(5, 10))


@pytest.mark.parametrize(
    ("split", "totals"),
    [("metered", ["0.07", "0.90"]), ("pooled", ["0.24", "0.73"]), ("equal", ["0.49", "0.48"])],
)
def test_the_cost_of_charging_is_split_by_the_rule(split, totals):
    bills = settle(
        {"U1": [], "PV": [1], "E1": [1], "E2": [0, 3]}, rule={"ev_split": split}, drivers=drives(a="1", b="2")
    ).bills
    assert [str(bills[account].total) for account in "ab"] == totals


def test_charging_with_no_ev_user_is_the_stratas_and_the_run_warns():
    settlement = settle({"U1": [1], "E1": [10]})

    assert settlement.statement.billed == Decimal("0.30")
    assert settlement.statement.parts["unbilled_charging"] == Decimal("-3.00")
    assert "10.000 kWh" in settlement.warnings[0]


def test_sessions_take_their_own_energy_and_ev_users_share_the_rest():
    sessions = [
        Session("1", "a", MIDNIGHT, MIDNIGHT + HOUR + 600, 7),
        Session("1", "b", MIDNIGHT + HOUR + 900, MIDNIGHT + 3 * HOUR, 9),
    ]
    bills = amounts({"U1": [1], "E1": [6, 4, 6, 0, 3]}, sessions=sessions, vehicles=has_a_car("c"))

    assert bills == {
        "a": {"ev_grid": "2.40"},
        "b": {"ev_grid": "3.00"},
        "c": {"ev_grid": "0.30"},
        "t1": {"grid": "0.30"},
    }


def test_a_session_is_never_billed_more_than_the_meter_saw():
    assert amounts({"U1": [], "E1": [2]}, sessions=[Session("1", "a", MIDNIGHT, MIDNIGHT + HOUR, 7)]) == {
        "a": {"ev_grid": "0.60"}
    }


def test_a_session_on_a_charger_without_a_meter_is_spread_over_its_time():
    session = Session("9", "a", MIDNIGHT + HOUR // 2, MIDNIGHT + 2 * HOUR, 6)
    assert settle({"U1": []}, sessions=[session]).ev_kwh("a").sum(axis=0)[:3] == pytest.approx([2, 4, 0])


def test_a_two_way_ev_is_paid_for_what_neighbours_took_and_for_its_export_without_gst():
    bills = settle({"U1": [3], "E1": [1], "D1": [6]}, drivers=drives(driver="1"), export=flat(10)).bills

    assert by_kind(bills["t1"]) == {"v2g": "0.60"}
    assert [str(line.amount) for line in bills["driver"].lines] == ["-0.60", "-0.20"]
    assert bills["driver"].gst == 0


def test_drivers_pay_only_what_charging_added_to_the_demand_charge():
    supply = flat(30, demand_charges=(DemandCharge(name="Peak", cents_per_kw_per_day=50),))

    settlement = settle({"U1": [6, 4], "E1": [0, 3], "E2": [0, 1]}, drivers=drives(a="1", b="2"), supply=supply)

    assert [by_kind(settlement.bills[account])["ev_demand"] for account in "ab"] == ["0.75", "0.25"]  # 8 kW, not 6
    assert settlement.statement.parts["demand_charges"] == Decimal("-3.00")


def test_blocks_are_in_proportion_to_a_residents_days_and_charging_sits_on_top():
    stepped = tariff(Band(name="All", blocks=(Block(cents=20, kwh_per_day=5), Block(cents=40))))
    occupants = (Tenure(account="t1", of="1"), Tenure(account="t2", of="2", last_day=DAY))

    settlement = settle(
        {"U1": [8], "U2": [8], "E1": [4]},
        timeline=TWO_DAYS,
        occupants=occupants,
        drivers=drives(t1="1"),
        resident=stepped,
        supply=stepped,
    )

    assert by_kind(settlement.bills["t1"]) == {"grid": "1.60", "ev_grid": "1.20"}
    assert by_kind(settlement.bills["t2"]) == {"grid": "2.20"}
    assert settlement.statement.supply_cost == Decimal("6.00")


@pytest.mark.parametrize(("split", "shares"), [("entitlement", ["0.25", "0.75"]), ("equal", ["0.50", "0.50"])])
def test_owners_share_common_propertys_grid_energy_and_its_solar_is_free(split, shares):
    bills = amounts(
        {"U1": [], "U2": [], "CP": [9], "PV": [4]},
        rule={"common_split": split},
        supply=flat(20),
        entitlements={"1": 1, "2": 3},
        owners=drives(a="1", b="2"),
    )
    assert bills == {"a": {"common": shares[0]}, "b": {"common": shares[1]}}


def test_a_gate_meter_changes_the_stratas_side_alone():
    settlement = settle({"U1": [4], "CP": [1], "GI": [7], "GE": []})

    assert by_kind(settlement.bills["t1"]) == {"grid": "1.20"}
    assert (settlement.statement.supply_cost, settlement.statement.parts["gate_difference"]) == (
        Decimal("2.10"),
        Decimal("-0.60"),
    )


def test_load_that_only_the_gate_saw_is_common_and_is_served_last():
    settlement = settle({"U1": [4], "PV": [5], "GI": [2], "GE": []})

    assert by_kind(settlement.bills["t1"]) == {"solar": "0.28"}
    common = settlement.statement.balance_kwh["common"]
    assert (common.solar, common.grid) == (1, 2)


def test_only_each_days_first_exports_earn():
    rates = tariff(
        Band(name="A", hours=("00:00-01:00",), cents=2),
        Band(name="B", hours=("01:00-00:00",), cents=10),
        daily_cap_kwh=50,
    )
    statement = settle({"U1": [], "PV": [45, 20] + [0] * 23 + [3]}, timeline=TWO_DAYS, export=rates).statement
    assert statement.export_revenue == Decimal("1.70")  # 45 × 2 + 5 × 10, then 3 × 10


@pytest.mark.parametrize(
    ("payer", "daily"), [("occupant", {"t1": "0.45", "owner": "0.45"}), ("owner", {"owner": "0.90"})]
)
def test_the_owner_pays_for_vacant_days(payer, daily):
    bills = amounts(
        {"U1": [1] * 48},
        timeline=TWO_DAYS,
        rule={"daily_cents": Decimal(45), "daily_payer": payer},
        occupants=(Tenure(account="t1", of="1", last_day=DAY),),
    )
    assert {account: kinds["grid"] for account, kinds in bills.items()} == {"t1": "7.20", "owner": "7.20"}
    assert {account: kinds["daily"] for account, kinds in bills.items() if "daily" in kinds} == daily


def test_a_price_change_gives_a_line_for_each_rate():
    rules = (replace(RULE, last_day=DAY), replace(RULE, first_day=TWO_DAYS.last_day, solar_cents=Decimal(9)))

    lines = settle({"U1": [1] * 48, "PV": [1] * 48}, timeline=TWO_DAYS, rules=rules).bills["t1"].lines

    assert [(line.description, str(line.amount)) for line in lines] == [
        ("Solar, from 3 Feb", "1.68"),
        ("Solar, from 4 Feb", "2.16"),
    ]


def test_a_strata_that_is_not_registered_shows_no_gst():
    assert settle({"U1": [11]}).bills["t1"].gst == Decimal("0.30")
    assert settle({"U1": [11]}, gst_registered=False).bills["t1"].gst == 0


def test_a_meter_is_needed_only_while_in_service():
    meters = (replace(meter("U1"), last_day=DAY), replace(meter("U1b"), first_day=TWO_DAYS.last_day))
    energy_kwh = {"U1": [1] * 24 + [np.nan] * 24, "U1b": [5] * 24 + [2] * 24}
    assert amounts(energy_kwh, timeline=TWO_DAYS, meters=meters)["t1"] == {"grid": "21.60"}


@pytest.mark.parametrize(
    ("energy_kwh", "options", "message"),
    [
        ({"U1": [1], "PV": [0] * 30 + [np.nan]}, {}, "PV: 2025-02-04"),
        ({"U1": [1], "PV": [1]}, {"rule": {"solar_cents": None}}, "no solar_cents for 2025-02-03"),
        ({"U1": [1], "E1": [], "D1": [1]}, {"rule": {"v2g_cents": None}}, "no v2g_cents"),
        ({"U1": [1]}, {"entitlements": {"1": 1, "2": 1}}, "Unit 2 has no meter in service on 2025-02-03 to 2025-02-04"),
        ({"U1": [1], "IN": [1], "OUT": []}, {"batteries": ()}, "has no battery"),
        ({"U1": [1], "PV": [3], "GI": []}, {}, "no 'gate_export' or 'common' meter"),
        ({"U1": [1]}, {"occupants": drives(a="1", b="1")}, "overlap"),
    ],
)
def test_what_would_be_a_guess_is_refused(energy_kwh, options, message):
    with pytest.raises(Refusal, match=message):
        settle(energy_kwh, timeline=TWO_DAYS, **options)


def test_the_manuals_worked_example():
    rates = tariff(
        Band(name="Noon", hours=("00:00-01:00",), cents=10), Band(name="Eve", hours=("01:00-00:00",), cents=50)
    )

    settlement = settle(
        {"U1": [1, 3], "U2": [3, 1], "CP": [1], "E1": [2], "PV": [8], "IN": [5], "OUT": [0, 4]},
        batteries=(BatteryTerms(capacity_kwh=4, round_trip=0.8, min_soc=0),),
        drivers=drives(driver="1"),
        supply=rates,
        resident=rates,
    )

    assert {account: (str(bill.total), str(bill.grid_only_total)) for account, bill in settlement.bills.items()} == {
        "t1": ("0.85", "1.60"),
        "t2": ("0.35", "0.80"),
        "driver": ("0.20", "0.20"),
    }
    assert settlement.statement.net == Decimal("1.00")
