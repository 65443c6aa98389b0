from dataclasses import replace

import numpy as np
import pytest

from optimization.model.physics import BrokenPhysics, check_physics, shortfalls
from optimization.model.problem import Demand, InternalPrices
from optimization.model.schedule import Flow, cost_of, levels_kwh
from optimization.model.solve import solve
from tenants.errors import Refusal
from tests.optimization.problems import battery, car, problem, reference_cents, washer


def cents(case, **options):
    return cost_of(case, solve(case, **options).schedule).total_cents


def test_the_battery_buys_cheap_and_pays_for_its_losses_and_wear():
    case = problem([10, 50], load=[0, 4.05], stores=(battery(2, efficiency=0.9, wear_cents=3),))
    solution = solve(case)
    assert solution.schedule.import_kwh == pytest.approx([5, 0])
    assert cost_of(case, solution.schedule).total_cents == pytest.approx(50 + 4.05 * 3)
    assert (solution.binaries, solution.gap, solution.timed_out) == (0, 0, False)


@pytest.mark.parametrize("efficiency", [1, 0.95])
def test_a_flat_tariff_leaves_the_battery_idle(efficiency):
    case = problem([30] * 24, load=1, stores=(battery(24, initial=5, efficiency=efficiency),))
    assert not solve(case).schedule.flows["battery"].charge_kwh.any()


def test_export_dearer_than_import_is_not_bought_and_sold_at_once():
    schedule = solve(problem([10] * 4, load=1, solar=[0, 3, 0, 0], export_cents=40)).schedule
    assert schedule.import_kwh == pytest.approx([1, 0, 1, 1])
    assert schedule.export_kwh == pytest.approx([0, 2, 0, 0])


def test_solar_is_curtailed_at_a_negative_export_price_and_not_at_zero():
    schedule = solve(problem([30] * 3, load=1, solar=5, export_cents=[-4, 0, 3])).schedule
    assert schedule.curtailed_kwh == pytest.approx([4, 0, 0])


def test_a_negative_import_price_does_not_burn_energy_in_the_battery():
    case = problem([-50] * 2, export_cents=-60, stores=(battery(2, initial=10, efficiency=0.9),))
    solution = solve(case)
    assert solution.binaries > 0
    # All that is left is to sell 4.05 kWh at a loss and buy 5 back.
    assert cost_of(case, solution.schedule).total_cents == pytest.approx(4.05 * 60 - 5 * 50)


def test_cheap_exports_are_curtailed_to_keep_the_cap_for_dear_ones_and_no_more():
    case = problem([30] * 4, solar=[10, 10, 6, 10], export_cents=[2, 2, 10, 2], cap=8)
    schedule = solve(case).schedule
    assert schedule.export_kwh == pytest.approx([2, 0, 6, 10])
    assert cost_of(case, schedule).export_cents == pytest.approx(2 * 2 + 6 * 10)


def test_nothing_is_curtailed_when_the_cap_fills_at_one_price():
    assert not solve(problem([30] * 4, solar=10, export_cents=2, cap=15)).schedule.curtailed_kwh.any()


@pytest.mark.parametrize("seed", range(12))
def test_a_day_of_wild_prices_costs_what_a_separate_program_finds(seed):
    random, size = np.random.default_rng(seed), 8
    load, solar = random.uniform(0, 3, size), random.uniform(0, 8, size) * (random.random(size) < 0.6)
    buy, sell = random.uniform(-20 * (seed % 2), 50, size), random.uniform(-10, 30, size)
    cap = [np.inf, 3, 9][seed % 3]
    store = battery(size, initial=5, efficiency=0.9, floor_kwh=1, wear_cents=1)
    expected = reference_cents(
        load, solar, buy, sell, cap=cap, capacity=10, power_kwh=5, round_trip=0.81, floor=1, initial=5, wear=1
    )
    case = problem(buy, load=load, solar=solar, export_cents=sell, cap=cap, stores=(store,))
    assert cents(case) == pytest.approx(expected, abs=0.1)


def test_a_car_charges_in_the_cheapest_steps_of_its_stay():
    case = problem([5, 40, 20, 30, 5], stores=(car([1, 2, 3], 9, charge_efficiency=0.9),))
    assert solve(case).schedule.import_kwh == pytest.approx([0, 0, 7, 3, 0])


def test_a_two_way_car_covers_the_peak_down_to_its_floor():
    store = car([0, 1, 2], 0, initial=12, capacity=40, floor_kwh=8, discharge_kw=7)
    assert solve(problem([50, 10, 10], load=[6, 0, 0], stores=(store,))).schedule.import_kwh[0] == pytest.approx(2)


def test_two_cars_on_one_charger_take_turns():
    case = problem([10, 20], stores=(car([0, 1], 5, key="a"), car([0, 1], 5, key="b")))
    assert solve(case).schedule.import_kwh == pytest.approx([7, 3])


