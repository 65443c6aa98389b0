"""The manual's page and the starting file must say what the loader does."""

import re
from pathlib import Path

import pytest
from django.utils import timezone

from ems.building_file.sections import SECTIONS, STRATA
from tenants.errors import Refusal
from tenants.models import Strata
from tests import cast

PAGE = (Path(__file__).parents[3] / "docs/building-file.md").read_text()


@pytest.mark.parametrize("section", [STRATA, *SECTIONS], ids=lambda section: section.name)
def test_every_table_and_key_is_in_the_manual(section):
    assert f"[{section.name}]" in PAGE
    assert [key for key in [*section.field_of_key, *section.shorthands] if f"`{key}`" not in PAGE] == []


def test_the_manuals_tariff_loads(db):
    (example,) = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    assert cast.load(extra=example).tariffs.filter(code="retailer").count() == 3


def test_the_starting_file_loads_as_it_is_and_with_its_examples_uncommented(ems, tmp_path):
    path = tmp_path / "new.toml"
    ems("init", path)
    ems("load_building", path)
    assert Strata.objects.get().meters.count() == 6
    assert Strata.objects.get().billing_from < timezone.now().date().replace(day=1)  # a month that can be issued

    path.write_text(re.sub(r"(?m)^# (?=\[\[|\]|  \{|(?!abn)\w+ = )", "", path.read_text()))
    ems("load_building", path)
    assert Strata.objects.get().chargers.get().daily_kwh == 10


def test_init_never_overwrites(ems, tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    with pytest.raises(Refusal, match="already there"):
        ems("init", tmp_path / "mine.toml")
    assert (tmp_path / "mine.toml").read_text() == "mine"
