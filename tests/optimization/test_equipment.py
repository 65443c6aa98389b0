from datetime import timedelta

import pytest

from tenants.battery_charge import record_battery_charge
from tenants.charging_requests import cancel_request, request_charging
from tenants.errors import Refusal
from tests import cast
from tests.cast import NOW

pytestmark = pytest.mark.django_db

MORNING = NOW + timedelta(hours=10)
SHARED = """
[[chargers]]
code = "A"
power_kw = 7
[[chargers]]
code = "B"
power_kw = 7
[[vehicles]]
code = "car2"
account = "t2"
[[vehicles]]
code = "car3"
account = "t3"
"""
CAR = '[[chargers]]\ncode = "A"\npower_kw = 7\n[[vehicles]]\ncode = "car"\naccount = "t2"\ncharger = "A"\n'


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('[[chargers]]\ncode = "A"\nplugged_in = "18:00-06:00"\ndaily_kwh = 5', "power_kw"),
        (CAR + 'plugged_in = "18:00-06:00"', "one of daily_kwh, daily_km and arrival_soc"),
        (CAR + 'plugged_in = "evenings"\ndaily_km = 9', "not a range of hours"),
        (CAR + 'days = ["someday"]', "key 'days'"),
        (CAR + "two_way = true\ncapacity_kwh = 50", "discharge_kw"),
        (CAR + "wear_curve = [{ above_kw = 3, cents = -1 }]", "key 'wear_curve'"),
        ('[[flexible_loads]]\ncode = "pump"\nmeter = "U1"\npower_kw = 2\ndaily_kwh = 5', "no common meter 'U1'"),
        ('[[appliances]]\ncode = "washer"\nprofile_kw = [1, "lots"]', "key 'profile_kw'"),
    ],
)
def test_equipment_that_could_not_be_planned_is_refused(extra, message):
    with pytest.raises(Refusal, match=message):
        cast.load(extra=extra)


def test_two_drivers_are_sent_to_different_shared_chargers():
    strata = cast.load(extra=SHARED)
    requests = [
        request_charging(strata.accounts.get(code=code), departs_at=MORNING, energy_kwh=9, now=NOW)
        for code in ("t2", "t3")
    ]
    assert [request.charger.code for request in requests] == ["A", "B"]


def test_a_new_request_replaces_the_one_it_overlaps_and_can_be_cancelled():
    strata = cast.load(extra=SHARED)
    driver = strata.accounts.get(code="t2")
    request_charging(driver, departs_at=MORNING, energy_kwh=9, now=NOW)
    second = request_charging(driver, departs_at=MORNING, energy_kwh=20, now=NOW)
    assert list(strata.charging_requests.standing(NOW, MORNING)) == [second]
    cancel_request(second, now=NOW)
    assert not strata.charging_requests.standing(NOW, MORNING)


@pytest.mark.parametrize(
    ("account", "changes", "message"),
    [
        ("owner", {}, "no vehicle or charger"),
        ("t1", {}, "power of charger EV1"),
        ("t2", {"departs_at": NOW}, "in the future"),
        ("t2", {"departs_at": NOW + timedelta(days=15)}, "14 days"),
        ("t2", {"energy_kwh": -1}, "energy_kwh"),
        ("t2", {"energy_kwh": float("nan")}, "numbers"),
        ("t2", {"two_way": True}, "two-way charger"),
    ],
)
def test_a_request_that_cannot_be_planned_is_refused(account, changes, message):
    strata = cast.load(extra=SHARED)
    with pytest.raises(Refusal, match=message):
        request_charging(
            strata.accounts.get(code=account), **{"departs_at": MORNING, "energy_kwh": 9, "now": NOW} | changes
        )
    assert not strata.charging_requests.exists()


def test_the_batterys_charge_can_be_posted_twice_but_not_out_of_range():
    strata = cast.load()
    for _ in range(2):
        record_battery_charge(strata, measured_at=NOW, soc=0.4, now=NOW)
    with pytest.raises(Refusal, match="from 0 to 1"):
        record_battery_charge(strata, measured_at=NOW, soc=40, now=NOW)
    assert list(strata.battery_charges.values_list("soc", flat=True)) == [0.4]
