from datetime import UTC, date, datetime

import numpy as np
import pytest

from tenants.metering.estimating import Method
from tenants.metering.gaps import fill_gaps, find_gaps
from tenants.metering.series import Quality
from tests import cast
from tests.tenants.metering.samples import SYDNEY, stored


def february(day):
    return date(2025, 2, day)


def building(*missing, first=date(2025, 1, 20), last=date(2025, 2, 28), **changes):
    """U1 reads its day of the month in every interval, but for the missing days."""
    strata = cast.load(**changes)
    timeline = strata.timeline(first, last)
    by_day = np.array([np.nan if day in missing else day.day for day in timeline.days])
    cast.put_readings(strata, first, last, {"U1": by_day[timeline.day_index]})
    return strata


def fill(strata, day, **options):
    return fill_gaps(strata, day, day, **{"now": cast.NOW, "meters": ["U1"]} | options)


def test_a_gap_of_up_to_two_hours_is_a_straight_line_and_a_longer_one_is_a_like_day(db):
    strata = building(february(10))
    cast.put_readings(strata, february(10), february(10), {"U1": [1, *[np.nan] * 4, 6, *[np.nan] * 5, *[9] * 37]})

    report = fill(strata, february(10))

    readings = stored(strata, february(10))
    assert readings.kwh("U1")[:12].tolist() == [1, 2, 3, 4, 5, 6, 3, 3, 3, 3, 3, 9]
    assert (readings.quality[readings.row_of["U1"]] == Quality.ESTIMATED).sum() == 9
    assert report.filled == {"U1": {Method.INTERPOLATION: 4, Method.LIKE_DAY: 5}}


@pytest.mark.parametrize(
    ("missing", "expected", "method"),
    [
        ([february(14)], 7, Method.LIKE_DAY),
        ([february(12), february(5)], 11, Method.LIKE_DAY),
        ([february(14), february(7)], (31 + 24) / 2, Method.AVERAGE),
        ([date(2025, 1, 27)], 26, Method.LIKE_DAY),
        ([february(3)], 20, Method.AVERAGE),
        ([date(2025, 1, 24)], (31 + 7 + 14 + 21) / 4, Method.AVERAGE),
    ],
    ids=["a week before", "midweek", "average", "a holiday is a Sunday", "a holiday is no Monday", "first week"],
)
def test_a_missing_day_takes_its_like_day_or_their_average(db, missing, expected, method):
    strata = building(*missing)

    assert fill(strata, missing[0]).filled == {"U1": {method: 48}}
    assert set(stored(strata, missing[0]).kwh("U1")) == {expected}


def test_a_like_day_is_matched_by_the_clock_when_daylight_saving_ends(db):
    strata = cast.load(replace=SYDNEY)
    cast.put_readings(strata, date(2025, 3, 30), date(2025, 3, 30), {"U1": range(48)})

    fill(strata, date(2025, 4, 6))

    assert stored(strata, date(2025, 4, 6)).kwh("U1").tolist() == [*range(6), *range(4, 48)]


def test_an_estimate_is_made_once_and_the_real_value_replaces_it(db):
    strata = building(february(14))

    assert fill(strata, february(14), preview=True).batch is None
    assert fill(strata, february(14)).batch
    assert fill(strata, february(14)).filled == {}
    assert cast.put_readings(strata, february(14), february(14), {"U1": 1}).revised == 48


def test_nothing_is_made_up_for_the_future_a_retired_meter_or_one_with_no_history(db):
    strata = building(february(14), replace={'code = "U2"': 'code = "U2"\nto = 2025-02-13'})
    noon = datetime(2025, 2, 14, 4, tzinfo=UTC)

    report = fill(strata, february(14), now=noon, meters=["U1", "U2", "U3"])

    assert (report.filled, report.unfilled) == ({"U1": {Method.LIKE_DAY: 24}}, {"U3": [february(14)]})
    assert not {"U1", "U2"} & set(find_gaps(strata, february(14), february(14), now=noon))


def test_the_commands_list_and_fill_the_gaps(ems):
    building(february(14))

    assert ems("check_readings", "sample", "--month", "2025-02", "--json")["gaps"]["U1"] == ["2025-02-14"]
    assert "Meter U1: 48 by like day (14)." in ems("fill_gaps", "sample", "--month", "2025-02")
    assert "U1 lacks" not in ems("check_readings", "sample", "--month", "2025-02")
