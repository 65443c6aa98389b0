"""A building's billing: drafts, issuing, and the mail that follows."""

from dataclasses import replace
from datetime import date, datetime

from django.db import transaction

from billing.documents.figures import money, period
from billing.documents.pdf import require_pdf_engine
from billing.invoices import runs
from billing.invoices.documents import print_missing
from billing.invoices.models import BillingRun, IssuedPeriod
from billing.outbox import documents
from billing.settlement.flows import MissingReadings
from ems.runs.jobs import Job, Outcome
from ems.runs.mail import send_mail
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.timeline import ONE_DAY, months_between

BY_SCHEDULE = "the schedule"


def bill(job: Job) -> Outcome:
    """Takes each month that has ended and is not issued, oldest first, as far as it can go without a person."""
    strata, notes, waiting = job.strata, [], False
    months = list(months_between(runs.next_period(strata)[0], strata.local_day(job.now).replace(day=1) - ONE_DAY))
    in_turn = True  # no earlier month is left unissued
    for done, days in enumerate(months):
        job.progress(done, len(months), f"Billing {period(*days)}")
        try:
            run = runs.save_draft(strata, *days, now=job.now) if in_turn else _draft_if_stale(strata, days, job.now)
        except MissingReadings as missing:
            notes.append(f"{period(*days)} waits for readings. {missing}")
            waiting = True
            break
        if in_turn and (run.status != BillingRun.Status.DRAFT or (strata.auto_issue and not run.holds)):
            notes.append(_issue(run, job.now, send=True))
        else:
            in_turn, waiting = False, waiting or bool(run.holds)
            notes.append(_describe_drafts(run))
    _print(job)
    send_mail(job)  # the outbox answers for what fails here
    return Outcome(" ".join(notes) or "No month is waiting to be billed.", waiting=waiting)


def draft(job: Job, first_day: str, last_day: str) -> Outcome:
    run = runs.save_draft(job.strata, *_days(first_day, last_day), now=job.now)
    message = _describe_issued(run.period) if run.period else _describe_drafts(run)
    return Outcome(message, {"billing_run": run.pk})


def issue(
    job: Job, first_day: str, last_day: str, digest: str = "", override_holds: bool = False, send: bool = False
) -> Outcome:
    """Issues drafts that a person has approved: earlier, or now by giving the `digest` of those that they saw."""
    days = _days(first_day, last_day)
    run = job.strata.billing_runs.filter(first_day=days[0], last_day=days[1]).first()
    if run and digest:
        run.digest, by = digest, job.run.started_by.get_username() if job.run.started_by else ""
        run = runs.approve(run, by=by, now=job.now, override_holds=override_holds)
    if run is None or run.status == BillingRun.Status.DRAFT:
        raise Refusal.because(
            "not_approved",
            "The drafts for {days} are not approved, or have changed since they were.",
            days=period(*days),
        )
    job.progress(0, 0, "Issuing")
    message = _issue(run, job.now, send=send)
    _print(job)
    if send:
        send_mail(job)
    return Outcome(message, {"billing_run": run.pk})


def send_invoices(
    job: Job, first_day: str | None = None, last_day: str | None = None, number: str = "", again: bool = False
) -> Outcome:
    """Mails what has not been mailed: one document, those of some days, or else all. With `again`, what has, too."""
    invoices = job.strata.invoices.all()
    if number:
        invoices = invoices.filter(number=number)
    if first_day and last_day:
        days = _days(first_day, last_day)
        invoices = invoices.filter(last_day__range=days) | invoices.filter(period__last_day__range=days)
    if not invoices.exists():
        if number:
            raise Refusal.because("no_such_invoice", "There is no invoice {number}.", number=number)
        raise Refusal.because("nothing_issued", "Nothing is issued that could be sent.")
    if again:  # by the run's own time, so that redoing this run sends no third copy
        documents.queue_again(invoices, sent_before=job.run.queued_at, now=job.now)
    return _deliver(job, documents.queue_invoices(invoices, now=job.now))


def remind(job: Job) -> Outcome:
    return _deliver(job, documents.remind(job.strata, now=job.now))


def _days(first_day: str, last_day: str) -> tuple[date, date]:
    return date.fromisoformat(first_day), date.fromisoformat(last_day)


def _draft_if_stale(strata: Strata, days: tuple[date, date], now: datetime) -> BillingRun:
    """A month behind others is drafted afresh when its turn comes, so until then only its readings are followed."""
    run = strata.billing_runs.filter(first_day=days[0], last_day=days[1]).defer("drafts_json").first()
    if run and not strata.reading_batches.filter(first_day__lte=days[1], stored_at__gte=run.drafted_at).exists():
        return run
    return runs.save_draft(strata, *days, now=now)


def _issue(run: BillingRun, now: datetime, *, send: bool) -> str:
    """The mail is queued in the transaction that issues, so no crash can leave an invoice that never goes out."""
    require_pdf_engine()
    with transaction.atomic():
        try:
            if run.status == BillingRun.Status.DRAFT:
                issued = runs.issue_period(run.strata, run.first_day, run.last_day, now=now, by=BY_SCHEDULE)
            else:
                issued = runs.issue_approved(run, now=now)
        except runs.DraftsChanged as changed:
            refusal = changed  # raised after the commit, which keeps the new drafts
        else:
            posting = f" {documents.queue_invoices(runs.invoices_of(issued), now=now)}" if send else ""
            return _describe_issued(issued) + posting
    raise refusal


def print_documents(job: Job, up_to: int) -> Outcome:
    """`up_to` is the id of the newest document, so that a run that has already begun does not stand in for this one."""
    _print(job)
    return Outcome("Every document has its PDF.")


def _print(job: Job) -> None:
    print_missing(job.strata, progress=lambda done, total: job.progress(done, total, "Printing"))


def _deliver(job: Job, posting: documents.Posting) -> Outcome:
    _print(job)
    sent = send_mail(job)
    return replace(sent, message=f"{posting} {sent.message}", details=sent.details | vars(posting))


def _describe_drafts(run: BillingRun) -> str:
    drafts = f"{period(run.first_day, run.last_day)}: {run.invoice_count} drafts for {money(run.billed)}"
    return " ".join([f"{drafts} are held.", *run.holds]) if run.holds else f"{drafts} await approval."


def _describe_issued(issued: IssuedPeriod) -> str:
    return f"{period(issued.first_day, issued.last_day)}: {runs.invoices_of(issued).count()} invoices are issued."
