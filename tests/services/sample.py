"""A building that issues by itself, with three days of January to bill, and what its books come to."""

from email import message_from_bytes


def fill(installation, then=""):
    installation.python(f"import {__name__} as sample; sample.store_building()\n{then}")


def store_building():
    """Runs in the installation's own process."""
    from datetime import date

    from tests import cast

    strata = cast.load(replace={"billing_from = 2025-01-01": "billing_from = 2025-01-29\nauto_issue = true"})
    cast.put_readings(strata, date(2025, 1, 29), date(2025, 1, 31))


def books_of(site):
    """Everything that must not depend on how the work went. Ids may: a rollback uses some up."""
    return {
        "periods": site.rows("SELECT first_day, last_day FROM invoices_issuedperiod ORDER BY 1"),
        "invoices": site.rows(
            "SELECT number, code, total, gst, content_json::jsonb - 'issued_on' - 'due_on' FROM invoices_invoice "
            "JOIN tenants_account account ON account.id = account_id ORDER BY sequence"
        ),
        "journal": site.rows(
            "SELECT memo, book, line.amount FROM ledger_journalline line "
            "JOIN ledger_journalentry entry ON entry.id = entry_id ORDER BY 1, 2"
        ),
        "documents": site.rows("SELECT count(*) FROM invoices_document"),
        "outbox": site.rows('SELECT "to", subject, status, attempts FROM outbox_message ORDER BY 1, 2'),
        "mail": sorted(message_from_bytes(path.read_bytes())["To"] for path in site.home.glob("mail/*.eml")),
    }
