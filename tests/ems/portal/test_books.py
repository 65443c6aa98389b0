import io
import re
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.invoices.runs import draft_period, issue_period
from billing.ledger.balances import balance
from ems.runs.starting import start_run
from tenants.metering.series import Quality
from tenants.models import Strata
from tests import cast
from tests.ems.portal.visiting import Visitor

DAYS = (date(2025, 1, 28), date(2025, 1, 31))


@pytest.fixture
def issued(late_start):
    issue_period(late_start.strata, *DAYS, now=cast.NOW)
    return late_start


def drafted(manager):
    return manager.send("month")


def test_a_month_goes_from_its_data_to_mailed_invoices(late_start, mailoutbox):
    strata = late_start.strata
    strata.accounts.filter(code="t3").update(email="")
    expected = {bill.buyer.account: bill.total for bill in draft_period(strata, *DAYS, now=cast.NOW).invoices}
    assert "January 2025 is ready to bill" in late_start.open("/admin/").text

    month = drafted(late_start)
    assert f"${expected['t2']}" in month.follow("Sample Resident 2").text
    assert "Drafts to approve" in late_start.open("/admin/").text
    assert not strata.invoices.exists()

    month = month.follow("Approve and issue").send()
    assert dict(strata.invoices.values_list("account__code", "total")) == expected
    assert strata.issued_periods.get().issued_by == "manager@sample.example"
    assert "Mail 2 invoices" in month.text
    assert mailoutbox == []

    month = late_start.send(late_start.url("month-send") + "?month=2025-01")
    assert "2 of 3 mailed. With no email address, and so to be posted: Sample Resident 3." in month.text
    assert sorted(mail.to[0] for mail in mailoutbox) == ["t1@example.com", "t2@example.com"]

    archive = zipfile.ZipFile(io.BytesIO(month.send().follow("Download").content))
    assert sorted(archive.namelist()) == [*(f"INV-00000{n}.pdf" for n in (1, 2, 3)), "statement-2025-01-28.pdf"]


def test_a_month_with_a_gap_cannot_be_drafted_and_says_why(manager):
    cast.put_readings(manager.strata, date(2025, 1, 1), date(2025, 1, 2), {"U1": 0.1})
    month = manager.open("month")
    assert "Readings are missing for U1, U2, U3" in month.text
    assert "Draft the invoices" not in month.text
    assert "U2" in manager.send("month-draft").text
    assert "Failed: draft invoices." in manager.open("/admin/").text


def test_only_the_drafts_that_were_seen_are_issued(late_start):
    confirm = drafted(late_start).follow("Approve and issue")
    cast.put_readings(late_start.strata, DAYS[1], DAYS[1], {"U1": 3})
    assert "have changed" in confirm.send().text
    assert "have changed" in confirm.send().text
    assert not late_start.strata.invoices.exists()


def test_held_drafts_are_issued_only_if_the_manager_overrides(manager):
    strata = manager.strata
    strata.billing_from = DAYS[1]
    strata.save()
    cast.put_readings(strata, DAYS[1], DAYS[1], quality=Quality.ESTIMATED)
    confirm = drafted(manager).follow("Approve and issue")
    assert "100% of meter" in confirm.text
    confirm.send()
    assert not strata.invoices.exists()

    confirm.send(override_holds="on")
    assert strata.invoices.count() == 3
    assert "The holds were overridden." in manager.open("history").text


def test_a_payment_sent_twice_is_recorded_once_and_can_be_reversed(issued):
    account = issued.strata.accounts.get(code="t2")
    owed = balance(account)
    form = issued.open("account", account.pk).follow("Record a payment")
    form.send(amount="5.00")
    ledger = form.send(amount="5.00")
    assert balance(account) == owed - 5

    ledger.follow("Reverse").send(reason="It bounced")
    assert balance(account) == owed


def test_a_refusal_from_the_books_is_a_message(issued):
    account = issued.strata.accounts.get(code="t2")
    page = issued.send("account-entry", account.pk, kind="refund", amount="5", reason="Asked for")
    assert "$5.00 cannot be refunded" in page.text
    assert "Record the move or the sale first" in issued.open("final-bill", account.pk).text

    owed = balance(account)
    page.send(kind="credit")
    assert balance(account) == owed - 5


def test_a_late_reading_shows_as_an_adjustment_which_can_be_issued_at_once(issued):
    strata = issued.strata
    assert "Every invoice agrees" in issued.open("adjustments").text
    cast.put_readings(strata, DAYS[1], DAYS[1], {"U2": 2})
    before = balance(strata.accounts.get(code="t2"))

    issued.open("adjustments").follow("Issue them now").send()
    note = strata.invoices.get(kind="adjustment_note", account__code="t2")
    assert note.total > Decimal(10)
    assert balance(note.account) == before + note.total


