"""The first page: what is owed, and how this month is going."""

from datetime import datetime

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_safe

from billing.ledger.arrears import aged_arrears
from billing.ledger.balances import balance
from billing.ledger.references import payment_reference
from ems.access.rules import may_use_portal, own_accounts
from ems.resident.holdings import coming_requests, units_held
from ems.resident.pages.frame import account_view, show
from ems.resident.pages.usage import month_figures
from ems.resident.usage import month_names
from tenants.errors import Refusal
from tenants.models import Account

RECENT_INVOICES = 3


@require_safe
@login_required
def start(request: HttpRequest) -> HttpResponse:
    if account := own_accounts(request.user).last():
        return redirect("account", account.pk)
    return redirect("/admin/") if may_use_portal(request.user) else show(request, "no_account", None)


@require_safe
@account_view
def overview(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    today, owed = account.strata.local_day(now), balance(account)
    try:
        months = month_names(account, now=now)
    except Refusal:  # a fault in the building's set-up must not hide what is owed
        months = []
    arrears = next(iter(aged_arrears(account.strata, today, account=account)), None)
    invoices = account.invoices.select_related("cancelled_by").defer("content_json").reverse()
    return show(
        request,
        "overview",
        account,
        tab="home",
        units=sorted({held.unit for held in units_held(account) if (held.last_day or today) >= today}),
        balance=owed,
        credit=-owed,
        overdue=arrears and arrears.overdue,
        due_on=arrears.unpaid[0].due_on if arrears and arrears.unpaid else None,
        reference=payment_reference(account),
        invoices=invoices[:RECENT_INVOICES],
        month=month_figures(account, months[-1], now=now) if months else None,
        next_request=coming_requests(account, now=now).first(),
    )
