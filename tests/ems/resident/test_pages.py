import csv
import io
from datetime import date, datetime

import pytest
import time_machine
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from billing.invoices.models import Concession
from billing.ledger.payments import record_payment
from ems.access.users import ensure_user
from tests import books, cast, site
from tests.ems.web.route_rules import RULES


@pytest.fixture
def client(world):
    return site.signed_in(world.people["resident"])


def reading_routes(role):
    return [
        route
        for route, rules in RULES.items()
        if "GET" in rules and role in rules["GET"].allowed and "pdf" not in route
    ]


def test_each_kind_of_user_starts_where_they_belong(world, client):
    assert client.get("/").url == f"/accounts/{world.account.pk}/"
    assert site.signed_in(world.people["committee"]).get("/").url == "/admin/"
    assert "no account is linked" in site.signed_in(ensure_user("nobody@example.com")).get("/").text


def test_the_first_page_says_what_is_due_then_overdue_then_in_credit(world):
    def page():
        return site.signed_in(world.people["resident"]).get(f"/accounts/{world.account.pk}/").text

    owed = world.invoice.total - 5
    assert f"${owed} <small>to pay" in page()
    assert "Due by 3 Feb 2025" in page()
    with time_machine.travel(date(2025, 2, 5)):
        assert f"${owed} is overdue" in page()
    record_payment(world.account, owed + 2, received_on=site.NOW.date(), now=site.NOW)
    assert "$2.00 <small>in credit" in page()


def test_a_broken_set_up_hides_the_usage_but_not_the_balance(world, client):
    world.strata.tariffs.all().delete()
    assert "to pay" in client.get(f"/accounts/{world.account.pk}/").text
    assert "tell your strata manager" in client.get(f"/accounts/{world.account.pk}/usage/").text


def test_an_account_with_nothing_yet_has_every_page(db):
    account = books.account(cast.load(), "t2")
    client = site.signed_in(site.resident_of(account))
    for page in ("", "usage/", "usage.csv", "prices/", "bills/", "car/"):
        assert client.get(f"/accounts/{account.pk}/{page}").status_code == 200, page


def test_a_month_or_day_that_is_not_there_is_not_found(world, client):
    for query in ("usage/?month=2024-12", "usage/?month=soon", "usage/day/?day=0001-01-01"):
        assert client.get(f"/accounts/{world.account.pk}/{query}").status_code == 404, query


def test_the_car_s_times_are_read_on_the_building_s_clock(world, client):
    page = f"/accounts/{world.account.pk}/car/"
    assert 'value="2025-01-14T07:00"' in client.get(page).text
    reply = client.post(page, {"departs_at": "2025-01-14T06:30", "energy_kwh": "18"}, follow=True)
    assert "18 kWh by 6:30 a.m., Tue 14 Jan" in reply.text
    standing = world.account.charging_requests.get(cancelled_at=None)
    assert standing.departs_at == datetime.fromisoformat("2025-01-14T06:30+08:00")
    for departs_at, complaint in {"2025-01-13T06:30": "in the future", "9999-12-31T23:59": "within 14 days"}.items():
        assert complaint in client.post(page, {"departs_at": departs_at, "energy_kwh": "18"}).text


def test_a_token_made_on_the_page_is_shown_once(client):
    secret = client.post("/me/", {"name": "Home display"}).context["secret"]
    page = client.get("/me/").text
    assert (secret[:12] in page, secret in page) == (True, False)


def test_typed_text_stays_text_in_pages_and_in_the_csv(world, client):
    Concession.objects.create(account=world.account, name="=1+<blink>", daily_cents=50, valid_from=books.SECOND[0])
    world.invoice = books.issue(world.strata, books.SECOND, now=site.NOW)["t1"]
    world.strata.accounts.update(name="<blink>")
    for route in reading_routes("resident"):
        if not route.startswith("api/") and "csv" not in route:
            assert "<blink>" not in client.get(site.address(route, site.addresses(world))).text, route
    rows = list(csv.reader(io.StringIO(client.get(f"/invoices/{world.invoice.pk}/csv/").text)))
    assert rows[-1] == ["'=1+<blink>", "2025-01-08T00:00:00+08:00", "", "", "-50.000000"]


@time_machine.travel(site.NOW, tick=False)
def test_no_page_or_route_asks_more_of_the_database_for_more_units(db):
    def queries(more_units):
        with transaction.atomic():
            world, counts = site.build(more_units=more_units), {}
            for role in ("resident", "manager"):
                client = site.signed_in(world.people[role])
                for _ in range(2):
                    client.get(f"/accounts/{world.account.pk}/")
                for route in reading_routes(role):
                    with CaptureQueriesContext(connection) as asked:
                        client.get(site.address(route, site.addresses(world)))
                    counts[role, route] = len(asked)
            transaction.set_rollback(True)
        return counts

    assert queries(12) == queries(1)
