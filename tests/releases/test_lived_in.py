"""The buildings of `lived_in.py`, as release 1.0.0 stored them, go on in this one."""

import json
from decimal import Decimal

import pytest

from billing.settlement.versions import EV_USERS_BY_DAY, FAULTS
from tests import cast
from tests.releases import lived_in
from tests.releases.make import FOLDER
from tests.services.processes import Installation

DIFFERENCES = """
import json
from billing.invoices.adjustment_notes import issue_adjustments
from billing.invoices.verifying import verify_books
from tenants.models import Strata
from tests.cast import NOW
from tests.releases.opening import cents_unexplained

def differences():
    found = [each for strata in Strata.objects.all() for each in verify_books(strata).differences]
    return [each for each in found if "has no PDF" not in each]  # the backup was kept small

report = {"before": differences()}
for strata in Strata.objects.all():
    report[strata.code] = {
        note.account.code: [str(note.total), str(note.gst), *(line.description for line in note.content.lines)]
        for note in issue_adjustments(strata, now=NOW)
    }
    report[f"{strata.code} gst"] = [[str(row.valid_from), row.registered] for row in strata.gst_registrations.all()]
print(json.dumps(report | {"after": differences(), "missed": cents_unexplained()}))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Installation(tmp_path_factory.mktemp("lived-in"))
    site.ems("restore", FOLDER / "1.0.0/lived-in.zip")
    return site


@pytest.fixture(scope="module")
def report(site):
    return json.loads(site.python(DIFFERENCES))


def test_everything_verifies_and_opens_before_and_after_its_adjustments(report):
    assert report["before"] == report["after"] == []
    # The pair of lines that takes back a wrong GST misses by an earlier note, which had none.
    *others, one, other = sorted(report["missed"])
    assert len(others) > 100 and max(others) < 3
    assert round(one) == round(other) == 53


def test_only_a_corrected_fault_reopens_anything(report):
    assert report["portal"] == {}
    assert report["options gst"] == []
    reasons = [reason for _, _, *own in report["options"].values() for reason in own]
    assert all(reason.endswith(f"({FAULTS[EV_USERS_BY_DAY]})") for reason in reasons)
    assert Decimal(report["options"]["t2"][0]) < 0  # who left on 6 January


def test_a_swap_s_day_that_was_billed_twice_is_credited_with_its_reason(report):
    total, _, description = report["swap"]["t2"]
    assert Decimal(total) < -1
    assert "a meter was replaced had been counted twice" in description


def test_registration_is_dated_from_the_books_and_a_reissue_s_wrong_gst_is_taken_back(report):
    assert report["gst gst"] == [["None", False], ["2025-01-05", True]]
    assert list(report["gst"]) == ["t3"]
    total, gst, description, _ = report["gst"]["t3"]
    assert (Decimal(total), Decimal(gst) < 0) == (0, True)
    assert "GST did not follow the strata's registration" in description


def test_history_is_in_the_log_and_an_old_file_cannot_undo_it(site, tmp_path):
    move, lost_meter = site.ems("history", "portal", "--json")["entries"]
    assert (move["door"], move["made_by"]) == ("portal", "manager@portal.example")
    assert move["summary"] == "Sample Resident 2's last day in unit 2 is 2 Jan 2025."
    assert "pump named the meter POOL" in lost_meter["summary"]

    (tmp_path / "old.toml").write_text(cast.BUILDING.replace('"sample"', '"portal"') + lived_in.PORTAL_EXTRA)
    assert "last day in unit 2" in site.attempt("load_building", tmp_path / "old.toml").stderr
    assert 'code = "lights"\nmeter = "CP"' in site.ems("export_building", "portal")
