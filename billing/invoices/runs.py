"""A period's way from draft, through approval, to issue."""

from dataclasses import replace
from datetime import date, datetime

from django.db import transaction
from django.db.models import Max, Q, QuerySet

from billing.documents.figures import count, money
from billing.invoices.calculations import record_inputs, to_json
from billing.invoices.composing import complete_drafts
from billing.invoices.issuing import DraftsChanged, issue_drafts, lock_afresh, obey_holds, require_ended
from billing.invoices.models import BillingRun, Invoice, IssuedPeriod, PeriodCheck
from billing.invoices.period_drafts import PeriodBills, PeriodDraft, plain_bills
from billing.invoices.statements import RevenueStatement
from billing.periods.snapshots import adapter
from tenants import log
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.timeline import ONE_DAY, month_end

Status = BillingRun.Status


def month_period(strata: Strata, day: date) -> tuple[date, date]:
    """The calendar month that holds a day. The first month starts at `billing_from`."""
    first_day, last_day = day.replace(day=1), month_end(day)
    return (strata.billing_from if first_day < strata.billing_from <= last_day else first_day), last_day


def next_period(strata: Strata) -> tuple[date, date]:
    """From the day after the latest that is issued, to the end of that month. It may not have ended."""
    issued_to = strata.issued_periods.aggregate(last=Max("last_day"))["last"]
    first_day = max(issued_to + ONE_DAY, strata.billing_from) if issued_to else strata.billing_from
    return first_day, month_end(first_day)


@transaction.atomic
def draft_period(strata: Strata, first_day: date, last_day: date, *, now: datetime) -> PeriodBills:
    """What was issued for these days, or else what issuing would issue. It changes nothing in the books."""
    lock_afresh(strata)
    try:
        if period := _issued(strata, first_day, last_day):
            return issued_bills(period)
    except Refusal:
        why = "Some of these days are already issued. This is a fresh calculation, which cannot be issued."
        return plain_bills(strata, first_day, last_day, why=why)
    draft = PeriodDraft(strata, first_day, last_day, now=now)
    complete_drafts(strata, draft.drafts, now=now)
    return draft.bills()


@transaction.atomic
def issue_period(
    strata: Strata,
    first_day: date,
    last_day: date,
    *,
    now: datetime,
    override_holds: bool = False,
    digest: str | None = None,
    by: str = "",
) -> IssuedPeriod:
    """A repeat returns what was issued. With the `digest` of some drafts, it issues those or nothing.

    It prints nothing: call `documents.print_missing` once the transaction has been committed.
    """
    lock_afresh(strata)
    if period := _issued(strata, first_day, last_day):
        return period
    require_ended(strata, last_day, now)
    draft = PeriodDraft(strata, first_day, last_day, now=now, to_issue=True)
    bills = draft.bills()
    if digest is not None and digest != bills.digest:
        raise DraftsChanged.because(
            "drafts_changed",
            "The drafts for {first_day} to {last_day} have changed. Look at them again.",
            first_day=first_day,
            last_day=last_day,
        )
    obey_holds(bills.holds, override_holds=override_holds)

    period = strata.issued_periods.create(
        first_day=first_day,
        last_day=last_day,
        issued_at=now,
        issued_by=by,
        gst_registered=draft.charges.settlement.energy.terms.gst_registered,
        overridden_holds=list(bills.holds),
        warnings=list(bills.warnings),
        final_bills=[final.number for final in draft.final_bills],
        statement_json=to_json(replace(bills.statement, is_draft=False)),
    )
    draft.review.save({each.account.pk for each in draft.drafts})
    draft.calculation.period = period
    record_inputs(draft.calculation, draft.charges)
    draft.calculation.save()
    PeriodCheck.objects.create(period=period, fingerprint=draft.review.fingerprint(last_day), is_open=False)
    log.record(
        strata,
        log.Kind.MONEY,
        f"Issued the period {period}.",
        notes=[f"Overridden: {hold}" for hold in bills.holds],
        now=now,
        by=by,
    )
    issue_drafts(strata, draft.drafts, now=now, by=by, period=period)

    run = _run_of(strata, bills, now)
    run.status, run.period, run.drafts_json = Status.ISSUED, period, ""
    run.save()
    strata.billing_runs.filter(first_day__lte=last_day, last_day__gte=first_day).exclude(pk=run.pk).delete()
    return period


