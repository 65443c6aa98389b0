"""A bill for someone who leaves, without waiting for the period's end.

It settles the days so far by themselves. The period's own run later puts right whatever that could not know, such
as a pooled share.
"""

from collections.abc import Iterator
from datetime import date, datetime

from django.db import transaction
from django.db.models import Max

from billing.invoices.calculations import Charges, calculate, outline, record_inputs
from billing.invoices.composing import Composer, Draft, add_balances, adjustment_note
from billing.invoices.content import InvoiceContent
from billing.invoices.corrections import Review
from billing.invoices.coverage import Standing
from billing.invoices.issuing import issue_drafts, lock_afresh, obey_holds, require_ended
from billing.invoices.models import Calculation, Invoice
from billing.periods import concerns
from billing.periods.terms import load_terms
from tenants.errors import Refusal
from tenants.models import Account
from tenants.timeline import ONE_DAY, months_between


def leaving_day(account: Account) -> date:
    """The last day of its last home here, or else of its charger or vehicle."""
    terms = load_terms(account.strata)
    for tenures in ((*terms.occupants, *terms.owners), (*terms.drivers, *terms.vehicles)):
        if own := [tenure for tenure in tenures if tenure.account == account.code]:
            last = max(own, key=lambda tenure: tenure.last_day)
            if last.last_day == date.max:
                raise Refusal(f"{account.code} has no last day in '{last.of}'. Record the move or the sale first.")
            return last.last_day
    raise Refusal(f"{account.code} has never had a unit, a charger or a vehicle here.")


@transaction.atomic
def draft_final_bill(account: Account, *, now: datetime) -> tuple[list[InvoiceContent], list[str]]:
    """What `issue_final_bill` would return, and the holds that would stop it."""
    lock_afresh(account.strata)
    final = FinalBill(account, leaving_day(account), now=now)
    add_balances(account.strata, final.drafts)
    return [each.content for each in final.drafts or final.issued_before()], final.holds


@transaction.atomic
def issue_final_bill(account: Account, *, now: datetime, override_holds: bool = False, by: str = "") -> list[Invoice]:
    """One for each calendar month that is not yet issued. A repeat returns the same ones."""
    lock_afresh(account.strata)
    final = FinalBill(account, leaving_day(account), now=now)
    return final.issue(override_holds=override_holds, by=by) if final.drafts else final.issued_before()


class FinalBill:
    """Made under the building's lock."""

    def __init__(self, account: Account, last_day: date, *, now: datetime) -> None:
        self.account, self.strata, self.last_day, self.now = account, account.strata, last_day, now
        self.review = Review(self.strata, now=now)
        self.holds = list(self.review.holds)
        self.drafts: list[Draft] = []
        self._calculations: list[tuple[Calculation, Charges]] = []

        adjustments = self.review.adjustments.get(account.pk, [])
        for days in self._unissued_months():
            charges = calculate(self.strata, *days)
            standing = Standing(outline(self.strata, charges, now=now))
            if standing.differences(account.pk):
                composer = Composer(self.strata, charges)
                self.drafts.append(composer.invoice(account, standing, adjustments, Invoice.Kind.FINAL))
                self._calculations.append((standing.calculation, charges))
                self.holds += concerns.holds(self.strata, charges.settlement)
                adjustments = []
        if adjustments:
            self.drafts.append(adjustment_note(self.strata, account, adjustments))

    def _unissued_months(self) -> Iterator[tuple[date, date]]:
        issued = self.strata.issued_periods.filter(first_day__lte=self.last_day).aggregate(last=Max("last_day"))["last"]
        return months_between(max(self.strata.billing_from, issued + ONE_DAY if issued else date.min), self.last_day)

    def issued_before(self) -> list[Invoice]:
        return list(self.account.invoices.filter(kind=Invoice.Kind.FINAL, cancelled_by__isnull=True))

    def issue(self, *, override_holds: bool, by: str) -> list[Invoice]:
        require_ended(self.strata, self.last_day, self.now)
        obey_holds(self.holds, override_holds=override_holds)
        self.review.save({self.account.pk})
        for calculation, charges in self._calculations:
            record_inputs(calculation, charges, gst_registered=self.strata.gst_registered)
            calculation.save()
        return issue_drafts(self.strata, self.drafts, now=self.now, by=by)
