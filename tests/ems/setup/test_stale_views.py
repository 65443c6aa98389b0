"""No door undoes, unasked, what was done after its view was taken."""

from datetime import date

import pytest

from billing.invoices.adjustment_notes import issue_adjustments, pending_adjustments
from billing.invoices.content import digest_of
from billing.invoices.issuing import DraftsChanged
from ems.building_file.exporting import export_building
from ems.setup.snapshot import Snapshot, shown_values
from ems.setup.staleness import Stale
from tenants.models import Occupancy, Strata
from tests import books, cast
from tests.cast import NOW
from tests.ems.portal.furnishing import EQUIPMENT
from tests.ems.portal.test_setup import INTRICATE
from tests.ems.portal.visiting import Visitor, file
from tests.ems.setup.doors import load, pk, roll


def stay_of(code):
    return Occupancy.objects.get(account__code=code)


IN_THE_PORTAL = {
    "a move": lambda m: m.send("move", unit=pk(m.strata.units, "2"), last_day="2025-01-10"),
    "a detail": lambda m: m.send("details", bank_account_number="22222222"),
    "a removal": lambda m: m.send("occupancies-remove", stay_of("t3").pk),
    "a first day": lambda m: m.send("occupancies-change", stay_of("t3").pk, valid_from="2025-01-02"),
    "a new code": lambda m: m.send("people-change", pk(m.strata.accounts, "t3"), code="t9", name="Sample Renamed"),
    "a new version": lambda m: m.send(
        "tariffs-version", m.strata.tariffs.get(valid_from=date(2024, 7, 1)).pk, valid_from="2025-03-01"
    ),
}


@pytest.mark.parametrize("change", IN_THE_PORTAL)
def test_an_old_file_is_refused_and_a_fresh_one_is_not(manager, change):
    IN_THE_PORTAL[change](manager)
    before = Snapshot(manager.strata)

    with pytest.raises(Stale, match=r"(?s)would undo.*\(Portal, manager@sample.example, "):
        load()
    assert Snapshot(manager.strata).changes_since(before) == []

    fresh = export_building(manager.strata)
    assert load({"Sample Court": "Sample Towers"}, text=fresh).changed == {"strata": 1}


def test_a_file_that_has_caught_up_may_go_on_to_change_that_value(manager):
    IN_THE_PORTAL["a move"](manager)
    assert load(books.t2_leaves("2025-01-10")).outcome.changes == []

    load(books.t2_leaves("2025-01-11"))

    assert stay_of("t2").valid_to == date(2025, 1, 11)


def test_an_export_goes_stale_in_its_turn_and_overwrite_is_the_way_past(manager, ems, tmp_path):
    ems("export_building", "sample", tmp_path / "b.toml")
    IN_THE_PORTAL["a move"](manager)
    with pytest.raises(Stale):
        ems("load_building", tmp_path / "b.toml")

    ems("load_building", tmp_path / "b.toml", "--overwrite")

    assert stay_of("t2").valid_to is None


@pytest.mark.parametrize("older", ["export", "by hand"])
def test_loading_a_newer_file_does_not_make_an_older_one_current(strata, older):
    text = export_building(strata) if older == "export" else cast.BUILDING
    roll(strata, "Unit,Owner,Owner since\n2,Sample Buyer,2025-02-11\n")
    load(text=text)
    load(text=export_building(strata))

    with pytest.raises(Stale, match="Unit 2 sold on 2025-02-11: added"):
        load(text=text)


def test_an_entry_that_is_deleted_from_an_export_is_removed(strata):
    roll(strata, "Unit,Owner,Owner since\n2,t2,2025-02-11\n")
    sale = '[[sales]]\nunit = "2"\nowner = "t2"\nfrom = 2025-02-11\n'

    assert load({sale: ""}, text=export_building(strata)).removed == ["Unit 2 sold on 2025-02-11"]


def test_overwrite_undoes_a_whole_move(strata):
    roll(strata, "Unit,Resident,Move in\n2,Sample Newcomer,2025-02-11\n")
    assert load(overwrite=True).removed == ["sample-newcomer in unit 2 from 2025-02-11"]


def test_what_release_one_imported_is_not_undone_either(strata):
    """The log knows nothing of such a row."""
    stay = stay_of("t2")
    stay.delete()
    stay.valid_to, stay.imported = date(2025, 2, 10), True
    stay.save()
    with pytest.raises(Stale, match="which an import or the portal has set otherwise"):
        load()


def test_rows_from_other_doors_stay_even_when_their_unit_is_left_out(manager):
    extra = '[[units]]\ncode = "4"\nowner = "owner"\n'
    load(extra=extra)
    manager.send("move", unit=pk(manager.strata.units, "4"), first_day="2025-02-01", new_name="Sample Newcomer")
    manager.send("chargers-add", code="visitors")
    assert load(extra=extra).outcome.changes == []

    with pytest.raises(Stale, match="sample-newcomer in unit 4"):
        load()


