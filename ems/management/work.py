from typing import Any

from django.utils import timezone

from ems.management.base import EmsCommand
from ems.runs.performing import perform
from ems.runs.starting import queue_run
from tenants.errors import Refusal
from tenants.models import Strata


class WorkCommand(EmsCommand):
    def work(self, kind: str, strata: Strata, arguments: dict[str, Any], *, as_json: bool) -> None:
        """Does a run here and now, recorded like any other. It is refused unless it ends well."""
        run = queue_run(kind, strata, arguments, now=timezone.now())
        perform(run.pk)
        run.refresh_from_db()
        if not run.finished:
            raise Refusal.because("already_running", "Another process is doing this now. See: ems runs")
        if run.status != run.Status.DONE:
            raise Refusal(run.told)
        if as_json:
            self.say_json(run.as_json())
        else:
            self.say(run.message)
        self.warn_of_unsent_mail()
