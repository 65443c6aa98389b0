from datetime import date
from decimal import Decimal

import pytest
from django.apps import apps
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from billing.invoices.models import Document, Invoice
from billing.invoices.reminders import issue_reminders
from billing.ledger.guards import missing_guards, unguarded
from billing.ledger.models import Frozen
from billing.ledger.payments import record_payment
from tests import books
from tests.cast import NOW


@pytest.fixture
def strata(db):
    strata = books.building()
    invoice = books.issue(strata, books.FIRST)["t1"]
    Document.objects.create(invoice=invoice, pdf=b"%PDF")
    record_payment(invoice.account, Decimal(1), received_on=date(2025, 5, 1), now=NOW)
    issue_reminders(strata, now=books.later(60))
    return strata


def refused(sql):
    with (
        pytest.raises(IntegrityError, match=r"The books|Issued periods"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute(sql)


def test_plain_sql_can_neither_change_nor_delete_a_row_of_the_books(strata):
    frozen = [model for model in apps.get_models() if issubclass(model, Frozen)]
    assert {"Invoice", "Document", "JournalEntry", "JournalLine", "Payment"} <= {model.__name__ for model in frozen}
    connection.check_constraints()  # PostgreSQL truncates nothing while checks are deferred
    for table in (model._meta.db_table for model in frozen):
        refused(f"UPDATE {table} SET id = id")
        refused(f"DELETE FROM {table}")
        if connection.vendor == "sqlite":
            refused(f"INSERT OR REPLACE INTO {table} SELECT * FROM {table}")
        else:
            refused(f"TRUNCATE {table} CASCADE")


def test_the_database_refuses_a_period_that_overlaps_another(strata):
    period = strata.issued_periods.get()
    period.pk, period.first_day, period.last_day = None, date(2025, 1, 4), date(2025, 1, 9)
    with pytest.raises(IntegrityError, match="overlap"), transaction.atomic():
        period.save()
    period.first_day = date(2025, 1, 5)
    period.save()


@pytest.mark.django_db(transaction=True)
def test_the_guards_are_back_after_a_migration_that_rebuilds_a_table(strata):
    with connection.schema_editor() as editor:
        if connection.vendor == "sqlite":
            editor._remake_table(Invoice)
        else:
            editor.execute("ALTER TABLE invoices_invoice DISABLE TRIGGER invoices_invoice_no_update")
    assert "invoices_invoice_no_update" in missing_guards()
    call_command("migrate", verbosity=0, skip_checks=True)
    assert missing_guards() == []
    refused("UPDATE invoices_invoice SET total = 0")


def test_a_failure_while_unguarded_leaves_the_guards_in_place(strata):
    with pytest.raises(ZeroDivisionError), unguarded():
        Invoice.objects.update(total=0)
        raise ZeroDivisionError
    assert not Invoice.objects.filter(total=0).exists()
    refused("UPDATE invoices_invoice SET total = 0")
