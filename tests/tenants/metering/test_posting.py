from datetime import date, datetime
from decimal import Decimal

import pytest

from tenants.errors import Refusal
from tenants.metering.posting import PostedInterval, post_intervals
from tenants.metering.store import latest_batch
from tests import cast
from tests.tenants.metering.samples import stored

GOOD = ("U1", "2025-02-02T16:30Z", Decimal("0.25"))


def post(strata, *rows):
    intervals = [PostedInterval(meter, datetime.fromisoformat(start), kwh) for meter, start, kwh in rows]
    return post_intervals(strata, intervals, source="gateway", now=cast.NOW)


def test_posting_the_same_intervals_again_changes_nothing(db):
    strata = cast.load()

    assert post(strata, GOOD, GOOD, ("PV", "2025-02-03T12:00+08:00", 3.0)).new == 2
    assert post(strata, GOOD).batch is None
    assert stored(strata, date(2025, 2, 3)).kwh("U1")[1] == 0.25


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (("U9", "2025-02-03T00:00Z", 1), "no meter 'U9'"),
        (("U2", "2025-02-03T00:10Z", 1), "Reading 2.*30-minute"),
        (("U2", "2025-02-03T00:00", 1), "offset"),
        (("U2", "2026-02-03T00:00Z", 1), "future"),
        (("U2", "2020-02-03T00:00Z", 1), "at most 400 days"),
        (("U2", "2025-02-03T00:00Z", float("nan")), "number"),
        ((*GOOD[:2], 1), "another value"),
    ],
)
def test_one_bad_interval_stores_none(db, bad, message):
    strata = cast.load()
    with pytest.raises(Refusal, match=message):
        post(strata, GOOD, bad)
    assert latest_batch(strata) == 0
