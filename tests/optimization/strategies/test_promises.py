"""What holds for every strategy on any building, tried on seeded random ones."""

import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimization.control.play import play
from optimization.model.physics import shortfalls
from optimization.model.problem import Demand, InternalPrices
from optimization.model.schedule import cost_of, levels_kwh
from optimization.model.solve import solve
from optimization.strategies import households
from optimization.strategies.decide import decide, import_weights
from optimization.strategies.names import Strategy
from optimization.studies.simulation import perfect, simulate
from tests.optimization.problems import battery, car, problem, washer

SEEDS = st.integers(0, 2**32 - 1)
EXAMPLES = int(os.environ.get("EMS_TEST_EXAMPLES", "15"))
STEPS, HOURS = 12, 4  # two days


def building(seed, *, limits=True):
    random = np.random.default_rng(seed)

    def sometimes(chance=0.3):
        return bool(random.random() < chance)

    units = random.uniform(0, 6, (2, STEPS))
    buy = random.uniform(-10 if sometimes(0.2) else 5, 50, STEPS) if sometimes(0.8) else np.full(STEPS, 30.0)
    stores = []
    if sometimes(0.85):
        options = {"grid_charging": not sometimes(0.2), "on_off": sometimes(0.15)} if limits else {}
        curve = ((1.0, 3.0),) if sometimes() else ()
        stores.append(
            battery(STEPS, capacity=20, power=2, initial=10, efficiency=0.95, floor_kwh=2, wear_curve=curve, **options)
        )
    for household in range(2):
        arrival = int(random.integers(0, STEPS - 4))
        two_way = {"discharge_kw": 2, "floor_kwh": 5, "wear_cents": 2} if sometimes(0.5) else {}
        stores.append(
            car(
                range(arrival, arrival + 4),
                random.uniform(0, 20),
                key=f"car{household}",
                charger="A" if limits and sometimes(0.2) else f"own{household}",
                power=3,
                initial=15,
                capacity=50,
                charge_efficiency=0.9,
                discharge_efficiency=0.9,
                on_off=limits and sometimes(0.15),
                household=household,
                **two_way,
            )
        )
    start = int(random.integers(0, STEPS - 5))
    return problem(
        buy,
        load=units.sum(axis=0) + 1,
        solar=random.uniform(0, 30, STEPS) * (random.random(STEPS) < 0.4),
        export_cents=random.uniform(-5, 15, STEPS) if limits else buy.clip(max=8) * random.random(),
        cap=15 if limits and sometimes(0.5) else np.inf,
        step_minutes=HOURS * 60,
        stores=tuple(stores),
        cycles=(washer([2, 1], start, start + 5, household=0),) if sometimes() else (),
        demand=(Demand(random.random(STEPS) < 0.6, 40, 1),) if limits and sometimes() else (),
        import_limit_kw=5 if limits and sometimes() else np.inf,
        export_limit_kw=random.choice([0, 1]) if limits and sometimes() else np.inf,
        unit_load_kwh=units,
        internal_prices=InternalPrices(7, 15, (10, 10)),
    )


def wrong_by_chance(seed):
    random = np.random.default_rng(seed)

    def foresight(real, start):
        load_factor, sun_factor = random.uniform(0.4, 1.6, (2, len(real)))
        return replace(
            real,
            load_kwh=real.load_kwh * load_factor,
            unit_load_kwh=real.unit_load_kwh * load_factor,
            solar_kwh=real.solar_kwh * sun_factor,
            error_kwh=np.full(len(real), 2.0),
        )

    return foresight


def assert_possible(case, schedule):
    """Step by step, and apart from the product's own replay."""
    net = case.load_kwh - case.solar_kwh + schedule.curtailed_kwh
    for store in case.stores:
        level, flow = store.initial_kwh, schedule.flows[store.key]
        for step, into, out in zip(store.steps, flow.charge_kwh, flow.discharge_kwh, strict=True):
            level += into * store.charge_efficiency - out / store.discharge_efficiency
            net[step] += into - out
            assert store.floor_kwh - 1e-4 <= level <= store.capacity_kwh + 1e-4
            assert into <= store.charge_kw * HOURS + 1e-4 and out <= store.discharge_kw * HOURS + 1e-4
            assert min(into, out) == pytest.approx(0, abs=1e-4)
    for cycle in case.cycles:
        start = schedule.cycle_starts[cycle.key]
        net[start : start + len(cycle.profile_kwh)] += cycle.profile_kwh
    assert schedule.import_kwh == pytest.approx(net.clip(min=0), abs=1e-4)
    assert schedule.export_kwh == pytest.approx((-net).clip(min=0), abs=1e-4)
    assert (schedule.export_kwh <= case.export_limit_kw * HOURS + 1e-4).all()


@given(SEEDS)
@settings(max_examples=EXAMPLES)
def test_every_strategy_obeys_the_physics_and_none_beats_hindsight_from_the_same_start_and_end(seed):
    case = building(seed)
    best = simulate(case, Strategy.HINDSIGHT, wrong_by_chance(seed))
    least_cents = cost_of(case, best.schedule).total_cents
    for strategy in Strategy:
        run = simulate(case, strategy, wrong_by_chance(seed))
        assert_possible(run.problem, run.schedule)
        levels = levels_kwh(run.problem, run.schedule)
        ends_alike = all(
            levels[each.key][-1] <= each.most_at_end_kwh + 1e-4 for each in run.problem.stores if not each.on_off
        )
        if ends_alike and not shortfalls(run.problem, run.schedule):
            assert least_cents <= cost_of(run.problem, run.schedule).total_cents + 0.2, strategy