def test_wear_that_grows_with_power_spreads_the_charging():
    case = problem([10, 11, 30], stores=(car([0, 1, 2], 7, wear_curve=((3, 2), (5, 30))),))
    assert solve(case).schedule.import_kwh == pytest.approx([4, 3, 0])
    assert cents(case) == pytest.approx(40 + 33 + 2)


def test_a_device_that_is_on_or_off_runs_whole_steps():
    case = problem([10, 30, 20], stores=(car([0, 1, 2], 10, capacity=40, on_off=True),))
    assert solve(case).schedule.import_kwh == pytest.approx([7, 0, 7])


def test_a_washer_runs_its_profile_unbroken_before_its_deadline():
    case = problem([30, 5, 40, 10, 10, 1, 1], cycles=(washer([2, 1], 0, 5),))
    assert solve(case).schedule.import_kwh == pytest.approx([0, 0, 0, 2, 1, 0, 0])


def test_a_washer_is_not_split_to_shave_a_peak():
    case = problem([10] * 4, cycles=(washer([4], 0, 4),), demand=(Demand(np.ones(4, bool), 100),))
    assert sorted(solve(case).schedule.import_kwh) == pytest.approx([0, 0, 0, 4])


@pytest.mark.parametrize(("so_far", "imports", "added"), [(0, [3, 3], 300), (5, [5, 1], 0), (9, [6, 0], 0)])
def test_a_demand_charge_counts_only_what_passes_the_peak_so_far(so_far, imports, added):
    case = problem([10, 20], stores=(car([0, 1], 6),), demand=(Demand(np.ones(2, bool), 100, so_far),))
    schedule = solve(case).schedule
    assert schedule.import_kwh == pytest.approx(imports)
    assert cost_of(case, schedule).demand_cents == pytest.approx(added)


def test_the_limits_hold_and_what_they_leave_unmet_is_named():
    case = problem(
        [10] * 3, load=[6, 1, 0], solar=[0, 0, 9], stores=(car([0, 1], 9),), import_limit_kw=5, export_limit_kw=2
    )
    schedule = solve(case).schedule
    assert schedule.import_kwh == pytest.approx([6, 5, 0])
    assert (schedule.export_kwh[2], schedule.curtailed_kwh[2]) == pytest.approx((2, 7))
    assert {each.kind: each.kwh for each in shortfalls(case, schedule)} == pytest.approx(
        {"target": 5, "import_limit": 1}
    )


def test_a_battery_below_its_floor_gets_a_plan_that_names_it():
    case = problem([50, 10], stores=(battery(2, capacity=100, initial=14, end=15, floor_kwh=15),))
    schedule = solve(case).schedule
    assert levels_kwh(case, schedule)["battery"] == pytest.approx([15, 15])
    assert [each.description for each in shortfalls(case, schedule)] == [
        "The battery starts 1.00 kWh below its lowest charge"
    ]


def test_a_stay_or_a_window_that_is_too_short_is_named():
    case = problem([10] * 4, stores=(car([], 3),), cycles=(washer([2, 1, 1], 0, 2),))
    found = {each.kind: each.kwh for each in shortfalls(case, solve(case).schedule)}
    assert found == {"target": 3, "deadline": 1}


def test_internal_prices_keep_a_unit_to_its_allowance():
    load = np.array([[0.0, 6.0]])
    prices = InternalPrices(solar_cents=7, battery_cents=15, allowance_kwh=(2,))
    case = problem([10, 50], load=load[0], stores=(battery(2),), unit_load_kwh=load, internal_prices=prices)
    solution = solve(case, at_internal_prices=True)
    assert solution.schedule.import_kwh == pytest.approx([2, 4])
    assert solution.internal_fees_cents == pytest.approx(30)


def test_a_solve_that_runs_out_of_time_is_refused():
    prices = np.random.default_rng(0).uniform(5, 50, 240)
    with pytest.raises(Refusal, match="time limit"):
        solve(problem(prices, load=1, stores=(battery(240),)), time_limit_seconds=0)


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"import_kwh": [1, 2]}, "energy must balance"),
        ({"import_kwh": [2, 1], "export_kwh": [1, 0]}, "buys and sells"),
        ({"import_kwh": [2, 1], "curtailed_kwh": [1, 0]}, "only solar"),
        ({"import_kwh": [7, 1], "flow": ([6, 0], [0, 0])}, "keeps to its power"),
        ({"flow": ([1, 0], [1, 0])}, "charges and discharges"),
        ({"import_kwh": [0, 1], "flow": ([0, 0], [1, 0])}, "within its capacity"),
        ({"import_kwh": [np.nan, 1]}, "energy must balance"),
    ],
)
def test_the_replay_throws_out_a_schedule_that_breaks_the_physics(changes, rule):
    case = problem([10, 10], load=1, stores=(battery(2),))
    arrays = {name: np.array(values, dtype=float) for name, values in changes.items()}
    flows = {"flows": {"battery": Flow(*arrays.pop("flow"))}} if "flow" in arrays else {}
    with pytest.raises(BrokenPhysics, match=rule):
        check_physics(case, replace(solve(case).schedule, **arrays, **flows))
