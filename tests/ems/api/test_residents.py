from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pytest
import time_machine

from billing.invoices.credit_notes import cancel_invoice
from billing.ledger.payments import reverse_entry
from tenants.metering.models import ChargingSession
from tenants.models import Sale
from tests import books, cast, site


@pytest.fixture
def api(world):
    client = site.with_token(world.people["resident"])

    def call(route, method="get", **body):
        path = route if route.startswith("/") else f"/api/v1/accounts/{world.account.pk}/{route}"
        return (
            getattr(client, method)(path, body, content_type="application/json")
            if body
            else getattr(client, method)(path)
        )

    return call


def test_the_balance_is_the_invoice_less_the_payment_until_that_bounces(world, api):
    assert api("").json()["balance"] == str(world.invoice.total - 5)
    reverse_entry(world.account.payments.get().entry, reason="Bounced", now=site.NOW)
    assert api("").json()["balance"] == str(world.invoice.total)
    [payment] = api("payments/").json()["results"]
    assert payment | {"id": 0} == {"id": 0, "received_on": "2025-01-13", "amount": "5.00", "reversed": True}


def test_intervals_are_the_meters_readings_and_days_and_months_add_them_up(world, api):
    metered = cast.sample_kwh(world.strata.timeline(books.FIRST[0], books.THIRD[1]))
    intervals, days, months = (api(f"usage/?by={by}").json()["results"] for by in ("interval", "day", "month"))
    assert [row["total_kwh"] for row in intervals] == pytest.approx(metered["U1"] + metered["EV1"], abs=2e-6)
    assert [row["ev_kwh"] for row in intervals] == pytest.approx(metered["EV1"], abs=2e-6)
    assert (intervals[1]["start"], intervals[1]["cost"]) == ("2025-01-01T00:30:00+08:00", None)
    for source in ("solar_kwh", "battery_kwh", "grid_kwh"):
        by_day = np.reshape([row[source] for row in intervals], (12, 48)).sum(axis=1)
        assert [row[source] for row in days] == pytest.approx(by_day, abs=1e-4)
        assert [row[source] for row in months] == pytest.approx([by_day.sum()], abs=1e-3)
    assert abs(sum(Decimal(row["cost"]) for row in days) - Decimal(months[0]["cost"])) < Decimal("0.1")


def test_the_usage_of_an_invoice_s_days_costs_what_the_invoice_says(world, api):
    [row] = api("usage/?by=month&from=2025-01-01&to=2025-01-04").json()["results"]
    assert abs(Decimal(row["cost"]) - world.invoice.total) <= Decimal("0.03")


def test_usage_is_paged_and_empty_where_nothing_is_settled(api):
    page = api("usage/?by=interval&from=2025-01-02&to=2025-01-03&page_size=50&page=2").json()
    assert (page["count"], len(page["results"]), page["next"]) == (96, 46, None)
    assert page["results"][0]["start"] == "2025-01-03T01:00:00+08:00"
    assert api("usage/?from=2024-01-01&to=2024-12-31").json()["results"] == []


def test_a_sydney_day_on_which_the_clocks_go_back_has_fifty_intervals(db):
    strata = cast.load(
        replace={"Australia/Perth": "Australia/Sydney", "from = 2025-01-01\nsupply": "from = 2025-04-06\nsupply"}
    )
    cast.put_readings(strata, date(2025, 4, 6), date(2025, 4, 6))
    account = books.account(strata, "t2")
    with time_machine.travel(cast.NOW):
        reply = site.with_token(site.resident_of(account)).get(
            f"/api/v1/accounts/{account.pk}/usage/?by=interval&from=2025-04-06"
        )
    starts = [row["start"][11:] for row in reply.json()["results"]]
    assert (len(starts), starts[4], starts[6]) == (50, "02:00:00+11:00", "02:00:00+10:00")


def test_the_cost_so_far_is_what_billing_those_days_would_give(api, ems):
    bill = ems("bill", "sample", "--from", "2025-01-05", "--to", "2025-01-12", "--json")
    rest = next(Decimal(each["total"]) for each in bill["invoices"] if each["account"] == "t1")
    cost, issued = api("cost/").json(), api("invoices/").json()["results"][0]
    assert (cost["first_day"], cost["last_day"]) == ("2025-01-01", "2025-01-12")
    assert abs(Decimal(cost["total"]) - Decimal(issued["total"]) - rest) <= Decimal("0.05")
    assert sum(Decimal(line["amount"]) for line in cost["lines"]) == Decimal(cost["total"])
    assert Decimal(cost["saving"]) == Decimal(cost["grid_only_total"]) - Decimal(cost["total"]) > 0
    assert api("cost/?month=2025-03").json()["total"] is None


