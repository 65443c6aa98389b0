"""The tables as they stood after a given set of migrations, and their values in a form that no database owns."""

import base64
from collections.abc import Callable, Collection
from graphlib import TopologicalSorter
from typing import Any

from django.db import connections, models
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.state import ProjectState
from django.utils.duration import duration_iso_string

MigrationName = tuple[str, str]
Table = type[models.Model]
Column = models.Field


def state_after(migrations: Collection[MigrationName]) -> ProjectState:
    """Raises LookupError, with its name, for a migration that this release does not have."""
    loader = MigrationLoader(None)
    if unknown := sorted(set(migrations) - set(loader.graph.nodes) - _squashed(loader)):
        raise LookupError(".".join(unknown[0]))
    return loader.project_state([name for name in migrations if name in loader.graph.nodes])


def _squashed(loader: MigrationLoader) -> set[MigrationName]:
    return {name for migration in loader.disk_migrations.values() for name in migration.replaces}


def tables_of(state: ProjectState) -> list[Table]:
    """A table comes after those that its rows cannot be without."""
    tables = [table for table in state.apps.get_models(include_auto_created=True) if not table._meta.proxy]
    needs = {
        table: {
            column.related_model._meta.concrete_model
            for column in columns_of(table)
            if column.related_model and not column.null
        }
        - {table}
        for table in tables
    }
    return list(TopologicalSorter(needs).static_order())


def columns_of(table: Table) -> list[Any]:
    return [column for column in table._meta.local_concrete_fields if not column.generated]


def encoder(column: Column) -> Callable[[Any], Any]:
    match (column.target_field if isinstance(column, models.ForeignKey) else column).get_internal_type():
        case "BinaryField":
            return lambda value: base64.b64encode(value).decode()
        case "DateField" | "DateTimeField" | "TimeField" | "DecimalField" | "UUIDField":
            return str
        case "DurationField":
            return duration_iso_string
    return lambda value: value


def decoder(column: Column) -> Callable[[Any], Any]:
    """From the archive's value to the one that this database's driver takes."""
    database = connections["default"]
    return lambda value: column.get_db_prep_save(None if value is None else column.to_python(value), database)
