"""The portal words a refusal by its code, so each refusal needs one, and a reworded code must mean one thing."""

import ast
from collections import Counter
from pathlib import Path

import pytest

from ems.portal.saying import TEMPLATES

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def calls():
    """The place, the function's name and the first argument of each call in the source."""
    return [
        (f"{path.name}:{node.lineno}", getattr(node.func, "id", None) or getattr(node.func, "attr", ""), node.args[0])
        for package in ("billing", "ems", "optimization", "tenants")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and node.args
    ]


def test_no_refusal_is_made_from_bare_text(calls):
    refusals = [(place, first) for place, name, first in calls if name in ("Refusal", "refusal")]
    assert len(refusals) > 50
    assert [place for place, first in refusals if isinstance(first, ast.Constant | ast.JoinedStr)] == []


def test_each_code_that_the_portal_rewords_is_given_in_one_place(calls):
    codes = Counter(getattr(first, "value", None) for _, name, first in calls if name in ("Message", "because"))
    assert {code: codes[code] for code in TEMPLATES} == dict.fromkeys(TEMPLATES, 1)
