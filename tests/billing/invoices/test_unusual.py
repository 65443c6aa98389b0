from billing.invoices.runs import draft_period
from billing.invoices.unusual import unusual_bills
from tests import books, cast


def flags(strata, days):
    return unusual_bills(strata, draft_period(strata, *days, now=cast.NOW).invoices, before=days[0])


def test_a_bill_like_the_last_one_is_not_flagged_even_after_a_move(db):
    strata = books.building(replace=books.t2_leaves("2025-01-06"))
    books.issue(strata, books.FIRST)
    assert flags(strata, books.SECOND) == {}


def test_a_leap_and_an_idle_meter_are_flagged(db):
    strata = books.building()
    books.issue(strata, books.FIRST)
    cast.put_readings(strata, *books.SECOND, {"U2": 3, "U3": 0})
    found = flags(strata, books.SECOND)
    assert found["t2"][0].startswith("Up ")
    assert "No energy used" in found["t3"]


def test_a_first_bill_is_set_against_the_neighbours_without_its_car(db):
    strata = books.building(extra=books.more_units(3))
    cast.put_readings(strata, *books.FIRST, {"U4": 0.2, "U5": 0.2, "U6": 4, "EV1": 3})
    found = flags(strata, books.FIRST)
    assert list(found) == ["o6"]
    assert found["o6"][0].endswith("times the usual")


def test_a_correction_is_flagged_but_not_the_cents_that_it_moves_for_neighbours(db):
    strata = books.building()
    books.issue(strata, books.FIRST)
    cast.put_readings(strata, books.FIRST[0], books.FIRST[0], {"U2": 0.55})
    assert flags(strata, books.SECOND) == {"t2": ["Has an adjustment"]}
