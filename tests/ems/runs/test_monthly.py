from datetime import date

import pytest
import time_machine

from billing.invoices import documents, runs
from billing.invoices.credit_notes import cancel_invoice
from billing.ledger.payments import record_payment
from billing.outbox.models import Message
from ems.runs.performing import perform
from ems.runs.schedule import queue_due
from ems.runs.starting import start_run
from tenants.errors import Refusal
from tenants.metering.series import Quality
from tenants.models import Strata
from tests import books, cast
from tests.ems.runs.clock import meter, perth

pytestmark = pytest.mark.django_db

JANUARY = {"first_day": "2025-01-30", "last_day": "2025-01-31"}
RESIDENTS = ["t1@example.com", "t2@example.com", "t3@example.com"]


@pytest.fixture(autouse=True)
def _quick_pdfs(monkeypatch):
    """Printing is most of the time, and the outbox's and the services' tests do it for real."""
    monkeypatch.setattr(documents, "print_all", lambda jobs: enumerate([b"%PDF"] * len(jobs)))


def building(settings="", **replace):
    return cast.load(replace={"billing_from = 2025-01-01": f"billing_from = 2025-01-30\n{settings}"} | replace)


def do(kind, strata, when, **arguments):
    with time_machine.travel(perth(when), tick=False):
        return start_run(kind, strata, arguments, now=perth(when))


def issued_to(strata):
    return [period.last_day.isoformat() for period in strata.issued_periods.all()]


def test_a_month_is_drafted_once_it_has_ended_and_is_issued_and_mailed_once_approved(mailoutbox):
    strata = building()
    meter(strata, "01-30", "01-31", at="01-31 23:00")
    do("bill", strata, "01-31 23:59")
    assert not strata.billing_runs.exists()
    assert "await approval" in do("bill", strata, "02-01 00:00").message
    assert (issued_to(strata), mailoutbox) == ([], [])
    runs.approve(strata.billing_runs.get(), by="a manager", now=perth("02-01 09:00"))
    for _ in range(2):
        do("bill", strata, "02-02 00:00")
    assert strata.issued_periods.get().issued_by == "a manager"
    assert [mail.to[0] for mail in mailoutbox] == RESIDENTS


def test_an_approval_does_not_cover_drafts_that_changed_afterwards():
    strata = building()
    meter(strata, "01-30", "01-31", at="02-01 00:00")
    do("draft", strata, "02-01 01:00", **JANUARY)
    assert "not approved" in do("issue", strata, "02-01 01:00", **JANUARY).message
    runs.approve(strata.billing_runs.get(), by="a manager", now=perth("02-01 02:00"))
    cast.put_readings(strata, date(2025, 1, 31), date(2025, 1, 31), {"U1": 3.0})
    assert "have changed" in do("issue", strata, "02-01 03:00", **JANUARY).message
    assert strata.billing_runs.get().status == "draft"
    do("bill", strata, "02-02 00:00")
    assert issued_to(strata) == []


def test_missed_months_are_issued_in_order_and_a_late_one_waits_for_its_readings(mailoutbox):
    strata = building("auto_issue = true")
    meter(strata, "01-30", "03-30", at="04-01 00:00")
    run = do("bill", strata, "04-02 00:00")
    assert (run.status, issued_to(strata)) == ("waiting", ["2025-01-31", "2025-02-28"])
    assert "2025-03-31" in run.message
    meter(strata, "03-31", "03-31", at="04-03 00:00")
    assert do("bill", strata, "04-03 00:01").status == "done"
    assert issued_to(strata)[-1] == "2025-03-31"
    assert len(mailoutbox) == strata.invoices.count() == 9


def test_a_held_month_is_not_issued_by_itself_and_no_later_one_overtakes_it():
    strata = building("auto_issue = true")
    cast.put_readings(strata, date(2025, 1, 30), date(2025, 1, 31), quality=Quality.ESTIMATED)
    meter(strata, "02-01", "02-28", at="03-01 00:00")
    run = do("bill", strata, "03-01 01:00")
    assert (run.status, issued_to(strata), strata.billing_runs.count()) == ("waiting", [], 2)
    assert "estimated" in run.message


