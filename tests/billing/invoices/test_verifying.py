from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from django.db import connection, transaction
from django.db.models import F, Value
from django.db.models.functions import Replace

from billing.invoices.credit_notes import cancel_invoice
from billing.invoices.documents import sha256, source_json, unprinted
from billing.invoices.models import Calculation, Coverage, Document, Invoice, IssuedPeriod
from billing.invoices.verifying import verify_books
from billing.ledger.guards import unguarded
from billing.ledger.models import JournalEntry, JournalLine, Payment
from billing.ledger.payments import record_payment
from tenants.errors import Refusal
from tenants.metering.models import MeterDay
from tests import books, cast
from tests.cast import NOW


@pytest.fixture
def strata(db):
    """Two periods with a correction, a payment and a credit note. Any bytes will do for a PDF here."""
    strata = books.building()
    books.issue(strata, books.FIRST)
    cast.put_readings(strata, *books.FIRST, {"U2": 0.9})
    last = books.issue(strata, books.SECOND)["t3"]
    record_payment(last.account, Decimal(5), received_on=date(2025, 5, 1), now=NOW)
    cancel_invoice(last, reason="Wrong", now=NOW)
    for source in unprinted(strata):
        digests = {"sha256": sha256(b"%PDF"), "source_sha256": sha256(source_json(source).encode())}
        Document.objects.create(
            pdf=b"%PDF", **digests, **{"invoice" if isinstance(source, Invoice) else "period": source}
        )
    return strata


def numbered(sequence):
    return Invoice.objects.filter(sequence=sequence)


def reworded(field, old, new):
    return {field: Replace(F(field), Value(old), Value(new))}


def remove_invoice():
    for rows in (
        Document.objects.filter(invoice__sequence=2),
        Coverage.objects.filter(invoice__sequence=2),
        numbered(2),
    ):
        rows.delete()


def shift_coverage():
    """The invoice's total stays right, but its adjustment is booked to the wrong period."""
    own, adjustment = Coverage.objects.filter(invoice__sequence=5)
    Coverage.objects.filter(pk=own.pk).update(amount=F("amount") + 1)
    Coverage.objects.filter(pk=adjustment.pk).update(amount=F("amount") - 1)


DAMAGE = [
    (remove_invoice, "gap: INV-000002 is missing"),
    (remove_invoice, "is for INV-000002, which is missing"),
    (remove_invoice, "but its invoices total"),
    (lambda: numbered(2).update(number="INV-000099"), "stands where INV-000002 should"),
    (lambda: numbered(1).update(total=F("total") + 1), "INV-000001: its total is stored as"),
    (lambda: numbered(1).update(content_json="{}"), "INV-000001: its content cannot be read"),
    (lambda: numbered(1).update(**reworded("content_json", "Resident", "Tenant")), "printed from other content"),
    (lambda: numbered(7).update(**reworded("content_json", "Solar", "Sun")), "not the opposite of INV-000006"),
    (
        lambda: MeterDay.objects.filter(meter__code="U1").update(energy_mwh=np.full(48, 10**6, "<i8").tobytes()),
        "INV-000001: its lines differ from those that its recorded inputs give",
    ),
    (lambda: MeterDay.objects.filter(meter__code="U1").delete(), "cannot be made again from its inputs"),
    (lambda: Calculation.objects.update(owed={}), "now gives other totals, for: t1, t2, t3"),
    (shift_coverage, "INV-000005: with it,"),
    (lambda: Document.objects.filter(invoice__sequence=3).update(pdf=b"%PDF!"), "INV-000003: its PDF is not the one"),
    (lambda: Document.objects.filter(invoice__sequence=3).delete(), "INV-000003 has no PDF"),
    (lambda: IssuedPeriod.objects.update(last_day=date(2025, 1, 8)), "overlap"),
    (lambda: JournalLine.objects.filter(book="gst").update(amount=1), "does not balance"),
    (lambda: JournalLine.objects.filter(book="gst").update(book="sales"), "does not agree with its lines"),
    (lambda: JournalEntry.objects.filter(kind="payment").update(amount=-6), "which its lines do not"),
    (lambda: Payment.objects.update(amount=6), "does not agree with its payment"),
]


def test_sound_books_pass_and_each_kind_of_damage_is_named(strata):
    assert verify_books(strata).differences == []
    for damage, expected in DAMAGE:
        with transaction.atomic():
            with unguarded():
                damage()
            found = verify_books(strata).differences
            assert any(expected in difference for difference in found), (expected, found)
            transaction.set_rollback(True)


def test_the_command_passes_sound_books_and_fails_without_a_trigger(strata, ems):
    assert ems("verify") == "sample: 7 invoices and notes, 8 journal entries: all agree.\n"
    with connection.cursor() as cursor:
        on_table = "" if connection.vendor == "sqlite" else " ON ledger_payment"
        cursor.execute(f"DROP TRIGGER ledger_payment_no_delete{on_table}")
    with pytest.raises(Refusal, match="differences, in: sample"):
        ems("verify", "sample")
