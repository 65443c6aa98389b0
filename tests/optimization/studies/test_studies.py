import io
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from pypdf import PdfReader

from optimization.models import Study
from optimization.studies.comparing import compare
from optimization.studies.payback import payback_years
from optimization.studies.running import run_study
from tenants.errors import Refusal
from tests import cast
from tests.cast import NOW

pytestmark = pytest.mark.django_db

FIRST, LAST = date(2025, 2, 10), date(2025, 2, 12)
PERIOD = ("sample", "--from", FIRST, "--to", LAST)
SHARED_CAR = """
[[chargers]]
code = "BAY"
power_kw = 7
discharge_kw = 5
[[vehicles]]
code = "car"
account = "t2"
charger = "BAY"
plugged_in = "17:00-07:00"
daily_kwh = 9
capacity_kwh = 60
two_way = true
"""


def building(without=None, **changes):
    strata = cast.load(**changes)
    energy_kwh = cast.sample_kwh(strata.timeline(FIRST - timedelta(5), LAST))
    energy_kwh.pop(without, None)
    cast.put_readings(strata, FIRST - timedelta(5), LAST, energy_kwh)
    return strata


def by_name(result, key="cost"):
    return {each["name"]: each[key] for each in result["strategies"]}


def test_a_study_compares_the_usual_five_and_writes_nothing(ems):
    building()
    with CaptureQueriesContext(connection) as queries:
        costs = {name: float(cost) for name, cost in by_name(ems("study", *PERIOD, "--json")).items()}
    assert list(costs) == ["grid-only", "solar-only", "uncoordinated", "least-cost", "hindsight"]
    assert list(costs.values()) == sorted(costs.values(), reverse=True)
    assert not [each for each in queries if each["sql"].startswith(("INSERT", "UPDATE", "DELETE"))]


def test_the_grid_alone_costs_the_load_at_the_tariff_and_is_billed_as_such():
    strata = cast.load(replace={"synergy-ev-add-on": "synergy-a1"})
    cast.put_readings(strata, FIRST, FIRST, {"U1": 1, "U2": 0, "U3": 0, "CP": 0.5, "PV": 3, "EV1": 0.25})
    (figures,) = compare(Study(strata=strata, first_day=FIRST, last_day=FIRST, strategies=["grid-only"]))["strategies"]
    assert (figures["cost"], figures["peak_kw"]) == (f"{48 * 1.75 * 0.315823:.2f}", 3.5)
    assert figures["units"][0] == {"unit": "1", "bill": f"{48 * 0.315823 + 0.45:.2f}"}


def test_a_building_with_no_battery_can_ask_whether_to_buy_one(ems):
    strata = building()
    strata.batteries.all().delete()
    strata.meters.filter(code__startswith="BAT").update(valid_to=date(2024, 1, 1))
    asked = ("--strategy", "least-cost", "--battery-kwh", 10, "--capital-cost", 8000, "--json")
    result = ems("study", *PERIOD, *asked)
    (figures,) = result["strategies"]
    saving = Decimal(result["baseline"]["retailer_bill"]) - Decimal(figures["retailer_bill"])
    assert saving > 0
    assert figures["payback_years"] == round(8000 / (float(saving) / 3 * 365), 1)
    assert Decimal(figures["strata_net"]) == Decimal(figures["billed"]) - Decimal(figures["retailer_bill"])


def test_solar_can_be_scaled_and_a_preset_tariff_tried(ems):
    building()
    usual = ems("study", *PERIOD, "--strategy", "solar-only", "--json")["strategies"][0]
    asked = ("--solar-scale", 2, "--supply-tariff", "synergy-a1", "--json")
    result = ems("study", *PERIOD, "--strategy", "solar-only", "--strategy", "grid-only", *asked)
    doubled, grid = result["strategies"]
    assert doubled["solar_kwh"] == pytest.approx(2 * usual["solar_kwh"], abs=0.01)
    assert doubled["self_consumption"] < usual["self_consumption"]
    assert float(grid["cost"]) == pytest.approx(grid["import_kwh"] * 0.315823, abs=0.01)


