"""A bill for someone who leaves, without waiting for the period's end.

It settles the days so far by themselves. The period's own run later puts right whatever that could not know, such
as a pooled share.
"""

from collections.abc import Iterator
from datetime import date, datetime

from django.db import transaction

from billing.invoices.calculations import Charges, calculate, outline, record_inputs
from billing.invoices.composing import Composer, Draft, adjustment_note, complete_drafts
from billing.invoices.content import InvoiceContent
from billing.invoices.corrections import Adjustment, Review
from billing.invoices.coverage import Standing
from billing.invoices.issuing import issue_drafts, lock_afresh, obey_holds, require_ended, require_unchanged
from billing.invoices.models import Calculation, Invoice
from billing.periods import concerns
from billing.periods.sessions import accepted_sessions
from tenants.dated import Dated, within, without
from tenants.errors import Refusal
from tenants.lots import load_tenancy, tenures_of
from tenants.models import Account
from tenants.tenancy import Tenure
from tenants.timeline import months_between


def leaving_day(account: Account) -> date:
    """The last day of its last home here, or of a charger or vehicle that it keeps for longer."""
    homes, equipment = _tenures(account)
    if not (homes or equipment):
        template = "{account} has never had a unit, a charger or a vehicle here."
        raise Refusal.because("never_here", template, account=account.code)
    last = max(homes or equipment, key=lambda tenure: tenure.last_day)
    if last.last_day == date.max:
        template = "{account} has no last day in '{place}'. Record the move or the sale first."
        raise Refusal.because("not_leaving", template, account=account.code, place=last.of)
    return max(tenure.last_day for tenure in (*homes, *equipment) if tenure.last_day < date.max)


def still_held(account: Account) -> list[str]:
    """A warning for each charger and vehicle that a final bill leaves running."""
    return [
        f"{account.code} has no last day for '{tenure.of}', so they go on paying for charging. Give it one."
        for tenure in _tenures(account)[1]
        if tenure.last_day == date.max
    ]


def _tenures(account: Account) -> tuple[list[Tenure], list[Tenure]]:
    """Its units, and its chargers and vehicles."""
    equipment = [*tenures_of(account.own_chargers.all(), "charger__code"), *tenures_of(account.vehicles.all(), "code")]
    return load_tenancy(account.strata).held_by(account.code), equipment


@transaction.atomic
def draft_final_bill(account: Account, *, now: datetime) -> tuple[list[InvoiceContent], list[str]]:
    """What `issue_final_bill` would return, and the holds that would stop it."""
    lock_afresh(account.strata)
    final = FinalBill(account, leaving_day(account), now=now)
    complete_drafts(account.strata, final.drafts, now=now)
    return [each.content for each in final.drafts or final.issued_before()], final.holds


@transaction.atomic
def issue_final_bill(
    account: Account, *, now: datetime, override_holds: bool = False, digest: str | None = None, by: str = ""
) -> list[Invoice]:
    """One for each calendar month that is not yet issued. A repeat returns the same ones.

    With the `digest` of some drafts, it issues those or nothing.
    """
    lock_afresh(account.strata)
    final = FinalBill(account, leaving_day(account), now=now)
    if not final.drafts:
        return final.issued_before()
    require_unchanged(digest, final.drafts, final.holds)
    return final.issue(override_holds=override_holds, by=by)


class FinalBill:
    """The documents that bring one account level up to its last day. The caller holds the building's lock."""

    def __init__(self, account: Account, last_day: date, *, now: datetime) -> None:
        self.account, self.strata, self.last_day, self.now = account, account.strata, last_day, now
        self.review = Review(self.strata, now=now)
        self.holds = list(self.review.holds)
        self.drafts: list[Draft] = []
        self._calculations: list[tuple[Calculation, Charges]] = []
        adjustments = list(self.review.adjustments.get(account.pk, []))
        for days in self._unissued_months():
            charges = calculate(self.strata, *days)
            standing = Standing(outline(self.strata, charges, now=now))
            if not (rows := standing.differences(account.pk)):
                continue
            self._calculations.append((standing.calculation, charges))
            if account.code in charges.lines:
                composer = Composer(self.strata, charges)
                self.drafts.append(composer.invoice(account, standing, adjustments, Invoice.Kind.FINAL))
                self.holds += concerns.holds(self.strata, charges.settlement)
                adjustments = []
            else:
                lines = tuple(standing.adjustment_lines(rows, ["your dates were corrected"]))
                adjustments.append(Adjustment(standing.calculation, lines, rows))
        if adjustments:
            self.drafts.append(adjustment_note(self.strata, account, adjustments))

    def _unissued_months(self) -> Iterator[tuple[date, date]]:
        """Each month's days that no period has issued, if the account had something on them or was billed for them."""
        issued = [
            Dated(first_day=first, last_day=last)
            for first, last in self.strata.issued_periods.values_list("first_day", "last_day")
        ]
        billed = self.strata.coverage.filter(invoice__account=self.account)
        billed_to = dict(billed.order_by("calculation__last_day").values_list("day", "calculation__last_day"))
        own_days = self._own_days()
        until = Dated(first_day=self.strata.billing_from, last_day=max([self.last_day, *billed_to.values()]))
        for run in without(until, issued):
            for first, last in months_between(run.first_day, run.last_day):
                earlier_bills = [day for day in billed_to if first <= day <= last]
                if first <= self.last_day and within(own_days, first, min(last, self.last_day)):
                    yield first, max([min(last, self.last_day), *earlier_bills])
                elif earlier_bills:  # by a final bill whose dates have been corrected since
                    yield first, min(last, max(billed_to[day] for day in earlier_bills))

    def _own_days(self) -> list[Dated]:
        homes, equipment = _tenures(self.account)
        sessions = accepted_sessions(self.strata).filter(account=self.account).values_list("started_at", "ended_at")
        charged = (
            Dated(first_day=self.strata.local_day(start), last_day=self.strata.local_day(end or start))
            for start, end in sessions
        )
        return [*homes, *equipment, *charged]

    def issued_before(self) -> list[Invoice]:
        return list(self.account.invoices.filter(kind=Invoice.Kind.FINAL, cancelled_by__isnull=True))

    def issue(self, *, override_holds: bool, by: str) -> list[Invoice]:
        require_ended(self.strata, self.last_day, self.now)
        obey_holds(self.holds, override_holds=override_holds)
        self.review.save({self.account.pk})
        for calculation, charges in self._calculations:
            record_inputs(calculation, charges)
            calculation.save()
        return issue_drafts(self.strata, self.drafts, now=self.now, by=by)
