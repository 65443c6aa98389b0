"""Writes a backup of one instant, while the installation goes on working."""

import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from django.db import connection, transaction

from ems.backup.archive import MANIFEST, Manifest, StoredTable, write_table
from ems.backup.tables import Table, columns_of, encoder, state_after, tables_of
from ems.database import applied_migrations
from tenants.errors import Refusal

# Whoever holds a backup must not be able to use it to sign in.
LEFT_OUT = {"sessions.session"}


def save_backup(path: Path, *, now: datetime) -> Manifest:
    """The database is taken as it is, and not upgraded first. The file appears whole or not at all."""
    if path.exists():
        raise Refusal.because("backup_exists", "{path} exists already, and a backup never replaces a file.", path=path)
    if not path.parent.is_dir():
        raise Refusal.because("no_folder", "There is no folder {folder}.", folder=path.parent)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".ems-backup-") as folder, _one_instant():
        migrations = sorted(applied_migrations())
        tables = _tables(migrations)
        draft = Path(folder, "draft")
        draft.touch(mode=0o600)
        with draft.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                stored = [_save_table(archive, table) for table in tables]
                manifest = Manifest(release=version("strata-ems"), made_at=now, migrations=migrations, tables=stored)
                archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
            file.flush()
            os.fsync(file.fileno())
        draft.rename(path)
    return manifest


def _tables(migrations: list[tuple[str, str]]) -> list[Table]:
    if not migrations:
        raise Refusal.because(
            "nothing_to_back_up",
            "There is nothing to back up here. Do EMS_HOME and DATABASE_URL name the right installation?",
        )
    try:
        return [table for table in tables_of(state_after(migrations)) if table._meta.label_lower not in LEFT_OUT]
    except LookupError as unknown:
        raise Refusal.because(
            "later_database",
            "A later release has upgraded this database ({migration}). Back it up with that one.",
            migration=unknown,
        ) from None


def _save_table(archive: zipfile.ZipFile, table: Table) -> StoredTable:
    columns = columns_of(table)
    names, encoders = [column.attname for column in columns], [encoder(column) for column in columns]
    stored = table._base_manager.order_by("pk").values_list(*names).iterator(chunk_size=100)
    rows = (
        [None if value is None else encode(value) for encode, value in zip(encoders, row, strict=True)]
        for row in stored
    )
    return write_table(archive, table._meta.label_lower, names, rows)


@contextmanager
def _one_instant() -> Iterator[None]:
    """A transaction that sees no later change, and that holds up no writer."""
    database: Any = connection
    if database.vendor == "postgresql":
        with transaction.atomic(durable=True), database.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    database.ensure_connection()
    usual, database.transaction_mode = database.transaction_mode, "DEFERRED"
    try:
        with transaction.atomic(durable=True):
            yield
    finally:
        database.transaction_mode = usual
