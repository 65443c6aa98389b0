"""What the pages share: the check of the account, and the frame around them."""

from collections.abc import Callable
from datetime import date, datetime
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from ems.access.rules import may_use_portal, own_accounts
from ems.resident.holdings import is_driver
from ems.web.errors import error_response
from tenants.errors import Refusal
from tenants.models import Account
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY

View = Callable[..., Any]


def account_view(view: View) -> View:
    """Gives the view the account in the address, if it is the user's own, and the time."""

    @login_required
    @wraps(view)
    def guarded(request: HttpRequest, account: int, **arguments: Any) -> HttpResponse:
        found = get_object_or_404(own_accounts(request.user), pk=account)
        try:
            return view(request, found, now=timezone.now(), **arguments)
        except Refusal as refusal:
            return error_response(request, 422, f"{refusal} Please tell your strata manager.")

    return guarded


def show(request: HttpRequest, page: str, account: Account | None, **context: Any) -> HttpResponse:
    """Draws templates/resident/<page>.html inside the frame, with times on the building's clock."""
    frame = {"account": account, "accounts": own_accounts(request.user), "has_portal": may_use_portal(request.user)}
    if account:
        frame["is_driver"] = is_driver(account, account.strata.local_day(timezone.now()))
    with timezone.override(account.strata.zone if account else None):
        return render(request, f"resident/{page}.html", frame | context)


def asked_day(request: HttpRequest, name: str, pattern: str = "%Y-%m-%d") -> date | None:
    if name not in request.GET:
        return None
    try:
        day = datetime.strptime(request.GET[name], pattern).date()  # noqa: DTZ007 - only the date is kept
    except ValueError:
        raise Http404 from None
    if not EARLIEST_DAY <= day <= LATEST_DAY:
        raise Http404
    return day
