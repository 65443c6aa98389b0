"""What every page is built on. Who may see a page, and who may act, is decided here and nowhere else."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views import View

from ems.access import rules
from ems.portal import navigation
from ems.portal.forms import Form
from ems.portal.saying import say
from ems.portal.site import site
from ems.runs.starting import start_run
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.scope import Row, rows_of


@dataclass(frozen=True)
class Button:
    label: str
    url: str
    primary: bool = False
    changes: bool = True  # so a committee member is not offered it


class Page(View):
    template: str
    title = ""
    intro = ""

    @cached_property
    def now(self) -> datetime:
        return timezone.now()

    @property
    def user(self) -> Any:
        return self.request.user

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        return self.show(**self.context())

    def context(self) -> dict[str, Any]:
        return {}

    def buttons(self) -> Sequence[Button]:
        return ()

    def frame(self) -> dict[str, Any]:
        return {"sidebar_navigation": navigation.side_bar(None, ""), "buttons": self.buttons()}

    def show(self, **context: Any) -> HttpResponse:
        page = {"title": self.title, "intro": self.intro}
        return render(self.request, self.template, site.each_context(self.request) | page | self.frame() | context)


class BuildingPage(Page):
    """A page of one building, on that building's clock. To anyone without a role there, it does not exist."""

    tab: str
    managers_only = False
    strata: Strata
    may_change: bool

    def dispatch(self, request: HttpRequest, *args: Any, **route: Any) -> HttpResponseBase:
        self.strata = get_object_or_404(rules.readable_buildings(self.user), code=route["building"])
        self.may_change = rules.managed_buildings(self.user).filter(pk=self.strata.pk).exists()
        if not self.may_change and (self.managers_only or request.method not in ("GET", "HEAD")):
            raise PermissionDenied
        with timezone.override(self.strata.zone):
            try:
                return super().dispatch(request, *args, **route)
            except Refusal as refusal:
                self.template = "portal/refused.html"
                return self.show(refusal=say(refusal.message))

    @property
    def today(self) -> date:
        return self.strata.local_day(self.now)

    def url(self, route: str, *arguments: object) -> str:
        return navigation.url_of(route, self.strata, *arguments)

    def find(self, model: type[Row]) -> Row:
        """The row that the address names."""
        return get_object_or_404(rows_of(self.strata, model), pk=self.kwargs["pk"])

    def frame(self) -> dict[str, Any]:
        return {
            "strata": self.strata,
            "may_change": self.may_change,
            "sidebar_navigation": navigation.side_bar(self.strata, self.tab),
            "tabs": navigation.tabs_beside(self.strata, self.tab),
            "buttons": [button for button in self.buttons() if self.may_change or not button.changes],
        }


@dataclass(frozen=True)
class Done:
    """What an action did. It is shown to the manager. Whatever it called has written the log."""

    summary: str  # empty where nothing has changed yet, as after a preview
    next_url: str = ""  # empty: the page's tab
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    has_own_page: bool = False


def finish(request: HttpRequest, done: Done) -> None:
    if not done.summary:
        return
    if not done.has_own_page:
        messages.success(request, done.summary)
    for warning in done.warnings:
        messages.warning(request, say(warning))
    for note in done.notes:
        messages.info(request, note)


class Action(BuildingPage):
    """A form that changes something. The check, the change and its record are one transaction, under the lock."""

    template = "portal/form.html"
    managers_only = True
    form_class: type[forms.BaseForm] = Form
    submit = "Save"
    dangerous = False

    def act(self, form: Any) -> Done:
        raise NotImplementedError

    def start(self, kind: str, summary: str, **arguments: Any) -> Done:
        """Hands long work to the background, and goes on to the page that shows its progress."""
        run = start_run(kind, self.strata, arguments, now=self.now, user=self.user)
        back = urlencode({"back": self.back_url()})
        return Done(summary, f"{self.url('run', run.pk)}?{back}", has_own_page=True)

    def back_url(self) -> str:
        return self.url(self.tab)

    def form_options(self) -> dict[str, Any]:
        return {}

    def make_form(self, *sent: Any) -> Any:
        return self.form_class(*sent, strata=self.strata, **self.form_options())  # type: ignore[call-arg]

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        return self.show_form(self.make_form())

    def post(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        sent = (request.POST, request.FILES)  # read before the lock is taken: an upload may be slow
        with transaction.atomic():
            self.strata.lock()
            self.strata.refresh_from_db()
            form = self.make_form(*sent)
            try:
                if form.is_valid():
                    done = self.act(form)
                    finish(request, done)
                    return redirect(request.path if "again" in request.POST else done.next_url or self.back_url())
            except Refusal as refusal:
                self.refused(form, refusal)
            transaction.set_rollback(True)
        self.strata.refresh_from_db()
        return self.show_form(form)

    def refused(self, form: Any, refusal: Refusal) -> None:
        form.add_error(None, refusal.message)

    def show_form(self, form: Any) -> HttpResponse:
        page = {"form": form, "submit": self.submit, "dangerous": self.dangerous, "cancel_url": self.back_url()}
        return self.show(**page | self.context())
