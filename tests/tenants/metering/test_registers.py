from datetime import date

import numpy as np
import pytest

from tenants.errors import Refusal
from tenants.metering.series import Quality
from tests import cast
from tests.tenants.metering.samples import bring, nem13, stored, table

FIRST, SECOND, THIRD = (date(2025, 2, number) for number in (1, 2, 3))


@pytest.fixture
def strata(db):
    return cast.load(replace={'code = "U1"': 'code = "U1"\nnmi = "8001000001"'})


@pytest.fixture
def enter(strata, ems):
    return lambda kwh, day, *more: ems("add_register_read", "sample", "U1", kwh, "--at", day, *more)


def daily_kwh(strata, meter="U1"):
    return stored(strata, FIRST, THIRD).kwh(meter).reshape(3, 48).sum(axis=1).round(6).tolist()


def test_a_read_is_spread_by_the_neighbours_profile_as_an_estimate(strata, enter):
    cast.put_readings(strata, FIRST, FIRST, {"U2": [1] * 24 + [3] * 24, "U3": 1})
    enter(500, FIRST)
    enter(572, SECOND)

    readings = stored(strata, FIRST)
    assert readings.kwh("U1").tolist() == [1] * 24 + [2] * 24
    assert (readings.quality[readings.row_of["U1"]] == Quality.ESTIMATED).all()


def test_only_what_was_not_measured_is_spread(strata, enter):
    cast.put_readings(strata, FIRST, FIRST, {"U1": 0.5})
    enter(100, FIRST)

    with pytest.raises(Refusal, match="less than the readings measured"):
        enter(110, THIRD)
    enter(130, THIRD)
    assert daily_kwh(strata)[:2] == [24, 6]


def test_reads_join_up_through_a_roll_over_and_a_meter_change(strata, enter):
    enter(99_995, FIRST)
    enter(7, SECOND)
    enter(20, THIRD, "--new-meter", 3)
    enter(18, "2025-02-04")

    assert daily_kwh(strata) == [12, 13, 15]


def test_a_read_in_between_or_a_correction_spreads_both_sides_again(strata, enter):
    for kwh, day in [(0, FIRST), (30, THIRD), (25, SECOND), (20, SECOND)]:
        enter(kwh, day)

    assert daily_kwh(strata)[:2] == [20, 10]


def test_a_typed_read_that_falls_is_refused_and_not_kept(strata, enter):
    enter(5000, FIRST)

    with pytest.raises(Refusal, match=r"falls from 5000\.000 to 12\.000.*--new-meter"):
        enter(12, SECOND)
    assert strata.meters.get(code="U1").register_reads.count() == 1


@pytest.mark.parametrize(
    ("reads", "expected"),
    [
        ([9997, 9998, 9999, 0, 1], [1, 1, 1, 1]),
        ([9497, 9498, 9499, 0, 1], [1, 1, np.nan, 1]),
        ([4000, 4001, 0, 4003, 4004], [1, np.nan, np.nan, 1]),
        ([4000, 4001, 8000, 4003, 4004], [1, np.nan, np.nan, 1]),
    ],
    ids=["rolls over", "restarts at zero", "drops out once", "jumps once"],
)
def test_a_register_that_falls_is_never_billed_unless_it_rolled_over(strata, reads, expected):
    report = bring(strata, table(reads), values="register")

    np.testing.assert_equal(stored(strata, THIRD).kwh("U1")[:4], expected)
    assert len(report.warnings) == np.isnan(expected).any()


def test_a_sheet_of_one_days_reads_joins_the_one_before(strata):
    bring(strata, "Date,U1,PV\n1/2/2025,100,50\n", values="register")
    bring(strata, "Date,U1,PV\n2/2/2025,112,80\n", values="register")

    assert (daily_kwh(strata)[0], daily_kwh(strata, "PV")[0]) == (12, 30)
    assert not stored(strata, FIRST).kwh("PV")[:12].any()


def test_nem13_registers_of_one_nmi_add_up_and_a_real_read_replaces_an_estimate(strata):
    def reads(kwh, flag):
        return nem13(*[(suffix, "E", 0, "20250201000000", kwh, "20250203000000", flag, kwh) for suffix in ("11", "41")])

    bring(strata, reads(10, "E62"))
    bring(strata, reads(14.4, "A"))

    assert daily_kwh(strata)[:2] == [14.4, 14.4]
