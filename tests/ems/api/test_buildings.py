import csv
import io
from datetime import date
from decimal import Decimal

import pytest
import time_machine

from optimization.plans.planning import plan_day
from tenants.metering.store import load_readings
from tests import cast, site

BUILDING = "/api/v1/buildings/sample"
DAY = date(2025, 1, 13)


@pytest.fixture
def strata(db):
    with time_machine.travel(site.NOW):
        yield cast.load()


@pytest.fixture
def gateway(strata):
    return site.with_token(strata)


@pytest.fixture
def manager(world):
    return site.with_token(world.people["manager"])


def post(client, route, **body):
    return client.post(f"{BUILDING}/{route}/", body, content_type="application/json")


def reading(**changes):
    return {"meter": "U1", "start": "2025-01-13T00:30:00+08:00", "kwh": 0.251} | changes


def stored_mwh(strata):
    return load_readings(strata, strata.timeline(DAY, DAY), meters=["U1"]).energy_mwh[0, :3].tolist()


def test_readings_are_stored_once_however_often_they_are_posted(strata, gateway):
    readings = [reading(), reading(start="2025-01-12T17:00:00Z", kwh="0.3")]
    replies = [post(gateway, "readings", readings=readings).json() for _ in range(2)]
    assert [(reply["new"], reply["unchanged"]) for reply in replies] == [(2, 0), (0, 2)]
    assert post(gateway, "readings", readings=[reading(kwh=9, quality="estimated")]).json()["kept"] == 1
    assert post(gateway, "readings", readings=[reading(kwh=0.26)]).json()["revised"] == 1
    assert stored_mwh(strata) == [0, 260_000, 300_000]


@pytest.mark.parametrize(
    ("bad", "status", "message"),
    [
        (reading(kwh=-1), 400, "readings.1.kwh"),
        (reading(kwh=True), 400, "readings.1.kwh"),
        (reading(start="2025-01-13T00:00:00"), 400, "readings.1.start"),
        (reading(meter="U11"), 422, "no meter 'U11'"),
        (reading(start="2025-01-13T00:10:00+08:00"), 422, "not the start of a 30-minute interval"),
        (reading(start="2025-02-13T00:00:00+08:00"), 422, "in the future"),
    ],
)
def test_one_bad_reading_is_named_and_none_is_stored(strata, gateway, bad, status, message):
    reply = post(gateway, "readings", readings=[reading(), bad])
    assert (reply.status_code, message in reply.json()["error"]["message"]) == (status, True), reply.text
    assert stored_mwh(strata) == [0, 0, 0]


def test_the_plan_starts_from_the_posted_charge_and_the_gateway_fetches_its_set_points(strata, gateway):
    assert gateway.get(f"{BUILDING}/plan/").json()["error"]["message"] == "No plan holds this moment."
    for _ in range(2):
        assert post(gateway, "battery-charge", measured_at="2025-01-12T16:00:00Z", soc=0.75).status_code == 200
    assert strata.battery_charges.count() == 1
    cast.put_readings(strata, DAY.replace(day=6), DAY.replace(day=12))
    plan_day(strata, DAY, now=site.NOW)
    plan = gateway.get(f"{BUILDING}/plan/").json()
    first_kw = next(each for each in plan["set_points"] if each["kind"] == "battery")["power_kw"][0]
    gain_kwh = first_kw / 2 * (0.9**0.5 if first_kw > 0 else 0.9**-0.5)
    assert plan["intervals"][0]["battery_stored_kwh"] == pytest.approx(0.75 * 12 + gain_kwh, abs=1e-4)
    assert (plan["starts_at"], len(plan["intervals"])) == ("2025-01-13T00:00:00+08:00", 48)


def test_the_statement_adds_up_to_the_invoices_and_says_when_it_is_a_draft(manager):
    billed = sum(Decimal(row["total"]) for row in manager.get(f"{BUILDING}/invoices/").json()["results"])
    statement = manager.get(f"{BUILDING}/statement/").json()
    assert (Decimal(statement["billed"]), statement["is_draft"]) == (billed, False)
    assert sum(map(Decimal, statement["parts"].values())) == Decimal(statement["net"])
    assert manager.get(f"{BUILDING}/periods/").json()["results"][0]["statement"]["net"] == statement["net"]
    assert manager.get(f"{BUILDING}/statement/?from=2025-01-05&to=2025-01-12").json()["is_draft"]
    assert manager.get(f"{BUILDING}/invoices/?from=2025-01-05").json()["count"] == 0


def test_arrears_come_as_json_and_as_a_file_in_which_a_name_stays_text(world, manager):
    world.strata.accounts.filter(code="t1").update(name="=1+1")
    first = manager.get(f"{BUILDING}/arrears/?date=2025-02-13").json()["results"][0]
    assert (first["account"], first["overdue"], first["days_overdue"]) == ("t1", str(world.invoice.total - 5), 10)
    reply = manager.get(f"{BUILDING}/reports/arrears.csv?to=2025-01-13")
    assert "'=1+1" in {cell for row in csv.reader(io.StringIO(reply.text)) for cell in row}
    assert reply["Content-Disposition"] == 'attachment; filename="sample-arrears-2024-07-01-to-2025-01-13.csv"'
