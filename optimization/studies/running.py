"""Runs a stored study, so that a page can ask for one and come back for it."""

from collections.abc import Callable
from datetime import datetime

from optimization.models import Study
from optimization.studies.comparing import compare
from optimization.studies.printing import print_study
from tenants.errors import Refusal

PROGRESS_STEP = 0.05


def run_study(study: Study, *, now: datetime, progress: Callable[[float], None] = lambda share: None) -> Study:
    """A refusal is stored as the study's `problem`. One that is done is left as it is."""
    if study.status == Study.Status.DONE:
        return study
    row = Study.objects.filter(pk=study.pk)

    def report(share: float) -> None:
        if share >= study.progress + PROGRESS_STEP:
            study.progress = share
            row.update(progress=share)
            progress(share)

    study.progress = 0
    row.update(status=Study.Status.RUNNING, progress=0, problem="")
    try:
        result = compare(study, report)
        pdf = print_study(study.strata, result)
    except Refusal as refusal:
        row.update(status=Study.Status.FAILED, problem=str(refusal), ran_at=now)
    except Exception:
        row.update(status=Study.Status.FAILED, problem="The study stopped on an unexpected error.", ran_at=now)
        raise
    else:
        row.update(status=Study.Status.DONE, progress=1, result=result, pdf=pdf, ran_at=now)
    return row.first() or study