def test_sending_passes_over_the_cancelled_and_names_those_with_no_address(ems, mailoutbox):
    strata = books.building(replace={'email = "t3@example.com"': ""})
    with pytest.raises(Refusal, match="Nothing is issued"):
        ems("send_invoices", "sample", "--month", "2025-01")
    invoices = books.issue(strata, books.FIRST)
    note = cancel_invoice(invoices["t2"], reason="Wrong <name> & unit", now=cast.NOW, by="")
    assert "to be posted: t3." in ems("send_invoices", "sample", "--month", "2025-01")
    assert ems("send_invoices", "sample", "--all", "--json")["outcome"]["sent"] == 0
    assert [mail.attachments[0][0] for mail in mailoutbox] == [invoices["t1"].file_name, note.file_name]
    assert f"Amount due: ${invoices['t1'].total}\nDue date: 22 Jun 2025\n" in mailoutbox[0].body
    assert f"cancels {invoices['t2'].number}. The reason: Wrong <name> & unit" in mailoutbox[1].body
    assert "nothing to pay" in mailoutbox[1].body


def test_failed_mail_is_tried_again_at_the_address_that_the_account_has_now(ems, mailoutbox):
    strata = books.building()
    ems("send_invoices", "sample", "--number", books.issue(strata, books.FIRST)["t1"].number)
    Message.objects.update(status="failed", problem="550 No such user")
    assert "550 No such user" in ems("outbox")
    strata.accounts.filter(code="t1").update(email="new@example.com")
    assert ems("outbox", "sample", "--retry", "--json") == {"unsent": []}
    assert mailoutbox[-1].to == ["new@example.com"]


def test_a_building_that_asks_for_it_reminds_those_in_arrears_once(mailoutbox):
    strata = books.building()
    invoices = books.issue(strata, books.FIRST, now=perth("01-05 09:00"))
    for code in ("t1", "t2"):
        record_payment(invoices[code].account, invoices[code].total, received_on=date(2025, 1, 6), now=cast.NOW)

    def mailed_by(when):
        with time_machine.travel(perth(when)):
            for run in queue_due(Strata.objects.all(), now=perth(when)):
                if run.kind == "remind":
                    perform(run.pk)
        return [mail.to[0] for mail in mailoutbox]

    assert mailed_by("02-10 09:00") == []
    Strata.objects.update(auto_remind=True)
    assert mailed_by("02-10 09:01") == mailed_by("02-11 09:00") == ["t3@example.com"]
    assert f"{invoices['t3'].number}, due 26 Jan 2025: ${invoices['t3'].total}" in mailoutbox[0].body


def test_a_digest_approves_just_the_drafts_that_were_seen_and_holds_need_an_override():
    strata = building()
    cast.put_readings(strata, date(2025, 1, 30), date(2025, 1, 31), quality=Quality.ESTIMATED)
    do("draft", strata, "02-01 01:00", **JANUARY)
    seen = JANUARY | {"digest": strata.billing_runs.get().digest}
    assert "have changed" in do("issue", strata, "02-01 02:00", **JANUARY, digest="other").message
    assert "estimated" in do("issue", strata, "02-01 02:00", **seen).message
    assert issued_to(strata) == []
    for _ in range(2):
        assert do("issue", strata, "02-01 02:00", **seen, override_holds=True).status == "done"
    assert (strata.invoices.count(), Message.objects.count()) == (3, 0)


def test_a_resident_who_lost_an_invoice_gets_another_copy(ems, mailoutbox):
    strata = books.building()
    number = books.issue(strata, books.FIRST)["t1"].number
    ems("send_invoices", "sample", "--number", number)
    strata.accounts.filter(code="t1").update(email="new@example.com")
    ems("send_invoices", "sample", "--number", number, "--again")
    first, second = mailoutbox
    assert (first.to, second.to) == (["t1@example.com"], ["new@example.com"])
    assert first.extra_headers["Message-ID"] != second.extra_headers["Message-ID"]
