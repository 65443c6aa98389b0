"""A move or a sale deals with everything of the leaver's, and an owner who lives in their unit is known as such."""

from datetime import UTC, date, datetime

import pytest

from billing.invoices.final_bills import issue_final_bill
from billing.invoices.runs import draft_period
from billing.invoices.verifying import verify_books
from tenants.charging_requests import request_charging
from tenants.models import ChargerDriver, Occupancy
from tests import books, cast
from tests.cast import NOW
from tests.ems.portal.visiting import Visitor
from tests.ems.setup.doors import load, pk, roll

BELONGINGS = '[[vehicles]]\ncode = "car"\naccount = "t1"\nrfid_tag = "A1"\n' + books.concession("t1")
OWNS_UNIT_ONE = {'entitlement = 25\nowner = "owner"': 'entitlement = 25\nowner = "t1"'}
THIRD = date(2025, 1, 3)
SALE = {"valid_from": "2025-01-05", "new_name": "Sample Buyer", "moves_in": "on", "charging": "passes-on"}


@pytest.fixture
def strata(db):
    return books.building(extra=BELONGINGS)


def last_days(strata, code="t1"):
    account = books.account(strata, code)
    return [rows.earliest("pk").valid_to for rows in (account.own_chargers, account.vehicles, account.concessions)]


def move_out(manager, **values):
    return manager.send("move", **{"unit": pk(manager.strata.units, "1"), "last_day": THIRD} | values)


@pytest.mark.parametrize("door", ["portal", "roll"])
def test_a_move_ends_the_charger_car_and_concession_and_takes_a_forwarding_address(strata, manager, door):
    if door == "portal":
        said = move_out(manager, forwarding_address="9 Sample Road").text
    else:
        said = " ".join(
            roll(strata, "Unit,Resident,Move out,Forwarding address\n1,Vacant,2025-01-03,9 Sample Road").notes
        )

    assert last_days(strata) == [THIRD] * 3
    assert "Sample Resident 1's vehicle car, with its tag, ends on 3 Jan 2025." in said
    (bill,) = issue_final_bill(books.account(strata, "t1"), now=NOW)
    assert (bill.last_day, bill.content.buyer.postal_address) == (THIRD, "9 Sample Road")
    assert "t1" not in books.issue(strata, books.SECOND)


@pytest.mark.parametrize("corrected", [date(2025, 1, 2), date(2025, 1, 9), None])
def test_they_follow_a_corrected_or_withdrawn_move(strata, manager, corrected):
    move_out(manager)
    manager.send("occupancies-change", Occupancy.objects.get(account__code="t1").pk, valid_to=corrected or "")
    assert last_days(strata) == [corrected] * 3


@pytest.mark.parametrize(("back_on", "ends"), [("2025-01-04", None), ("2025-05-01", THIRD)])
def test_a_move_within_the_building_keeps_them_and_a_later_return_does_not_bring_them_back(
    strata, manager, back_on, ends
):
    move_out(manager)
    manager.send("move", unit=pk(strata.units, "2"), first_day=back_on, account=pk(strata.accounts, "t1"))
    assert last_days(strata) == [ends] * 3


def test_a_charger_can_pass_to_the_newcomer_or_stay_the_leaver_s(strata, manager):
    assert "nobody to whom the charger can pass" in move_out(manager, charging="passes-on").text
    move_out(manager, charging="passes-on", first_day="2025-01-04", new_name="Sample Newcomer")
    drivers = ChargerDriver.objects.values_list("account__code", "valid_from", "valid_to")
    assert list(drivers) == [("t1", None, THIRD), ("sample-newcomer", date(2025, 1, 4), None)]

    page = move_out(manager, last_day="2025-01-06", charging="goes-on")

    assert "sample-newcomer has charger EV1 but no unit from 7 Jan 2025" in page.text
    assert any("but no unit" in warning for warning in draft_period(strata, *books.SECOND, now=NOW).warnings)


def test_a_request_to_charge_after_the_last_day_is_cancelled(db):
    strata = cast.load(extra='[[chargers]]\ncode = "EV1"\npower_kw = 7\n')
    stay = {"arrives_at": datetime(2025, 6, 5, tzinfo=UTC), "departs_at": datetime(2025, 6, 6, tzinfo=UTC)}
    request_charging(books.account(strata, "t1"), **stay, energy_kwh=5, now=NOW)

    roll(strata, "Unit,Resident,Move out\n1,Vacant,2025-06-02\n")

    assert strata.charging_requests.get().cancelled_at == NOW


@pytest.mark.parametrize("door", ["portal", "roll"])
def test_an_owner_who_sells_their_home_stops_paying_for_it_and_its_charger(db, door):
    strata = books.building(replace=OWNS_UNIT_ONE, extra=BELONGINGS)
    if door == "portal":
        sale = {"unit": pk(strata.units, "1"), "valid_from": "2025-01-05", "new_name": "Sample Buyer", "moves_in": "on"}
        Visitor(strata).send("sales-add", **sale)
    else:
        roll(strata, "Unit,Owner,Owner since,Resident\n1,Sample Buyer,2025-01-05,Owner occupied\n")

    assert last_days(strata) == [date(2025, 1, 4)] * 3
    assert set(books.issue(strata, books.SECOND)) == {"sample-buyer", "t2", "t3"}
    assert strata.units.get(code="1").occupancies.last().account.name == "Sample Buyer"


