"""A likely slip is questioned, and a value that means something else is refused."""

import pytest

from tenants.errors import Refusal
from tests import books
from tests.ems.setup.doors import load

pytestmark = pytest.mark.django_db

TARIFF = '[[tariffs]]\ncode = "own"\nfrom = 2025-01-01\n'
CAR = '[[vehicles]]\ncode = "{0}"\naccount = "{0}"\nrfid_tag = "A1"\n'


@pytest.mark.parametrize(
    ("replace", "extra", "said"),
    [
        ({"solar_cents = 7": "solar_cents = 0.07"}, "", "If you meant $0.07, give 7."),
        ({"daily_cents = 45": "daily_cents = 1.05"}, "", "If you meant $1.05, give 105."),
        ({"battery_cents = 15": "battery_cents = 1500"}, "", "far above"),
        (
            {},
            TARIFF + 'bands = [{ name = "A", blocks = [{ kwh_per_day = 5, cents = 25 }, { cents = 0.4 }] }]',
            "give 40.",
        ),
        ({}, TARIFF.replace("tariffs", "export_tariffs") + 'bands = [{ name = "A", cents = 0.05 }]', "give 5."),
        ({}, books.concession(cents=0.8), "give 80."),
        ({"capacity_kwh = 12": "capacity_kwh = 13500"}, "", "If that is in Wh, give 13.5."),
        ({}, "[solar]\ncapacity_kw = 6600", "If that is in W, give 6.6."),
        ({}, "[solar]\ncapacity_kw = 5\nlatitude = 31.9\nlongitude = 115.9", "north of the equator"),
        ({"round_trip = 0.9": "round_trip = 0.1"}, "", "the share that is kept"),
        ({"Australia/Perth": "Etc/GMT+8"}, "", "behind UTC"),
        ({"[sharing]": 'holiday_region = "AU-VIC"\n[sharing]'}, "", "holidays of AU-VIC but the clock"),
        ({}, '[[meters]]\ncode = "NEW"\nrole = "unit"\nunit = "2"\nfrom = 2025-05-15', "make that U2's last day"),
        ({}, books.concession(first="2052-01-01"), "starts in 2052"),
        ({}, CAR.format("t1") + CAR.format("t2"), "the same tag"),
        ({}, "[[gst]]\nregistered = true\nfrom = 2025-07-01", "changes nothing"),
        ({"entitlement = 25": "", "daily_cents = 45": 'common_split = "entitlement"'}, "", "far from the others"),
    ],
)
def test_a_likely_slip_is_questioned_once(replace, extra, said):
    assert said in " ".join(load(replace, extra).outcome.slips)
    assert load(replace, extra).outcome.slips == []


def test_an_ordinary_building_is_not_questioned():
    assert load(books.POOLED, books.concession() + "[solar]\ncapacity_kw = 99\nlatitude = -32").outcome.slips == []


@pytest.mark.parametrize("region", ["SA", "sa", "WA", "NSW", "AU_SA", "AU-sa"])
def test_a_state_s_bare_name_is_refused_with_the_one_that_is_meant(region):
    with pytest.raises(Refusal, match=f"key 'holiday_region'.*Did you mean 'AU-N?{region[-2:].upper()}'"):
        load({"[sharing]": f'holiday_region = "{region}"\n[sharing]'})


@pytest.mark.parametrize(
    ("replace", "said"),
    [
        ({"[sharing]": 'holiday_region = "AU"\n[sharing]'}, "Give AU-ACT"),
        ({"[sharing]": 'holiday_region = "US-WA"\n[sharing]'}, "Give AU-ACT"),
        ({'"Australia/Perth"': '"+09:30"\nholiday_region = "SA"'}, "AU-SA"),
        ({"Australia/Perth": "EST"}, "North America"),
    ],
)
def test_other_values_that_mean_something_else_are_refused(replace, said):
    with pytest.raises(Refusal, match=said):
        load(replace)


def test_another_country_s_holidays_go_with_its_clock():
    assert load({'"Australia/Perth"': '"Pacific/Auckland"\nholiday_region = "NZ"'}).strata.holidays_of == "NZ"


def test_the_portal_asks_before_it_stores_a_slip_and_refuses_the_same_values(manager):
    rules = manager.strata.sharing_rules
    page = manager.send("sharing-change", rules.get().pk, solar_cents="0.07")
    assert "looks like a price in dollars" in page.text
    assert rules.get().solar_cents == 7

    page.send()

    assert str(rules.get().solar_cents.normalize()) == "0.07"
    assert "Did you mean 'AU-SA'" in manager.send("details", holiday_region="SA").text
