"""Each installation here is a real one, in processes of its own."""

import hashlib
import json
import re
import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
from django.db.migrations.loader import MigrationLoader

from ems.backup.archive import MANIFEST
from ems.backup.restoring import restore_backup
from tenants.errors import Refusal
from tests.releases.make import FOLDER
from tests.services.processes import Installation
from tests.services.sample import fill

INVOICES = "tables/invoices.invoice.jsonl"
USE = """
from datetime import date
from decimal import Decimal
from django.contrib.auth.models import User
from django.utils import timezone
from billing.ledger.payments import record_payment
from ems.runs.schedule import perform_due
from optimization.plans.planning import plan_day
from tenants.models import Strata

strata, now = Strata.named("sample"), timezone.now()
plan_day(strata, date(2025, 2, 1), now=now)
list(perform_due(now=now))
record_payment(strata.accounts.get(code="t1"), Decimal("1.05"), received_on=strata.local_day(now), now=now, note="Zoë")
User.objects.create(username="manager@example.com")
"""


@pytest.fixture(scope="session")
def used(empty_home, tmp_path_factory):
    """An embedded installation with readings, a plan, invoices and their PDFs, mail, a payment and a user."""
    installation = Installation(shutil.copytree(empty_home, tmp_path_factory.mktemp("used") / "home"))
    fill(installation, then=USE)
    return installation


@pytest.fixture(scope="session")
def backup(used, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backups")
    used.ems("backup", folder)
    return next(folder.glob("ems-*.zip"))


def contents(installation):
    """Every row and trigger, read without the product. JSON is parsed, since PostgreSQL reorders its keys."""

    def read(row):
        return [
            json.loads(value) if isinstance(value, str) and value.startswith(("{", "[")) else value for value in row
        ]

    with closing(sqlite3.connect(installation.home / "ems.sqlite3")) as database:
        names = database.execute("SELECT type, name FROM sqlite_master").fetchall()
        own = [name for kind, name in names if kind == "table" and name not in ("django_migrations", "sqlite_sequence")]
        rows = {name: [read(row) for row in database.execute(f"SELECT * FROM {name} ORDER BY 1")] for name in own}
    return rows | {"triggers": sorted(name for kind, name in names if kind == "trigger")}


def rewritten(backup, path, change):
    with zipfile.ZipFile(backup) as source, zipfile.ZipFile(path, "w") as target:
        members = {name: source.read(name) for name in source.namelist()}
        manifest = json.loads(members[MANIFEST])
        change(members, manifest)
        for name, content in (members | {MANIFEST: json.dumps(manifest)}).items():
            target.writestr(name, content)
    return path


def test_every_row_comes_back_the_books_verify_and_a_second_restore_is_refused(used, backup, tmp_path):
    copy = Installation(tmp_path)
    assert "Restored 1 building" in copy.ems("restore", backup)
    before = contents(used)
    assert len(before["invoices_document"]) == 4
    assert before["triggers"]
    assert contents(copy) == before
    assert "in use" in copy.attempt("restore", backup).stderr
    assert contents(copy) == before
    copy.ems("verify")


def test_a_backup_from_before_some_migrations_is_upgraded_even_in_an_installation_that_is_set_up(
    used, empty_home, tmp_path
):
    old = Installation(shutil.copytree(used.home, tmp_path / "old"))
    new = Installation(shutil.copytree(empty_home, tmp_path / "new"))
    old.ems("migrate", "outbox", "zero", "--skip-checks")
    old.ems("backup", tmp_path / "old.zip")
    assert "outbox_message" not in contents(old)  # taking the backup upgraded nothing
    new.ems("restore", tmp_path / "old.zip")
    assert contents(new) == contents(used) | {"outbox_message": []}


def test_every_migration_can_be_undone_as_a_restore_may_need():
    migrations = MigrationLoader(None).disk_migrations.values()
    assert [str(each) for each in migrations if not all(step.reversible for step in each.operations)] == []


def test_a_backup_is_private_and_replaces_no_file(used, backup, tmp_path):
    assert backup.stat().st_mode & 0o077 == 0
    assert [path.name for path in backup.parent.iterdir()] == [backup.name]
    assert "exists already" in used.attempt("backup", backup).stderr
    assert "nothing to back up" in Installation(tmp_path).attempt("backup", tmp_path).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda members, _: members.pop(INVOICES), "damaged.*invoices.invoice"),
        (lambda members, _: members.update({INVOICES: members[INVOICES].replace(b"1", b"7", 1)}), "checksum"),
        (lambda _, manifest: manifest.pop("tables"), "is damaged"),
        (lambda _, manifest: manifest["tables"].pop(), "is damaged"),
        (lambda _, manifest: manifest.update(format=2), "later release"),
        (lambda _, manifest: manifest["migrations"].append(["tenants", "9999_later"]), "9999_later.*Upgrade"),
    ],
)
def test_an_altered_or_a_later_archive_is_refused_before_the_database_is_touched(backup, tmp_path, change, message):
    with pytest.raises(Refusal, match=message):  # this test has no leave to use a database
        restore_backup(rewritten(backup, tmp_path / "altered.zip", change))


