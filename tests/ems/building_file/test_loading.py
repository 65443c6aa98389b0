from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.periods.terms import load_terms
from ems.building_file.loading import load_building
from tenants.errors import Refusal
from tenants.models import Occupancy, Strata
from tests import cast

pytestmark = pytest.mark.django_db

OWN_TARIFF = """
[[tariffs]]
code = "own"
from = 2024-01-01
bands = [{ name = "Day", hours = ["06:00-22:00"], cents = 3.5 }, { name = "Night", hours = ["22:00-06:00"], cents = 9 }]
"""
STAY = '[[occupancies]]\nunit = "1"\naccount = "t2"\nfrom = 2025-03-01\n'
FIRST_STAY = 'account = "t1"\nfrom = 2025-01-01'


def report_of(text):
    return load_building(text.encode(), name="building.toml")


def test_a_repeat_writes_nothing():
    cast.load(extra=OWN_TARIFF)

    with CaptureQueriesContext(connection) as queries:
        report = report_of(cast.BUILDING + OWN_TARIFF)

    assert not (report.created or report.changed or report.removed)
    assert not [query for query in queries if query["sql"].startswith(("INSERT", "UPDATE", "DELETE"))]


def test_a_move_and_its_correction_load_in_any_order():
    cast.load()
    cast.load(STAY + cast.BUILDING, replace={FIRST_STAY: f"{FIRST_STAY}\nto = 2025-02-28"})
    cast.load(STAY.replace("03-01", "03-11") + cast.BUILDING, replace={FIRST_STAY: f"{FIRST_STAY}\nto = 2025-03-10"})

    stays = Occupancy.objects.filter(unit__code="1").values_list("account__code", "valid_from", "valid_to")
    assert list(stays) == [("t1", date(2025, 1, 1), date(2025, 3, 10)), ("t2", date(2025, 3, 11), None)]


def test_buildings_with_the_same_codes_inside_keep_apart():
    first = cast.load()
    second = cast.load(replace={'code = "sample"': 'code = "other"', "entitlement = 25": "entitlement = 99"})

    assert (load_terms(first).entitlements["1"], load_terms(second).entitlements["1"]) == (25, 99)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads(encoding):
    content = cast.BUILDING.replace("Sample Court", "Café Court").replace("\n", "\r\n").encode(encoding)
    assert load_building(content, name="building.toml").strata.name == "Café Court"


def test_a_discharge_meter_joins_its_drivers_charger():
    extra = '[[meters]]\ncode = "EV1_OUT"\nrole = "ev_discharge"\naccount = "t1"\n'
    strata = cast.load(replace={"daily_cents = 45": "v2g_cents = 20"}, extra=extra)

    assert strata.meters.get(code="EV1_OUT").charger == strata.meters.get(code="EV1").charger


def test_dated_rules_and_sales_each_hold_until_the_next():
    extra = (
        "[[sharing]]\nfrom = 2025-07-01\nsolar_cents = 9\nbattery_cents = 15\n"
        '[[sales]]\nunit = "2"\nowner = "t2"\nfrom = 2025-05-01\n'
    )
    terms = load_terms(cast.load(replace={"[sharing]": "[[sharing]]"}, extra=extra))

    assert [(rule.solar_cents, rule.last_day) for rule in terms.rules] == [(7, date(2025, 6, 30)), (9, date.max)]
    owners = [(tenure.account, tenure.last_day) for tenure in terms.owners if tenure.of == "2"]
    assert owners == [("owner", date(2025, 4, 30)), ("t2", date.max)]


@pytest.mark.parametrize(("capacity_kw", "warns"), [(5, False), (37.6, True)])
def test_debs_on_a_large_array_warns(capacity_kw, warns):
    warnings = report_of(f"{cast.BUILDING}[solar]\ncapacity_kw = {capacity_kw}\n").warnings

    assert any("limits DEBS" in warning for warning in warnings) == warns
    assert any("retailer's bill" in warning for warning in warnings)


def test_a_meter_with_readings_cannot_be_left_out():
    cast.put_readings(cast.load(), cast.FIRST_DAY, cast.FIRST_DAY)
    with pytest.raises(Refusal, match=r"leaves out Meter CP.*'to' date"):
        cast.load(replace={'[[meters]]\ncode = "CP"\nrole = "common"': ""})


def test_the_clock_cannot_change_under_stored_readings():
    cast.put_readings(cast.load(), cast.FIRST_DAY, cast.FIRST_DAY)
    with pytest.raises(Refusal, match="key 'interval_minutes': Cannot change from 30"):
        cast.load(replace={"interval_minutes = 30": "interval_minutes = 15"})


