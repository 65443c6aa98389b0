"""Adjustments that are not to wait for the next period's invoices."""

from datetime import datetime

from django.db import transaction

from billing.invoices.composing import Draft, adjustment_note, complete_drafts
from billing.invoices.content import InvoiceContent
from billing.invoices.corrections import Review
from billing.invoices.issuing import issue_drafts, lock_afresh, obey_holds, require_unchanged
from billing.invoices.models import Invoice
from tenants.models import Account, Strata


@transaction.atomic
def pending_adjustments(
    strata: Strata, *, now: datetime, account: Account | None = None
) -> tuple[list[InvoiceContent], list[str]]:
    """A draft note for each account that has a correction coming, and the holds that would stop them."""
    review, drafts = _drafts(strata, account, now)
    complete_drafts(strata, drafts, now=now)
    return [draft.content for draft in drafts], review.holds


@transaction.atomic
def issue_adjustments(
    strata: Strata,
    *,
    now: datetime,
    account: Account | None = None,
    override_holds: bool = False,
    digest: str | None = None,
    by: str = "",
) -> list[Invoice]:
    """A repeat finds nothing left to adjust. With the `digest` of some drafts, it issues those or nothing."""
    review, drafts = _drafts(strata, account, now)
    if drafts:
        require_unchanged(digest, drafts, review.holds)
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
