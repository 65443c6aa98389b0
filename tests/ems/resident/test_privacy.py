"""Nobody sees a day that is not theirs, however late the records are put right."""

import csv
import io
from datetime import date, datetime

import pytest
import time_machine

from billing.invoices.runs import save_draft
from billing.periods.months import refresh_months
from tenants.metering.models import ChargingSession
from tenants.models import ChargerDriver, Occupancy, Sale
from tests import books, cast, site

ALL_DAYS = list(range(1, 13))


def usage(world, code, by="interval"):
    account = books.account(world.strata, code)
    client = site.with_token(site.resident_of(account))
    return client.get(f"/api/v1/accounts/{account.pk}/usage/?by={by}").json()["results"]


def days_seen(world, code, column="total_kwh"):
    return sorted({int(row["start"][8:10]) for row in usage(world, code) if row[column]})


def invoice_rows(world, code="t1"):
    invoice = world.strata.invoices.filter(account__code=code).first()
    reply = site.signed_in(site.resident_of(invoice.account)).get(f"/invoices/{invoice.pk}/csv/")
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"))))


def invoice_days(world, code="t1"):
    return sorted({int(row["start"][8:10]) for row in invoice_rows(world, code) if row["start"]})


def stay(code):
    """Changed by `update`, which sends no signal: it must not matter how a correction is made."""
    return Occupancy.objects.filter(account__code=code)


def test_an_owner_sees_none_of_a_tenant_s_energy_even_while_paying_for_common_property(world):
    world.strata.sharing_rules.update(common_split="entitlement", daily_payer="owner")
    assert (len(usage(world, "owner", "day")), days_seen(world, "owner")) == (12, [])


def test_a_corrected_move_shows_at_once_to_both_the_tenant_and_the_owner(world):
    assert [days_seen(world, "t2") for _ in range(3)] == [ALL_DAYS] * 3
    stay("t2").update(valid_from=date(2025, 1, 3), valid_to=date(2025, 1, 9))
    assert {row["start"][8:10] for row in usage(world, "t2")} == {f"0{day}" for day in range(3, 10)}
    assert [days_seen(world, "owner") for _ in range(3)] == [[1, 2, 10, 11, 12]] * 3
    stay("t2").update(valid_to=None)
    assert days_seen(world, "owner") == [1, 2]


def test_a_move_that_a_worker_settled_and_a_manager_took_back_leaves_no_trace(world):
    assert [days_seen(world, "owner") for _ in range(3)] == [[]] * 3
    stay("t2").update(valid_to=date(2025, 1, 5))
    refresh_months(world.strata, now=site.NOW)
    stay("t2").update(valid_to=None)
    assert days_seen(world, "owner") == []


def test_a_correction_that_is_undone_and_made_again_is_noticed_again(world):
    assert [days_seen(world, "t2") for _ in range(3)] == [ALL_DAYS] * 3
    for _ in range(2):
        stay("t2").update(valid_to=date(2025, 1, 2))
        assert days_seen(world, "t2") == [1, 2]
        stay("t2").update(valid_to=None)
        refresh_months(world.strata, now=site.NOW)


def test_a_late_sale_takes_a_vacant_unit_s_days_from_the_seller(world):
    stay("t2").delete()
    assert [days_seen(world, "owner") for _ in range(3)] == [ALL_DAYS] * 3
    Sale.objects.create(unit=world.strata.units.get(code="2"), owner=world.account, valid_from=date(2025, 1, 3))
    assert days_seen(world, "owner") == [1, 2]


def test_a_charger_s_corrected_driver_shows_at_once(world):
    assert [days_seen(world, "t1", "ev_kwh") for _ in range(3)] == [ALL_DAYS] * 3
    ChargerDriver.objects.update(account=books.account(world.strata, "t2"))
    assert (days_seen(world, "t1", "ev_kwh"), invoice_days(world)) == ([], [])


def test_meters_that_were_crossed_stop_showing_the_neighbour_s_energy(world):
    _, _, theirs = usage(world, "t1"), usage(world, "t1"), usage(world, "t3")
    for meter, unit in {"U2": "3", "U3": "2"}.items():
        world.strata.meters.filter(code=meter).update(unit=world.strata.units.get(code=unit))
    assert [row["total_kwh"] for row in usage(world, "t2")] == pytest.approx(
        [row["total_kwh"] for row in theirs], abs=1e-5
    )
    assert (invoice_days(world, "t2"), invoice_days(world, "t1")) == ([], [1, 2, 3, 4])


