"""A correction to the arithmetic leaves what was issued standing, and adjusts it with a reason."""

import json
import lzma
import shutil

from billing.settlement.versions import ARITHMETIC_VERSION
from tests.releases.make import FOLDER
from tests.services.processes import ROOT, Installation

NEXT = ARITHMETIC_VERSION + 1
ALLOCATING = "        self.allocation: Allocation = "
CORRECTION = f"""\
        if inputs.version >= {NEXT}:
            self.flows = replace(self.flows, units=self.flows.units * 1.1)
"""
OPEN_EVERY_LINE = "from opening import cents_unexplained; print(cents_unexplained())"


def rewrite(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def corrected_copy(folder):
    """The source, in which every home's meter is found to have read a tenth too low."""
    for name in ("billing", "ems", "optimization", "tenants", "templates"):
        shutil.copytree(ROOT / name, folder / name)
    for path in (ROOT / "manage.py", FOLDER / "opening.py"):
        shutil.copy(path, folder)
    versions = folder / "billing/settlement/versions.py"
    rewrite(versions, f"ARITHMETIC_VERSION = {ARITHMETIC_VERSION}", f"ARITHMETIC_VERSION = {NEXT}")
    rewrite(versions, "FAULTS = {", f'FAULTS = {{{NEXT}: "a sample fault",')
    rewrite(folder / "billing/settlement/energy.py", ALLOCATING, CORRECTION + ALLOCATING)
    return folder


def test_release_one_verifies_before_and_after_its_adjustments(tmp_path):
    source = corrected_copy(tmp_path / "source")
    (tmp_path / "ems.sqlite3").write_bytes(lzma.decompress((FOLDER / "1.0.0/ems.sqlite3.xz").read_bytes()))
    site = Installation(tmp_path, source=source)
    assert "all agree" in site.ems("verify")

    notes = site.ems("adjust", "sample", "--issue", "--json")["invoices"]

    lines = [line for note in notes for line in note["lines"]]
    assert sum(float(line["amount"]) for line in lines) > 1
    assert all("a fault in our calculation was corrected (a sample fault)" in line["description"] for line in lines)
    assert "all agree" in site.ems("verify")
    missed = json.loads(site.python(OPEN_EVERY_LINE))
    assert len(missed) > len(lines) and max(missed) < 5

    # The same correction, made to every version, is what the versions are there to prevent.
    rewrite(source / "billing/settlement/energy.py", f"inputs.version >= {NEXT}", "inputs.version")
    assert site.attempt("verify").returncode
