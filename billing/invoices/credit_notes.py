"""Cancels a wrong invoice, and issues it again.

A credit note withdraws a document; it does not forgive the energy. Unless the invoice is issued again, what is
owed for its days comes back as an adjustment.
"""

from dataclasses import replace
from datetime import date, datetime

from django.db import transaction

from billing.documents.parties import Seller
from billing.invoices.calculations import replay
from billing.invoices.composing import Composer, Draft, adjustment_note
from billing.invoices.content import Buyer, InvoiceContent
from billing.invoices.corrections import Review
from billing.invoices.final_bills import FinalBill, leaving_day
from billing.invoices.issuing import issue_drafts, lock_afresh, obey_holds
from billing.invoices.models import Coverage, Invoice, IssuedPeriod, PeriodCheck
from billing.ledger.payments import checked_reason
from billing.settlement.lines import Line
from tenants.errors import Refusal


@transaction.atomic
def cancel_invoice(invoice: Invoice, *, reason: str, now: datetime, by: str = "") -> Invoice:
    """Returns the credit note. A repeat returns the same one."""
    strata, wrong = invoice.strata, invoice.content
    if invoice.kind == Invoice.Kind.CREDIT_NOTE:
        raise Refusal.because(
            "is_credit_note",
            "{invoice} is a credit note, which cannot be cancelled. Issue {cancels} again instead.",
            invoice=invoice,
            cancels=wrong.cancels,
        )
    lock_afresh(strata)
    invoice.account.refresh_from_db()
    if earlier := strata.invoices.filter(cancels=invoice).first():
        return earlier
    content = InvoiceContent(
        kind=Invoice.Kind.CREDIT_NOTE.value,
        seller=Seller.of(strata, gst_registered=wrong.seller.gst_registered),
        buyer=Buyer.of(invoice.account),
        first_day=wrong.first_day,
        last_day=wrong.last_day,
        stays=wrong.stays,
        lines=negated(wrong.lines),
        cancels=invoice.number,
        reason=checked_reason(reason),
    )
    coverage = [
        Coverage(
            strata=strata,
            calculation_id=row.calculation_id,
            day=row.day,
            taxable=row.taxable,
            amount=-row.amount,
            written_off=-row.written_off,
            taxed=-row.taxed,
        )
        for row in invoice.coverage.all()
    ]
    checks = PeriodCheck.objects.filter(period__strata=strata)
    for day in {invoice.first_day, *(row.day for row in coverage)}:
        checks.filter(period__first_day__lte=day, period__last_day__gte=day).update(is_open=True)
    return issue_drafts(strata, [Draft(invoice.account, content, coverage, cancels=invoice)], now=now, by=by)[0]


@transaction.atomic
def reissue_invoice(
    invoice: Invoice, *, reason: str, now: datetime, override_holds: bool = False, by: str = ""
) -> list[Invoice]:
    """Cancels it if need be, and bills its days afresh. Returns the credit note, then what replaces it, if anything."""
    note = cancel_invoice(invoice, reason=reason, now=now, by=by)
    strata = invoice.strata
    if earlier := strata.invoices.filter(replaces=invoice).first():
        return [note, earlier]
    period = strata.issued_periods.filter(first_day__lte=invoice.first_day, last_day__gte=invoice.first_day).first()
    if period is None and invoice.kind == Invoice.Kind.FINAL:
        final = FinalBill(invoice.account, _last_day_now(invoice, now), now=now)
        _link(final.drafts, invoice)
        return [note, *final.issue(override_holds=override_holds, by=by)]
    review = Review(strata, now=now)
    obey_holds(review.holds, override_holds=override_holds)
    drafts = _replacement(invoice, period, review)
    _link(drafts, invoice)
    review.save({invoice.account_id})
    return [note, *issue_drafts(strata, drafts, now=now, by=by)]


def negated(lines: tuple[Line, ...]) -> tuple[Line, ...]:
    return tuple(
        replace(
            line, amount=-line.amount, energy_kwh=line.energy_kwh and -line.energy_kwh, days=line.days and -line.days
        )
        for line in lines
    )


def _last_day_now(final_bill: Invoice, now: datetime) -> date:
    """The account's last day as it has since been corrected, if it has one that has passed."""
    try:
        last_day = leaving_day(final_bill.account)
    except Refusal:
        return final_bill.last_day
    return last_day if last_day < final_bill.strata.local_day(now) else final_bill.last_day


def _replacement(invoice: Invoice, period: IssuedPeriod | None, review: Review) -> list[Draft]:
    strata, account = invoice.strata, invoice.account
    adjustments = review.adjustments.get(account.pk, [])
    standing = review.standings.get(period) if period else None
    if invoice.calculation_id and standing and str(account.pk) in standing.calculation.owed:
        others = [adjustment for adjustment in adjustments if adjustment.calculation is not standing.calculation]
        return [Composer(strata, replay(standing.calculation)).invoice(account, standing, others, invoice.kind)]
    return [adjustment_note(strata, account, adjustments)] if adjustments else []


def _link(drafts: list[Draft], cancelled: Invoice) -> None:
    """To the draft for the same days, or else to the last."""
    same_days = [draft for draft in drafts if draft.content.first_day == cancelled.first_day]
    for draft in (same_days or drafts)[-1:]:
        draft.replaces, draft.content = cancelled, replace(draft.content, replaces=cancelled.number)
