"""Every kind of long work, by the name that runs store. Its function is imported only by the process that does it."""

from typing import NamedTuple


class Kind(NamedTuple):
    title: str
    function: str  # called as function(job, **arguments), and returns an Outcome
    is_logged: bool = True  # that a person started it


KINDS = {
    "plan": Kind("Plan", "ems.runs.daily.plan"),
    "replan": Kind("Plan the next 24 hours", "ems.runs.daily.replan"),
    "settle": Kind("Settle", "ems.runs.daily.settle"),
    "bill": Kind("Bill", "ems.runs.monthly.bill"),
    "draft": Kind("Draft invoices", "ems.runs.monthly.draft"),
    "issue": Kind("Issue invoices", "ems.runs.monthly.issue"),
    "print": Kind("Print PDFs", "ems.runs.monthly.print_documents"),
    "send_invoices": Kind("Send invoices", "ems.runs.monthly.send_invoices"),
    "remind": Kind("Send reminders", "ems.runs.monthly.remind"),
    "send_mail": Kind("Send mail", "ems.runs.mail.send_mail"),
    "preview_upload": Kind("Preview an upload", "ems.portal.imports.kinds.preview_upload", is_logged=False),
    "store_upload": Kind("Store an upload", "ems.portal.imports.kinds.store_upload", is_logged=False),
    "archive": Kind("Gather a period's PDFs", "ems.runs.archive.archive"),
    "study": Kind("Run a study", "ems.runs.studies.study"),
}
