"""A treasurer's work at the terminal."""

from decimal import Decimal

import pytest
import time_machine
from django.core.management import CommandError

from billing.invoices import documents
from tenants.errors import Refusal
from tests import books, cast

FIRST, SECOND = (("--from", first, "--to", last) for first, last in (books.FIRST, books.SECOND))


@pytest.fixture(autouse=True)
def strata(db, monkeypatch):
    """The PDFs have tests of their own, and take most of the time."""
    quick = {kind: (*how[:2], lambda content: repr(content).encode()) for kind, how in documents.KINDS.items()}
    monkeypatch.setattr(documents, "KINDS", quick)
    with time_machine.travel(cast.NOW):
        yield books.building()


def test_bill_returns_what_was_issued_with_or_without_the_flag(ems, tmp_path):
    draft = ems("bill", "sample", *FIRST, "--json")
    issued = ems("bill", "sample", *FIRST, "--issue", "--json", "--out", tmp_path)
    assert [each["number"] for each in draft["invoices"]] == [None] * 3
    assert [each["lines"] for each in draft["invoices"]] == [each["lines"] for each in issued["invoices"]]
    assert draft["statement"] == issued["statement"]
    names = ["INV-000001.pdf", "INV-000002.pdf", "INV-000003.pdf", "statement-2025-01-01.pdf"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    cast.load(replace={"solar_cents = 7": "solar_cents = 9"})
    assert ems("bill", "sample", *FIRST, "--json") == ems("bill", "sample", *FIRST, "--issue", "--json") == issued
    assert "sharing rule changed" in ems("adjust", "sample")
    assert "adjustment" in {line["kind"] for line in ems("bill", "sample", *SECOND, "--json")["invoices"][0]["lines"]}


def test_money_is_entered_matched_and_undone(ems, tmp_path):
    invoice = ems("bill", "sample", *FIRST, "--issue", "--json")["invoices"][0]
    paid = ems("payment", "sample", "t1", "$1,000.50", "--json")
    assert Decimal(paid["balance"]) == Decimal(invoice["total"]) - Decimal("1000.50")
    assert ems("reverse", "sample", paid["entry"]["id"], "--reason", "Typo", "--json")["balance"] == invoice["total"]

    (file := tmp_path / "bank.csv").write_text(
        f"30/05/2025,3.00,Power {invoice['payment_reference']}\n31/05/2025,2.00,Power\n"
    )
    assert ems("import_bank", "sample", file, "--json") == {"matched": 1, "waiting": 1, "repeated": 0, "outgoing": 0}
    (line,) = ems("bank_lines", "sample", "--json")["waiting"]
    ems("bank_lines", "sample", line["id"], "--assign", "t1")
    ems("credit", "sample", "t1", "1", "--reason", "Outage")
    written_off = ems("write_off", "sample", "t1", "--reason", "Gone", "--json")
    assert Decimal(written_off["entry"]["amount"]) == 6 - Decimal(invoice["total"])
    assert ems("balance", "sample", "t1").splitlines()[-1].endswith(" $0.00")
    with time_machine.travel(books.later(40)):
        assert [each["account"] for each in ems("remind", "sample", "--json")["reminders"]] == ["t2", "t3"]
        ems("remind", "sample", "--send", "--out", tmp_path)
        assert ems("remind", "sample") == "Nobody is due a reminder.\n"
    assert len(list(tmp_path.glob("reminder-*.pdf"))) == 2
    assert "all agree" in ems("verify")


def test_each_step_says_what_it_wrote_and_what_comes_next(ems, tmp_path):
    assert "Add --issue" in ems("bill", "sample", *FIRST)
    assert ems("bill", "sample", *FIRST, "--issue", "--out", tmp_path).endswith(f"Wrote 4 files in {tmp_path}\n")
    with pytest.raises(Refusal, match="goes on from 2025-01-05"):
        ems("bill", "sample")
    (late := tmp_path / "late.csv").write_text("start,U1\n2025-01-02 18:00,20\n2025-01-02 18:30,20\n")
    assert "ems adjust sample" in ems("import_readings", "sample", late)
    assert "Worth a look: t1. Has an adjustment." in ems("bill", "sample", *SECOND)
    assert "Sample Resident 1" in ems("report", "sample", "arrears")


def test_a_final_bill_and_a_credit_note(ems):
    cast.load(replace=books.t2_leaves("2025-01-02"))
    (final,) = ems("final_bill", "sample", "t2", "--issue", "--json")["invoices"]
    note, again = ems("credit_note", "sample", final["number"], "--reason", "Name", "--reissue", "--json")["invoices"]
    assert (note["total"], again["lines"], again["number"]) == (f"-{final['total']}", final["lines"], "INV-000003")


def test_reports_are_shown_or_written(ems, tmp_path):
    net = ems("bill", "sample", *FIRST, "--issue", "--json")["statement"]["net"]
    assert "Difference" in ems("retailer_bill", "sample", *FIRST, "--charges", "30.50")
    assert f"${net.lstrip('-')}" in ems("report", "sample", "revenue", "--quarter", "2025-02")
    ems("report", "sample", "arrears", "--financial-year", "2024-25", "--format", "csv", "--out", tmp_path)
    ems("export_xero", "sample", "--month", "2025-06", "--out", tmp_path)
    names = ["sample-arrears-2024-07-01-to-2025-06-30.csv", "sample-xero-INV-000001-to-INV-000003.csv"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("payment", "sample", "t11", "5"), "Did you mean 't1'"),
        (("payment", "sample", "t1", "5,50"), "not an amount"),
        (("credit_note", "sample", "INV-9", "--reason", "x"), "no invoice 'INV-9'"),
        (("reverse", "sample", "9" * 30, "--reason", "x"), "no journal entry"),
        (("report", "sample", "revenue"), "Give one of"),
        (("report", "sample", "revenue", "--financial-year", "2024-26"), "not a financial year"),
        (("export_xero", "sample", "--month", "2025-01"), "Nothing was issued"),
    ],
)
def test_a_mistake_is_named(ems, arguments, message):
    with pytest.raises((Refusal, CommandError), match=message):
        ems(*arguments)
