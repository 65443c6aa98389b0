"""Gathers a period's PDFs into one zip file, in the background."""

import io
import zipfile
from collections.abc import Iterable
from datetime import date

from billing.documents.figures import count
from billing.invoices.documents import period_files
from billing.invoices.runs import bills_of
from ems.runs.jobs import Job, Outcome
from tenants.errors import Refusal


def archive(job: Job, first_day: str, last_day: str) -> Outcome:
    days = {"first_day": date.fromisoformat(first_day), "last_day": date.fromisoformat(last_day)}
    if not (run := job.strata.billing_runs.filter(**days).first()):
        raise Refusal.because("no_drafts", "There are no invoices for these days. Draft them first.")
    bills = bills_of(run)
    files = []
    for file in period_files(job.strata, bills):
        files.append(file)
        job.progress(len(files), len(bills.invoices) + 1, "Gathering the PDFs")
    message = f"The statement and {count(len(bills.invoices), 'invoice')} are ready."
    return Outcome(message, files={f"{job.strata.code}-{first_day}.zip": zipped(files)})


def zipped(files: Iterable[tuple[str, bytes]]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as packing:
        for name, content in files:
            packing.writestr(name, content)
    return packed.getvalue()
