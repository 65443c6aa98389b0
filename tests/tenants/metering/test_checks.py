from datetime import date

import numpy as np
import pytest

from tenants.metering.checks import check_readings
from tests import cast
from tests.tenants.metering.samples import bring, stored, table

FIRST, LAST = date(2025, 2, 3), date(2025, 2, 9)
GATE = '[[meters]]\ncode = "IN"\nrole = "gate_import"\n[[meters]]\ncode = "OUT"\nrole = "gate_export"\n'


def found_after(meter=None, intervals=None, kwh=None, *, gate_factor=1.01):
    strata = cast.load(extra=GATE)
    energy = cast.sample_kwh(strata.timeline(FIRST, LAST))
    if meter:
        energy[meter][intervals] = kwh
    net = sum(-kwh if name in ("PV", "BAT_OUT") else kwh for name, kwh in energy.items())
    energy |= {"IN": np.maximum(net, 0) * gate_factor, "OUT": np.maximum(-net, 0)}
    cast.put_readings(strata, FIRST, LAST, energy)
    return [(found.kind, found.meter, [day.day for day in found.days]) for found in check_readings(strata, FIRST, LAST)]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ((), []),
        (("U1", 50, 4), []),
        (("EV1", slice(None), 0), []),
        (("U1", 50, 40), [("spike", "IN", [4]), ("spike", "U1", [4])]),
        (("BAT_OUT", 0, 4), [("spike", "BAT_OUT", [3])]),
        (("U2", slice(48, 100), 0.3), [("stuck", "U2", [4, 5])]),
        (("CP", slice(0, 144), 0), [("stuck", "CP", [3, 4, 5])]),
    ],
    ids=["sound", "an oven", "an idle charger", "a spike", "past its rating", "stuck", "silent"],
)
def test_only_readings_that_look_wrong_are_warned_of(db, change, expected):
    assert found_after(*change) == expected


def test_a_gate_that_disagrees_with_the_other_meters_is_warned_of(db):
    assert found_after(gate_factor=np.repeat([1, 1, 1.5, 1, 1, 1, 1], 48)) == [("gate", "IN", [5])]


def test_an_import_warns_and_stores_the_reading_as_it_is(db):
    strata = cast.load()

    report = bring(strata, table([0.2, 0.3] * 20 + [90]))

    assert "spike of 180.0 kW at 2025-02-03 20:00" in report.warnings[0]
    assert stored(strata, FIRST).kwh("U1")[40] == 90
