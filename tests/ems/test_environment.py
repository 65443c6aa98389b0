"""A setting that is wrong, or a service that is down, gets one line and no traceback."""

import pytest

from tests.services.processes import Installation, free_port


def complaint(home, *command, **settings):
    result = Installation(home, **settings).attempt(*command)
    assert (result.returncode, result.stdout) == (1, "")
    [line] = result.stderr.splitlines()
    return line


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://127.0.0.1/ems"),
        ("DATABASE_URL", "postgresql://ems:hunter2@127.0.0.1:port/ems"),
        ("DATABASE_URL", "postgresql://127.0.0.1"),
        ("DATABASE_URL", "postgresql://127.0.0.1/ems?sslmood=require"),
        ("REDIS_URL", "127.0.0.1:6379"),
        ("REDIS_URL", "redis://:hunter2@127.0.0.1:port/0"),
        ("REDIS_URL", "redis://127.0.0.1/first"),
        ("EMS_SMTP_PORT", "70000"),
        ("EMS_SMTP_SECURITY", "maybe"),
        ("EMS_MAIL_FROM", "a@example.com\nBcc: b@example.com"),
        ("EMS_LOG_LEVEL", "loud"),
        ("EMS_RUN_LIMIT_MINUTES", "1\n2"),
        ("EMS_HOME", f"{__file__}/home"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, name, value):
    line = complaint(tmp_path, "runs", **{name: value})
    assert line.startswith(f"ems: {name}")
    assert "hunter2" not in line


def test_a_mail_server_needs_an_address_to_send_from(tmp_path):
    assert "EMS_MAIL_FROM" in complaint(tmp_path, "runs", EMS_SMTP_HOST="127.0.0.1")


@pytest.mark.parametrize("command", ["run_due", "health"])
def test_an_unreachable_database_is_named(tmp_path, command):
    port = free_port()
    line = complaint(tmp_path, command, DATABASE_URL=f"postgresql://ems:hunter2@127.0.0.1:{port}/ems")
    assert "the database cannot be used" in line
    assert str(port) in line
    assert "hunter2" not in line


def test_a_damaged_embedded_database_is_named(tmp_path):
    (tmp_path / "ems.sqlite3").write_text("These are not the tables that were here." * 100)
    assert "the database cannot be used" in complaint(tmp_path, "runs")


@pytest.mark.parametrize("command", ["worker", "beat"])
def test_an_unreachable_broker_is_named(tmp_path, command):
    port = free_port()
    line = complaint(tmp_path, command, REDIS_URL=f"redis://:hunter2@127.0.0.1:{port}/0")
    assert line.startswith(f"ems: REDIS_URL: redis://127.0.0.1:{port}/0 cannot be used")
    assert "hunter2" not in line


def test_a_worker_without_redis_points_to_cron(tmp_path):
    assert "ems run_due" in complaint(tmp_path, "worker")
