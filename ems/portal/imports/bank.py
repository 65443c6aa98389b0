"""Uploads of a bank statement."""

from billing.documents.figures import count
from billing.ledger.bank import import_bank_statement
from ems.portal.imports.importer import Given, Importer, Summary


def _read(given: Given) -> Summary:
    report = import_bank_statement(
        given.strata, given.files[0], now=given.now, options=given.table_options, by=given.by
    )
    counts = {
        "Matched to an account": report.matched,
        "Waiting for you": report.waiting,
        "Seen before": report.repeated,
        "Money out, left alone": report.outgoing,
    }
    message = f"A bank statement with {count(report.matched + report.waiting, 'new deposit')}."
    return Summary(message, [(label, f"{number:,}") for label, number in counts.items()])


BANK = Importer(
    title="Upload a bank statement",
    intro="The bank's CSV. Deposits are matched by their payment reference, and uploading one twice does no harm.",
    tab="bank",
    read=_read,
)
