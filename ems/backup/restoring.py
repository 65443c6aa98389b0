"""Loads a backup into the tables of the release that made it, then upgrades them as any database would be."""

import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.exceptions import FieldDoesNotExist, ValidationError
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from ems.backup.archive import Manifest, StoredTable, open_whole, read_table
from ems.backup.saving import LEFT_OUT
from ems.backup.tables import MigrationName, Table, decoder, state_after, tables_of
from ems.database import migrate, migration_lock
from tenants.errors import Refusal

# What an installation gathers merely by being started and visited.
INCIDENTAL = ("contenttypes.", "auth.permission", "auth.group", "sessions.", "axes.", "runs.")
BATCH_BYTES = 4_000_000


def restore_backup(path: Path) -> Manifest:
    with open_whole(path) as (archive, manifest):
        try:
            tables = {table._meta.label_lower: table for table in tables_of(state_after(manifest.migrations))}
        except LookupError as unknown:
            raise Refusal.because(
                "later_tables",
                "{path} was made by release {release}, which has tables that this one lacks ({migration}). Upgrade "
                "this installation first.",
                path=path,
                release=manifest.release,
                migration=unknown,
            ) from None
        if odd := sorted((tables.keys() - LEFT_OUT) ^ {table.model for table in manifest.tables}):
            raise Refusal.because(
                "wrong_manifest",
                "{path} is damaged: its manifest is wrong about {table}. Nothing was restored.",
                path=path,
                table=odd[0],
            )
        with migration_lock():
            _require_empty()
            _migrate_to(set(manifest.migrations))
            try:
                _load(archive, manifest, tables)
            except (DataError, IntegrityError, FieldDoesNotExist, ValidationError, ValueError) as error:
                cause = str(error).splitlines()[0]
                raise Refusal.because(
                    "unstorable_row",
                    "{path} holds a row that cannot be stored: {cause}. Nothing was restored.",
                    path=path,
                    cause=cause,
                ) from None
            migrate()
    return manifest


def _require_empty() -> None:
    existing = connection.introspection.table_names()
    for table in apps.get_models():
        meta = table._meta
        if meta.db_table in existing and not meta.label_lower.startswith(INCIDENTAL) and table._base_manager.exists():
            raise Refusal.because(
                "not_empty",
                "This installation is in use: it has {rows}. A backup is restored only into an empty one. Name a new "
                "folder in EMS_HOME, or a new database in DATABASE_URL.",
                rows=meta.verbose_name_plural,
            )


def _migrate_to(wanted: set[MigrationName]) -> None:
    """Backwards too, since an empty installation may have been set up by a later release than the backup's."""
    for backwards in (True, False):
        executor = MigrationExecutor(connection)
        applied = executor.loader.applied_migrations
        in_order = [step for step, _ in executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)]
        needless_or_lacking = [
            (step, backwards)
            for step in (reversed(in_order) if backwards else in_order)
            if ((step.app_label, step.name) in applied) == backwards != ((step.app_label, step.name) in wanted)
        ]
        if needless_or_lacking:
            executor.migrate(None, plan=needless_or_lacking)


@transaction.atomic
def _load(archive: zipfile.ZipFile, manifest: Manifest, tables: dict[str, Table]) -> None:
    quote = connection.ops.quote_name
    stored = {table.model: table for table in manifest.tables}
    with connection.cursor() as cursor:
        for label, table in tables.items():
            if label.startswith(INCIDENTAL):
                cursor.execute(f"DELETE FROM {quote(table._meta.db_table)}")
        for label, table in tables.items():
            if label in stored:
                _insert(cursor, table, stored[label], read_table(archive, stored[label]))
        connection.check_constraints()
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)


def _insert(cursor: Any, table: Table, stored: StoredTable, rows: Iterable[list[Any]]) -> None:
    """Plain SQL, since saving a model would stamp it with the present time."""
    quote = connection.ops.quote_name
    columns: list[Any] = [table._meta.get_field(name) for name in stored.columns]
    decoders = [decoder(column) for column in columns]
    names, places = ", ".join(quote(column.column) for column in columns), ", ".join(["%s"] * len(columns))
    for batch in _batches(rows):
        cursor.executemany(
            f"INSERT INTO {quote(table._meta.db_table)} ({names}) VALUES ({places})",
            [[decode(value) for decode, value in zip(decoders, row, strict=True)] for row in batch],
        )


def _batches(rows: Iterable[list[Any]]) -> Iterator[list[list[Any]]]:
    """By size and not by count, since a row may hold a whole uploaded file."""
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += 1000 + sum(len(value) for value in row if isinstance(value, str))
        if size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