def test_removing_that_sale_gives_the_seller_everything_back(db):
    manager = Visitor(cast.load(replace=OWNS_UNIT_ONE, extra=BELONGINGS))
    unit = manager.strata.units.get(code="1")
    manager.send("sales-add", unit=unit.pk, **SALE)

    manager.send("sales-remove", unit.sales.get().pk)

    assert [*last_days(manager.strata), unit.occupancies.get().valid_to] == [None] * 4


@pytest.mark.parametrize("day", [3, 9])
def test_a_corrected_sale_moves_the_seller_out_and_the_buyer_in_on_its_new_day(db, day):
    manager = Visitor(cast.load(replace=OWNS_UNIT_ONE, extra=BELONGINGS))
    unit = manager.strata.units.get(code="1")
    manager.send("sales-add", unit=unit.pk, **SALE)

    manager.send("sales-change", unit.sales.get().pk, valid_from=date(2025, 1, day))

    seller, buyer = unit.occupancies.all()
    assert [*last_days(manager.strata), seller.valid_to] == [date(2025, 1, day - 1)] * 4
    assert buyer.valid_from == buyer.account.own_chargers.get().valid_from == date(2025, 1, day)


@pytest.mark.parametrize(("who", "field", "day"), [("t1", "valid_to", 6), ("sample-newcomer", "valid_from", 3)])
def test_a_changeover_is_corrected_from_either_side(strata, manager, who, field, day):
    move_out(manager, charging="passes-on", first_day="2025-01-04", new_name="Sample Newcomer")

    manager.send("occupancies-change", Occupancy.objects.get(account__code=who).pk, **{field: date(2025, 1, day)})

    last = day if field == "valid_to" else day - 1
    for old, new in (strata.units.get(code="1").occupancies.all(), ChargerDriver.objects.all()):
        assert (old.valid_to.day, new.valid_from.day) == (last, last + 1)


@pytest.mark.parametrize("day", [3, 9])
def test_a_roll_corrects_the_day_of_a_sale(db, day):
    strata = cast.load(replace=OWNS_UNIT_ONE, extra=BELONGINGS)
    for sold in (5, day):
        roll(strata, f"Unit,Owner,Owner since\n1,Sample Buyer,{date(2025, 1, sold)}\n")

    assert strata.units.get(code="1").sales.get().valid_from.day == day
    assert last_days(strata) == [date(2025, 1, day - 1)] * 3


def test_balances_tell_former_residents_from_present_ones(strata, manager):
    move_out(manager)
    assert "Sample Resident 1 1 (until 3 Jan 2025)" in manager.open("balances").text


def test_a_file_s_own_rows_are_left_as_it_states_them_with_a_warning(db):
    sold = '[[sales]]\nunit = "1"\nowner = "owner"\nfrom = 2025-01-05\n'
    load(OWNS_UNIT_ONE)
    assert "sells unit 1 on 5 Jan 2025 but has no last day in it" in " ".join(load(OWNS_UNIT_ONE, sold).warnings)

    stay = 'account = "t1"\nfrom = 2025-01-01'
    warnings = load(OWNS_UNIT_ONE | {stay: f"{stay}\nto = 2025-01-04"}, sold).warnings

    assert "t1 has charger EV1 but no unit from 5 Jan 2025" in " ".join(warnings)


def test_an_owner_who_lives_in_their_unit_is_shown_found_and_addressed_there(strata, manager):
    manager.send("units-add", code="77", new_name="Sample Occupier", meter="U77", owner_lives_here="on")
    manager.send("units-add", code="78", new_name="Sample Investor", meter="U78")
    cast.put_readings(strata, *books.FIRST, {"U77": 0.2, "U78": 0.1})

    units = manager.open("units").text
    assert "Unit 77 Sample Occupier Owner" in units and "Unit 78 No tenant: the owner pays" in units
    assert "Sample Occupier 77 (owner, living there)" in manager.open("balances", q="77").text
    assert "Sample Investor 78 (owner)" in manager.open("balances", q="78").text
    assert "Sample Occupier, unit 77" in manager.open("payment-add").text
    assert books.issue(strata, books.FIRST)["sample-occupier"].content.buyer.unit == "77"


def test_a_final_bill_from_the_portal_is_printed_and_is_not_offered_again(strata, manager):
    move_out(manager)
    leaver = pk(strata.accounts, "t1")

    manager.send("final-bill", leaver)

    assert verify_books(strata).differences == []
    assert "Issue the final bill" not in manager.open("final-bill", leaver).text


def test_withdrawing_a_move_points_out_the_forwarding_address(strata, manager):
    move_out(manager, forwarding_address="9 Sample Road")
    page = manager.send("occupancies-change", Occupancy.objects.get(account__code="t1").pk, valid_to="")
    assert "If their postal address is a forwarding address, remove it." in page.text


def test_ending_a_unit_says_what_becomes_of_its_resident(strata, manager):
    page = manager.send("units-change", pk(strata.units, "2"), valid_to=THIRD)
    assert "Sample Resident 2's stay ends with unit 2, on 3 Jan 2025" in page.text
    assert "Sample Resident 2 2 1 Jan 2025 3 Jan 2025" in manager.open("occupancies").text
