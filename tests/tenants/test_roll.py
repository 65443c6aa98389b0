from datetime import date

import pytest

from ems.building_file.loading import load_building
from ems.setup.roll import import_roll
from tenants.errors import Refusal
from tests import cast
from tests.tenants.metering.samples import as_file

NEW_UNITS = """Strata roll;Sample Court

Lot No.;Unit Entitlement;Owner Name;Owner E-mail;Tenant;Move in;Meter;NMI;Phone
4;12,5;Sample Investor;investor@example.com;Sample Tenant;3/2/2025;U4;;1
5;20;Sample Investor;;Vacant;;;8001000005;2
Total;32,5
"""


@pytest.fixture
def strata(db):
    return cast.load()


def bring(strata, text, **options):
    return import_roll(strata, as_file(text, "roll.csv"), now=cast.NOW, **options)


def stays(strata, code):
    return [*strata.units.get(code=code).occupancies.values_list("account__name", "valid_from", "valid_to")]


def test_a_roll_adds_units_people_and_meters_once(strata, ems, tmp_path):
    (tmp_path / "roll.csv").write_text(NEW_UNITS)

    report = ems("import_roll", "sample", tmp_path / "roll.csv", "--json")

    assert report["created"] == {"accounts": 2, "units": 2, "meters": 2, "occupancies": 1}
    assert "not used: Phone" in report["warnings"][0]
    assert strata.units.get(code="4", owner__email="investor@example.com", meters__code="U4").entitlement == 12.5
    assert stays(strata, "4") == [("Sample Tenant", date(2025, 2, 3), None)]
    assert "Nothing changed" in ems("import_roll", "sample", tmp_path / "roll.csv")


def test_a_new_resident_or_owner_needs_a_day_and_ends_the_time_of_the_one_before(strata):
    text = "Unit,Owner,Resident\n1,Sample Owner,Sample Newcomer\n2,Sample Buyer,Sample Resident 2\n"

    with pytest.raises(Refusal, match=r"roll\.csv, row 2: unit 1 has a new resident.*--as-of"):
        bring(strata, text)
    bring(strata, text, as_of=date(2025, 3, 10))

    assert stays(strata, "1") == [
        ("Sample Resident 1", date(2025, 1, 1), date(2025, 3, 9)),
        ("Sample Newcomer", date(2025, 3, 10), None),
    ]
    assert strata.units.get(code="2").sales.get(owner__name="Sample Buyer").valid_from == date(2025, 3, 10)
    assert len(stays(strata, "2")) == 1
    assert not bring(strata, text).created


def test_two_residents_with_one_name_have_an_account_each(strata):
    bring(strata, "Unit,Owner,Resident\n4,owner,Sample Person\n5,owner,Sample Person\n")

    assert strata.accounts.filter(name="Sample Person").count() == 2
    assert strata.accounts.get(code="owner", name="Sample Owner").owned_units.count() == 5


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("5,,,,,", "row 3: unit 5 is new, so it needs an owner"),
        ("5,B,nonsense,,,", "row 3: the account's email"),
        ("5,B,,C,2025-02-03,2025-01-01", "row 3.*'to' is before 'from'"),
        ("1,,,C,2024-06-01,", "row 3.*overlaps"),
        ("4,B,,,,", "row 3: another row gives unit 4 a different owner"),
        (",B,,,,", "row 3.*names no unit"),
    ],
)
def test_one_bad_row_stores_nothing(strata, row, message):
    with pytest.raises(Refusal, match=message):
        bring(strata, f"Unit,Owner,Owner email,Resident,Move in,Move out\n4,A,,,,\n{row}\n")
    assert (strata.units.count(), strata.accounts.count()) == (3, 4)


def test_what_was_imported_outlasts_the_building_file_which_may_refer_to_it(strata):
    bring(strata, NEW_UNITS)

    cast.load(extra='[[vehicles]]\ncode = "car"\naccount = "sample-tenant"\n')

    assert (strata.units.count(), strata.meters.filter(role="unit").count(), len(stays(strata, "4"))) == (5, 5, 1)


def test_a_building_file_undoes_a_roll_only_when_told_to(strata):
    bring(strata, "Unit,Tenant,Email\n1,Sample Resident 1,new@example.com\n")
    with pytest.raises(Refusal, match=r"(?s)would undo.*\(t1\): Email: t1@example.com → new@example.com \(Roll"):
        cast.load()

    warnings = load_building(cast.BUILDING.encode(), name="building.toml", overwrite=True).warnings

    assert "replaces what was imported for Sample Resident 1 (t1): email." in warnings[0]
    assert not strata.accounts.filter(imported=True).exists()