def test_an_archive_that_is_cut_short_or_has_a_byte_changed_is_refused(backup, tmp_path):
    whole, path = backup.read_bytes(), tmp_path / "copy.zip"
    with zipfile.ZipFile(backup) as archive:
        members = [each for each in archive.filelist if each.compress_size > 300]
    spots = [each.header_offset + 100 + each.compress_size // 2 for each in members]  # past the header, in the data
    assert len(spots) > 10
    cut = [whole[:size] for size in (0, 10, len(whole) // 2, len(whole) - 30)]
    for content in [*cut, *(whole[:at] + bytes([whole[at] ^ 255]) + whole[at + 1 :] for at in spots)]:
        path.write_bytes(content)
        with pytest.raises(Refusal, match="is damaged"):
            restore_backup(path)


@pytest.mark.services
def test_a_backup_goes_to_postgresql_and_on_and_back_unchanged(
    used, backup, empty_home, empty_database, new_database, tmp_path
):
    first, second = (Installation(tmp_path / name, DATABASE_URL=new_database(empty_database)) for name in "ab")
    last = Installation(shutil.copytree(empty_home, tmp_path / "c"))
    for number, server in enumerate((first, second)):
        server.ems("restore", backup)
        server.ems("backup", backup := tmp_path / f"{number}.zip")
    last.ems("restore", backup)
    assert contents(last) == contents(used)
    second.ems("send_invoices", "sample", "--all")  # a new row finds its id free
    second.ems("verify")


def test_a_row_that_the_database_refuses_takes_every_other_with_it(backup, empty_home, tmp_path):
    def drop_the_accounts(members, manifest):
        members["tables/tenants.account.jsonl"] = b""
        [table] = [table for table in manifest["tables"] if table["model"] == "tenants.account"]
        table["sha256"] = hashlib.sha256(b"").hexdigest()

    target = Installation(shutil.copytree(empty_home, tmp_path / "home"))
    before = contents(target)
    result = target.attempt("restore", rewritten(backup, tmp_path / "altered.zip", drop_the_accounts))
    assert "Nothing was restored" in result.stderr
    assert contents(target) == before


@pytest.mark.services
def test_release_one_s_books_are_upgraded_on_postgresql(new_database, empty_database, tmp_path):
    """Into tables that have their triggers, which the migrations must get past and put back."""
    site = Installation(tmp_path, DATABASE_URL=new_database(empty_database))

    site.ems("restore", FOLDER / "1.0.0/lived-in.zip")

    said = site.attempt("verify")
    assert "has no PDF" in said.stdout + said.stderr  # the backup was kept small
    assert not re.search("trigger|GST|now gives", said.stdout + said.stderr)
    assert site.rows("SELECT count(*) FROM invoices_coverage WHERE taxed <> 0")[0][0] > 10
