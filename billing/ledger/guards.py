"""Triggers by which the database itself refuses to change or delete what is in the books."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.apps import apps
from django.db import connection, transaction

from tenants.models.log import Frozen

FROZEN = "The books are append-only: this row cannot be changed or deleted."
OVERLAP = "Issued periods cannot overlap."
REFUSE = """
CREATE OR REPLACE FUNCTION ems_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE integrity_constraint_violation USING MESSAGE = TG_ARGV[0]; END $$
"""
REFUSE_OVERLAP = """
CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN IF {overlaps} THEN RAISE integrity_constraint_violation USING MESSAGE = '{message}'; END IF; RETURN NEW; END $$
"""


@transaction.atomic
def install_guards(**_signal: Any) -> None:
    missing = missing_guards()
    with connection.cursor() as cursor:
        for name, _table, statements in _guards():
            for statement in statements if name in missing else []:
                cursor.execute(statement)


def missing_guards() -> list[str]:
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        else:
            cursor.execute("SELECT tgname FROM pg_trigger WHERE tgenabled <> 'D' AND pg_table_is_visible(tgrelid)")
        present = {name for (name,) in cursor.fetchall()}
    return [name for name, _table, _statements in _guards() if name not in present]


@contextmanager
def unguarded() -> Iterator[None]:
    """For restoring a backup, and for a migration that must rewrite rows. It is all one transaction."""
    with transaction.atomic():
        with connection.cursor() as cursor:
            for name, table, _statements in _guards():
                cursor.execute(
                    f"DROP TRIGGER IF EXISTS {name}" + ("" if connection.vendor == "sqlite" else f" ON {table}")
                )
        yield
        install_guards()


def _guards() -> Iterator[tuple[str, str, list[str]]]:
    """Each trigger's name, its table and the statements that make it."""
    tables = connection.introspection.table_names()
    triggers_of = _sqlite_triggers if connection.vendor == "sqlite" else _postgresql_triggers
    for model in apps.get_models():
        if issubclass(model, Frozen) and (table := model._meta.db_table) in tables:
            overlaps = (
                f"EXISTS (SELECT 1 FROM {table} WHERE strata_id = NEW.strata_id "
                "AND first_day <= NEW.last_day AND last_day >= NEW.first_day)"
            )
            for name, statements in triggers_of(table, overlaps if model.days_are_exclusive else ""):
                yield name, table, statements


def _sqlite_triggers(table: str, overlaps: str) -> Iterator[tuple[str, list[str]]]:
    triggers = {
        "update": ("UPDATE", "1", FROZEN),
        "delete": ("DELETE", "1", FROZEN),
        # INSERT OR REPLACE removes the old row without firing the trigger on DELETE.
        "replace": ("INSERT", f"EXISTS (SELECT 1 FROM {table} WHERE id = NEW.id)", FROZEN),
        "overlap": ("INSERT", overlaps, OVERLAP),
    }
    for suffix, (event, condition, message) in triggers.items():
        if condition:
            name, action = f"{table}_no_{suffix}", f"BEGIN SELECT RAISE(ABORT, '{message}'); END"
            yield name, [f"CREATE TRIGGER {name} BEFORE {event} ON {table} WHEN {condition} {action}"]


def _postgresql_triggers(table: str, overlaps: str) -> Iterator[tuple[str, list[str]]]:
    def create(name: str, event: str, each: str, function: str) -> str:
        return f"CREATE OR REPLACE TRIGGER {name} BEFORE {event} ON {table} FOR EACH {each} EXECUTE FUNCTION {function}"

    for event, each in {"update": "ROW", "delete": "ROW", "truncate": "STATEMENT"}.items():
        name = f"{table}_no_{event}"
        yield name, [REFUSE, create(name, event, each, f"ems_refuse('{FROZEN}')")]
    if overlaps:
        name = f"{table}_no_overlap"
        function = REFUSE_OVERLAP.format(name=name, overlaps=overlaps, message=OVERLAP)
        yield name, [function, create(name, "insert", "ROW", f"{name}()")]
