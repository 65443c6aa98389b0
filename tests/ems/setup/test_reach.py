"""A change says what it does to invoiced days before it is stored, and is refused if it would break them."""

from datetime import date
from decimal import Decimal

import pytest

from billing.invoices.adjustment_notes import issue_adjustments
from billing.invoices.final_bills import issue_final_bill
from ems.setup.snapshot import Snapshot
from tenants.dated import Dated
from tenants.errors import Refusal
from tenants.models import LogEntry
from tests import books, cast
from tests.cast import NOW
from tests.ems.portal.visiting import file
from tests.ems.setup.doors import edited, load, pk, roll

DEARER = {"daily_cents = 45": "daily_cents = 100"}


def test_a_preview_gives_the_days_and_the_dollars_and_stores_nothing(invoiced, ems, tmp_path):
    (tmp_path / "b.toml").write_text(edited(DEARER))
    before, entries = Snapshot(invoiced), LogEntry.objects.count()

    said = ems("load_building", tmp_path / "b.toml", "--preview")
    reach = ems("load_building", tmp_path / "b.toml", "--preview", "--json")["reach"]

    # Three units for four days at 55 cents more, of which an eleventh is GST.
    assert "1 Jan 2025 to 4 Jan 2025. Adjustments to 3 accounts will charge about $6.60 more and raise GST by" in said
    assert "Daily charge (c): 45 → 100" in said
    assert (reach["more"], reach["less"], reach["gst"]) == ("6.60", "0.00", "0.60")
    assert (Snapshot(invoiced).changes_since(before), LogEntry.objects.count()) == ([], entries)


@pytest.mark.parametrize(
    ("replace", "extra", "first", "last"),
    [
        (books.t2_leaves("2025-01-02"), "", 3, 4),
        ({}, books.concession(first="2025-01-02") + "to = 2025-01-03", 2, 3),
        ({}, "[[gst]]\nregistered = false\nfrom = 2025-01-04", 4, 4),
        ({"round_trip = 0.9": "round_trip = 0.6"}, "", 1, 4),
    ],
    ids=["move", "concession", "gst", "battery"],
)
def test_what_it_foretells_is_what_the_adjustments_come_to(invoiced, replace, extra, first, last):
    reach = load(replace, extra).outcome.reach

    notes = issue_adjustments(invoiced, now=NOW)

    assert reach.days == (Dated(first_day=date(2025, 1, first), last_day=date(2025, 1, last)),)
    assert (reach.accounts, reach.more - reach.less) == (len(notes), sum(note.total for note in notes))
    assert abs(reach.gst - sum(note.gst for note in notes)) <= Decimal("0.02")
    assert notes


def test_days_on_a_final_bill_are_invoiced_days(db):
    strata = books.building(replace=books.t2_leaves("2025-01-03"))
    issue_final_bill(books.account(strata, "t2"), now=NOW)

    reach = load(books.t2_leaves("2025-01-03") | DEARER).outcome.reach

    assert (reach.accounts, reach.more) == (1, Decimal("1.65"))


@pytest.mark.parametrize(
    "change",
    [{"Sample Court": "Sample Towers"}, {'"t1"': '"zed"'}, {'"U2"': '"A2"'}, books.t2_leaves("2025-01-04")],
    ids=["name", "account", "meter", "later move"],
)
def test_a_change_that_leaves_those_days_alone_reaches_nothing(invoiced, change):
    report = load(change)

    assert (report.outcome.reach.told, report.created, report.removed) == ([], {}, [])
    assert issue_adjustments(invoiced, now=NOW) == []
    assert books.differences(invoiced) == []


def test_new_codes_are_never_given_as_the_reason_for_a_later_correction(invoiced, manager):
    manager.send("units-change", pk(invoiced.units, "2"), code="2A")
    manager.send("chargers-change", pk(invoiced.chargers, "EV1"), code="bay")
    manager.send("tariffs-change", invoiced.tariffs.first().pk, code="ours")
    manager.send("gst-add", valid_from="2025-01-03").send()

    reasons = {
        line.description.partition(": ")[2]
        for note in issue_adjustments(invoiced, now=NOW)
        for line in note.content.lines
    }

    assert reasons == {"GST registration changed"}


def test_removing_a_mistaken_swap_puts_the_old_meter_back(invoiced, manager):
    manager.send("meter-swap", meter=pk(invoiced.meters, "U3"), day="2025-01-02", code="NEW").send()
    assert (
        "could not be settled"
        in manager.send("meters-change", pk(invoiced.meters, "NEW"), valid_from="2025-01-09").text
    )

    assert "Meter U3 is back in service" in manager.send("meters-remove", pk(invoiced.meters, "NEW")).text
    assert issue_adjustments(invoiced, now=NOW) == []