def test_an_export_loads_back_to_the_same_building_here_and_elsewhere(db):
    strata = cast.load(extra=EQUIPMENT + INTRICATE + books.concession(name='A \\"quoted\\" rebate'))
    strata.accounts.filter(code="t1").update(postal_address="Café\nLine two")
    exported = export_building(strata)

    assert load(text=exported).outcome.changes == []
    copy = load({'code = "sample"': 'code = "copy"'}, text=exported).strata
    ours, theirs = ([shown_values(row) for row in Snapshot(building)] for building in (strata, copy))
    assert theirs == [ours[0] | {"code": "copy"}, *ours[1:]]


def test_of_two_open_forms_the_second_is_refused_where_they_meet(manager):
    other = Visitor(manager.strata, email="other@example.com")
    first, second, unrelated = manager.open("details"), other.open("details"), other.open("planning")
    first.send(bank_account_number="22222222")

    refused = second.send(phone="08 5550 0000")

    assert "Bank account number: empty → 22222222 (Portal, manager@sample.example" in refused.text
    assert "since you opened the page" in refused.send().text
    assert "22222222" in refused.follow("Open the page again").markup
    assert "Saved" in unrelated.send(import_limit_kw="40").text
    assert Strata.objects.values_list("bank_account_number", "phone").get() == ("22222222", "")


def test_two_managers_cannot_both_record_one_sale(manager):
    sale = {"unit": pk(manager.strata.units, "1"), "new_name": "Sample Buyer"}
    first, second = manager.open("sales-add"), manager.open("sales-add")
    first.send(**sale, valid_from="2025-05-10")

    assert "Unit 1 sold on 2025-05-10: added" in second.send(**sale, valid_from="2025-05-11").text


def test_a_form_is_stale_after_a_file_too(manager):
    opened = manager.open("people-change", pk(manager.strata.accounts, "t1"))
    load({"t1@example.com": "new@example.com"})

    assert "(Building file" in opened.send(name="Sample Renamed").text


@pytest.mark.parametrize(
    ("route", "values", "old_roll"),
    [
        ("move", {"first_day": "2025-02-01", "new_name": "Sample Newcomer"}, "Unit,Resident\n1,Sample Resident 1"),
        ("sales-add", {"valid_from": "2025-02-01", "new_name": "Sample Buyer"}, "Unit,Owner\n1,Sample Owner"),
        ("entitlements-add", {"valid_from": "2025-02-01", "entitlement": 30}, "Unit,Entitlement\n1,25"),
        ("people-change", {"email": "new@example.com"}, "Unit,Resident,Email\n1,Sample Resident 1,t1@example.com"),
    ],
)
def test_an_old_roll_is_refused(manager, route, values, old_roll):
    strata = manager.strata
    named = [pk(strata.accounts, "t1")] if route == "people-change" else []
    manager.send(route, *named, unit=pk(strata.units, "1"), **values)

    with pytest.raises(Stale, match="looks out of date"):
        roll(strata, old_roll, as_of=date(2025, 3, 1))
    report = roll(strata, old_roll, as_of=date(2025, 3, 1), overwrite=True)
    assert report.created or report.changed


def test_a_roll_is_not_stored_over_a_change_made_since_its_preview(manager):
    preview = manager.send("upload-roll", files=file("roll.csv", "Unit,Resident,Email\n1,t1,roll@example.com\n"))
    manager.send("people-change", pk(manager.strata.accounts, "t1"), email="portal@example.com")

    assert "Someone has changed this" in preview.send(store="1").text
    assert books.account(manager.strata, "t1").email == "portal@example.com"


def test_only_the_adjustments_that_were_seen_are_issued(invoiced, manager):
    cast.put_readings(invoiced, *books.FIRST, {"U2": 0.5})
    seen, digest = manager.open("adjustments-issue"), digest_of(*pending_adjustments(invoiced, now=NOW))
    cast.put_readings(invoiced, *books.FIRST, {"U2": 5})

    with pytest.raises(DraftsChanged):
        issue_adjustments(invoiced, now=NOW, digest=digest)
    again = seen.send()
    assert "has changed since it was shown" in again.text
    assert "Issued the adjustment notes" in again.send().text


def test_only_the_final_bill_that_was_seen_is_issued(db):
    strata = books.building(replace=books.t2_leaves("2025-01-03"))
    seen = Visitor(strata).open("final-bill", pk(strata.accounts, "t2"))
    load(books.t2_leaves("2025-01-09"))

    assert "has changed since it was shown" in seen.send().text
    assert not strata.invoices.exists()
