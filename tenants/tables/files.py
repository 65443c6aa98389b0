"""Files as users hand them over: their limits, their archives and their encodings."""

import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tenants.errors import Refusal
from tenants.messages import Message, option, placed

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 200 * MEGABYTE
MAX_UNPACKED_BYTES = 400 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 5_000
MAX_ARCHIVE_DEPTH = 3
MAX_SHEET_CELLS = 30_000_000

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_MARK = b"\x1f\x8b"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# UTF-32's mark begins with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, ValueError, RuntimeError)


@dataclass(frozen=True)
class InputFile:
    name: str
    content: bytes

    def __post_init__(self) -> None:
        _check_size(self.name, len(self.content))

    @classmethod
    def from_path(cls, path: Path) -> "InputFile":
        _check_size(str(path), path.stat().st_size)
        with path.open("rb") as stream:  # a pipe has no size
            return cls(str(path), stream.read(MAX_FILE_BYTES + 1))

    def refusal(self, problem: str, row: int | None = None) -> Refusal:
        return Refusal(placed(self.name if row is None else f"{self.name}, row {row}", problem))


def printable(name: str) -> str:
    """A name may hold characters that a database refuses."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        template = "it is larger than {megabytes} MB. Split it into shorter periods."
        raise Refusal.because("file_too_large", template, megabytes=MAX_FILE_BYTES // MEGABYTE).at(name)


def is_workbook(file: InputFile) -> bool:
    if not file.content.startswith(ZIP_MARKS):
        return file.content.startswith(OLD_EXCEL_MARK)
    return not WORKBOOK_PARTS.isdisjoint(_open_zip(file).namelist())


def check_sheet_sizes(file: InputFile) -> None:
    """A sheet is held in memory from its first cell to its last, so one stray cell far away can take it all."""
    if not file.content.startswith(ZIP_MARKS):
        return
    archive = _open_zip(file)
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            try:
                with archive.open(name) as sheet:
                    corner = re.search(rb'<dimension ref="[A-Z0-9]+:([A-Z]{1,3})([0-9]{1,9})"', sheet.read(4096))
            except ARCHIVE_ERRORS:
                raise _damaged(file) from None
            if corner:
                columns = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(corner[1])))
                if columns * int(corner[2]) > MAX_SHEET_CELLS:
                    cell = (corner[1] + corner[2]).decode()
                    raise file.refusal(
                        Message(
                            "stray_cells",
                            "a sheet reaches to cell {cell}. Remove the stray cells, or save it as CSV.",
                            cell=cell,
                        )
                    )


def unpack(file: InputFile) -> list[InputFile]:
    """The files within an archive, or else the file itself."""
    found, waiting, room = [], [(file, 0)], MAX_UNPACKED_BYTES
    while waiting:
        current, depth = waiting.pop()
        if not current.content.startswith((*ZIP_MARKS, GZIP_MARK)) or is_workbook(current):
            found.append(current)
            continue
        if depth == MAX_ARCHIVE_DEPTH:
            raise current.refusal(
                Message("nested_too_deep", "archives are nested more than {most} deep.", most=MAX_ARCHIVE_DEPTH)
            )
        try:
            members = _members(current, room)
        except ARCHIVE_ERRORS:
            raise _damaged(current) from None
        room -= sum(len(member.content) for member in members)
        waiting += [(member, depth + 1) for member in reversed(members)]
        if len(found) + len(waiting) > MAX_ARCHIVE_MEMBERS:
            raise file.refusal(
                Message("too_many_files", "it holds more than {most} files.", most=f"{MAX_ARCHIVE_MEMBERS:,}")
            )
    if not found:
        raise file.refusal(Message("empty_archive", "the archive is empty."))
    return found


def _members(file: InputFile, room: int) -> list[InputFile]:
    if file.content.startswith(GZIP_MARK):
        member = InputFile(file.name, gzip.GzipFile(fileobj=io.BytesIO(file.content)).read(MAX_FILE_BYTES + 1))
        _check_unpacked(file, len(member.content), room)
        return [member]
    archive, members = _open_zip(file, room), []
    for entry in archive.infolist():
        path = PurePosixPath(entry.filename)
        if not (entry.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts):
            name = f"{file.name} ({entry.filename})"
            _check_size(name, entry.file_size)
            with archive.open(entry) as stream:  # a bounded read, in case the stated size is false
                members.append(InputFile(name, stream.read(entry.file_size + 1)))
    return members


def _open_zip(file: InputFile, room: int | None = None) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
    except ARCHIVE_ERRORS:
        raise _damaged(file) from None
    size = sum(entry.file_size for entry in archive.infolist())
    _check_unpacked(file, size, MAX_UNPACKED_BYTES if room is None else room)
    return archive


def _check_unpacked(file: InputFile, size: int, room: int) -> None:
    if size > room:
        raise file.refusal(
            Message(
                "archive_too_large",
                "it unpacks to more than {megabytes} MB. Split it.",
                megabytes=MAX_UNPACKED_BYTES // MEGABYTE,
            )
        )


def _damaged(file: InputFile) -> Refusal:
    return file.refusal(Message("damaged_archive", "the archive is damaged, cut short or locked with a password."))


def decode(file: InputFile, encoding: str | None = None) -> str:
    """The text, with \\n for every line end. With no mark and no `encoding`, it is UTF-8 or else Windows-1252."""
    content = file.content
    if content.startswith(b"%PDF"):
        raise file.refusal(Message("is_pdf", "it is a PDF. Ask for the data as CSV or xlsx."))
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    named = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(named) if named else _utf8_or_windows(content)
    except UnicodeError:
        problem = Message(
            "wrong_encoding",
            "it is not {tried} text. Save it as UTF-8, or give {encoding}.",
            tried=named or "UTF-8 or Windows-1252",
            encoding=option("encoding"),
        )
        raise file.refusal(problem) from None
    except (LookupError, ValueError):
        template = "'{name}' is not an encoding. Give one such as utf-8 or cp1252."
        raise Refusal.because("no_such_encoding", template, name=named) from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise file.refusal(
            Message("unknown_format", "it is not text, a spreadsheet or a zip."),
            text.count("\n", 0, text.index("\x00")) + 1,
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:  # a terminal would obey these when a cell is shown
        text = re.sub(r"\x1b(\[[0-9;]*m)?", "", text)
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _utf8_or_windows(content: bytes) -> str:
    """A file that was edited on two systems may be partly each."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        text = content.decode(errors="surrogateescape")
    # Western languages have few accented letters in a row, and other scripts have nothing else.
    if re.search("[^\x00-\x7f]{4}|(?:[^\x00-\x7f][ -~]?){6}", text):
        raise UnicodeError
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:200]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return None
