"""The backup file: a zip with a manifest, and for each table a member that holds a JSON array for each row."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tenants.errors import Refusal

FORMAT = 1
MANIFEST = "manifest.json"


class StoredTable(BaseModel):
    model: str
    columns: list[str]
    rows: int
    sha256: str


class Manifest(BaseModel):
    format: int = FORMAT
    release: str
    made_at: datetime
    migrations: list[tuple[str, str]]
    tables: list[StoredTable]

    @property
    def summary(self) -> str:
        rows = {table.model: table.rows for table in self.tables}
        buildings = rows.get("tenants.strata", 0)
        return f"{buildings} building{'' if buildings == 1 else 's'} in {sum(rows.values()):,} rows"


def write_table(archive: zipfile.ZipFile, model: str, columns: list[str], rows: Iterable[list[Any]]) -> StoredTable:
    digest, count = hashlib.sha256(), 0
    with archive.open(_member(model), "w", force_zip64=True) as member:
        for row in rows:
            line = json.dumps(row, separators=(",", ":")).encode() + b"\n"
            member.write(line)
            digest.update(line)
            count += 1
    return StoredTable(model=model, columns=columns, rows=count, sha256=digest.hexdigest())


def read_table(archive: zipfile.ZipFile, table: StoredTable) -> Iterator[list[Any]]:
    with archive.open(_member(table.model)) as member:
        yield from map(json.loads, member)


@contextmanager
def open_whole(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Checks every byte before it lets anything be read."""
    with path.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            manifest = _checked_manifest(archive, path)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError) as error:
            cause = str(error).strip("\"'").splitlines()[:1] or ["it ends too soon"]
            raise Refusal.because(
                "damaged_backup",
                "{path} is damaged, or is no backup: {cause}. Nothing was restored.",
                path=path,
                cause=cause[0],
            ) from None
        yield archive, manifest


def _checked_manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    content = json.loads(archive.read(MANIFEST))
    if isinstance(content, dict) and content.get("format", FORMAT) != FORMAT:
        raise Refusal.because(
            "later_backup", "{path} was made by a later release. Upgrade this installation first.", path=path
        )
    manifest = Manifest.model_validate(content)
    for table in manifest.tables:
        with archive.open(_member(table.model)) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != table.sha256:  # type: ignore[call-overload]
                raise ValueError(f"the table {table.model} fails its checksum")
    return manifest


def _member(model: str) -> str:
    return f"tables/{model}.jsonl"
