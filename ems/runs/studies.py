"""Runs a stored study in the background."""

from datetime import datetime
from typing import Any

from billing.documents.figures import period
from ems.runs.jobs import Job, Outcome
from ems.runs.starting import start_run
from optimization.models import Study
from tenants.errors import Refusal


def ask_for_study(question: Study, *, now: datetime, user: Any) -> Study:
    question.save()
    start_run("study", question.strata, {"study": question.pk}, now=now, user=user)
    return question


def study(job: Job, study: int) -> Outcome:
    from optimization.studies.running import run_study  # it loads the solver

    def progress(share: float) -> None:
        job.progress(round(100 * share), 100, "Replaying the days")

    done = run_study(job.strata.studies.get(pk=study), now=job.now, progress=progress)
    if done.problem:
        raise Refusal(done.problem)
    return Outcome(f"The study of {period(done.first_day, done.last_day)} is ready.")