def test_a_day_s_prices_are_the_published_bands(api):
    prices = api("prices/?date=2025-02-03").json()
    assert (prices["solar_cents"], prices["battery_cents"], prices["daily_cents"]) == ("7", "15", "45")
    assert [(run["start"][11:16], run["cents"]) for run in prices["grid"]] == [
        *(("00:00", "18.9113"), ("06:00", "23.1138"), ("09:00", "8.405")),
        *(("15:00", "52.5313"), ("21:00", "23.1138"), ("23:00", "18.9113")),
    ]
    assert prices["grid"][-1]["end"] == "2025-02-04T00:00:00+08:00"


def test_an_invoice_has_its_lines_its_pdf_and_the_note_that_cancelled_it(world, api):
    route = f"/api/v1/invoices/{world.invoice.pk}/"
    invoice = api(route).json()
    assert sum(Decimal(line["amount"]) for line in invoice["lines"]) == Decimal(invoice["total"])
    assert invoice["cancelled_by"] is None
    assert api(f"{route}pdf/").content == bytes(world.invoice.document.pdf)
    note = cancel_invoice(world.invoice, reason="Sent by mistake", now=site.NOW)
    assert [(row["kind"], row["cancelled_by"]) for row in api("invoices/").json()["results"]] == [
        ("credit_note", None),
        ("invoice", note.number),
    ]


def test_a_line_s_intervals_are_the_readings_at_the_rate(world, api):
    number = [line.description for line in world.invoice.content.lines].index("EV: Grid, Overnight") + 1
    working = api(f"/api/v1/invoices/{world.invoice.pk}/lines/{number}/?by=interval").json()
    assert [(step["kwh"], step["rate_cents"]) for step in working["steps"]] == [(pytest.approx(1.8), 18.9113)] * 16
    assert (working["line"]["amount"], working["rounding_cents"]) == ("5.45", pytest.approx(545 - 16 * 1.8 * 18.9113))


def test_units_show_each_owner_their_own_years_and_no_tenant(world):
    buyer = books.account(world.strata, "t2")
    Sale.objects.create(unit=world.strata.units.get(code="1"), owner=buyer, valid_from=date(2025, 1, 10))

    def units(account):
        reply = site.with_token(site.resident_of(account)).get(f"/api/v1/accounts/{account.pk}/units/")
        return [tuple(row.values()) for row in reply.json()["results"]]

    assert units(buyer) == [("2", "occupant", "2025-01-01", None), ("1", "owner", "2025-01-10", None)]
    assert units(books.account(world.strata, "owner"))[:2] == [
        ("1", "owner", None, "2025-01-09"),
        ("2", "owner", None, None),
    ]


def test_a_charging_request_replaces_the_one_it_overlaps_and_can_be_cancelled(api):
    for _ in range(2):
        made = api(
            "charging-requests/", "post", departs_at="2025-01-13T23:00:00Z", energy_kwh=20, vehicle="CAR1"
        ).json()
    assert (made["departs_at"], made["charger"]) == ("2025-01-14T07:00:00+08:00", "EV1")
    assert api("charging-requests/").json()["results"] == [made]
    api(f"charging-requests/{made['id']}/", "delete")
    assert api("charging-requests/").json()["count"] == 0


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        ({"departs_at": "2025-01-14T07:00:00"}, 400, "departs_at: Give a time with its offset"),
        ({"departs_at": "2025-01-12T07:00:00+08:00"}, 422, "must leave in the future"),
        ({"energy_kwh": "NaN"}, 400, "energy_kwh: A valid number"),
        ({"vehicle": "CAR2"}, 400, "Did you mean 'CAR1'"),
        ({"arrive_at": "2025-01-13T18:00:00+08:00"}, 400, "arrive_at: Unknown key. Did you mean 'arrives_at'"),
    ],
)
def test_a_bad_charging_request_is_named_and_leaves_the_standing_one(world, api, change, status, message):
    reply = api("charging-requests/", "post", **{"departs_at": "2025-01-14T07:00:00+08:00", "energy_kwh": 9} | change)
    assert (reply.status_code, message in reply.json()["error"]["message"]) == (status, True), reply.text
    assert [row["id"] for row in api("charging-requests/").json()["results"]] == [world.request.pk]


def test_sessions_are_the_driver_s_own_accepted_ones(world, api):
    for hour, code, status in [(1, "t1", "accepted"), (3, "t1", "held"), (5, "t2", "accepted")]:
        ChargingSession.objects.create(
            strata=world.strata,
            charger=world.strata.chargers.get(),
            account=books.account(world.strata, code),
            started_at=datetime.fromisoformat(f"2025-01-09T0{hour}:00+08:00"),
            ended_at=datetime.fromisoformat(f"2025-01-09T0{hour}:30+08:00"),
            energy_mwh=1_500_000,
            status=status,
        )
    assert [(row["started_at"], row["energy_kwh"]) for row in api("charging-sessions/").json()["results"]] == [
        ("2025-01-09T01:00:00+08:00", 1.5)
    ]
