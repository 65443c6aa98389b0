import codecs
import gzip
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

from tenants.errors import Refusal
from tenants.tables import files
from tenants.tables.dates import describe_wall, parse_stamp
from tenants.tables.files import InputFile
from tenants.tables.reading import read_table
from tenants.tables.table import TableOptions, fold

CLEAN = "Date,Amount,Payer\n03/02/2025,12.50,Zoë\n14/02/2025,-1234.5,Sample\n"


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(InputFile("t.csv", content), options=TableOptions(**options))


def workbook(**sheets):
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


SHEET = [["Date", "Amount", "Payer"], [date(2025, 2, 3), 12.5, "Zoë"], [datetime(2025, 2, 14), -1234.5, "Sample"]]  # noqa: DTZ001
SAVED_AGAIN = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "edited on two systems": "Café\n".encode() + CLEAN.encode("cp1252"),
    "accents apart": CLEAN.replace("ë", "e\u0308"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Statement\nFrom,01/02/2025\nAccount,12345\n\n" + CLEAN,
    "two headers and units": CLEAN.replace("Date,Amount,Payer", "When,What,\nDATE , amount,Payer\n,$,-"),
    "empty rows and a total": CLEAN.replace("Zoë\n", "Zoë\n \n,,\n") + "Total,-1222,\nEnd of report\n",
    "a total with no label": CLEAN + ",-1222,\n",
    "joined files": CLEAN.replace("Zoë\n", "Zoë\nDate,Amount,Payer\n"),
    "dressed money": CLEAN.replace("12.50", "$12.50 CR").replace("-1234.5", '"($1,234.50)"'),
    "month first": CLEAN.replace("03/02", "2/3").replace("14/02", "2/14"),
    "month names": CLEAN.replace("/02/2025", "-Feb-25"),
    "day numbers": CLEAN.replace("03/02/2025", "45691").replace("14/02/2025", "45702"),
    "xlsx": workbook(Cover=[["Notes"]], Data=[["A title"], [], *SHEET]),
    "zip": zipped(**{"t.csv": CLEAN, "__MACOSX/._t.csv": "x"}),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_a_table_saved_another_way_gives_the_same_values(way):
    table = read(SAVED_AGAIN[way])

    assert table.dates(table.require("date")) == [date(2025, 2, 3), date(2025, 2, 14)]
    assert table.decimals(table.require("amount")) == [Decimal("12.5"), Decimal("-1234.5")]
    assert table.floats(table.require("amount")).tolist() == [12.5, -1234.5]
    assert table.cells(table.require("payer")) == ["Zoë", "Sample"]


def test_a_table_without_a_header_keeps_its_first_row_and_the_files_row_numbers():
    table = read('My bank\n\n03/02/2025,"+5.00","Two\nlines"\n04/02/2025,6,Total\n')

    assert (table.header, table.row_numbers, table.decimals(1)) == ([], [3, 5], [5, 6])


def test_known_names_find_the_header_of_a_table_without_dates():
    table = read_table(InputFile("roll", b"Roll,Sample Court\nLot,Owner\n1,Total Care\n"), names=["lot", "owner"])

    assert table.rows == [["1", "Total Care"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("Date,Amount\n", "no rows below"),
        (CLEAN.replace("12.50", "about 12"), "row 2, column 'Amount': 'about 12' is not a number"),
        (CLEAN.replace("12.50", "inf"), "row 2.*not a number"),
        (CLEAN.replace("12.50", "1_2"), "row 2.*not a number"),
        (CLEAN.replace("12.50", "12,50"), "row 2: it has 4 cells"),
        (CLEAN.replace("03/02", "31/02"), "row 2, column 'Date'.*not a date"),
        (CLEAN.replace("03/02", "02/13"), "other way round"),
        (CLEAN.replace("Zoë", '"Zoë'), "row 2: a quotation mark"),
        ("Date;Amount\n03/02/2025;1,234\n", "row 2.*--decimal"),
        ("Date;Amount\n03/02/2025;987\n04/02/2025;1.234\n", "row 3.*--decimal"),
        (CLEAN.replace("Zoë", "Пример").encode("cp1251"), "--encoding"),
        (workbook(A=SHEET, B=SHEET), "--sheet"),
        (workbook(A=SHEET)[:-40], "damaged"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\x00\x01\x02\x81", "not .*text"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read_is_refused_with_its_place(content, message):
    with pytest.raises(Refusal, match=message):
        table = read(content)
        table.dates(0)
        table.floats(1)


def test_options_settle_what_is_ambiguous():
    text = "Date;Amount;Payer\n03/02/2025;1,234;Łukasz\n".encode("cp1250")
    table = read(text, decimal="comma", dates="month-first", encoding="cp1250")

    assert (table.dates(0), table.floats(1)[0], table.cells(2)) == ([date(2025, 3, 2)], 1.234, ["Łukasz"])
    assert len(read(workbook(A=SHEET, B=SHEET[:2]), sheet="B").rows) == 1


@pytest.mark.parametrize(
    ("text", "wall", "offset_hours"),
    [
        ("2025-02-03T14:30:00.000Z", "2025-02-03 14:30", 0),
        ("2025-02-03 14:30:00 +0930", "2025-02-03 14:30", 9.5),
        ("3/2/25 12:30:00 AM", "2025-02-03 00:30", None),
        ("Mon, 3rd February 2025 2pm AEDT", "2025-02-03 14:00", 11),
        ("Feb 3, 2025, 12:05\u202fPM", "2025-02-03 12:05", None),
        ("02.02.2025 24:00", "2025-02-03 00:00", None),
        ("202502031430", "2025-02-03 14:30", None),
        ("45691.0416666667", "2025-02-03 01:00", None),
        ("1738540800", "2025-02-03 00:00", 0),
    ],
)
def test_times_are_read_as_people_write_them(text, wall, offset_hours):
    stamp = parse_stamp(text)

    assert (describe_wall(stamp.wall), stamp.offset) == (wall, offset_hours and offset_hours * 3600)


def test_codes_keep_their_digits_apart_and_lose_a_needless_decimal():
    assert fold("Unit 1/12") == fold("unit_1-12") != fold("Unit 11/2")
    assert read("Date,Lot\n03/02/2025,12.0\n03/02/2025,n/a\n").labels(1) == ["12", ""]


def test_a_sheet_with_a_stray_cell_far_away_is_refused_before_it_is_loaded():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["ZZ50000"] = "x"
    book.save(stream)

    with pytest.raises(Refusal, match="reaches to cell ZZ50000"):
        read(stream.getvalue())


def test_files_past_the_limits_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(Refusal, match="unpacks to more than"):
        read(zipped(a=zipped(b="0" * 600), c=zipped(d="0" * 600)))

    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(Refusal, match="larger than 200 MB"):
        InputFile.from_path(tmp_path / "big.csv")
