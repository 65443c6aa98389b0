"""A program that imports a release's public functions and classes, and calls them as it did, must go on working."""

from functools import reduce
from importlib import import_module

import pytest

from tests.releases.make import FOLDER
from tests.releases.names import arguments_of


def still_takes(released, now):
    """Each argument keeps its name, its position and its default, and each new one has a default."""
    by_position = [each.rstrip("=") for each in released if not each.startswith("*")]
    names, optional = {each.strip("*=") for each in now}, {each.strip("*=") for each in now if each.endswith("=")}
    required_then = {each.strip("*=") for each in released if not each.endswith("=")}
    return (
        [each.rstrip("=") for each in now[: len(by_position)]] == by_position
        and {each.strip("*=") for each in released} <= names
        and names - optional <= required_then
    )


@pytest.mark.parametrize("listing", sorted(FOLDER.glob("*/names.txt")), ids=lambda path: path.parent.name)
def test_every_released_name_is_there_with_its_arguments(listing):
    broken = []
    for place, *released in map(str.split, listing.read_text().splitlines()):
        module, name = place.split(":")
        thing = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), import_module(module))
        if thing is None or not still_takes(released, arguments_of(thing)):
            broken.append(place)
    assert broken == []


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from tenants.metering.series import Roles  # noqa: F401
