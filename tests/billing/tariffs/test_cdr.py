import json
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.tariffs.bands import Band, check_coverage, parse_windows
from billing.tariffs.cdr.importing import import_plan
from billing.tariffs.cdr.schema import read_plan
from billing.tariffs.cdr.usage import tariff_of
from billing.tariffs.schedules import tariff_prices
from tenants.errors import Refusal
from tests import cast
from tests.tenants.metering.samples import SYDNEY, as_file

WEEKDAYS, WEEKEND = ["MON", "TUE", "WED", "THU", "FRI"], ["SAT", "SUN"]


def rate(name, dollars, *windows, key="timeOfUse"):
    times = [{"days": days, "startTime": start, "endTime": end} for days, start, end in windows]
    return {"displayName": name, "rates": [{"unitPrice": dollars}], key: times}


PEAK = rate("Peak", "0.50", (WEEKDAYS, "14:00", "19:59"))
REST = rate("Rest", "0.20", (WEEKDAYS, "2000", "1400"), ([*WEEKEND, "PUBLIC_HOLIDAYS"], "00:00", "23:59"))
SUMMER = {"startDate": "11-01", "endDate": "02-28", "dailySupplyCharge": "1.00", "timeOfUseRates": [PEAK, REST]}
STEPS = {"period": "P1Y", "rates": [{"unitPrice": "0.30", "volume": 3650}, {"unitPrice": "0.40"}]}
WINTER = {"startDate": "03-01", "endDate": "10-31", "dailySupplyCharges": "1.00", "singleRate": STEPS}
FLAT_FEED_IN = {"displayName": "Flat", "singleTariff": {"amount": "0.05"}}


def plan(*periods, **contract):
    contract = {"timeZone": "LOCAL", "tariffPeriod": periods or [SUMMER, WINTER]} | contract
    return json.dumps({"data": {"planId": "P1", "effectiveFrom": "2025-01-01T00:00Z", "electricityContract": contract}})


@pytest.fixture
def strata(db):
    return cast.load(replace=SYDNEY)


def bring(strata, text, **options):
    return import_plan(strata, as_file(text, "plan.json"), now=cast.NOW, **options)


def cents(strata, day, *hours):
    prices = tariff_prices(strata, "P1", strata.timeline(day, day)).cents
    return [prices[int(hour * 2)] for hour in hours]


def test_a_plan_is_priced_with_gst_by_hour_day_holiday_and_season(strata):
    report = bring(strata, plan())

    assert cents(strata, date(2025, 1, 28), 13.5, 14, 19.5, 20) == [22, 55, 55, 22]
    assert cents(strata, date(2025, 1, 27), 15) == cents(strata, date(2025, 2, 1), 15) == [22]
    assert cents(strata, date(2028, 2, 29), 15) == [55]
    assert report.tariff.bands[-1]["blocks"] == [{"cents": "33", "kwh_per_day": "10"}, {"cents": "44"}]
    assert report.tariff.daily_cents == 110


def test_a_plan_on_eastern_standard_time_ignores_daylight_saving(strata):
    bring(strata, plan(timeZone="AEST"))

    assert cents(strata, date(2025, 1, 28), 14.5, 15, 20.5, 21) == [22, 55, 55, 22]


def test_whatever_is_not_carried_over_is_named(strata):
    demand = {
        "displayName": "Evening",
        "amount": "0.10",
        "startTime": "15:00",
        "endTime": "21:00",
        "measureUnit": "KVA",
    }
    charges = [demand | {"days": {"weekdays": True, "saturday": False}}, demand | {"minDemand": "30"}]
    extras = {"discounts": [{"displayName": "On time"}], "controlledLoad": {"displayName": "Hot water"}}

    report = bring(strata, plan(SUMMER, WINTER | {"dailySupplyCharges": "2"}, {"demandCharges": charges}, **extras))

    assert report.tariff.demand_charges == [
        {"name": "Evening", "hours": ["15:00-21:00"], "days": ["weekday"], "cents_per_kw_per_day": "11"}
    ]
    for words in ("On time", "Hot water", "for each KVA", "threshold", "changes with the season"):
        assert words in " ".join(report.not_carried_over)


