"""Adjustments that are not to wait for the next period's invoices."""

from datetime import datetime

from django.db import transaction

from billing.invoices.composing import Draft, add_balances, adjustment_note
from billing.invoices.content import InvoiceContent
from billing.invoices.corrections import Review
from billing.invoices.issuing import issue_drafts, lock_afresh, obey_holds
from billing.invoices.models import Invoice
from tenants.models import Account, Strata


@transaction.atomic
def pending_adjustments(
    strata: Strata, *, now: datetime, account: Account | None = None
) -> tuple[list[InvoiceContent], list[str]]:
    """A draft note for each account that has a correction coming, and the holds that would stop them."""
    review, drafts = _drafts(strata, account, now)
    add_balances(strata, drafts)
    return [draft.content for draft in drafts], review.holds


@transaction.atomic
def issue_adjustments(
    strata: Strata, *, now: datetime, account: Account | None = None, override_holds: bool = False, by: str = ""
) -> list[Invoice]:
    """A repeat finds nothing left to adjust."""
    review, drafts = _drafts(strata, account, now)
    obey_holds(review.holds, override_holds=override_holds)
    review.save({draft.account.pk for draft in drafts})
    return issue_drafts(strata, drafts, now=now, by=by)


def _drafts(strata: Strata, only: Account | None, now: datetime) -> tuple[Review, list[Draft]]:
    lock_afresh(strata)
    review = Review(strata, now=now)
    return review, [
        adjustment_note(strata, account, review.adjustments[account.pk])
        for account in strata.accounts.all()
        if account.pk in review.adjustments and only in (None, account)
    ]