def test_an_issued_invoice_withholds_the_days_since_found_to_be_another_s_and_still_adds_up(world):
    assert invoice_days(world) == [1, 2, 3, 4]
    stay("t1").update(valid_to=date(2025, 1, 2))
    assert invoice_days(world) == [1, 2]
    assert sum(float(row["cents"]) for row in invoice_rows(world)) == pytest.approx(
        float(world.invoice.total) * 100, abs=0.01
    )
    client, line = site.signed_in(world.people["resident"]), f"/invoices/{world.invoice.pk}/lines/1/"
    assert [client.get(f"{line}?day=2025-01-0{day}").status_code for day in (2, 3)] == [200, 404]


def test_new_codes_for_a_meter_a_unit_and_an_account_withhold_nothing(world):
    world.strata.meters.filter(code="U1").update(code="M1")
    world.strata.units.filter(code="1").update(code="1A")
    world.strata.accounts.filter(code="t1").update(code="renamed")
    assert invoice_days(world, "renamed") == [1, 2, 3, 4]


@time_machine.travel(site.NOW)
def test_a_session_given_to_another_driver_leaves_the_first_one_s_usage_and_invoice(db):
    strata = books.building(replace={'role = "ev"\naccount = "t1"': 'role = "ev"'})
    world = site.Site(strata, None, None, None, {})
    for day, code in enumerate(["t1", "t1", *["t2"] * 10], start=1):
        ChargingSession.objects.create(
            strata=strata,
            charger=strata.chargers.get(),
            account=books.account(strata, code),
            started_at=datetime.fromisoformat(f"2025-01-{day:02}T00:00+08:00"),
            ended_at=datetime.fromisoformat(f"2025-01-{day:02}T02:00+08:00"),
            energy_mwh=7_200_000,
        )
    books.issue(strata, books.FIRST, now=site.NOW)
    assert [days_seen(world, "t1", "ev_kwh") for _ in range(3)] == [[1, 2]] * 3
    session = strata.charging_sessions.all()[1]
    session.account = books.account(strata, "t2")
    session.save()
    assert (days_seen(world, "t1", "ev_kwh"), invoice_days(world)) == ([1], [1, 3, 4])


@time_machine.travel(site.NOW)
@pytest.mark.parametrize("split", ["equal", "metered"])
def test_a_share_of_others_charging_does_not_tell_when_they_charged(db, split):
    changes = {
        'role = "ev"\naccount = "t1"': 'role = "ev"',
        "daily_cents = 45": f'daily_cents = 45\nev_split = "{split}"',
    }
    cars = "".join(f'\n[[vehicles]]\ncode = "{code}"\naccount = "{code}"\n' for code in ("t1", "t2"))
    world = site.Site(books.building(replace=changes, extra=cars), None, None, None, {})
    books.issue(world.strata, books.FIRST, now=site.NOW)
    half_of_a_night_kwh = 2 * 3.6 / 2
    assert {row["ev_kwh"] for row in usage(world, "t2")} == {round(half_of_a_night_kwh / 48, 6)}
    billed = [float(row["kwh"]) for row in invoice_rows(world, "t2") if row["line"].startswith("EV") and row["kwh"]]
    assert billed == [round(half_of_a_night_kwh / 48, 6)] * 4 * 48


def test_a_draft_is_nowhere_to_be_found(world):
    save_draft(world.strata, *books.SECOND, now=site.NOW)
    client, account = site.signed_in(world.people["resident"]), world.account.pk
    assert client.get(f"/api/v1/accounts/{account}/invoices/").json()["count"] == 1
    next_id = world.strata.invoices.last().pk + 1
    assert {client.get(f"{root}/invoices/{next_id}/").status_code for root in ("", "/api/v1")} == {404}


def test_no_page_names_a_neighbour_their_missing_meter_or_the_manager_s_notes(world):
    cast.put_readings(world.strata, date(2025, 1, 13), date(2025, 1, 13), {"U1": 0.2})
    with time_machine.travel(date(2025, 1, 15)):
        client = site.signed_in(world.people["resident"])
        paths = [f"/accounts/{world.account.pk}/{page}" for page in ("", "usage/", "bills/", "car/")]
        text = "".join(client.get(path).text for path in [*paths, f"/invoices/{world.invoice.pk}/"])
    assert "Readings to 12 Jan 2025" in text
    assert [
        secret for secret in ("Resident 2", "Sample Owner", "Meter U2", "own note", "missing") if secret in text
    ] == []
