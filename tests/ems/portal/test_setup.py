from datetime import date
from decimal import Decimal

import pytest

from ems.access.tokens import recognise_token
from ems.portal import urls
from tenants.models import LogEntry, Occupancy, Strata
from tenants.scope import rows_of
from tests import books, cast
from tests.ems.portal.furnishing import EQUIPMENT
from tests.ems.portal.visiting import Visitor, file

INTRICATE = """
[[tariffs]]
code = "intricate"
from = 2025-01-01
daily_cents = 100.5
bands = [
  { name = "Work", days = ["weekday"], blocks = [{ cents = 25.1234, kwh_per_day = 10 }, { cents = 30 }] },
  { name = "Summer", days = ["weekend", "holiday"], seasons = ["11-01/03-31"], cents = -1.5 },
  { name = "Winter", days = ["weekend", "holiday"], seasons = ["04-01/10-31"], series = "WA", margin_cents = 3, add_gst = false },
]
demand_charges = [{ name = "Peak", hours = ["15:00-21:00"], cents_per_kw_per_day = 40 }]
"""  # noqa: E501


def bands(*rows):
    fields = {
        f"bands-{at}-{name}": value
        for at, row in enumerate(rows)
        for name, value in zip(("name", "hours", "cents"), row, strict=True)
    }
    return fields | {"bands-TOTAL_FORMS": len(rows)}


def test_a_new_building_is_its_maker_s_and_is_saved_while_half_set_up(manager):
    page = manager.send("/admin/new-building/", name="Sample", billing_from="2025-07-01", tariff="synergy-a1")
    made = Strata.named("sample-2")
    assert made.memberships.get().user == manager.user
    assert made.tariffs.get(valid_from=date(2025, 7, 1)).bands[0]["cents"] == "32.3719"
    assert "There is no sharing rule for 2025-07-01" in page.text

    manager.strata = made
    page = manager.send("units-add", code="1", new_name="Sample Owner", new_email="o@example.com", meter="M1")
    assert "Added: Unit 1." in page.text
    assert (made.meters.get().unit.owner.code, made.accounts.get().email) == ("sample-owner", "o@example.com")


def test_a_form_that_fails_leaves_no_new_person_behind(manager):
    page = manager.send("units-add", code="1", new_name="Sample Newcomer")
    assert "already exists" in page.text
    assert not manager.strata.accounts.filter(name="Sample Newcomer").exists()
    assert not LogEntry.objects.filter(door="portal").exists()


def test_saving_any_row_as_it_is_shown_changes_nothing(db):
    strata = cast.load(extra=EQUIPMENT + INTRICATE + books.concession())
    strata.meters.filter(code="CP").update(channels=["Pumps, lifts", 'The "house" meter'])
    strata.batteries.update(round_trip=0.873, wear_curve=[{"above_kw": "3", "cents": "2.5"}])
    manager = Visitor(strata)
    for register in urls.REGISTERS:
        if row := rows_of(strata, register.model).order_by("pk").first():
            assert "Changed: " in manager.send(f"{register.route}-change", row.pk).text, register.route
    manager.send("tariffs-change", strata.tariffs.get(code="intricate").pk)
    manager.send("meters-change", strata.meters.get(code="CP").pk)
    for route in ("details", "planning", "tariff-uses"):
        assert "Saved: " in manager.send(route).text
    assert list(LogEntry.objects.filter(door="portal").values_list("changes", flat=True)) == []


def test_the_band_editor_stores_bands_and_names_a_gap(manager):
    tariff = {"code": "own", "valid_from": "2025-01-01", "daily_cents": "99"}
    page = manager.send("tariffs-add", **tariff, **bands(("Day", "07:00-19:00", "30"), ("Night", "20:00-07:00", "10")))
    assert "leave a gap at 19:00-20:00" in page.text

    page.send(**{"bands-1-hours": "19:00-24:00, 00:00-07:00"})
    assert manager.strata.tariffs.get(code="own").bands == [
        {"name": "Day", "hours": ["07:00-19:00"], "cents": "30"},
        {"name": "Night", "hours": ["19:00-24:00", "00:00-07:00"], "cents": "10"},
    ]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ({"bands-0-cents": "31,5"}, "with a point for decimals"),
        ({"bands-0-cents": ""}, "Needed."),
        ({"bands-0-hours": "9 to 5"}, "not a range of hours"),
        ({"bands-0-seasons": "31 Feb to 1 Mar"}, "not a season such as"),
        ({"bands-0-DELETE": "on"}, "This field is required"),
    ],
)
def test_a_band_that_is_wrong_says_how(manager, row, problem):
    assert (
        problem in manager.send("tariffs-add", code="own", valid_from="2025-01-01", **bands(("A", "", "9")) | row).text
    )
    assert not manager.strata.tariffs.filter(code="own").exists()


def test_a_new_version_starts_as_a_copy_and_takes_over_from_the_old(manager):
    old = manager.strata.tariffs.get(valid_from=date(2024, 7, 1))
    manager.send("tariffs-version", old.pk, valid_from="2025-03-01", daily_cents="130")
    new = manager.strata.tariffs.get(valid_from=date(2025, 3, 1))
    old.refresh_from_db()
    assert (old.valid_to, new.bands, new.daily_cents) == (date(2025, 2, 28), old.bands, 130)


