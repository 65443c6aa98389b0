from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from billing.tariffs.bands import Band, DemandCharge, check_coverage
from billing.tariffs.costs import supply_cost
from billing.tariffs.pricing import Schedule, TariffVersion, price
from billing.tariffs.schedules import export_schedule, tariff_prices
from tenants.errors import Refusal
from tenants.timeline import Timeline
from tests import cast

WEEK = (Band(name="Week", days=("weekday",), cents=30), Band(name="Weekend", days=("weekend",), cents=10))


def prices_on(first, bands, last=None, *, zone="Australia/Perth", series=None, **version):
    schedule = Schedule("t", (TariffVersion(date(2020, 1, 1), None, tuple(bands), **version),), "AU-WA")
    return price(schedule, Timeline(zone, first, last or first, 30), series)


def test_half_past_midnight_on_saturday_takes_saturdays_band_by_the_buildings_clock():
    cents = prices_on(date(2025, 2, 7), WEEK, date(2025, 2, 8)).cents
    assert cents[47:50].tolist() == [30, 10, 10]


def test_a_public_holiday_is_an_ordinary_day_until_a_band_names_holidays():
    wa_day = date(2025, 6, 2)  # a Monday, and a holiday in no other state
    with_holidays = (WEEK[0], Band(name="Rest", days=("weekend", "holiday"), cents=10))

    assert set(prices_on(wa_day, WEEK).cents) == {30}
    assert set(prices_on(wa_day, with_holidays).cents) == {10}


def test_a_season_may_cross_the_new_year():
    bands = [
        Band(name="Summer", seasons=("11-01/03-31",), cents=40),
        Band(name="Rest", seasons=("04-01/10-31",), cents=20),
    ]
    assert prices_on(date(2025, 3, 31), bands, date(2025, 4, 1)).cents[47:49].tolist() == [40, 20]


def test_bands_can_stay_on_standard_time_through_daylight_saving():
    bands = [Band(name="Peak", hours=("15:00-21:00",), cents=50), Band(name="Rest", hours=("21:00-15:00",), cents=20)]

    cents = prices_on(date(2025, 1, 6), bands, zone="Australia/Sydney", clock="+10:00").cents

    assert np.flatnonzero(cents == 50).tolist() == list(range(32, 44))


def test_a_market_price_gets_gst_and_the_margin_and_a_missing_one_is_refused():
    band, market = Band(name="Spot", series="VIC1", margin_cents=12), np.full(48, -5.0)
    assert prices_on(date(2025, 1, 6), [band], series={"VIC1": market}).cents == pytest.approx(6.5)

    market[7] = np.nan
    with pytest.raises(Refusal, match="'VIC1' has no prices for 2025-01-06"):
        prices_on(date(2025, 1, 6), [band], series={"VIC1": market})


def test_each_month_has_its_own_demand_peak_within_the_window():
    evening = DemandCharge(name="Evening", hours=("15:00-21:00",), cents_per_kw_per_day=10)
    prices = prices_on(date(2025, 1, 30), WEEK, date(2025, 2, 1), demand_charges=(evening,))
    import_kwh = np.zeros(144)
    import_kwh[[3, 31, 80, 130]] = [50, 2, 3, 1]

    assert supply_cost(prices, import_kwh).demand_cents == 6 * 10 * 2 + 2 * 10 * 1


def test_a_demand_rate_that_changes_within_a_month_keeps_the_months_one_peak():
    versions = tuple(
        TariffVersion(day, day, WEEK, Decimal(0), (DemandCharge(name="All", cents_per_kw_per_day=rate),))
        for day, rate in [(date(2025, 1, 6), 10), (date(2025, 1, 7), 20)]
    )
    prices = price(Schedule("t", versions), Timeline("Australia/Perth", date(2025, 1, 6), date(2025, 1, 7), 60))

    assert supply_cost(prices, np.eye(48)[0] * 4).demand_cents == 4 * 30


@pytest.mark.parametrize(
    ("bands", "message"),
    [
        ([{"hours": ["00:00-15:00"]}, {"hours": ["16:00-24:00"]}], "gap at 15:00-16:00"),
        ([{"hours": ["21:00-15:30"]}, {"hours": ["15:00-21:00"]}], "'A' and 'B' overlap at 15:00-15:30"),
        ([{"days": ["weekday"]}, {"days": ["sat"]}], "gap at 00:00-24:00 on sun"),
        ([{"seasons": ["03-01/10-31"]}, {"seasons": ["11-01/02-28"]}], "gap .* from 02-29"),
        ([], "gap"),
    ],
)
def test_bands_with_a_gap_or_an_overlap_are_refused_with_the_hours(bands, message):
    with pytest.raises(Refusal, match=message):
        check_coverage([Band(name=name, cents=1, **when) for name, when in zip("AB", bands, strict=False)])


@pytest.mark.parametrize(
    ("preset", "year", "daily", "at_2_7_12_18"),
    [
        ("synergy-a1", 2025, 116.0505, [32.3719] * 4),
        ("synergy-midday-saver", 2026, 132.7806, [24.3431, 24.3431, 8.8520, 55.3253]),
        ("synergy-ev-add-on", 2024, 126.075, [18.9113, 23.1138, 8.4050, 52.5313]),
    ],
)
def test_a_preset_has_each_years_prices_from_the_first_of_july(db, preset, year, daily, at_2_7_12_18):
    strata = cast.load(replace={"synergy-ev-add-on": preset})
    timeline = strata.timeline(date(year, 7, 1), date(year, 7, 1))

    prices = tariff_prices(strata, preset, timeline)

    assert (prices.daily_cents[0], prices.cents[[4, 14, 24, 36]].tolist()) == (daily, at_2_7_12_18)
    assert price(export_schedule(strata, strata.export_tariff), timeline).cents[[24, 36]].tolist() == [2, 10]


def test_a_day_past_a_presets_last_year_has_no_price(db):
    strata = cast.load()
    with pytest.raises(Refusal, match="has no prices for 2027-07-01 to 2027-07-02"):
        tariff_prices(strata, strata.supply_tariff, strata.timeline(date(2027, 6, 30), date(2027, 7, 2)))
