from datetime import date

import pytest

from billing.invoices.workings import open_line
from tenants.errors import Refusal
from tests import books, cast
from tests.books import FIRST, SECOND, THIRD, issue

pytestmark = pytest.mark.django_db


def opened(invoice, kind):
    return [open_line(invoice, at) for at, line in enumerate(invoice.content.lines) if line.kind == kind]


def test_each_line_opens_to_the_intervals_that_it_was_issued_from():
    strata = books.building(extra=books.concession("t1"))
    cast.put_readings(strata, *FIRST, {"U1": 0.25})
    invoice = issue(strata, FIRST)["t1"]
    cast.put_readings(strata, *FIRST, {"U1": 0.9})
    workings = [open_line(invoice, at) for at in range(len(invoice.content.lines))]
    for working in workings:
        assert sum(day.cents for day in working.days) == pytest.approx(float(working.line.amount) * 100, abs=0.5)
    home = [each for each in workings if each.line.kind in ("solar", "battery", "battery_grid", "grid")]
    assert sum(row.energy_kwh for each in home for row in each.intervals) == pytest.approx(0.25 * 48 * 4)
    assert {round(row.rate_cents, 6) for row in opened(invoice, "solar")[0].intervals} == {7}
    with pytest.raises(Refusal, match="has no line 99"):
        open_line(invoice, 99)


def test_a_pooled_line_shows_the_drivers_own_charging_and_no_neighbours():
    strata = books.building(replace=books.POOLED, extra=books.TWO_WAY_CHARGER.format(last_day="2025-12-31"))
    books.two_way_readings(strata, FIRST[0], THIRD[1])
    for working in (pooled := opened(issue(strata, FIRST)["t2"], "ev_grid")):
        assert {(row.start.hour, round(row.energy_kwh, 6), row.cents) for row in working.intervals} == {(15, 2.5, None)}
    assert pooled


def test_days_that_a_correction_gave_to_someone_else_are_no_longer_shown():
    strata = books.building()
    invoice = issue(strata, FIRST)["t2"]
    cast.load(replace=books.t2_leaves("2025-01-02"))
    (solar,) = opened(invoice, "solar")
    assert [row.day for row in solar.days] == [date(2025, 1, 1), date(2025, 1, 2)]
    assert "no longer recorded as yours" in solar.note
    assert opened(issue(strata, SECOND)["t2"], "adjustment")[0].intervals == []


def test_an_adjustment_opens_to_the_days_that_changed():
    strata = books.building()
    day = date(2025, 1, 3)
    cast.put_readings(strata, day, day, {"U2": 0.25})
    issue(strata, FIRST)
    cast.put_readings(strata, day, day, {"U2": 0.5})
    (working,) = opened(issue(strata, SECOND)["t2"], "adjustment")
    changed = working.days[0]  # the battery carries a little into the next
    assert (changed.day, changed.energy_kwh) == (day, pytest.approx(12))
    assert sum(row.cents for row in working.days) == pytest.approx(
        float(working.line.amount) * 100, abs=4
    )  # each line was rounded