def test_a_version_that_invoices_rest_on_is_changed_only_as_a_correction(db):
    strata = books.building()
    books.issue(strata, books.FIRST)
    manager, rule = Visitor(strata), strata.sharing_rules.get()
    page = manager.send("sharing-change", rule.pk, solar_cents="9")
    assert "Invoices are issued to 4 Jan 2025" in page.text
    assert strata.sharing_rules.get().solar_cents == 7

    page.send(correction="on")
    assert strata.sharing_rules.get().solar_cents == 9
    assert (
        "manager@sample.example Changed: Sharing rule from the start. Solar (c/kWh): 7 → 9"
        in manager.open("history").text
    )


def test_a_share_is_typed_as_a_percentage(manager):
    battery = manager.strata.batteries.get()
    assert "from 0 to 100" in manager.send("batteries-change", battery.pk, round_trip="120").text
    manager.send("batteries-change", battery.pk, round_trip="85")
    assert manager.strata.batteries.get().round_trip == 0.85


def test_a_move_ends_one_stay_and_starts_the_next(manager):
    unit = manager.strata.units.get(code="2")
    manager.send("move", unit=unit.pk, first_day="2025-03-10", new_name="Sample Newcomer")
    assert list(unit.occupancies.values_list("account__code", "valid_from", "valid_to")) == [
        ("t2", date(2025, 1, 1), date(2025, 3, 9)),
        ("sample-newcomer", date(2025, 3, 10), None),
    ]


def test_a_move_that_overlaps_changes_nothing(manager):
    unit = manager.strata.units.get(code="2")
    page = manager.send("move", unit=unit.pk, last_day="2025-03-20", first_day="2025-03-10", new_name="Sample Newcomer")
    assert "overlaps" in page.text
    assert not Occupancy.objects.exclude(valid_to=None).exists()


def test_a_meter_with_readings_cannot_be_removed(late_start):
    page = late_start.send("meters-remove", late_start.strata.meters.get(code="CP").pk)
    assert "It cannot be removed, since it still has readings. Give it a last day instead." in page.text


def test_a_row_s_own_checks_speak_in_labels(manager):
    page = manager.send("vehicles-add", code="car", account=manager.strata.accounts.first().pk, daily_km="30")
    assert "A routine needs “Plugged in”, and one of “Need (kWh)”" in page.text


def test_a_building_file_is_previewed_before_it_is_stored(manager):
    text = cast.BUILDING.replace("solar_cents = 7", "solar_cents = 8")
    preview = manager.send("/admin/building-file/", file=file("b.toml", text))
    assert "This updates Sample Court Changed: sharing (1)" in preview.text
    assert manager.strata.sharing_rules.get().solar_cents == 7

    preview.send()
    assert manager.strata.sharing_rules.get().solar_cents == Decimal(8)


def test_people_are_invited_and_their_access_is_taken_away(manager, mailoutbox):
    assert "Invited 4 people." in manager.send("invite-all").text
    manager.send("team-invite", email="treasurer@example.com", role="committee")
    assert len(mailoutbox) == 5
    assert "/invitation/" not in manager.open("history").text

    manager.open("team").follow("Withdraw").send()
    assert not manager.strata.invitations.filter(role="committee").exists()
    assert "only manager" in manager.open("team").follow("Remove").send().text
    assert manager.strata.memberships.count() == 1


def test_a_gateway_token_is_shown_once_and_can_be_revoked(manager):
    secret = next(word for word in manager.send("token-add", name="Box").text.split() if len(word) > 30)
    assert recognise_token(secret, now=cast.NOW).strata == manager.strata
    assert secret not in manager.open("gateway").text + manager.open("history").text

    manager.open("gateway").follow("Revoke").send()
    assert recognise_token(secret, now=cast.NOW) is None


def test_a_building_can_be_removed_only_until_it_has_readings(late_start):
    assert "never removed" in late_start.send("building-remove").text
    mistake = cast.load(replace={'"sample"': '"mistake"'}, extra=EQUIPMENT + books.concession())
    assert "Removed Sample Court." in Visitor(mistake).send("building-remove").text
    assert list(Strata.objects.values_list("code", flat=True)) == ["sample"]


def test_what_was_added_in_the_portal_outlives_a_building_file_that_leaves_it_out(manager):
    manager.send("units-add", code="4", new_name="Sample Buyer", meter="U4")
    assert cast.load().meters.get(code="U4").unit.owner.name == "Sample Buyer"


def test_a_new_version_warns_only_if_it_starts_on_invoiced_days(db):
    strata = books.building()
    books.issue(strata, books.FIRST)
    manager, rule = Visitor(strata), strata.sharing_rules.get()
    page = manager.send("sharing-version", rule.pk, valid_from="2025-01-05", daily_cents="55")
    assert "Added: " in page.text and "already invoiced" not in page.text

    page = manager.send("sharing-version", rule.pk, valid_from="2025-01-03", daily_cents="55")
    # Two days at 10 cents more, for each of three units.
    assert "invoiced: 3 Jan 2025 to 4 Jan 2025. Adjustments to 3 accounts will charge about $0.60 more" in page.text
    assert strata.sharing_rules.count() == 2
    assert "Added: " in page.send().text
