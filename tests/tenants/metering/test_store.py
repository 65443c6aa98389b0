from datetime import date

import numpy as np
import pytest

from tenants.errors import Refusal
from tenants.metering.series import Quality
from tenants.metering.store import latest_batch, load_readings
from tests import cast

DAY = date(2025, 1, 5)


def stored_kwh(strata, **options):
    return load_readings(strata, strata.timeline(DAY, DAY), **options).kwh("U1")


def test_a_changed_value_is_a_revision_and_the_old_one_stays(db):
    strata = cast.load()
    first = cast.put_readings(strata, DAY, DAY, {"U1": 0})
    second = cast.put_readings(strata, DAY, DAY, {"U1": [0.25] * 8 + [0] * 40})

    assert (first.new, second.revised, second.unchanged) == (48, 8, 40)
    assert stored_kwh(strata).sum() == 2
    assert stored_kwh(strata, as_of_batch=first.batch.pk).sum() == 0


def test_the_same_values_twice_change_nothing(db):
    strata = cast.load()
    first = cast.put_readings(strata, DAY, DAY)

    assert cast.put_readings(strata, DAY, DAY).batch is None
    assert latest_batch(strata) == first.batch.pk


def test_an_estimate_or_a_gap_never_replaces_an_actual_value(db):
    strata = cast.load()
    cast.put_readings(strata, DAY, DAY, {"U1": [1] * 24 + [np.nan] * 24})

    report = cast.put_readings(strata, DAY, DAY, {"U1": [np.nan] + [2] * 47}, quality=Quality.ESTIMATED)

    assert (report.new, report.kept) == (24, 23)
    assert stored_kwh(strata).tolist() == [1] * 24 + [2] * 24


def test_a_day_without_readings_is_unknown_and_not_zero(db):
    assert np.isnan(stored_kwh(cast.load())).all()


def test_a_negative_reading_stores_nothing(db):
    strata = cast.load()
    with pytest.raises(Refusal, match="U2 has a negative"):
        cast.put_readings(strata, DAY, DAY, {"U1": 1, "U2": -1})
    assert latest_batch(strata) == 0


def test_a_stored_day_sums_up_its_intervals(db):
    strata = cast.load()
    cast.put_readings(strata, DAY, DAY, {"U1": [0.5] * 40 + [np.nan] * 8})
    cast.put_readings(strata, DAY, DAY, {"U1": [np.nan] * 45 + [2] * 3}, quality=Quality.ESTIMATED)

    row = strata.meters.get(code="U1").days.get(day=DAY, replaced_by=None)
    assert (row.total_mwh, row.missing_intervals, row.estimated_intervals) == (26_000_000, 5, 3)