def test_alternative_feed_in_schemes_are_left_to_the_user(strata):
    evening = rate("Evening", "0.12", (WEEKDAYS + WEEKEND, "16:00", "20:59"), key="timeVariations")
    text = plan(solarFeedInTariff=[FLAT_FEED_IN, {"displayName": "Timed", "timeVaryingTariffs": evening}])

    report = bring(strata, text)
    assert report.export_tariff is None
    assert "1, Flat; 2, Timed" in report.not_carried_over[-1]
    bands = bring(strata, text, feed_in=2).export_tariff.bands
    assert [(band["hours"], band["cents"]) for band in bands] == [
        (["16:00-21:00"], "12"),
        (["00:00-16:00", "21:00-24:00"], "0"),
    ]


def test_a_feed_in_allowance_is_a_daily_cap_and_a_closed_premium_is_passed_over(strata):
    capped = {"singleTariff": {"period": "P1D", "rates": [{"unitPrice": "0.1", "volume": 8}, {"unitPrice": "0"}]}}

    export = bring(strata, plan(solarFeedInTariff=[FLAT_FEED_IN | {"scheme": "PREMIUM"}, capped])).export_tariff

    assert (export.bands[0]["cents"], export.daily_cap_kwh) == ("10", 8)


def test_an_imported_plan_outlasts_the_building_file_and_a_repeat_changes_nothing(strata, ems, tmp_path):
    (tmp_path / "plan.json").write_text(plan(solarFeedInTariff=[FLAT_FEED_IN]))
    assert "33 for 10 kWh a day, then 44" in ems("import_tariff", "sample", tmp_path / "plan.json")

    cast.load(replace=SYDNEY | {'supply_tariff = "synergy-ev-add-on"': 'supply_tariff = "P1"', '"debs"': '"P1"'})

    assert ems("import_tariff", "sample", tmp_path / "plan.json", "--json")["changed"] is False


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"data": {"fuelType": "GAS", "gasContract": {}}}', "for gas"),
        ('{"data": {"plans": []}}', "no electricityContract"),
        (plan()[:-9], "row 1: it is not JSON"),
        (plan(SUMMER), "gap.*from 03-01"),
        (plan().replace("19:59", "20:59"), "overlap at 20:00-21:00"),
        (plan().replace('"0.50"', '"dear"'), r"tariffPeriod\[0\]\.timeOfUseRates\[0\]\.rates\[0\]\.unitPrice"),
    ],
    ids=range(6),
)
def test_a_plan_that_cannot_be_priced_is_refused(strata, text, message):
    with pytest.raises(Refusal, match=message):
        bring(strata, text)
    assert not strata.tariffs.filter(code="P1").exists()


@settings(max_examples=25)
@given(st.sets(st.integers(0, 23), min_size=2, max_size=5), st.booleans())
def test_any_division_of_the_day_round_trips(edges, inclusive):
    edges = sorted(edges)
    ends = [f"{(hour - 1) % 24:02}:59" if inclusive else f"{hour:02}:00" for hour in [*edges[1:], edges[0]]]
    rates = [
        rate("R", start, (WEEKDAYS + WEEKEND, f"{start:02}:00", end)) for start, end in zip(edges, ends, strict=True)
    ]

    bands = parse_windows(Band, tariff_of(read_plan(as_file(plan({"timeOfUseRates": rates}))), [])["bands"])

    check_coverage(bands)
    for hour in range(24):
        began = max((edge for edge in edges if edge <= hour), default=edges[-1])
        assert [band.cents for band in bands if band.minutes[hour * 60]] == [began * 110]


def test_the_public_plans_are_read_but_for_gas(strata, public_data):
    for path in public_data.glob("data/tariffs/*.json"):
        if "example" in path.name:
            with pytest.raises(Refusal, match="for gas"):
                bring(strata, path.read_bytes())
            continue
        period = json.loads(path.read_text())["data"]["electricityContract"]["tariffPeriod"][0]
        report = bring(strata, path.read_bytes(), feed_in=1)
        assert float(report.tariff.daily_cents) == pytest.approx(float(period["dailySupplyCharge"]) * 110)
        assert report.export_tariff
