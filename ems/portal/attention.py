"""What a building's manager should see to, most pressing first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from django.conf import settings
from django.template.defaultfilters import truncatechars

from billing.documents.figures import count, day, money, period
from billing.invoices.models import BillingRun
from billing.invoices.runs import next_period
from billing.ledger.arrears import aged_arrears
from billing.ledger.models import BankLine
from billing.outbox.models import Message
from billing.settlement.money import ZERO
from ems.portal.books.invoices import unsent
from ems.portal.months import Month
from ems.portal.navigation import url_of
from ems.portal.readings.coverage import first_gaps
from ems.portal.saying import say
from tenants.metering.models import ChargingSession
from tenants.models import Strata
from tenants.timeline import ONE_DAY


@dataclass(frozen=True)
class Concern:
    icon: str
    tone: str
    title: str
    note: str
    url: str


def needs_attention(strata: Strata, *, now: datetime) -> list[Concern]:
    today = strata.local_day(now)
    return [
        *_failures(strata),
        *_left_behind(strata),
        *_billing(strata, today),
        *_arrears(strata, today),
        *_waiting(strata),
    ]


def _failures(strata: Strata) -> Iterator[Concern]:
    # What the mail lacks is told by the message, and what a month lacks by its readings.
    for run in (
        strata.runs.needing_attention().filter(status="failed").exclude(kind__in=["preview_upload", "send_mail"])
    ):
        note = truncatechars(say(run.told), 160)
        yield Concern("error", "bad", f"Failed: {run.title.lower()}.", note, url_of("run", strata, run.pk))
    if failed := strata.messages.filter(status=Message.Status.FAILED).count():
        yield Concern("mail", "bad", f"{count(failed, 'message')} could not be sent.", "", url_of("mail", strata))


def _month_url(route: str, strata: Strata, within: date) -> str:
    return f"{url_of(route, strata)}?month={Month.of(within).key}"


def _left_behind(strata: Strata) -> Iterator[Concern]:
    """Billing moves on from the latest period that is issued, so nothing else would bring these up again."""
    expected = strata.billing_from
    for first_day, last_day in strata.issued_periods.order_by("first_day").values_list("first_day", "last_day"):
        if first_day > expected:
            title, url = (
                f"{period(expected, first_day - ONE_DAY)} was never billed.",
                _month_url("month", strata, expected),
            )
            yield Concern("receipt_long", "warn", title, "Later days have been.", url)
        expected = last_day + ONE_DAY
    if settings.EMAIL_HOST and (waiting := unsent(strata.invoices.all()).count()):
        yield Concern("mail", "warn", f"{count(waiting, 'invoice')} to mail.", "", url_of("invoices", strata))


def _billing(strata: Strata, today: date) -> Iterator[Concern]:
    first_day, last_day = next_period(strata)
    gaps = first_gaps(strata, first_day, today=today)
    drafts = list(strata.billing_runs.filter(status=BillingRun.Status.DRAFT).defer("drafts_json"))
    for run in drafts[:1]:
        note = f"{count(run.invoice_count, 'invoice')} for {period(run.first_day, run.last_day)}, {money(run.billed)}"
        note += f"; then {count(len(drafts) - 1, 'more period')}." if drafts[1:] else "."
        yield Concern("approval", "warn", "Drafts to approve.", note, _month_url("month", strata, run.first_day))
    if not drafts and last_day < min(gaps.values(), default=today):
        title = f"{Month.of(first_day)} is ready to bill."
        yield Concern("receipt_long", "good", title, "Its readings are all in.", _month_url("month", strata, first_day))
    if gaps:
        earliest = min(gaps.values())
        note = f"{count(len(gaps), 'meter')}, the earliest on {day(earliest)}."
        yield Concern("electric_meter", "warn", "Readings are missing.", note, _month_url("readings", strata, earliest))


def _arrears(strata: Strata, today: date) -> Iterator[Concern]:
    if overdue := [arrears.overdue for arrears in aged_arrears(strata, today) if arrears.overdue]:
        note = f"From {count(len(overdue), 'account')}."
        yield Concern("payments", "warn", f"{money(sum(overdue, ZERO))} is overdue.", note, url_of("balances", strata))


def _waiting(strata: Strata) -> Iterator[Concern]:
    if lines := strata.bank_lines.filter(status=BankLine.Status.WAITING).count():
        yield Concern("account_balance", "warn", f"{count(lines, 'bank line')} to match.", "", url_of("bank", strata))
    if held := strata.charging_sessions.filter(status=ChargingSession.Status.HELD).count():
        title = f"{count(held, 'charging session')} to review."
        yield Concern("ev_station", "warn", title, "", url_of("sessions", strata))
