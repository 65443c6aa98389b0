"""What each release stored must open, whole, in this one."""

import json
import lzma

import pytest
from pypdf import PdfReader

from tests.releases.make import FOLDER, SECOND_PERIOD
from tests.services.processes import Installation

RELEASES = sorted(path.parent for path in FOLDER.glob("*/issued.json"))


def contains(newer, older):
    """Later versions may add keys, and nothing else may differ."""
    if isinstance(older, dict):
        return all(key in newer and contains(newer[key], value) for key, value in older.items())
    if isinstance(older, list):
        return len(newer) == len(older) and all(map(contains, newer, older))
    return newer == older


def test_there_is_a_release_to_open():
    assert RELEASES


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize("source", ["database", "backup"])
def test_it_opens_verifies_and_bills_on(release, source, tmp_path):
    site, issued = Installation(tmp_path), json.loads((release / "issued.json").read_text())
    if source == "database":
        (tmp_path / "ems.sqlite3").write_bytes(lzma.decompress((release / "ems.sqlite3.xz").read_bytes()))
    else:
        site.ems("restore", release / "backup.zip")

    assert "all agree" in site.ems("verify")
    assert contains(site.ems("bill", "sample", *SECOND_PERIOD, "--json", "--out", tmp_path / "pdfs"), issued)
    first = issued["invoices"][0]
    (pdf,) = (tmp_path / "pdfs").glob(f"{first['number']}*")
    assert f"${first['total']}" in PdfReader(pdf).pages[0].extract_text()

    following = site.ems("bill", "sample", "--from", "2025-01-07", "--to", "2025-01-09", "--json")
    assert {line["kind"] for invoice in following["invoices"] for line in invoice["lines"]} & {
        "adjustment",
        "grid",
    } == {"grid"}
