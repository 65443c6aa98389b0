"""A building with a row of everything that the portal shows, and each route's address in it."""

from datetime import UTC, date, datetime
from decimal import Decimal

from django.urls import reverse

from billing.invoices.runs import issue_period, save_draft
from billing.ledger.payments import record_payment
from ems.access.invitations import invite_resident
from ems.access.tokens import issue_token
from ems.access.users import ensure_user, grant_role, link_account
from ems.portal import urls
from ems.portal.staging import stage
from ems.runs.starting import queue_run
from tenants.metering.importing import import_readings
from tenants.scope import rows_of
from tenants.tables.files import InputFile
from tests import books, cast
from tests.ems.portal.visiting import readings_csv

EQUIPMENT = """
[solar]
capacity_kw = 7

[[vehicles]]
code = "car"
account = "t1"

[[sales]]
unit = "3"
owner = "t3"
from = 2025-01-02

[[entitlements]]
unit = "3"
entitlement = 45
from = 2025-06-01

[[gst]]
registered = false
from = 2025-07-01

[[flexible_loads]]
code = "pool"
meter = "CP"
power_kw = 1
daily_kwh = 4

[[appliances]]
code = "washer"
profile_kw = [2, 0.3]
"""


def furnish(name, *, more_units=0):
    """Returns the building, and the row for each route that names one. Every person's name starts with `name`."""
    now, text = cast.NOW, cast.BUILDING + EQUIPMENT + books.concession() + books.more_units(more_units)
    text = text.replace('"sample"', f'"{name.lower()}"').replace("Sample", name).replace("@example", f"@{name}")
    strata = cast.load(text, replace={"billing_from = 2025-01-01": "billing_from = 2025-01-29"})
    timeline = strata.timeline(date(2025, 1, 29), date(2025, 1, 31))
    energy_kwh = cast.sample_kwh(timeline) | {f"U{number}": 0.2 for number in range(4, 4 + more_units)}
    file = InputFile(f"{name}.csv", readings_csv(timeline, energy_kwh).encode())
    import_readings(strata, [file], now=now)
    issued = issue_period(strata, date(2025, 1, 29), date(2025, 1, 30), now=now)
    save_draft(strata, date(2025, 1, 31), date(2025, 1, 31), now=now)

    account, user = strata.accounts.get(code="t1"), ensure_user(f"someone@{name}.example")
    grant_role(user, strata, "committee")
    invite_resident(account, now=now)
    for each in strata.accounts.all():
        link_account(user, each)
        payment = record_payment(each, Decimal(1), received_on=date(2025, 2, 3), now=now)
    run = queue_run("settle", strata, now=now)
    run.finished_at = now
    run.save()
    day = {"first_day": date(2025, 1, 29), "last_day": date(2025, 1, 30)}
    strata.retailer_bills.create(**day, charges=9, reference=name)
    rows = {
        "invite account account-entry final-bill draft draft-pdf": account,
        "team-remove": user.memberships.get(),
        "link-remove": account.links.get(),
        "invitation-remove": account.invitations.get(),
        "token-revoke": issue_token(strata, name, now=now)[0],
        "preview": stage([file], "readings", strata=strata, user=user, now=now),
        "source-file": strata.source_files.get(),
        "session": strata.charging_sessions.create(
            charger=strata.chargers.get(), started_at=datetime(2025, 3, 1, tzinfo=UTC), energy_mwh=1, status="held"
        ),
        "statement-pdf": issued,
        "invoice invoice-pdf invoice-mail invoice-cancel": account.invoices.get(),
        "entry-reverse": payment.entry,
        "bank-line": strata.bank_lines.create(day=date(2025, 2, 3), amount=5, description=name, imported_at=now),
        "study study-pdf": strata.studies.create(**day, pdf=b"%PDF"),
        "run run-progress": run,
        "run-file": run.files.create(is_result=True, name="a.zip", content=b"PK"),
        "mail-retry": strata.messages.get(),
    }
    for register in urls.REGISTERS:
        routes = " ".join(f"{register.route}-{page}" for page in ("change", "remove", "version"))
        rows[routes] = rows_of(strata, register.model).first()
    return strata, {route: row for routes, row in rows.items() for route in routes.split()}


def addresses(strata, rows):
    """By route. A new route that names a row fails here until `furnish` gives it one."""
    return {
        route.name: reverse(
            f"admin:{route.name}", args=[strata.code, *([rows[route.name].pk] if route.pattern.converters else [])]
        )
        + "?month=2025-01"
        for route in urls.of_a_building
    }
