"""Two buildings with issued invoices, and one person in each role."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import time_machine
from django.contrib.auth.models import User
from django.test import Client

from billing.invoices.documents import pdf_of
from billing.invoices.models import Invoice
from billing.ledger.payments import record_payment
from ems.access import users
from ems.access.tokens import issue_token
from ems.resident.freshness import keep_fresh
from optimization.plans.planning import plan_day
from tenants.charging_requests import request_charging
from tenants.models import Account, ChargingRequest, Strata
from tests import books, cast

# The morning after the sample readings end.
NOW = datetime(2025, 1, 13, 1, tzinfo=UTC)
BACKEND = "ems.access.backends.EmailBackend"
CAR = """
[[chargers]]
code = "EV1"
power_kw = 7

[[vehicles]]
code = "CAR1"
account = "t1"
charger = "EV1"
"""


def signed_in(user):
    client = Client()
    client.force_login(user, BACKEND)
    return client


def with_token(holder):
    return Client(headers={"Authorization": f"Bearer {issue_token(holder, 'A test', now=NOW)[1]}"})


def resident_of(account):
    user = users.ensure_user(f"{account.code}@{account.strata.code}.example")
    users.link_account(user, account)
    return user


def member_of(strata, role):
    user = users.ensure_user(f"{role}@{strata.code}.example")
    users.grant_role(user, strata, role)
    return user


@dataclass
class Site:
    strata: Strata
    account: Account  # of the tenant of unit 1, who drives
    invoice: Invoice
    request: ChargingRequest
    people: dict[str, User | Strata]  # by role; a building stands for its gateway


def build(*, more_units=0):
    strata = books.building(extra=CAR + books.more_units(more_units))
    other = Strata.objects.create(code="other", name="Other Court", billing_from=cast.FIRST_DAY)
    if more_units:
        cast.put_readings(strata, books.FIRST[0], books.THIRD[1], {f"U{4 + at}": 0.1 for at in range(more_units)})
    account = books.account(strata, "t1")
    invoice = books.issue(strata, books.FIRST, now=NOW)["t1"]
    record_payment(account, Decimal("5.00"), received_on=NOW.date(), now=NOW, note="The manager's own note")
    administrator = users.ensure_user("administrator@example.com")
    users.make_administrator(administrator)
    people = {
        "resident": resident_of(account),
        "neighbour": resident_of(books.account(strata, "t2")),
        "owner": resident_of(books.account(strata, "owner")),
        "manager": member_of(strata, "manager"),
        "committee": member_of(strata, "committee"),
        "other manager": member_of(other, "manager"),
        "administrator": administrator,
        "gateway": strata,
        "other gateway": other,
    }
    request = request_charging(account, departs_at=NOW + timedelta(hours=20), energy_kwh=12, now=NOW)
    return Site(strata, account, invoice, request, people)


@pytest.fixture
def world(db):
    with time_machine.travel(NOW, tick=False):
        yield build()


def warm(world):
    """Makes what is otherwise made on first use, and today's plan."""
    keep_fresh(world.strata, now=NOW)
    for printed in (world.invoice, world.invoice.period):
        pdf_of(printed)
    plan_day(world.strata, world.strata.local_day(NOW), now=NOW)


def address(route, values):
    return "/" + re.sub(r"<(?:\w+:)?(\w+)>", lambda match: str(values.get(match[1], 1)), route)


def addresses(world):
    """A good value for each part of a route's address."""
    return {
        "account": world.account.pk,
        "building": world.strata.code,
        "invoice": world.invoice.pk,
        "line": 1,
        "period": world.invoice.period_id,
        "charging_request": world.request.pk,
        "report": "revenue",
        "extension": "csv",
    }
