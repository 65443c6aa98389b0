from datetime import date

import pytest

from tenants.errors import Refusal
from tenants.timeline import Timeline, describe_days, parse_clock


@pytest.mark.parametrize(
    ("zone", "day", "half_hours", "fifth_start"),
    [
        ("Australia/Sydney", date(2024, 10, 6), 46, "03:00:00+11:00"),
        ("Australia/Sydney", date(2025, 4, 6), 50, "02:00:00+11:00"),
        ("Australia/Perth", date(2025, 4, 6), 48, "02:00:00+08:00"),
        ("America/Santiago", date(2024, 9, 8), 46, "03:00:00-03:00"),  # this day has no midnight
    ],
)
def test_a_day_has_as_many_intervals_as_its_clock_gives_it(zone, day, half_hours, fifth_start):
    timeline = Timeline(zone, day, day, 30)

    assert len(timeline) == half_hours
    assert timeline.datetimes()[4].isoformat() == f"{day}T{fifth_start}"
    assert timeline.minute_of_day.tolist() == [start.hour * 60 + start.minute for start in timeline.datetimes()]


def test_a_day_that_intervals_do_not_fit_is_refused():
    with pytest.raises(Refusal, match="2024-10-06 in Australia/Lord_Howe"):
        len(Timeline("Australia/Lord_Howe", date(2024, 10, 1), date(2024, 10, 9), 60))


@pytest.mark.parametrize("name", ["Mars/Olympus", "", "+25:00", "../zone", "Australia"])
def test_an_unknown_clock_is_refused(name):
    with pytest.raises(Refusal, match="is not a clock"):
        parse_clock(name)


def test_days_are_described_as_runs():
    assert describe_days(date(2025, 2, day) for day in (9, 1, 2, 3)) == "2025-02-01 to 2025-02-03, 2025-02-09"
