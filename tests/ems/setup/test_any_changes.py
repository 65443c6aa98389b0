"""Whatever is changed, through whichever door and whenever, the books end where a clean installation's do."""

import os
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import transaction
from django.utils import timezone
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from billing.invoices.adjustment_notes import issue_adjustments
from billing.invoices.credit_notes import reissue_invoice
from billing.invoices.final_bills import issue_final_bill
from billing.ledger.balances import balance
from billing.ledger.journal import lines_of
from billing.ledger.payments import record_payment
from billing.reports.issued import statement_for
from ems.building_file.loading import load_building
from ems.setup.roll import import_roll
from ems.setup.staleness import Stale
from tenants.models import GstRegistration, Occupancy
from tenants.timeline import ONE_DAY, days_between
from tests import books, cast
from tests.cast import NOW
from tests.ems.portal.visiting import Visitor
from tests.ems.setup.true_story import FIRST_DAY, LAST_DAY, PERIODS, Story
from tests.tenants.metering.samples import as_file

STORIES = int(os.environ.get("EMS_TEST_STORIES", "2"))  # for each GST status; .ci/run asks for more
any_door, file_or_portal = st.sampled_from(["portal", "roll", "file"]), st.sampled_from(["portal", "file"])
units, days = st.sampled_from("123"), st.sampled_from(days_between(FIRST_DAY + ONE_DAY, LAST_DAY))


def totals(strata):
    """By each account's name: what its documents ask for, and how much of that has GST in it."""
    found = Counter()
    for invoice in strata.invoices.all():
        found[invoice.account.name, "total"] += invoice.total
        found[invoice.account.name, "taxed"] += sum(x.amount for x in invoice.content.lines_as_taxed if x.taxable)
    return {key: amount for key, amount in found.items() if amount}


