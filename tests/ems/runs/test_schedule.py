import re
from datetime import UTC, date, datetime, timedelta

import pytest
import time_machine
from django.utils import timezone

from billing.outbox.queueing import queue_message
from ems.runs import daily, schedule
from ems.runs.models import Run
from ems.runs.routines import daily_at
from ems.runs.starting import queue_run
from tenants.errors import Refusal
from tenants.models import Strata
from tests import cast
from tests.ems.runs.clock import meter, perth

pytestmark = pytest.mark.django_db


def round_at(text, *kinds, strata=None):
    """The status of each run that the round did, of the given kinds."""
    with time_machine.travel(perth(text), tick=False):
        runs = list(schedule.perform_due(strata, now=timezone.now()))
    return {run.kind: run.status for run in runs if run.kind in kinds}


@pytest.fixture
def strata():
    strata = cast.load()
    meter(strata, "01-01", "01-09", at="01-10 00:00")
    return strata


def planned_days(strata):
    return sorted({plan.day.day for plan in strata.plans.filter(kind="day")})


def test_a_round_plans_today_and_tomorrow_and_settles_yesterday_and_a_repeat_does_nothing(strata):
    assert round_at("01-10 00:01", "plan", "settle") == {"plan": "done", "settle": "done"}
    assert planned_days(strata) == [10, 11]
    assert strata.settled_months.get().last_day == date(2025, 1, 9)
    before = Run.objects.count()
    round_at("01-10 17:59")
    assert Run.objects.count() == before


def test_the_evening_plans_tomorrow_again_and_leaves_the_day_under_way(strata):
    round_at("01-10 00:01")
    round_at("01-10 18:00")
    plans = strata.plans.filter(pk__in=strata.runs.filter(kind="plan").first().outcome["plans"])
    assert [plan.day for plan in plans] == [date(2025, 1, 11)]


def test_after_missed_days_settlement_catches_up_and_past_days_are_not_planned(strata):
    round_at("01-10 00:01")
    meter(strata, "01-10", "02-03", at="02-04 08:00")
    round_at("02-04 09:00")
    assert planned_days(strata) == [4, 5, 10, 11]
    assert [month.last_day for month in strata.settled_months.all()] == [date(2025, 1, 31), date(2025, 2, 3)]


def test_each_building_keeps_its_own_midnight(strata):
    sydney = cast.load(replace={'code = "sample"': 'code = "east"', "Australia/Perth": "Australia/Sydney"})
    round_at("01-10 20:00")
    assert round_at("01-10 21:00", "settle", strata=sydney) == {"settle": "done"}
    assert round_at("01-10 23:59", "settle", strata=strata) == {}
    assert round_at("01-11 00:00", "settle", strata=strata) == {"settle": "done"}


@pytest.mark.parametrize(
    ("zone", "first_day", "hours"), [("Australia/Sydney", "2025-04-05", 25), ("America/Santiago", "2025-09-06", 23)]
)
def test_a_day_on_which_the_clocks_change_falls_due_once(zone, first_day, hours):
    building = Strata(timezone=zone)
    noon = datetime.fromisoformat(f"{first_day} 12:00").replace(tzinfo=building.zone).astimezone(UTC)
    _, begins, ends = sorted({daily_at(0)(building, noon + timedelta(minutes=15 * step)) for step in range(192)})
    assert ends - begins == timedelta(hours=hours)


def test_a_gap_in_the_readings_waits_and_is_settled_as_soon_as_it_is_filled(strata):
    meter(strata, "01-11", "01-11", at="01-12 00:00")
    assert round_at("01-12 00:01", "settle") == {"settle": "waiting"}
    assert re.search("U1.*2025-01-10", strata.runs.needing_attention().get(kind="settle").message, re.DOTALL)
    assert round_at("01-12 00:30", "settle") == {}
    assert round_at("01-12 01:05", "settle") == {"settle": "waiting"}
    meter(strata, "01-10", "01-10", at="01-12 01:10")
    assert round_at("01-12 01:11", "settle") == {"settle": "done"}
    assert not strata.runs.needing_attention()


def test_only_a_building_that_asks_is_planned_again_at_each_step(strata):
    assert round_at("01-10 08:00", "replan") == {}
    Strata.objects.update(replan_minutes=15)
    assert [bool(round_at(f"01-10 08:{minute}", "replan")) for minute in (10, 14, 15, 29, 31)] == [1, 0, 1, 0, 1]
    assert [plan.starts_at for plan in strata.plans.filter(kind="rolling")] == [
        perth(f"01-10 08:{minute}") for minute in ("00", "15", "30")
    ]


def test_a_building_with_nothing_to_control_is_not_planned():
    strata = cast.load()
    strata.batteries.all().delete()
    strata.meters.filter(role="ev").delete()
    strata.chargers.all().delete()
    assert round_at("01-10 00:01", "plan") == {}


def test_one_failure_holds_up_no_other_building_and_cron_hears_of_it(strata, ems, monkeypatch):
    broken = cast.load(replace={'code = "sample"': 'code = "broken"'})
    refresh = daily.refresh_months
    monkeypatch.setattr(daily, "refresh_months", lambda each, now: 1 / 0 if each == broken else refresh(each, now=now))
    with time_machine.travel(perth("01-10 00:01")), pytest.raises(Refusal, match=r"Settle \(broken\): .*ZeroDivision"):
        ems("run_due")
    assert set(strata.runs.values_list("status", flat=True)) == {"done"}
    assert {run["strata"] for run in ems("runs", "--problems", "--json")["runs"]} == {"broken"}
    assert "Settled up to 9 Jan" in ems("runs", "sample")


def test_cron_finishes_what_a_dead_process_left_and_sends_the_mail_that_is_due(strata, mailoutbox):
    left = queue_run("plan", strata, {"day": "2025-01-15"}, now=perth("01-10 00:00"))
    Run.objects.update(status="running", attempts=1)
    for building in (strata, None):
        queue_message(kind="test", to="a@example.com", subject="s", text="", now=left.queued_at, strata=building)
    round_at("01-10 00:01")
    assert planned_days(strata) == [10, 11, 15]
    assert len(mailoutbox) == 2


def test_an_idle_round_asks_no_more_of_the_database_for_more_buildings(strata, django_assert_max_num_queries):
    for number in range(6):
        cast.load(replace={'code = "sample"': f'code = "b{number}"'})
    round_at("01-10 00:01")
    with django_assert_max_num_queries(2 * len(schedule.ROUTINES) + 5):
        schedule.hand_out_due(now=perth("01-10 00:02"))


def test_old_runs_lose_their_files_and_are_then_forgotten(strata):
    run = queue_run("settle", strata, now=perth("01-10 00:00"))
    run.files.create(is_result=True, name="a", content=b"a")
    schedule.prune(now=perth("12-01 00:00"))
    assert run.files.exists()
    Run.objects.update(finished_at=run.queued_at)
    schedule.prune(now=perth("01-20 00:00"))
    assert (Run.objects.count(), run.files.count()) == (1, 0)
    schedule.prune(now=perth("05-01 00:00"))
    assert not Run.objects.exists()
