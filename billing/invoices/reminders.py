"""Reminders of overdue amounts."""

from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction

from billing.documents.figures import count, money
from billing.documents.parties import Seller
from billing.invoices.calculations import to_json
from billing.invoices.content import Buyer, OverdueItem, ReminderContent
from billing.invoices.issuing import lock_afresh
from billing.invoices.models import Reminder
from billing.ledger.arrears import Arrears, aged_arrears
from billing.ledger.references import payment_reference
from tenants import log
from tenants.lots import load_tenancy
from tenants.models import Strata

GRACE_DAYS = 7
DAYS_BETWEEN = 14
SMALLEST_OVERDUE = Decimal(5)


def due_for_reminder(strata: Strata, *, now: datetime) -> list[Arrears]:
    today = strata.local_day(now)
    lately = strata.reminders.filter(issued_on__gt=today - timedelta(days=DAYS_BETWEEN))
    reminded = set(lately.values_list("account_id", flat=True))
    return [
        arrears
        for arrears in aged_arrears(strata, today)
        if arrears.days_overdue >= GRACE_DAYS
        and arrears.overdue >= SMALLEST_OVERDUE
        and arrears.account.pk not in reminded
    ]


@transaction.atomic
def issue_reminders(strata: Strata, *, now: datetime) -> list[Reminder]:
    """It may be called every day: nobody is reminded twice within DAYS_BETWEEN."""
    lock_afresh(strata)
    today = strata.local_day(now)
    tenancy = load_tenancy(strata)
    reminders = Reminder.objects.bulk_create(
        _reminder(strata, arrears, tenancy.home_of(arrears.account.code, today))
        for arrears in due_for_reminder(strata, now=now)
    )
    if reminders:
        notes = [f"{reminder.account}: {money(reminder.overdue)} overdue" for reminder in reminders]
        log.record(strata, log.Kind.MONEY, f"Issued {count(len(reminders), 'reminder')}.", notes=notes, now=now)
    return reminders


def _reminder(strata: Strata, arrears: Arrears, unit: str) -> Reminder:
    account, today = arrears.account, arrears.as_of
    content = ReminderContent(
        seller=Seller.of(strata),
        buyer=Buyer.of(account),
        issued_on=today,
        items=tuple(OverdueItem(item.memo, item.due_on, item.amount) for item in arrears.unpaid if item.due_on < today),
        unit=unit,
        balance=arrears.balance,
        payment_reference=payment_reference(account),
    )
    return Reminder(
        strata=strata, account=account, issued_on=today, overdue=content.overdue, content_json=to_json(content)
    )
