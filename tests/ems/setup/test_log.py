"""One log, from every door."""

import ast
from datetime import date
from pathlib import Path

import pytest
from django.db import IntegrityError, transaction
from django.test import Client

from ems import portal
from ems.access.tokens import issue_token
from tenants.log import log_of
from tenants.models import LogEntry
from tests import books, cast
from tests.ems.portal.visiting import Visitor, file
from tests.ems.setup.doors import edited, pk, roll

WRITES = {"save", "create", "update", "delete", "bulk_create", "bulk_update", "get_or_create", "update_or_create"}


def test_each_door_s_change_has_its_values_before_and_after(strata, manager, ems, tmp_path, monkeypatch):
    monkeypatch.setenv("LOGNAME", "operator")
    (tmp_path / "b.toml").write_text(edited({"t1@example.com": "file@example.com"}))
    ems("load_building", tmp_path / "b.toml")
    manager.send("people-change", pk(strata.accounts, "t1"), email="portal@example.com")
    manager.send("upload-roll", files=file("r.csv", "Unit,Resident,Email\n1,t1,roll@example.com\n")).send(store="1")

    entries = ems("history", "sample", "--kind", "setup", "--last", "3", "--json")["entries"]

    told = [
        (e["door"], e["made_by"], *(e["changes"][0][when]["email"] for when in ("before", "after"))) for e in entries
    ]
    assert told == [
        ("file", "operator", "t1@example.com", "file@example.com"),
        ("portal", "manager@sample.example", "file@example.com", "portal@example.com"),
        ("roll", "manager@sample.example", "portal@example.com", "roll@example.com"),
    ]
    assert "Email: portal@example.com → roll@example.com" in ems("history", "sample")


def test_money_is_logged_with_the_balance_before_and_after(invoiced, ems):
    owed = books.account(invoiced, "t2").invoices.get().total
    ems("payment", "sample", "t2", "5", "--date", "2025-02-01")

    payment, invoices, period = log_of(invoiced).filter(kind="money")

    assert (payment.door, payment.summary) == ("command", "Payment of $5.00 for Sample Resident 2 (t2).")
    assert [payment.changes[0][when]["balance"] for when in ("before", "after")] == [str(owed), str(owed - 5)]
    assert (invoices.summary, len(invoices.changes)) == ("Entered 3 invoices in the books.", 3)
    assert period.summary == "Issued the period 2025-01-01 to 2025-01-04."


def test_the_api_s_writes_are_logged_once_and_kept_from_the_committee(strata, manager):
    token, secret = issue_token(strata, "Switch room", now=cast.NOW)
    gateway = Client(headers={"Authorization": f"Bearer {secret}"})
    reading = {"readings": [{"meter": "U1", "start": "2025-01-01T00:00:00+08:00", "kwh": 1}]}
    for _ in range(2):
        assert gateway.post("/api/v1/buildings/sample/readings/", reading, "application/json").status_code < 300

    (entry,) = log_of(strata).filter(door="api")

    assert (entry.kind, entry.made_by) == ("readings", f"Gateway token {token}")
    assert entry.summary in manager.open("history", api="").text
    assert entry.summary not in manager.open("history").text + Visitor(strata, "committee").open("history", api="").text


def test_the_database_refuses_to_change_or_remove_an_entry(strata):
    for write in (lambda rows: rows.update(summary="Nothing"), lambda rows: rows.delete()):
        with pytest.raises(IntegrityError), transaction.atomic():
            write(LogEntry.objects.all())


def test_a_preview_or_a_repeat_logs_nothing(strata):
    roll(strata, "Unit,Resident\n1,Sample Newcomer\n", as_of=date(2025, 2, 1), preview=True)
    cast.load()
    assert log_of(strata).count() == 1


def test_a_removed_building_s_log_outlives_it(strata, manager):
    manager.send("building-remove")

    assert LogEntry.objects.first().summary == "Removed Sample Court (sample)."
    assert log_of(cast.load()).count() == 1


def test_no_page_or_form_of_the_portal_writes_a_row():
    """Staging holds uploads between their preview and their import."""
    writes = [
        f"{path.name}:{node.lineno}"
        for path in Path(portal.__file__).parent.rglob("*.py")
        if path.parent.name != "migrations" and path.name != "staging.py"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in WRITES
    ]
    assert writes == []
