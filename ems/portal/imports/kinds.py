"""Every kind of upload, and the background work that previews and stores one."""

from dataclasses import asdict

from django.db import transaction

from ems.portal.imports.bank import BANK
from ems.portal.imports.importer import Given, Summary
from ems.portal.imports.prices import PLAN, PRICES
from ems.portal.imports.readings import FORECAST, READINGS
from ems.portal.imports.roll import ROLL
from ems.portal.imports.sessions import SESSIONS
from ems.portal.models import Upload
from ems.portal.staging import discard, file_names, staged_files
from ems.runs.jobs import Job, Outcome
from ems.setup.resettling import settle_again_soon
from ems.setup.staleness import position
from tenants.errors import Refusal
from tenants.log import Kind, record
from tenants.scope import rows_of

IMPORTERS = {
    "readings": READINGS,
    "sessions": SESSIONS,
    "roll": ROLL,
    "prices": PRICES,
    "plan": PLAN,
    "bank": BANK,
    "forecast": FORECAST,
}


def preview_upload(job: Job, upload: int, options: dict[str, object]) -> Outcome:
    """A file that is refused is an answer, and no failure: the user goes on to change how it is read."""
    job.progress(0, 0, "Reading the files")
    try:
        with transaction.atomic():
            summary = _read(job, upload, options, preview=True)
            transaction.set_rollback(True)
    except Refusal as refusal:
        summary = Summary(refusal=refusal.message)
    return Outcome(summary.refusal or summary.message, {"summary": asdict(summary)})


def store_upload(job: Job, upload: int, options: dict[str, object]) -> Outcome:
    job.progress(0, 0, "Storing the files")
    with transaction.atomic():
        summary = _read(job, upload, options, preview=False)
        settle_again_soon(job.strata, job.now)
    return Outcome(f"Stored. {summary.message}", {"summary": asdict(summary)})


def _read(job: Job, upload_id: int, options: dict[str, object], *, preview: bool) -> Summary:
    job.strata.lock()
    if not (upload := rows_of(job.strata, Upload).filter(pk=upload_id).first()):
        raise Refusal.because(
            "upload_gone",
            "These files have been stored already, or waited more than a day. Upload them again to check.",
        )
    shown = upload.preview.outcome.get("summary", {}) if upload.preview and not preview else {}
    by, seen_now = upload.user.get_username(), position(job.strata)
    given = Given(job.strata, staged_files(upload), options, job.now, by=by, preview=preview, seen=shown.get("seen"))
    summary = IMPORTERS[upload.kind].read(given)
    summary.seen = seen_now
    if not preview:
        record(job.strata, Kind.WORK, f"Uploaded {file_names(upload)}.", now=job.now)
        discard(upload)
    return summary
