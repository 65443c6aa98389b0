"""Background work and its progress, and the mail that has gone out."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.defaultfilters import truncatechars
from django.utils.html import format_html

from billing.outbox.models import Message
from billing.outbox.queueing import retry_message
from ems.portal.forms import Form
from ems.portal.navigation import side_bar
from ems.portal.pages import Action, BuildingPage, Done
from ems.portal.saying import say
from ems.portal.tables import Column, ListPage, badge, link
from ems.runs.mail import send_soon
from ems.runs.models import Run, RunFile
from ems.runs.starting import resume_if_abandoned
from ems.web.downloads import download
from tenants.scope import rows_of

TONES = {"done": "good", "sent": "good", "waiting": "warn", "failed": "bad"}


def status_badge(row: Any) -> str:
    return badge(row.get_status_display(), TONES.get(row.status, ""))


class Runs(ListPage):
    tab, title = "runs", "Background work"
    intro = "Plans, drafts, uploads and mail, whether a person or the schedule started them."
    empty = "Nothing has run yet."

    def rows(self) -> QuerySet[Run]:
        return Run.objects.exclude(kind="preview_upload").select_related("started_by").defer("arguments")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Work", lambda run: link(run.title, self.url("run", run.pk)), "tight"),
            Column("Started", lambda run: run.queued_at, "tight"),
            Column("By", lambda run: run.started_by or "The schedule", "minor"),
            Column("State", status_badge),
            Column("Outcome", lambda run: truncatechars(say(run.told), 140), "minor"),
        ]


class RunPage(BuildingPage):
    tab, template = "runs", "portal/run.html"

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        run, back = self.find(Run), request.GET.get("back", "")
        files, summary = run.files.filter(is_result=True).defer("content"), run.outcome.get("summary")
        came_from_portal = back.startswith(self.url("building")) and back.isprintable()
        if came_from_portal and run.status == Run.Status.DONE and not (summary or files):
            messages.success(request, run.message)
            return redirect(back)
        return self.show(
            title=run.title,
            run=run,
            summary=summary if self.may_change else None,  # its warnings name meters and days
            files=files if self.may_change else (),
            back=back if came_from_portal else self.url("building"),
            tabs=[],
            sidebar_navigation=side_bar(self.strata, "" if came_from_portal else self.tab),
        )


class RunProgress(BuildingPage):
    tab = "runs"

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        run = self.find(Run)
        resume_if_abandoned(run, now=self.now)
        step = run.message or run.step or ("Waiting its turn" if run.status == Run.Status.QUEUED else "Working")
        counted = f": {run.done} of {run.total}" if run.total and run.kind != "study" else ""
        return JsonResponse({"finished": run.finished, "percent": run.percent, "step": step + counted})


class RunResult(BuildingPage):
    tab, managers_only = "runs", True

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        file = get_object_or_404(RunFile, run__in=rows_of(self.strata, Run), pk=route["pk"], is_result=True)
        return download(file.name, bytes(file.content))


class Mail(ListPage):
    tab, title = "mail", "Mail"
    intro = "Each message is tried again by itself. With no mail server set up, messages are saved as files instead."
    search = ("to", "subject")
    empty = "No mail has been sent for this building."

    def rows(self) -> QuerySet[Message]:
        return Message.objects.defer("text")

    def columns(self) -> Sequence[Column]:
        return [
            Column("To", lambda message: message.to),
            Column("Subject", lambda message: message.subject, "minor"),
            Column("When", lambda message: message.sent_at or message.queued_at, "tight minor"),
            Column("State", self._state),
        ]

    def _state(self, message: Message) -> str:
        if message.status == Message.Status.SENT:
            return status_badge(message)
        again = link("Try again", self.url("mail-retry", message.pk)) if self.may_change else ""
        return format_html('{} {}<div class="soft small">{}</div>', status_badge(message), again, message.problem)


class RetryForm(Form):
    to = forms.EmailField(label="Send it to", max_length=254)


class RetryMail(Action):
    tab, title, form_class, submit = "mail", "Send it again", RetryForm, "Send"

    def form_options(self) -> dict[str, Any]:
        self.message = self.find(Message)
        self.intro = self.message.subject
        return {"initial": {"to": (self.message.document and self.message.document.account.email) or self.message.to}}

    def make_form(self, *sent: Any) -> Any:
        form = super().make_form(*sent)
        form.fields["to"].disabled = self.message.confidential  # its link is for that person alone
        return form

    def act(self, form: RetryForm) -> Done:
        retry_message(self.message, now=self.now, to=form.cleaned_data["to"])
        send_soon(self.message, now=self.now)
        return Done(f"Trying again to send “{self.message.subject}” to {form.cleaned_data['to']}.")