@pytest.mark.parametrize(
    ("replace", "extra", "message"),
    [
        (
            {"billing_from = 2025-01-01": "billing_from = 2025-01-02"},
            "",
            "billing_from cannot be later than 2025-01-01",
        ),
        (
            {'role = "unit"\nunit = "2"': 'role = "unit"\nunit = "2"\nto = 2025-01-02'},
            "",
            "could not be settled.*nit 2",
        ),
        (
            {},
            '[[tariffs]]\ncode = "synergy-ev-add-on"\npreset = "synergy-ev-add-on"\nfrom = 2025-01-03',
            "could not be settled.*no prices",
        ),
        ({}, '[[units]]\ncode = "4"\nowner = "owner"', "could not be settled.*nit 4"),
    ],
)
def test_what_would_break_the_books_is_refused(invoiced, replace, extra, message):
    before = Snapshot(invoiced)
    with pytest.raises(Refusal, match=message):
        load(replace, extra)
    assert Snapshot(invoiced).changes_since(before) == []


def test_the_portal_has_the_same_rules(invoiced, manager):
    assert "“Billing starts on” cannot be later" in manager.send("details", billing_from="2025-01-02").text
    assert (
        "could not be settled" in manager.send("meters-change", pk(invoiced.meters, "U2"), valid_to="2025-01-02").text
    )
    assert "no sharing rule for 2025-01-01" in manager.send("sharing-remove", invoiced.sharing_rules.get().pk).text


def test_a_forgotten_meter_is_taken_with_a_warning_and_giving_it_a_first_day_mends_that(invoiced):
    meter = '[[meters]]\ncode = "LIFT"\nrole = "common"\n'
    assert "No more invoices can be issued until 1 Jan 2025 to 4 Jan 2025" in " ".join(load(extra=meter).warnings)

    reach = load(extra=f"{meter}from = 2025-01-05").outcome.reach

    assert not reach.matters


def test_the_portal_stores_only_what_was_shown(invoiced, manager):
    rule = invoiced.sharing_rules.get()
    shown = manager.send("sharing-change", rule.pk, daily_cents="100")
    assert "$6.60 more" in shown.text

    shown = shown.send(daily_cents="145")
    assert "$12.00 more" in shown.text
    assert invoiced.sharing_rules.get().daily_cents == 45

    shown.send()
    assert invoiced.sharing_rules.get().daily_cents == 145


def test_an_uploaded_file_is_shown_again_if_it_would_now_do_something_else(invoiced, manager):
    shown = manager.send("/admin/building-file/", file=file("b.toml", edited(DEARER)))
    assert "$6.60 more" in shown.text
    books.issue(invoiced, books.SECOND)

    shown = shown.send()

    assert "nothing was stored" in shown.text and "$13.20 more" in shown.text
    assert "Loaded Sample Court" in shown.send().text


def test_a_roll_says_so_too(invoiced):
    report = roll(invoiced, "Unit,Resident,Move in\n2,Sample Newcomer,2025-01-04\n", preview=True)

    assert "already invoiced: 4 Jan 2025. Adjustments to 2 accounts" in report.warnings[0]
    assert not invoiced.accounts.filter(name="Sample Newcomer").exists()


def test_a_row_is_checked_again_when_one_that_it_rests_on_changes(manager):
    strata = cast.load(extra='[[flexible_loads]]\ncode = "pool"\nmeter = "CP"\npower_kw = 1\ndaily_kwh = 4\n')
    common = pk(strata.meters, "CP")

    assert "Flexible load pool" in manager.send("meters-change", common, role="solar").text
    assert "still has flexible loads" in manager.send("meters-remove", common).text
    manager.send("meters-change", common, code="POOL")
    assert strata.flexible_loads.get().meter == "POOL"


def test_a_charger_cannot_be_removed_from_under_a_vehicle_s_routine(manager):
    routine = 'account = "t2"\ncharger = "bay"\nplugged_in = "18:00-06:00"\ndaily_kwh = 5\n'
    strata = cast.load(extra=f'[[chargers]]\ncode = "bay"\npower_kw = 7\n[[vehicles]]\ncode = "car"\n{routine}')
    assert "Vehicle car" in manager.send("chargers-remove", pk(strata.chargers, "bay")).text
    assert strata.vehicles.get().charger


def test_a_whole_building_stays_whole_in_the_portal(manager):
    strata = manager.strata
    assert (
        "needs a price for “Solar (c/kWh)”"
        in manager.send("sharing-change", strata.sharing_rules.get().pk, solar_cents="").text
    )
    assert "no battery" in manager.send("batteries-remove", strata.batteries.get().pk).text

    manager.send("meters-change", pk(strata.meters, "BAT_IN"), role="battery_discharge")
    assert strata.meters.get(role="battery_charge").code == "BAT_OUT"
    manager.send("meters-remove", pk(strata.meters, "BAT_IN"))
    assert "needs two meters" in manager.send("meters-add", code="IN", role="battery_charge").text
    manager.send("meters-add", code="IN", role="battery_charge", partner="OUT")
    assert strata.meters.get(role="battery_discharge").code == "OUT"