@transaction.atomic
def save_draft(strata: Strata, first_day: date, last_day: date, *, now: datetime) -> BillingRun:
    """Keeps the drafts for review. An approval stands while the drafts' lines are the same."""
    lock_afresh(strata)
    if period := _issued(strata, first_day, last_day):
        return period.run
    bills = draft_period(strata, first_day, last_day, now=now)
    run = _run_of(strata, bills, now)
    run.drafts_json = to_json(bills)
    run.save()
    return run


@transaction.atomic
def approve(run: BillingRun, *, by: str, now: datetime, override_holds: bool = False) -> BillingRun:
    """Approves the drafts as they are in `run`, which may have been read some time ago."""
    run.strata.lock()
    stored = BillingRun.objects.filter(pk=run.pk).first()
    if stored and stored.status == Status.ISSUED:
        return stored
    if stored is None or stored.digest != run.digest:
        raise DraftsChanged.because("drafts_changed", "The drafts for {run} have changed. Look at them again.", run=run)
    obey_holds(stored.holds, override_holds=override_holds)
    stored.status, stored.approved_at, stored.approved_by = Status.APPROVED, now, by
    stored.save()
    summary = f"Approved the drafts for {stored}: {count(stored.invoice_count, 'invoice')}, {money(stored.billed)}."
    summary += " The holds were overridden." if stored.holds else ""
    log.record(run.strata, log.Kind.MONEY, summary, now=now, by=by)
    return stored


def issue_approved(run: BillingRun, *, now: datetime) -> IssuedPeriod:
    """Issues what was approved. Drafts that have changed since go back for approval, and DraftsChanged is raised."""
    if run.status == Status.DRAFT:
        raise Refusal.because("not_approved", "The drafts for {run} are not approved.", run=run)
    days = (run.strata, run.first_day, run.last_day)
    try:
        return issue_period(*days, now=now, override_holds=True, digest=run.digest, by=run.approved_by)
    except DraftsChanged:
        save_draft(*days, now=now)
        raise


def bills_of(run: BillingRun) -> PeriodBills:
    """Settles nothing, so a page may call it."""
    return issued_bills(run.period) if run.period else adapter(PeriodBills).validate_json(run.drafts_json)


def invoices_of(period: IssuedPeriod) -> QuerySet[Invoice]:
    return Invoice.objects.filter(Q(period=period) | Q(strata_id=period.strata_id, number__in=period.final_bills))


def issued_bills(period: IssuedPeriod) -> PeriodBills:
    invoices = invoices_of(period)
    cancelled = invoices.filter(cancelled_by__isnull=False).values_list("number", "cancelled_by__number")
    return PeriodBills(
        invoices=tuple(invoice.content for invoice in invoices),
        statement=adapter(RevenueStatement).validate_json(period.statement_json),
        warnings=(*period.warnings, *(f"{number} has since been cancelled by {note}." for number, note in cancelled)),
    )


def _issued(strata: Strata, first_day: date, last_day: date) -> IssuedPeriod | None:
    """The period with just these days. One that shares only some of them is refused."""
    period = strata.issued_periods.filter(first_day__lte=last_day, last_day__gte=first_day).first()
    if period and (period.first_day, period.last_day) != (first_day, last_day):
        raise Refusal.because(
            "overlaps_issued",
            "{first_day} to {last_day} overlaps {period}, which is already issued.",
            first_day=first_day,
            last_day=last_day,
            period=period,
        )
    return period


def _run_of(strata: Strata, bills: PeriodBills, now: datetime) -> BillingRun:
    days = {"first_day": bills.statement.first_day, "last_day": bills.statement.last_day}
    run = strata.billing_runs.filter(**days).first() or BillingRun(strata=strata, **days)
    if run.digest != bills.digest:
        run.status, run.approved_at, run.approved_by = Status.DRAFT, None, ""
    run.digest, run.holds, run.drafted_at = bills.digest, list(bills.holds), now
    run.invoice_count, run.billed = len(bills.invoices), bills.statement.figures.billed
    return run
