from datetime import date, timedelta

import numpy as np
import pytest

from optimization.forecasts.forecaster import Forecaster
from optimization.forecasts.sun import city_of
from optimization.forecasts.visits import Visit, usual_visit
from tenants.timeline import Timeline, days_between

DAY = date(2025, 3, 3)  # a Monday
WEEKS = Timeline("Australia/Perth", DAY - timedelta(56), DAY + timedelta(5), 60)
AHEAD = WEEKS.between(DAY, DAY)
SHAPE = 2 + np.sin(WEEKS.minute_of_day / 1440 * 2 * np.pi)


def spells(seed=0):
    """Hot and cool spells that last for days, so that yesterday says more than the average does."""
    random = np.random.default_rng(seed)
    level = 1 + 0.5 * np.sin(np.arange(len(WEEKS.days)) / 2.5)
    return SHAPE * level[WEEKS.day_index] + random.normal(0, 0.02, len(WEEKS))


def test_the_network_is_chosen_where_it_back_tests_better_and_then_forecasts_better():
    energy_kwh = spells()
    learnt, plain = (
        Forecaster(WEEKS, energy_kwh, weekly=True, may_learn=may_learn).forecast(AHEAD) for may_learn in (True, False)
    )
    real_kwh = energy_kwh[WEEKS.span(DAY, DAY)]
    assert (learnt.method, plain.method) == ("network", "baseline")
    assert np.abs(learnt.energy_kwh - real_kwh).mean() < np.abs(plain.energy_kwh - real_kwh).mean()


def test_the_baseline_is_kept_where_there_is_only_noise_to_learn():
    noisy_kwh = SHAPE + np.random.default_rng(0).normal(0, 0.3, len(WEEKS))
    forecast = Forecaster(WEEKS, noisy_kwh, weekly=True).forecast(AHEAD)
    assert forecast.method == "baseline"
    assert forecast.error_kwh.mean() == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("may_learn", [True, False])
def test_a_forecast_is_the_same_whatever_comes_after_it(may_learn):
    changed_kwh = spells()
    changed_kwh[WEEKS.span(DAY, None)] = 99
    first, second = (
        Forecaster(WEEKS, kwh, weekly=True, may_learn=may_learn).forecast(WEEKS.between(DAY, DAY + timedelta(1)))
        for kwh in (spells(), changed_kwh)
    )
    assert (first.energy_kwh == second.energy_kwh).all()
    assert (first.error_kwh == second.error_kwh).all()


def test_the_baseline_follows_the_wall_clock_across_a_change_of_clocks():
    days = Timeline("Australia/Sydney", date(2025, 4, 1), date(2025, 4, 6), 30)
    last = days.between(days.last_day, days.last_day)
    forecast = Forecaster(days, 1.0 * (days.minute_of_day == 18 * 60), weekly=True).forecast(last)
    assert [moment.hour for moment, kwh in zip(last.datetimes(), forecast.energy_kwh, strict=True) if kwh] == [18]
    assert len(forecast.energy_kwh) == 50


def test_a_car_that_comes_around_midnight_on_weekdays_is_expected_then():
    watched = days_between(DAY - timedelta(14), DAY - timedelta(1))
    visits = [Visit(day, (1430 + 10 * (day.day % 3)) % 1440, 400, 12) for day in watched if day.weekday() < 5]
    assert usual_visit(visits, watched, DAY) == Visit(DAY, 0, 400, 12)
    assert usual_visit(visits, watched, DAY + timedelta(5)) is None


def test_a_zone_gives_its_city():
    assert city_of("Australia/Perth") == pytest.approx((-31.95, 115.85), abs=0.01)
    assert city_of("+10:00") is None