class ChangingBuilding(RuleBasedStateMachine):
    def __init__(self, *, registered):
        super().__init__()
        self.story, self.paid = Story(registered=registered), Decimal(0)
        self.undone_at_the_end = transaction.atomic()
        self.undone_at_the_end.__enter__()
        self.by_file()
        self.manager = Visitor(self.strata)
        self.read()

    def teardown(self):
        transaction.set_rollback(True)
        self.undone_at_the_end.__exit__(None, None, None)

    def by_file(self):
        """Written afresh, as from an export. So it has the dated rows that changing the plain flag has left."""
        stored = GstRegistration.objects.exclude(valid_from__in=[row["from"] for row in self.story.tables["gst"]])
        flipped = [
            {"registered": self.story.registered_from[row.valid_from], "from": row.valid_from}
            if row.valid_from
            else {"registered": row.registered}
            for row in stored
        ]
        self.last_file = self.story.as_file(more_gst=flipped, exported_at=timezone.now())
        self.strata = cast.load(self.last_file)

    def through(self, door, *, portal, roll=None, as_of=None):
        """`portal` is a route, its arguments and then the form's values. `roll` is one row."""
        if door == "file":
            self.by_file()
        elif door == "roll":
            text = f"{','.join(roll)}\n{','.join(map(str, roll.values()))}\n"
            import_roll(self.strata, as_file(text, "roll.csv"), now=NOW, as_of=as_of)
        else:
            page = self.manager.send(*portal[:-1], **portal[-1])
            page = page.send() if "Nothing is saved yet" in page.text else page
            assert "notice success" in page.markup, page.text
        self.strata.refresh_from_db()
        self.read()
        self.check_books()

    def read(self):
        cast.put_readings(self.strata, FIRST_DAY, LAST_DAY, self.story.readings(self.strata))

    def pk(self, rows, code):
        return getattr(self.strata, rows).get(code=code).pk

    def check_books(self):
        """Bills whatever is left, beside a clean installation, and takes all of that back."""
        with transaction.atomic():
            clean = cast.load(self.story.as_told_afresh())
            cast.put_readings(clean, FIRST_DAY, LAST_DAY, self.story.readings(clean))
            for period in PERIODS:
                books.issue(self.strata, period)
                books.issue(clean, period)
            issue_adjustments(self.strata, now=NOW)

            assert books.differences(self.strata) == []
            assert totals(self.strata) == totals(clean)
            documents = list(self.strata.invoices.all())
            gst = sum(document.gst for document in documents)
            assert statement_for(self.strata, FIRST_DAY, LAST_DAY).gst == gst
            assert -sum(lines_of(entry).get("gst", 0) for entry in self.strata.journal.all()) == gst
            for first, last in PERIODS:
                if not any(map(self.story.is_registered_on, days_between(first, last))):
                    assert abs(statement_for(self.strata, first, last).gst) <= Decimal("0.01") * len(documents)
            assert sum(map(balance, self.strata.accounts.all())) == sum(each.total for each in documents) - self.paid
            transaction.set_rollback(True)

    @initialize(periods=st.sampled_from([1, 2, 0]))
    def start(self, periods):
        for period in PERIODS[:periods]:
            books.issue(self.strata, period)

    # The building changes.

    @rule(door=any_door, unit=units, day=days, someone_comes=st.booleans())
    def move(self, door, unit, day, someone_comes):
        stay = self.story.row("occupancies", unit=unit)
        if "to" in stay or day <= stay["from"]:
            return
        self.story.leaves(stay["account"], day - ONE_DAY)
        form, row = {"last_day": day - ONE_DAY}, {"Unit": unit, "Resident": "Vacant", "Move out": day - ONE_DAY}
        if someone_comes:
            person = self.story.newcomer()
            self.story.add("occupancies", unit=unit, account=person["code"], first=day)
            form, row = {"first_day": day, "new_name": person["name"]}, {"Unit": unit, "Resident": person["name"]}
        self.through(door, portal=("move", form | {"unit": self.pk("units", unit)}), roll=row, as_of=day)

    def leavers(self):
        return [stay for unit in "123" if "to" in (stay := self.story.row("occupancies", unit=unit))]

    @precondition(leavers)
    @rule(door=any_door, day=days)
    def correct_a_move(self, door, day):
        stay = self.leavers()[0]
        if day >= stay["from"]:
            self.story.leaves(stay["account"], day)
            stored = Occupancy.objects.get(unit=self.pk("units", stay["unit"]), valid_from=stay["from"])
            row = {"Unit": stay["unit"], "Resident code": stay["account"], "Move out": day}
            self.through(door, portal=("occupancies-change", stored.pk, {"valid_to": day}), roll=row)

    @rule(door=any_door, unit=units, day=days)
    def sell(self, door, unit, day):
        if not self.story.rows("sales", unit=unit, **{"from": day}):
            buyer = self.story.newcomer()
            self.story.add("sales", unit=unit, owner=buyer["code"], first=day)
            form = {"unit": self.pk("units", unit), "new_name": buyer["name"], "valid_from": day}
            self.through(door, portal=("sales-add", form), roll={"Unit": unit, "Owner": buyer["name"]}, as_of=day)

    @precondition(lambda self: self.strata.invoices.exists())
    @rule(door=any_door, unit=units, day=days)
    def change_an_entitlement(self, door, unit, day):
        if not self.story.rows("entitlements", unit=unit, **{"from": day}):
            share = 50 + len(self.story.tables["entitlements"])
            self.story.add("entitlements", unit=unit, entitlement=share, first=day)
            form = {"unit": self.pk("units", unit), "entitlement": share, "valid_from": day}
            self.through(door, portal=("entitlements-add", form), roll={"Unit": unit, "Entitlement": share}, as_of=day)

    @precondition(lambda self: self.strata.invoices.exists())
    @rule(door=any_door, day=days)
    def add_a_lot(self, door, day):
        code, owner = str(len(self.story.tables["units"]) + 1), self.story.newcomer()
        self.story.add("units", code=code, entitlement=30, owner=owner["code"], first=day)
        self.story.add("meters", code=f"U{code}", role="unit", unit=code)
        form = {"code": code, "entitlement": 30, "new_name": owner["name"], "meter": f"U{code}", "valid_from": day}
        row = {"Unit": code, "Entitlement": 30, "Owner": owner["name"], "Meter": f"U{code}"}
        self.through(door, portal=("units-add", form), roll=row, as_of=day)

    @rule(door=file_or_portal, day=days)
    def end_a_lot(self, door, day):
        self.story.row("units", code="3")["to"] = day
        self.through(door, portal=("units-change", self.pk("units", "3"), {"valid_to": day}))

    @rule(door=file_or_portal, unit=st.sampled_from("12"), day=days)
    def swap_a_meter(self, door, unit, day):
        old = self.story.row("meters", unit=unit)
        if day > old.get("from", FIRST_DAY):
            old["to"] = day
            new = self.story.add("meters", code=f"U{unit}-{day.day}", role="unit", unit=unit, first=day)
            form = {"meter": self.pk("meters", old["code"]), "day": day, "code": new["code"]}
            self.through(door, portal=("meter-swap", form))

    @rule(door=file_or_portal, unit=units)
    def rename_a_meter(self, door, unit):
        meter = self.story.row("meters", unit=unit)
        pk, code = self.pk("meters", meter["code"]), f"{meter['code']}+"
        meter["was"], meter["code"] = meter["code"], code
        self.through(door, portal=("meters-change", pk, {"code": code}))

    @rule(door=file_or_portal, number=st.integers(0, 3))
    def rename_an_account(self, door, number):
        """Codes break ties in rounding, so the new one keeps its place in their order."""
        account = self.story.tables["accounts"][number]
        pk, account["was"] = self.pk("accounts", account["code"]), account["code"]
        self.story.rename_account(account["code"], f"{account['code']}+")
        self.through(door, portal=("people-change", pk, {"code": account["code"]}))

    @rule(door=file_or_portal, cents=st.integers(5, 12))
    def correct_a_price(self, door, cents):
        self.story.row("sharing")["solar_cents"] = cents
        self.through(door, portal=("sharing-change", self.strata.sharing_rules.get().pk, {"solar_cents": cents}))

    @precondition(lambda self: not self.story.tables["gst"])
    @rule(door=file_or_portal)
    def flip_the_gst_flag(self, door):
        ends = self.strata.invoices.values_list("last_day", flat=True)
        registered = self.story.tables["strata"]["gst_registered"] = not self.story.tables["strata"]["gst_registered"]
        self.story.registered_from[max(ends, default=FIRST_DAY - ONE_DAY) + ONE_DAY] = registered
        self.through(door, portal=("details", {"gst_registered": "on" if registered else None}))

    @rule(door=file_or_portal, day=days)
    def date_a_gst_change(self, door, day):
        if day not in self.story.registered_from:
            registered = self.story.registered_from[day] = not self.story.is_registered_on(day)
            self.story.add("gst", registered=registered, first=day)
            self.through(door, portal=("gst-add", {"valid_from": day, "registered": "on" if registered else None}))

    @rule()
    def load_the_last_file_again(self):
        with suppress(Stale):
            assert load_building(self.last_file.encode(), name="old.toml").outcome.changes == []

    # The books go on.

    @rule(period=st.sampled_from(PERIODS))
    def issue(self, period):
        books.issue(self.strata, period)

    @rule()
    def adjust(self):
        issue_adjustments(self.strata, now=NOW)

    @precondition(leavers)
    @rule()
    def send_a_final_bill(self):
        issue_final_bill(books.account(self.strata, self.leavers()[0]["account"]), now=NOW)
        self.check_books()

    @precondition(lambda self: self.strata.invoices.exists())
    @rule(number=st.integers(0, 20))
    def reissue(self, number):
        documents = list(self.strata.invoices.exclude(kind="credit_note"))
        reissue_invoice(documents[number % len(documents)], reason="A sample mistake", now=NOW)
        self.check_books()

    @rule(dollars=st.integers(1, 20))
    def pay(self, dollars):
        payer = self.strata.accounts.earliest("pk")
        self.paid += record_payment(payer, Decimal(dollars), received_on=NOW.date() - timedelta(days=1), now=NOW).amount


@pytest.mark.django_db
@pytest.mark.parametrize("registered", [False, True], ids=["not registered", "registered"])
def test_the_books_end_where_a_clean_installation_s_do(registered):
    # Shrinking a story would take many minutes, and one of 14 steps is short enough to read.
    stories = settings(
        max_examples=STORIES, stateful_step_count=14, phases=[Phase.generate], report_multiple_bugs=False
    )
    run_state_machine_as_test(lambda: ChangingBuilding(registered=registered), settings=stories)
