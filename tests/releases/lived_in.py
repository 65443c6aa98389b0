"""Four buildings with a past, for `lived-in.zip`. Between them they use every option of the sharing rule."""

from datetime import UTC, date, datetime

import numpy as np
from django.test.utils import setup_test_environment

from billing.invoices.adjustment_notes import issue_adjustments
from billing.invoices.credit_notes import reissue_invoice
from billing.invoices.final_bills import issue_final_bill
from tenants.metering.series import Quality
from tests import books, cast
from tests.books import FIRST, SECOND, THIRD
from tests.cast import NOW
from tests.ems.portal.visiting import Visitor

OPTIONS = """
[[sharing]]
from = 2025-01-03
solar_cents = 9
battery_cents = 45
v2g_cents = 25
daily_cents = 50
solar_split = "equal"
battery_allowance = "entitlement"
ev_split = "equal"
common_split = "equal"
daily_payer = "owner"

[[sharing]]
from = 2025-01-07
solar_cents = 6
battery_cents = 12
v2g_cents = 28
solar_split = "entitlement"
battery_allowance = "none"

[[tariffs]]
code = "stepped"
from = 2025-01-01
daily_cents = 100
bands = [
  { name = "Work", days = ["weekday"], blocks = [{ kwh_per_day = 5, cents = 25 }, { cents = 40 }] },
  { name = "Rest", days = ["weekend", "holiday"], cents = 18 },
]
demand_charges = [{ name = "All day", cents_per_kw_per_day = 30 }]

[[sales]]
unit = "3"
owner = "t3"
from = 2025-01-06

[[vehicles]]
code = "car"
account = "t3"
"""
NEW_METER = '\n[[meters]]\ncode = "NEW"\nrole = "unit"\nunit = "2"\nfrom = 2025-01-03\n'
OLD_METER = 'code = "U2"\nrole = "unit"\nunit = "2"'
POOL = '\n[[meters]]\ncode = "{}"\nrole = "common"\nfrom = 2030-01-01\n'
LOAD = '\n[[flexible_loads]]\ncode = "{}"\nmeter = "{}"\npower_kw = 1\ndaily_kwh = 4\n'
UNREGISTERED = {"gst_registered = true": "gst_registered = false"}
PORTAL_EXTRA = POOL.format("PUMP") + LOAD.format("lights", "CP")


def named(code):
    return {'code = "sample"': f'code = "{code}"'}


def every_option():
    tariffs = {'"synergy-ev-add-on"': '"stepped"', "[sharing]": "[[sharing]]"}
    strata = books.building(
        replace=named("options") | books.POOLED | tariffs | books.t2_leaves("2025-01-06"),
        extra=OPTIONS + books.TWO_WAY_CHARGER.format(last_day="2025-01-06") + books.concession(),
    )
    books.two_way_readings(strata, FIRST[0], THIRD[1])
    strata.charging_sessions.create(
        charger=strata.chargers.get(code="bay2"),
        account=books.account(strata, "t3"),
        started_at=datetime(2025, 1, 8, 6, tzinfo=UTC),
        ended_at=datetime(2025, 1, 8, 15, tzinfo=UTC),
        energy_mwh=3_000_000,
    )
    books.issue(strata, FIRST)
    issue_final_bill(books.account(strata, "t2"), now=NOW)
    books.two_way_readings(strata, *FIRST, out_kwh=0.2)
    books.issue(strata, SECOND)


def swapped_meter():
    """Unit 2's meter is replaced at 11:00 on 3 January, and each meter's other hours of that day are estimated."""
    strata = cast.load(replace=named("swap") | {OLD_METER: f"{OLD_METER}\nto = 2025-01-03"}, extra=NEW_METER)
    timeline = strata.timeline(FIRST[0], THIRD[1])
    is_old = np.arange(len(timeline)) < 2 * 48 + 22
    halves = {"U2": np.where(is_old, 0.25, np.nan), "NEW": np.where(is_old, np.nan, 0.25)}
    cast.put_readings(strata, FIRST[0], THIRD[1], cast.sample_kwh(timeline) | halves)
    day = date(2025, 1, 3)
    cast.put_readings(strata, day, day, {"U2": 0.25, "NEW": 0.25}, quality=Quality.ESTIMATED)
    books.issue(strata, FIRST, override_holds=True)


def registered_later():
    """It registers for GST after its first period, then corrects that period and issues t3's invoice again."""
    strata = books.building(replace=named("gst") | UNREGISTERED)
    first = books.issue(strata, FIRST)
    strata = cast.load(replace=named("gst"))
    cast.put_readings(strata, *FIRST, {"U2": 0.4})
    books.issue(strata, SECOND)
    issue_adjustments(strata, now=NOW)
    reissue_invoice(first["t3"], reason="A sample mistake", now=NOW)


def changed_in_the_portal():
    """A move that its file knows nothing of, and a pump whose meter was renamed under it."""
    cast.load(
        replace=named("portal"), extra=POOL.format("POOL") + LOAD.format("lights", "CP") + LOAD.format("pump", "POOL")
    )
    strata = cast.load(replace=named("portal"), extra=PORTAL_EXTRA + LOAD.format("pump", "POOL"))
    Visitor(strata).send("move", unit=strata.units.get(code="2").pk, last_day="2025-01-02")


def fill():
    setup_test_environment()
    for make in (every_option, swapped_meter, registered_later, changed_in_the_portal):
        make()