@pytest.mark.parametrize(
    ("replace", "extra", "message"),
    [
        ({"solar_cents": "solar_cent"}, "", r"\[sharing\]: unknown key 'solar_cent'. Did you mean 'solar_cents'"),
        ({"[battery]": "[batery]"}, "", "unknown table or key 'batery'. Did you mean 'battery'"),
        ({}, OWN_TARIFF.replace("cents = 9", "cent = 9"), "entry 2: unknown key 'cent'. Did you mean 'cents'"),
        ({}, OWN_TARIFF.replace(", cents = 9", ""), "entry 2: give exactly one of cents"),
        ({}, OWN_TARIFF.replace("cents = 9", "cents = nan"), "entry 2, cents"),
        ({}, OWN_TARIFF.replace("22:00-06:00", "23:00-06:00"), r"code own.*gap at 22:00-23:00"),
        ({}, OWN_TARIFF.replace("22:00-06:00", "10pm-6am"), "'10pm-6am' is not a range of hours"),
        ({}, OWN_TARIFF * 2, "repeats"),
        ({}, OWN_TARIFF + "to = 2025-01-01" + OWN_TARIFF.replace("2024-01-01", "2025-01-01"), "overlap"),
        ({}, STAY, r"\[\[occupancies\]\] number 4 \(unit 1, from 2025-03-01\).*overlaps that of t1"),
        ({FIRST_STAY: f"{FIRST_STAY}\nto = 2024-01-01"}, "", "'to' is before 'from'"),
        ({'owner = "owner"': 'owner = "onwer"'}, "", "key 'owner': the file has no account 'onwer'. Did you mean"),
        ({'role = "solar"': 'role = "sollar"'}, "", "Did you mean 'solar'"),
        ({'role = "solar"': 'role = "unit"'}, "", "key 'unit': A meter with the role 'unit' must name its unit"),
        ({'role = "solar"': 'role = "solar"\naccount = "t1"'}, "", "only an 'ev'"),
        ({'role = "battery_charge"': 'role = "common"'}, "", "needs both"),
        ({"solar_cents = 7": ""}, "", "must give solar_cents"),
        ({"solar_cents = 7": "solar_cents = -7"}, "", "key 'solar_cents'"),
        ({"solar_cents = 7": 'solar_cents = "7"'}, "", "must be a number"),
        ({"solar_cents = 7": "solar_cents = inf"}, "", "must be a number"),
        ({"round_trip = 0.9": "round_trip = 90"}, "", "key 'round_trip'"),
        ({"entitlement = 25": "entitlement = 0"}, "", "key 'entitlement'"),
        ({"billing_from = 2025-01-01": 'billing_from = "1/1/2025"'}, "", "must be a date"),
        ({"billing_from = 2025-01-01": ""}, "", "'billing_from' is missing"),
        ({"Australia/Perth": "Perth"}, "", "key 'timezone': 'Perth' is not a clock"),
        ({"085 616": "085 617"}, "", "key 'abn': This ABN fails its check digits"),
        ({'export_tariff = "debs"': 'export_tariff = "fit"'}, "", "key 'export_tariff': sample has no export tariff"),
        ({}, '[[tariffs]]\npreset = "synergy-a2"', "Did you mean 'synergy-a1'"),
        ({"Sample Owner": r"Sample\nBcc: x"}, "", "key 'name': Must be one line"),
        ({"[sharing]": "[sharing"}, "", "not valid TOML.*line 15"),
    ],
)
def test_bad_input_names_its_place_and_stores_nothing(replace, extra, message):
    with pytest.raises(Refusal, match=f"^building.toml: .*{message}"):
        cast.load(replace=replace, extra=extra)
    assert not Strata.objects.exists()


def test_a_building_with_no_energy_of_its_own_needs_no_sharing_table():
    no_rule = {"[sharing]\nsolar_cents = 7\nbattery_cents = 15\ndaily_cents = 45": ""}
    with pytest.raises(Refusal, match="must give solar_cents"):
        cast.load(replace=no_rule)

    strata = cast.load(cast.BUILDING.partition('[[meters]]\ncode = "PV"')[0], replace=no_rule)

    assert [rule.daily_cents for rule in load_terms(strata).rules] == [0]


def test_hours_without_their_brackets_are_refused_in_the_files_own_terms():
    with pytest.raises(Refusal, match="entry 1, hours: must be a list, in square brackets"):
        cast.load(extra=OWN_TARIFF.replace('["06:00-22:00"]', '"06:00-22:00"'))
