"""Short ways through the building file and the roll."""

from ems.building_file.loading import load_building
from ems.setup.roll import import_roll
from tests import cast
from tests.tenants.metering.samples import as_file


def edited(replace=None, extra="", text=cast.BUILDING):
    for old, new in (replace or {}).items():
        assert old in text, old
        text = text.replace(old, new)
    return text + extra


def load(replace=None, extra="", text=cast.BUILDING, **options):
    """Returns the report."""
    return load_building(edited(replace, extra, text).encode(), name="building.toml", now=cast.NOW, **options)


def roll(strata, text, **options):
    return import_roll(strata, as_file(text, "roll.csv"), now=cast.NOW, **options)


def pk(rows, code):
    return rows.get(code=code).pk
