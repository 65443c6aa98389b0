import numpy as np
import pytest

from billing.periods.settling import settle_period
from ems.demo.building import FIRST_DAY, LAST_DAY, NIGHTLY_KWH
from ems.demo.month import run_month
from tenants.metering.series import Quality
from tenants.metering.store import latest_batch, load_readings
from tests.cast import NOW


@pytest.mark.django_db
def test_the_demos_month_is_planned_played_out_and_can_be_settled_and_repeated():
    seen = []
    strata = run_month(now=NOW, progress=lambda done, days: seen.append((done, days)))
    assert seen == [(done, 28) for done in range(1, 29)]
    assert set(strata.plans.values_list("status", flat=True)) == {"optimal"}

    timeline = strata.timeline(FIRST_DAY, LAST_DAY)
    readings = load_readings(strata, timeline)
    assert (readings.quality == Quality.MODELLED).all()
    assert timeline.daily_sums(readings.kwh("POOL")) == pytest.approx(np.full(28, 11.76), abs=1e-3)
    whole_nights = strata.charging_sessions.filter(account__code="unit-7").order_by("started_at")[:28]
    assert [each.energy_mwh / 1e6 for each in whole_nights] == pytest.approx([30 / 0.9] * 28, abs=1e-3)

    settlement = settle_period(strata, FIRST_DAY, LAST_DAY)
    drivers = {code for code, bill in settlement.bills.items() if any(x.kind.startswith("ev_") for x in bill.lines)}
    assert drivers == {f"unit-{unit}" for unit in NIGHTLY_KWH}
    assert settlement.statement.parts["gate_difference"] == 0

    before = (latest_batch(strata), strata.plans.count(), strata.charging_sessions.count())
    run_month(now=NOW)
    assert (latest_batch(strata), strata.plans.count(), strata.charging_sessions.count()) == before