@given(SEEDS)
@settings(max_examples=EXAMPLES)
def test_the_aggregator_never_costs_more_than_the_households(seed):
    case = building(seed, limits=False)
    alone_cents = sum(cost_of(part, solve(part).schedule).total_cents for part in households.split(case))
    assert cost_of(case, solve(case).schedule).total_cents <= alone_cents + 0.2


@given(SEEDS)
@settings(max_examples=EXAMPLES)
def test_a_plan_that_meets_its_own_forecast_costs_what_it_said(seed):
    case = building(seed, limits=False)
    decision = decide(case, Strategy.LEAST_COST)
    played_cents = cost_of(case, play(case, decision.orders)).total_cents
    assert played_cents == pytest.approx(cost_of(case, decision.schedule).total_cents, abs=0.05)


def test_the_battery_follows_the_real_load_and_fills_although_the_sun_failed():
    expected = problem([10, 10, 50], solar=[5, 5, 0], load=[0, 0, 9], stores=(battery(3, power=10),))
    orders = decide(replace(expected, error_kwh=np.ones(3)), Strategy.LEAST_COST).orders
    real = play(replace(expected, solar_kwh=np.zeros(3), load_kwh=np.array([0, 0, 9.4])), orders)
    assert real.import_kwh[:2].sum() > 9.4
    assert real.import_kwh[2] == 0


def test_the_battery_sells_this_evening_what_the_sun_past_the_horizon_will_give_back():
    store = replace(battery(6, initial=10), most_at_end_kwh=None)
    to_noon = problem([30] * 6, solar=[0, 0, 20, 0, 0, 0], export_cents=[2, 2, 2, 10, 2, 2], step_minutes=360)
    expected = replace(to_noon, stores=(store,), error_kwh=np.zeros(6))
    real = play(expected, decide(expected, Strategy.LEAST_COST).orders)
    assert real.export_kwh[3] == pytest.approx(10, abs=0.2)


def test_uncoordinated_cars_charge_on_arrival_whatever_the_price():
    case = problem([50, 50, 5, 5], stores=(car(range(4), 10),))
    assert decide(case, Strategy.UNCOORDINATED).schedule.import_kwh == pytest.approx([7, 3, 0, 0])


def test_night_charging_supplies_the_evening_and_still_reaches_the_target():
    store = car(range(24), 0, power=2, initial=10, capacity=20, floor_kwh=4, discharge_kw=2)
    flow = decide(problem([20] * 24, load=5, stores=(store,)), Strategy.NIGHT_CHARGING).schedule.flows["car"]
    assert np.flatnonzero(flow.charge_kwh).tolist() == [0, 1, 2, 3, 4]
    assert np.flatnonzero(flow.discharge_kwh).tolist() == [18, 19, 20, 21]


def test_import_weights_are_the_papers_where_it_works_and_stay_positive_where_it_does_not():
    assert import_weights(problem([1] * 3, load=[2, 4, 8])) == pytest.approx([1, 2, 4])
    weights = import_weights(problem([1] * 3, load=[2, 4, 8], solar=[2, 9, 0]))
    assert 1 == weights[1] < weights[0] < weights[2] < np.inf


def test_hindsight_that_is_too_large_to_solve_at_once_goes_day_by_day_and_says_so(monkeypatch):
    case = problem([10, 10, 50, 50, 20, 20] * 3, load=4, step_minutes=240, stores=(battery(18, initial=5),))
    at_once = simulate(case, Strategy.HINDSIGHT, perfect)
    monkeypatch.setattr("optimization.studies.simulation.MOST_STEPS_AT_ONCE", 10)
    by_day = simulate(case, Strategy.HINDSIGHT, perfect)
    assert (at_once.notes, len(by_day.notes)) == ((), 1)
    assert cost_of(case, by_day.schedule).total_cents == pytest.approx(cost_of(case, at_once.schedule).total_cents)


def test_the_battery_sells_in_the_evening_what_is_left_of_the_cap_and_no_more():
    expected = problem(
        [30] * 4, solar=[20, 0, 0, 20], export_cents=[2, 10, 10, 2], cap=6, stores=(battery(4, power=10),)
    )
    real = play(expected, decide(replace(expected, error_kwh=np.zeros(4)), Strategy.LEAST_COST).orders)
    assert cost_of(expected, real).export_cents == pytest.approx(60)
    assert real.export_kwh[0] == 0


def test_a_cycle_with_no_time_at_all_at_midnight_still_runs_once_and_late():
    case = problem([20] * 12, step_minutes=240, cycles=(washer([2, 1], 6, 6),))
    schedule = simulate(case, Strategy.LEAST_COST, perfect).schedule
    assert schedule.import_kwh.tolist() == [0] * 6 + [2, 1] + [0] * 4
    assert [(each.kind, each.kwh) for each in shortfalls(case, schedule)] == [("deadline", 3)]
