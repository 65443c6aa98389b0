"""The program as a script meets it: a real process, its two streams and its exit status."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ems.cli import own_commands
from tests import cast

MANAGE = Path(__file__).parents[2] / "manage.py"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cli")


@pytest.fixture(scope="module")
def run(folder):
    def run(*arguments, **environment):
        own = {"EMS_HOME": str(folder / "new/home"), "DATABASE_URL": "", "DJANGO_SETTINGS_MODULE": "ems.settings"}
        command = [sys.executable, MANAGE, *arguments]
        return subprocess.run(command, env=os.environ | own | environment, cwd=folder, capture_output=True, text=True)

    meters = ["U1", "U2", "U3", "CP", "PV", "BAT_IN", "BAT_OUT", "EV1"]
    rows = (f"2025-01-01 {half // 2:02}:{half % 2 * 30:02},0.5,0,0,0,0,0,0,0" for half in range(48))
    (folder / "building.toml").write_text(cast.BUILDING)
    (folder / "readings.csv").write_text("\n".join([",".join(["start", *meters]), *rows]))
    for setting_up in (["load_building", "building.toml"], ["import_readings", "sample", "readings.csv"]):
        assert run(*setting_up).returncode == 0
    return run


def test_djangos_createsuperuser_may_be_the_first_command(run, tmp_path):
    result = run("createsuperuser", "--noinput", "--username=admin", "--email=a@example.com", EMS_HOME=str(tmp_path))
    assert (result.returncode, result.stderr) == (0, "")


def test_the_first_command_sets_the_home_up_and_json_stands_alone(run):
    result = run("bill", "sample", "--from", "2025-01-01", "--to", "2025-01-01", "--json")

    # 6 kWh at 8.405, 6 at 52.5313, 5 at 23.1138 and 7 at 18.9113 c, each rounded, and 45 c for the day.
    assert json.loads(result.stdout)["invoices"][0]["total"] == "6.58"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bill", "sample", "--month", "2025-01", "--json"], "U3: 2025-01-02 to 2025-01-31"),
        (["bill", "smaple", "--month", "2025-01"], "Did you mean 'sample'"),
        (["bill", "sample", "--month", "2025-13"], "not a month such as"),
        (["bill", "sample", "--from", "2025-01-01"], "both --from and --to"),
        (["load_building", "absent.toml"], "absent.toml: No such file"),
        (["load_building", "readings.csv"], "readings.csv: it is not valid TOML"),
    ],
)
def test_a_refusal_goes_to_standard_error_without_a_traceback(run, arguments, message):
    result = run(*arguments)

    assert (result.returncode > 0, result.stdout) == (True, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_missing_pango_gets_one_line_that_names_the_package(run, folder):
    # No library can be found through this cffi, as on a machine without Pango.
    (folder / "without-pango").mkdir()
    (folder / "without-pango/sitecustomize.py").write_text(
        "import cffi\n\ndef absent(self, name, flags=0):\n    raise OSError(name)\n\ncffi.FFI.dlopen = absent\n"
    )

    result = run("demo", PYTHONPATH=str(folder / "without-pango"))

    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "apt install libpango" in result.stderr


def test_help_lists_every_command_and_sets_nothing_up(run, folder):
    result = run("--help", EMS_HOME=str(folder / "untouched"))

    assert all(summary and f"  {name} " in result.stdout for name, summary in own_commands().items())
    assert not (folder / "untouched").exists()
