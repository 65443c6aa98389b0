"""Lots, entitlements, meters and GST change on a day, and earlier bills stay as they are."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from billing.invoices.adjustment_notes import issue_adjustments
from billing.invoices.credit_notes import reissue_invoice
from billing.invoices.final_bills import issue_final_bill
from billing.invoices.issuing import Held
from billing.invoices.runs import draft_period
from billing.ledger.journal import lines_of
from billing.ledger.payments import write_off
from billing.reports.issued import statement_for
from tenants.metering.formats.options import ReadOptions
from tenants.metering.gaps import fill_gaps
from tenants.metering.importing import import_readings
from tests import books, cast
from tests.books import FIRST, SECOND, THIRD
from tests.cast import NOW
from tests.ems.portal.visiting import Visitor
from tests.ems.setup.doors import load, pk, roll
from tests.tenants.metering.samples import as_file

pytestmark = pytest.mark.django_db

# A kWh costs 33 cents, so a steady half a kWh an interval is $7.92 a day, of which 72 cents is GST.
PLAIN = """
[strata]
code = "sample"
name = "Sample Court"
timezone = "Australia/Perth"
abn = "53 004 085 616"
gst_registered = false
billing_from = 2025-01-01
supply_tariff = "flat"
resident_tariff = "flat"

[sharing]
common_split = "entitlement"

[[tariffs]]
code = "flat"
from = 2025-01-01
bands = [{ name = "All day", cents = 33 }]