def test_an_invoice_is_cancelled_and_issued_again(issued):
    wrong = issued.strata.invoices.get(account__code="t2")
    page = issued.open("invoice", wrong.pk).follow("Cancel or reissue").send(reason="Wrong name")
    assert f"Replaces {wrong.number}" in page.text
    assert balance(wrong.account) == wrong.total


def test_someone_who_has_left_gets_a_final_bill(late_start):
    account = late_start.strata.accounts.get(code="t2")
    late_start.send("move", unit=account.occupancies.get().unit_id, last_day="2025-01-29")
    late_start.send("final-bill", account.pk)
    assert account.invoices.values_list("kind", "last_day").get() == ("final", date(2025, 1, 29))


def test_the_year_s_statement_holds_what_was_billed(issued):
    billed = sum(invoice.total for invoice in issued.strata.invoices.all())
    report = issued.open("reports", report="revenue", span="2024-07-01/2025-06-30", format="csv", account_code="200")
    assert str(billed) in report.content.decode()


def test_the_building_s_page_charts_its_energy_and_today_s_plan(late_start, time_machine):
    time_machine.move_to("2025-02-01T02:00Z")
    manager = Visitor(late_start.strata)
    start_run("plan", manager.strata, {"day": "2025-02-01"}, now=cast.NOW)
    context = manager.open("building").response.context

    energy_kwh = cast.sample_kwh(manager.strata.timeline(*DAYS))
    used_kwh = sum(energy_kwh[meter].sum() for meter in ("U1", "U2", "U3", "CP", "EV1"))
    charted_kwh = sum(sum(series["values"]) for series in context["energy_chart"]["series"])
    assert charted_kwh == pytest.approx(used_kwh, abs=0.6)
    assert context["flow_chart"]["labels"][:2] == ["00:00", "00:30"]


def test_a_study_runs_and_shows_each_strategy(late_start):
    page = late_start.send("study-add", battery_kwh="24", strategies=["grid-only", "uncoordinated"])
    results = late_start.strata.studies.get().result["strategies"]
    assert "A battery of 24 kWh" in page.text
    amounts = r"as it is, for which the retailer's bill is (\S+)\.(?: |$)", r"uncoordinated (\S+) (\S+)"
    shown = [text for pattern in amounts for text in re.search(pattern, page.text).groups()]
    before, after, saving = (Decimal(text.replace("$", "").replace("−", "-")) for text in shown)
    assert before - after == saving
    assert f"uncoordinated ${results[-1]['retailer_bill']}" in page.text
    assert page.follow("Download PDF").content.startswith(b"%PDF")


def test_skipped_days_and_unmailed_invoices_need_attention(late_start, settings):
    settings.EMAIL_HOST = "localhost"
    issue_period(late_start.strata, date(2025, 1, 30), DAYS[1], now=cast.NOW)
    home = late_start.open("/admin/").text
    assert "28 Jan 2025 to 29 Jan 2025 was never billed." in home
    assert "3 invoices to mail." in home

    issue_period(late_start.strata, DAYS[0], date(2025, 1, 29), now=cast.NOW)
    assert "never billed" not in late_start.open("/admin/").text


def test_a_month_warns_while_its_invoices_would_not_say_how_to_pay(late_start):
    buildings = Strata.objects.filter(pk=late_start.strata.pk)
    buildings.update(bank_bsb="", bpay_biller_code="")
    assert "will not say how to pay" in late_start.open("month").text
    buildings.update(bpay_biller_code="1234")
    assert "will not say how to pay" not in late_start.open("month").text


def test_a_plan_is_offered_only_while_there_are_recent_readings(late_start):
    today = timezone.now().date()
    late_start.strata.reading_batches.update(last_day=today - timedelta(days=2))
    assert "Plan today" in late_start.open("building").text
    late_start.strata.reading_batches.update(last_day=today - timedelta(days=60))
    assert "Plan today" not in late_start.open("building").text


def test_a_payer_is_found_by_their_unit(manager):
    manager.strata.units.filter(occupancies__account__code="t2").update(code="7B")
    found = manager.open("balances", q="7b").text
    assert "Sample Resident 2 7B" in found
    assert "Sample Resident 1" not in found
    assert "Sample Resident 2, unit 7B" in manager.open("payment-add").text
