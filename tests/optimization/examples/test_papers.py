from datetime import date

import pytest

from optimization.examples import joondalup, paper4, paper5
from optimization.examples.report import Figure
from tenants.timeline import Timeline


def ours(report):
    return [figure["ours"] for figure in report["figures"]]


def test_the_seeded_apartments_use_about_what_paper_1_states_and_repeat():
    week = Timeline(joondalup.ZONE, date(2025, 2, 3), date(2025, 2, 9), 30)
    energy_kwh = joondalup.apartment_kwh(week)
    assert energy_kwh.sum() / 7 == pytest.approx(68.95, rel=0.05)
    assert (joondalup.apartment_kwh(week.between(week.last_day, week.last_day)) == energy_kwh[:, -48:]).all()


def test_paper_1s_objective_flatters_by_emptying_the_battery_and_is_not_the_least_cost(ems):
    emptied, closed, least, saving = ours(ems("paper", 1, "--json"))[:4]
    assert emptied < closed
    assert 100 / 0.9 * 0.189113 - 5 < least < closed  # the cars' night dominates the day's cost
    assert 0 < saving < 100


def test_paper_2s_households_gain_by_planning(ems):
    planned, greedy, grid = ours(ems("paper", 2, "--json"))[:3]
    assert planned < greedy < grid


def test_paper_3s_aggregator_beats_the_households_and_forecasts_cost_a_little(ems):
    figures = ours(ems("paper", 3, "--json"))
    aggregator, households, on_forecasts = figures[0], figures[4], figures[-1]
    assert aggregator < households
    assert aggregator <= on_forecasts < 1.1 * aggregator


def test_paper_4s_first_re_plans_leave_nothing_unmet():
    assert paper4.run(steps=15).figures[-1].ours == 0


def test_paper_5s_optimum_beats_its_heuristic_and_cannot_make_energy():
    figures = [figure.ours for figure in paper5.run(cars=2).figures]
    assert figures[3] > 0
    assert figures[4] >= 651.4 - 1e-6


def test_a_miss_is_called_a_miss():
    cases = [(4.5, 4.0, "lower"), (3.5, 4.0, "lower"), (20, 24.5, "higher"), (547, 590.8, None)]
    assert [Figure("", *case).verdict for case in cases] == ["missed", "beaten", "missed", ""]
