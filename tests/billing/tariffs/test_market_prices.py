from datetime import date

import numpy as np
import pytest

from billing.tariffs.market_prices import import_prices
from billing.tariffs.schedules import tariff_prices
from tenants.errors import Refusal
from tests import cast
from tests.tenants.metering.samples import as_file, times

DAY = date(2025, 2, 3)
WHOLESALE = """
[[tariffs]]
code = "spot"
from = 2025-01-01
bands = [{name = "Spot", series = "QLD1", margin_cents = 10}]
"""


@pytest.fixture
def strata(db):
    return cast.load(replace={"Australia/Perth": "Australia/Brisbane"}, extra=WHOLESALE)


def aemo(prices, first_end="2025-02-03 00:05"):
    rows = zip(times(first_end, len(prices), 5), prices, strict=True)
    lines = [f"QLD1,{end:%Y/%m/%d %T},5000.1,{price},TRADE" for end, price in rows]
    return "\n".join(["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *lines])


def bring(strata, text, **options):
    return import_prices(strata, [as_file(text)], now=cast.NOW, **options)[0]


def test_five_minute_prices_become_a_half_hours_mean_with_gst_and_the_margin(strata):
    bring(strata, aemo([100, 200, 300, 400, 500, 600] + [-50] * 282))

    assert tariff_prices(strata, "spot", strata.timeline(DAY, DAY)).cents[:2] == pytest.approx([48.5, 4.5])


def test_an_interval_with_a_price_missing_is_not_free(strata):
    report = bring(strata, aemo([100, ""] + [100] * 286))

    assert (report.new, len(report.warnings)) == (47, 1)
    with pytest.raises(Refusal, match="no prices for 2025-02-03"):
        tariff_prices(strata, "spot", strata.timeline(DAY, DAY))


def test_a_day_is_touched_only_when_a_price_changes(strata, ems, tmp_path):
    (tmp_path / "p.csv").write_text(aemo([100] * 12))
    ems("import_prices", "sample", tmp_path / "p.csv")
    changed_at = strata.price_days.get().changed_at

    assert "0 prices new, 2 unchanged" in ems("import_prices", "sample", tmp_path / "p.csv")
    assert strata.price_days.get().changed_at == changed_at
    report = bring(strata, aemo([200] * 12, "2025-02-03 00:35"))
    assert (report.new, report.revised) == (1, 1)
    assert np.frombuffer(strata.price_days.get(changed_at__gt=changed_at).cents)[:3].tolist() == [10, 20, 20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (aemo([1, "x", 1]), "row 3, column 'RRP'"),
        (aemo([1] * 6) + "\nQLD1,2025/02/03 00:05:00,1,2,TRADE", "Rows 2 and 8"),
        (aemo([1]).replace("RRP", "Cost"), "no column 'RRP'"),
    ],
    ids=range(3),
)
def test_a_bad_price_file_stores_nothing(strata, text, message):
    with pytest.raises(Refusal, match=message):
        bring(strata, text)
    assert not strata.price_days.exists()


def test_a_public_month_has_the_means_that_pandas_finds(strata, public_data):
    import pandas

    path = public_data / "data/tariffs/PRICE_AND_DEMAND_202511_VIC1.csv"
    bring(strata, path.read_bytes())

    cents = np.concatenate([np.frombuffer(row.cents) for row in strata.price_days.order_by("day")])
    assert cents == pytest.approx(pandas.read_csv(path)["RRP"].to_numpy().reshape(-1, 6).mean(axis=1) / 10)