def test_a_planned_two_way_car_on_a_shared_charger_is_billed_to_its_own_driver():
    strata = building(replace={"daily_cents = 45": "daily_cents = 45\nv2g_cents = 25"}, extra=SHARED_CAR)
    result = compare(Study(strata=strata, first_day=FIRST, last_day=LAST, strategies=["grid-only", "least-cost"]))
    assert result["notes"] == []
    for figures in result["strategies"]:
        totals = {each["account"]: each["total"] for each in figures["accounts"]}
        homes = {each["unit"]: each["bill"] for each in figures["units"]}
        assert totals["t3"] == homes["3"]
        assert totals["t2"] != homes["2"]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (("--strategy", "least-cots"), "Did you mean 'least-cost'"),
        (("--solar-kw", 10), "size of the metered array is not known"),
        (("--battery-kwh", -1), "battery_kwh"),
        (("--supply-tariff", "cheap"), "no tariff 'cheap'"),
        (("--to", LAST + timedelta(1)), "A study needs readings that are missing.*2025-02-13"),
        (("--to", date(2027, 1, 1)), "1 to 366 days"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(ems, asked, message):
    building()
    with pytest.raises(Refusal, match=message):
        ems("study", *PERIOD, *asked)


def test_a_stored_study_ends_with_its_pdf_or_its_problem():
    strata = building(replace={"Sample Court": "Sample <b>Court"})
    shares = []
    study = strata.studies.create(first_day=FIRST, last_day=LAST, battery_kwh=20, capital_cost=5000)
    study = run_study(study, now=NOW, progress=shares.append)
    text = " ".join(page.extract_text() for page in PdfReader(io.BytesIO(bytes(study.pdf))).pages)
    assert (study.status, study.progress) == ("done", 1)
    assert shares and shares == sorted(shares)
    for expected in ("Sample <b>Court", "a battery of 20 kWh", by_name(study.result)["least-cost"], "Payback"):
        assert expected in text
    assert "As it is grid-only solar-only" in " ".join(text.partition("Unit")[0].split())

    failed = run_study(strata.studies.create(first_day=LAST, last_day=LAST + timedelta(1)), now=NOW)
    assert failed.status == "failed"
    assert "readings that are missing" in failed.problem


def test_paper_3s_costs_pay_back_in_3_8_years():
    assert round(payback_years(140 * 525 + 20 * 8000, 294.4 - 127.7), 1) == 3.8
    assert payback_years(1000, 0) is None


def test_on_building_c_forecasts_keep_nine_tenths_of_what_hindsight_saves(ems, public_data):
    case, data = public_data / "cases/building-c", public_data / "data/buildings"
    ems("load_building", case / "building.toml")
    ems("import_readings", "building-c", "--clock", "+10:00", *sorted(data.glob("C_*.csv")), case / "equipment.csv")
    for month in ("2017-10", "2018-04"):
        cost = {
            name: float(each) for name, each in by_name(ems("study", "building-c", "--month", month, "--json")).items()
        }
        assert cost["least-cost"] < cost["uncoordinated"]
        assert cost["solar-only"] - cost["least-cost"] >= 0.9 * (cost["solar-only"] - cost["hindsight"])


def test_a_building_with_no_solar_gets_a_modelled_array_and_says_so():
    strata = building(replace={"solar_cents = 7": "", '[[meters]]\ncode = "PV"\nrole = "solar"': ""}, without="PV")
    asked = {"first_day": FIRST, "last_day": LAST, "strategies": ["solar-only"], "solar_kw": 10}
    unpriced = compare(Study(strata=strata, **asked))
    assert 3 * 40 < unpriced["strategies"][0]["solar_kwh"] < 3 * 60
    assert "clear sky" in unpriced["notes"][0]
    assert "gives no solar_cents" in unpriced["notes"][1]
    assert Decimal(compare(Study(strata=strata, solar_cents=7, **asked))["strategies"][0]["strata_gain"]) != 0