[[meters]]
code = "CP"
role = "common"
"""
DAY = Decimal("7.92")
REGISTERED = {"gst_registered = false": "gst_registered = true"}


def lot(code, entitlement=1, *, days="", meter_days=""):
    return (
        f'[[accounts]]\ncode = "o{code}"\nname = "Sample Owner {code}"\n'
        f'[[units]]\ncode = "{code}"\nowner = "o{code}"\nentitlement = {entitlement}\n{days}\n'
        f'[[meters]]\ncode = "U{code}"\nrole = "unit"\nunit = "{code}"\n{meter_days}\n'
    )


def plain(extra, replace=None, *, common_kwh=0):
    strata = load(replace, extra, PLAIN).strata
    meters = strata.meters.values_list("code", flat=True)
    cast.put_readings(strata, FIRST[0], THIRD[1], dict.fromkeys(meters, 0.5) | {"CP": common_kwh})
    return strata


def totals(invoices):
    return {code: invoice.total for code, invoice in invoices.items()}


@pytest.mark.parametrize("dated", ["days", "meter_days"])
def test_a_lot_is_added_from_its_own_day_or_its_first_meter_s(dated):
    books.issue(plain(lot(1), common_kwh=0.5), FIRST)

    strata = plain(lot(1) + lot(2, 3, **{dated: "from = 2025-01-07"}), common_kwh=0.5)

    # Common property is unit 1's alone for two days, and then a quarter its.
    assert totals(books.issue(strata, SECOND)) == {"o1": DAY * Decimal("6.5"), "o2": DAY * Decimal("3.5")}


def test_a_lot_is_subdivided():
    books.issue(plain(lot(1, 2) + lot(2, 2), common_kwh=0.5), FIRST)
    halves = lot("2a", days="from = 2025-01-07") + lot("2b", days="from = 2025-01-07")

    strata = plain(lot(1, 2) + lot(2, 2, days="to = 2025-01-06") + halves, common_kwh=0.5)

    half = DAY * Decimal("2.5")
    assert totals(books.issue(strata, SECOND)) == {"o1": DAY * 6, "o2": DAY * 3, "o2a": half, "o2b": half}
    assert books.differences(strata) == []


def test_a_roll_dates_a_new_lot_and_a_new_entitlement_after_the_invoices():
    strata = plain(lot(1) + lot(2), common_kwh=0.5)
    books.issue(strata, FIRST)

    roll(strata, "Unit,Entitlement,Owner,Meter\n1,2,o1,U1\n2,1,o2,U2\n3,1,Sample Buyer,U3\n")
    cast.put_readings(strata, *SECOND, {"U3": 0.5})

    assert totals(books.issue(strata, SECOND)) == {"o1": DAY * 6, "o2": DAY * 5, "sample-buyer": DAY * 5}


def test_a_dated_registration_splits_a_period():
    strata = plain(lot(1) + "[[gst]]\nregistered = true\nfrom = 2025-01-04")

    invoice = books.issue(strata, FIRST)["o1"]

    assert [(line.amount, line.taxable) for line in sorted(invoice.content.lines, key=lambda x: x.amount)] == [
        (DAY, True),
        (DAY * 3, False),
    ]
    assert (invoice.gst, statement_for(strata, *FIRST).gst, -lines_of(invoice.entry)["gst"]) == (Decimal("0.72"),) * 3


@pytest.mark.parametrize("was_registered", [False, True])
def test_the_plain_flag_leaves_invoiced_days_their_status_on_a_reissue_a_correction_and_a_write_off(was_registered):
    before, after = (REGISTERED, None) if was_registered else (None, REGISTERED)
    first = books.issue(plain(lot(1), before), FIRST)["o1"]
    strata = plain(lot(1), after)
    a_day = Decimal("0.72") * was_registered

    _, again = reissue_invoice(first, reason="A sample mistake", now=NOW)
    cast.put_readings(strata, FIRST[0], FIRST[0], {"U1": 1})
    (note,) = issue_adjustments(strata, now=NOW)

    assert (again.gst, note.gst, statement_for(strata, *FIRST).gst) == (4 * a_day, a_day, 5 * a_day)
    assert (again.content.title == "Tax invoice") == was_registered
    assert lines_of(write_off(again.account, reason="Gone", now=NOW)).get("gst", 0) == 5 * a_day
    assert books.issue(strata, SECOND)["o1"].gst == Decimal("2.88") - 4 * a_day


def test_a_file_that_changes_the_flag_and_dates_it_means_the_date():
    books.issue(plain(lot(1)), FIRST)

    strata = plain(lot(1) + "[[gst]]\nregistered = true\nfrom = 2025-01-08", REGISTERED)

    assert books.issue(strata, SECOND)["o1"].gst == Decimal("0.72")


@pytest.mark.parametrize("others", ["blank", "zeros", "copied", "estimated"])
def test_a_swap_s_day_is_billed_once_whatever_each_meter_has_for_the_other_s_hours(others):
    strata = load(None, lot(1), PLAIN).strata
    Visitor(strata).send("meter-swap", meter=pk(strata.meters, "U1"), day="2025-01-03", code="NEW")
    is_old, filler = np.arange(4 * 48) < 2 * 48 + 22, {"zeros": 0, "copied": 0.5}.get(others, np.nan)
    halves = {"U1": np.where(is_old, 0.5, filler), "NEW": np.where(is_old, filler, 0.5)}
    cast.put_readings(strata, *FIRST, halves | {"CP": 0})
    if others == "estimated":
        fill_gaps(strata, *FIRST, now=NOW)

    assert totals(books.issue(strata, FIRST)) == {"o1": DAY * 4}


@pytest.mark.parametrize("order", [1, -1], ids=["old first", "new first"])
def test_a_shared_nmi_s_swap_can_come_in_two_files_padded_with_zeros(order):
    new = '[[meters]]\ncode = "NEW"\nrole = "unit"\nunit = "1"\nnmi = "8001234567"\nfrom = 2025-01-01\n'
    strata = load(None, lot(1, meter_days='nmi = "8001234567"\nto = 2025-01-01') + new, PLAIN).strata
    cast.put_readings(strata, FIRST[0], FIRST[0], {"CP": 0})
    halves = [[0.5] * 22 + [0.2] + [0] * 25, [0] * 22 + [0.3] + [0.5] * 25][::order]
    for kwh in halves * 2:
        day = f"300,20250101,{','.join(map(str, kwh))},A,,,20250201000000,"
        text = f"100,NEM12,202502010000,A,B\n200,8001234567,E1,1,E1,N1,S,kWh,30,\n{day}\n900\n"
        import_readings(strata, [as_file(text)], now=NOW)

    assert totals(books.issue(strata, (FIRST[0], FIRST[0]))) == {"o1": DAY}


@pytest.mark.parametrize("charger", ["", 'charger = "EV"'], ids=["its own charger", "the old one's"])
def test_an_ev_meter_is_swapped_like_any_other(charger):
    meter = '[[meters]]\ncode = "{}"\nrole = "ev"\naccount = "o1"\n{} = 2025-01-03\n'
    strata = load(None, lot(1) + meter.format("EV", "to") + meter.format("NEW", "from") + charger, PLAIN).strata
    is_old = np.arange(4 * 48) < 2 * 48 + 22
    halves = {"EV": np.where(is_old, 0.5, np.nan), "NEW": np.where(is_old, np.nan, 0.5)}
    cast.put_readings(strata, *FIRST, halves | {"CP": 0, "U1": 0})

    assert totals(books.issue(strata, FIRST)) == {"o1": DAY * 4}


def test_drafting_warns_of_a_meter_that_reads_on_after_its_lot_has_ended():
    strata = plain(lot(1) + lot(2, days="to = 2025-01-03"))
    (warning,) = draft_period(strata, *FIRST, now=NOW).warnings
    assert "U2 read 24.000 kWh on days when unit 2 does not exist" in warning


def test_a_replacement_can_take_the_old_meter_s_code():
    strata = plain(lot(1))
    old = strata.meters.get(code="U1")
    text = lot(1, meter_days="from = 2025-01-12")
    text += '[[meters]]\ncode = "OLD"\nwas = "U1"\nrole = "unit"\nunit = "1"\nto = 2025-01-12\n'

    load(None, text, PLAIN)

    assert strata.meters.get(code="OLD") == old
    assert load(None, text, PLAIN).outcome.changes == []


@pytest.mark.parametrize("was_registered", [False, True])
def test_a_write_off_takes_back_the_gst_that_stands_after_a_backdated_change(was_registered):
    flag = REGISTERED if was_registered else None
    invoice = books.issue(plain(lot(1), flag), FIRST)["o1"]
    strata = plain(f"{lot(1)}[[gst]]\nregistered = {str(not was_registered).lower()}\nfrom = 2025-01-01", flag)
    issue_adjustments(strata, now=NOW)

    write_off(invoice.account, reason="Gone", now=NOW)

    assert sum(lines_of(entry).get("gst", 0) for entry in strata.journal.all()) == 0


def test_issuing_waits_where_both_meters_of_a_swap_read_different_energy():
    new = '[[meters]]\ncode = "NEW"\nrole = "unit"\nunit = "1"\nfrom = 2025-01-03\n'
    strata = plain(lot(1, meter_days="to = 2025-01-03") + new)
    cast.put_readings(strata, *FIRST, {"NEW": 0.4})

    with pytest.raises(Held, match="both read energy in 48 of its intervals"):
        books.issue(strata, FIRST)


@pytest.mark.parametrize("split", ["metered", "equal"])
def test_a_driver_shares_only_their_own_days_charging(split):
    cars = '[[vehicles]]\ncode = "a"\naccount = "o1"\nto = 2025-01-02\n'
    cars += '[[vehicles]]\ncode = "b"\naccount = "o2"\nfrom = 2025-01-02\nto = 2025-01-03\n'
    strata = plain(
        lot(1) + lot(2) + cars + '[[meters]]\ncode = "EV"\nrole = "ev"\n',
        {"[sharing]": f'[sharing]\nev_split = "{split}"'},
    )

    bills = draft_period(strata, *FIRST, now=NOW)

    assert [bill.total for bill in bills.invoices] == [DAY * Decimal("5.5")] * 2
    assert bills.statement.figures.parts["unbilled_charging"] == -DAY
    assert "24.000 kWh on 2025-01-04" in bills.warnings[0]


def test_a_renamed_meter_keeps_its_readings_and_its_column():
    strata = plain(lot(1))
    text = "time,Flat\n2025-02-0{0} 00:00,1\n2025-02-0{0} 00:30,1\n"
    import_readings(strata, [as_file(text.format(1))], now=NOW, options=ReadOptions(meters={"Flat": "U1"}))

    load({'code = "U1"': 'code = "M1"\nwas = "U1"\nnmi = "8001000005"'}, text=PLAIN + lot(1))
    import_readings(strata, [as_file(text.format(2))], now=NOW)

    assert strata.meters.get(code="M1").days.count() == 12 + 2


def test_a_tariff_s_new_name_goes_to_every_version_and_use(manager):
    strata = manager.strata
    manager.send("tariffs-change", strata.tariffs.first().pk, code="ours")
    strata.refresh_from_db()
    assert {*strata.tariffs.values_list("code", flat=True), strata.supply_tariff, strata.resident_tariff} == {"ours"}


TENANT = (
    '[[accounts]]\ncode = "t"\nname = "Sample Tenant"\n[[occupancies]]\nunit = "1"\naccount = "t"\nfrom = 2025-01-01\n'
)


def test_a_final_bill_covers_days_that_were_skipped():
    strata = plain(f"{lot(1)}{TENANT}to = 2025-01-10")
    books.issue(strata, SECOND)

    bills = issue_final_bill(books.account(strata, "t"), now=NOW)

    assert [(bill.first_day.day, bill.last_day.day, bill.total) for bill in bills] == [
        (1, 4, DAY * 4),
        (9, 10, DAY * 2),
    ]
    books.issue(strata, FIRST)
    assert sum(document.total for document in books.account(strata, "t").invoices.all()) == DAY * 10


@pytest.mark.parametrize("corrected", [2, 6])
def test_a_final_bill_follows_a_corrected_move(corrected):
    strata = plain(f"{lot(1)}{TENANT}to = 2025-01-03")
    tenant = books.account(strata, "t")
    issue_final_bill(tenant, now=NOW)

    plain(f"{lot(1)}{TENANT}to = {date(2025, 1, corrected)}")
    issue_final_bill(tenant, now=NOW)

    assert sum(document.total for document in tenant.invoices.all()) == DAY * corrected
    assert books.differences(strata) == []
