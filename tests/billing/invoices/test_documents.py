import io
import os
from dataclasses import replace
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.invoices import documents
from billing.invoices.credit_notes import cancel_invoice
from billing.invoices.documents import pdf_of, print_missing
from billing.invoices.print_pool import print_all
from billing.invoices.printing import print_invoice
from billing.invoices.reminders import issue_reminders
from billing.invoices.runs import draft_period
from billing.settlement.lines import Line
from tests import books, cast
from tests.books import FIRST, SECOND, issue, text_of
from tests.cast import NOW

BANK = {"interval_minutes = 30": 'interval_minutes = 30\nbank_bsb = "000-111"\nbank_account_number = "222333"'}


def test_an_invoice_prints_what_a_tax_invoice_must_and_keeps_it_when_the_building_changes(db):
    strata = books.building(replace=BANK)
    first = issue(strata, FIRST)["t2"]
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    invoice = issue(strata, SECOND)["t2"]
    cast.load(replace={"Sample Court": "Renamed Court"})
    pdf = pdf_of(invoice)
    for expected in (
        *("Tax invoice INV-000005", "Sample Court", "ABN 53 004 085 616", "Sample Resident 2", "Unit 2", "U2 ("),
        *("Issued 1 Jun 2025", "due 22 Jun 2025", "5 Jan 2025 to 8 Jan 2025 (4 days)", "BSB 000-111, account 222333"),
        f"${first.total} $0.00 ${invoice.total} ${first.total + invoice.total}",
        f"GST included in the total ${invoice.gst}",
        "Adjustment for 1 Jan 2025 to 4 Jan 2025: your meter readings were corrected",
        *(f"{line.energy_kwh:.3f} kWh" for line in invoice.content.lines if line.energy_kwh),
        invoice.content.payment_reference,
    ):
        assert expected in text_of(pdf)
    assert pdf_of(invoice) == pdf


def test_a_strata_that_is_not_registered_says_so_and_typed_markup_stays_text(db):
    name = "<b>Sample</b> <img src='x.png'> {{ 1 }}"
    strata = books.building(replace={"gst_registered = true": "gst_registered = false", "Sample Resident 1": name})
    text = text_of(pdf_of(issue(strata, FIRST)["t1"]))
    assert name in text
    assert "No GST is charged" in text
    assert "Tax invoice" not in text


def test_a_credit_note_and_a_reminder_say_what_they_are_for(db):
    strata = books.building()
    invoices = issue(strata, FIRST)
    text = text_of(pdf_of(cancel_invoice(invoices["t1"], reason="Billed to the wrong name", now=NOW)))
    for expected in ("Credit note", "Adjustment note", "Cancels INV-000001", "Billed to the wrong name", "went down"):
        assert expected in text
    reminder = issue_reminders(strata, now=books.later(40))[0]
    assert f"INV-000002 22 Jun 2025 ${invoices['t2'].total}" in text_of(pdf_of(reminder))


def test_an_invoice_with_very_many_lines_keeps_to_two_pages_and_its_total(db):
    count = 150
    (invoice, *_) = draft_period(books.building(), *FIRST, now=NOW).invoices
    why = (
        "Adjustment for 1 Jan 2022 to 31 Jan 2022: other meter readings in the building were corrected; tariff changed"
    )
    lines = (*invoice.lines, *(Line("adjustment", why, Decimal(number)) for number in range(count)))
    pdf = print_invoice(replace(invoice, lines=lines))
    assert len(PdfReader(io.BytesIO(pdf)).pages) <= 2
    assert f"Total for this invoice ${invoice.total + count * (count - 1) // 2:,}" in text_of(pdf)


def test_printing_that_is_cut_short_is_finished_by_the_next_run_and_nothing_is_printed_twice(db, monkeypatch):
    printed = []

    def printer(content):
        if len(printed) == 2 and failing:
            raise KeyboardInterrupt
        printed.append(content)
        return b"%PDF"

    failing = True
    monkeypatch.setattr(documents, "KINDS", {kind: (*how[:2], printer) for kind, how in documents.KINDS.items()})
    strata = books.building()
    issue(strata, FIRST)
    with pytest.raises(KeyboardInterrupt):
        print_missing(strata)
    failing, progress = False, []
    assert print_missing(strata, progress=lambda *counts: progress.append(counts)) == 2
    assert (progress, print_missing(strata), len(printed)) == ([(1, 2), (2, 2)], 0, 4)


def test_a_helper_process_shares_the_printing_and_its_death_loses_nothing(tmp_path):
    jobs = [(books.print_process_id, (os.getpid(), tmp_path / "helped", number)) for number in range(6)]
    done = dict(print_all(jobs, helpers=1))
    assert [done[number].split()[0] for number in range(6)] == [b"%d" % number for number in range(6)]
    assert len({pdf.split()[1] for pdf in done.values()}) == 2
