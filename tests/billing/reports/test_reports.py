import csv
import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from billing.invoices.credit_notes import cancel_invoice
from billing.ledger.balances import balances
from billing.ledger.payments import record_payment
from billing.periods.settling import settle_period
from billing.reports import xero
from billing.reports.catalogue import REPORTS, make_report, report_file
from billing.reports.issued import statement_for
from billing.reports.retailer import record_retailer_bill, retailer_sheet
from billing.reports.spans import financial_year_of, quarter_of
from tenants.errors import Refusal
from tests import books, cast
from tests.books import FIRST, SECOND, issue, text_of
from tests.cast import NOW

YEAR = (date(2024, 7, 1), date(2025, 6, 30))
FORMULA = "=SUM(1,2) <i>Sample</i>"


@pytest.fixture
def strata(db):
    strata = books.building(replace={"Sample Resident 1": FORMULA})
    issue(strata, FIRST)
    cast.put_readings(strata, *FIRST, {"U2": 0.9})
    issue(strata, SECOND)
    record_payment(books.account(strata, "t1"), Decimal(5), received_on=date(2025, 6, 1), now=NOW, note=FORMULA)
    record_retailer_bill(strata, *FIRST, charges=Decimal(100), reference=FORMULA)
    return strata


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_quarters_and_financial_years():
    assert quarter_of(date(2024, 12, 31)) == (date(2024, 10, 1), date(2024, 12, 31))
    assert financial_year_of(date(2025, 6, 30)) == financial_year_of(date(2024, 7, 1)) == YEAR


def test_the_years_statement_counts_a_correction_in_both_the_sales_and_the_supply_cost(strata):
    statement = statement_for(strata, *YEAR)
    fresh = [settle_period(strata, *days).statement for days in (FIRST, SECOND)]
    figures = statement.figures
    assert figures.billed == sum(invoice.total for invoice in strata.invoices.all())
    assert figures.supply_cost == sum(each.supply_cost for each in fresh)
    assert figures.net == sum(each.net for each in fresh) == sum(figures.parts.values())
    assert figures.units[1].energy_kwh.total == pytest.approx(sum(each.units[1].energy_kwh.total for each in fresh))
    assert "2025-01-09 to 2025-06-30" in statement.notes[0]


def test_a_cancelled_invoice_leaves_the_statement_until_it_is_billed_again(strata):
    cancel_invoice(strata.invoices.first(), reason="Wrong", now=NOW)
    statement = statement_for(strata, *YEAR)
    assert statement.figures.billed == sum(invoice.total for invoice in strata.invoices.all())
    assert "is yet to be billed" in " ".join(statement.notes)


def test_days_that_are_not_issued_give_a_draft(strata):
    assert statement_for(strata, *books.THIRD).is_draft


def test_the_journals_totals_are_the_invoices_gst_and_the_accounts_balances(strata):
    _, trial_balance, movements = make_report(strata, "journal", *YEAR, now=NOW).sheets
    assert movements.total[1:] == [sum(balances(strata).values()), sum(each.gst for each in strata.invoices.all())]
    assert trial_balance.total[2] == -trial_balance.total[3] > 0 == trial_balance.total[4]


@pytest.mark.parametrize("name", REPORTS)
def test_typed_text_stays_text_in_every_format(strata, name):
    made = {kind: report_file(strata, name, *YEAR, kind, now=NOW)[1] for kind in ("csv", "xlsx", "pdf")}
    cells = [cell for row in rows_of(made["csv"]) for cell in row]
    assert f"'{FORMULA}" in cells
    assert FORMULA not in cells
    book = openpyxl.load_workbook(io.BytesIO(made["xlsx"]))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert any(isinstance(cell.value, float) for cell in cells)
    assert ("Trial balance" if name == "journal" else FORMULA) in text_of(made["pdf"])


def test_the_retailers_bill_stands_beside_the_expected_one(db):
    strata = cast.load(replace={'supply_tariff = "synergy-ev-add-on"': 'supply_tariff = "synergy-a1"'})
    idle = dict.fromkeys(("U2", "U3", "CP", "PV", "BAT_IN", "BAT_OUT", "EV1"), 0)
    cast.put_readings(strata, *FIRST, idle | {"U1": 1})
    record_retailer_bill(strata, *FIRST, charges=Decimal(1), import_kwh=200)
    record_retailer_bill(strata, *FIRST, charges=Decimal(70), import_kwh=200)
    record_retailer_bill(strata, *SECOND, charges=Decimal(70))
    sheet, (problem,) = retailer_sheet(strata, *YEAR)
    assert sheet.rows[0][2:] == ["Imports, kWh", 200, 192, 8]
    assert sheet.rows[2][2:] == ["Charges", 70, Decimal("65.17"), Decimal("4.83")]  # 192 × 31.5823 + 4 × 113.22
    assert "Readings are missing" in problem
    with pytest.raises(Refusal, match="overlap the bill for 2025-01-01"):
        record_retailer_bill(strata, FIRST[1], FIRST[1], charges=Decimal(1))


def test_xeros_rows_add_up_to_each_invoice_and_its_gst_and_a_file_has_a_limit(strata, monkeypatch):
    cancel_invoice(strata.invoices.last(), reason="Wrong", now=NOW)
    monkeypatch.setattr(xero, "MOST_INVOICES", 4)
    files = [list(csv.DictReader(io.StringIO(content.decode()))) for _, content in xero.xero_files(strata, *YEAR)]
    assert [len({row["*InvoiceNumber"] for row in rows}) for rows in files] == [4, 3]
    for invoice in strata.invoices.all():
        rows = [row for rows in files for row in rows if row["*InvoiceNumber"] == invoice.number]
        assert sum(Decimal(row["*UnitAmount"]) * int(row["*Quantity"]) for row in rows) == invoice.total
        assert sum(Decimal(row["TaxAmount"]) for row in rows) == invoice.gst
    first = files[0][0]
    assert (first["*InvoiceDate"], first["*DueDate"], first["*TaxType"]) == (
        "01/06/2025",
        "22/06/2025",
        "GST on Income",
    )
    assert first["*ContactName"] == f"'{FORMULA} (t1)"


def test_days_billed_only_after_they_ended_get_no_table_that_shows_no_gst(db):
    strata = books.building()
    issue(strata, FIRST)

    def has_balances(days):
        return "GST and balances" in [sheet.name for sheet in make_report(strata, "revenue", *days, now=NOW).sheets]

    assert (has_balances(FIRST), has_balances(YEAR)) == (False, True)
