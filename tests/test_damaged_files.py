"""Whatever is done to a file, it is read or refused: there is never a traceback."""

import io
import os
import random
import re
import zipfile
from contextlib import suppress

import pytest

from billing.tariffs.cdr.importing import import_plan
from billing.tariffs.market_prices import import_prices
from ems.setup.roll import import_roll
from tenants.errors import Refusal
from tenants.metering.importing import import_readings
from tenants.metering.inspection import inspect_readings
from tenants.metering.sessions.importing import import_sessions
from tests import cast
from tests.billing.tariffs import test_cdr, test_market_prices
from tests.tenants import test_roll
from tests.tenants.metering import test_sessions
from tests.tenants.metering.formats import test_nem, test_tabular
from tests.tenants.metering.samples import SYDNEY, as_file, day, nem13
from tests.tenants.tables.test_reading import zipped

ROUNDS = int(os.environ.get("EMS_TEST_DAMAGE_ROUNDS", "50"))
ODD_CELLS = [
    *(b"", b"-1", b"0", b"1e999", b"1e9", b"9" * 30, b"NaN", b'"', b",", b";", b"\n", b"\x00", b"\xff", b"null", b"[]"),
    *(
        b"Total",
        b"300",
        b"V",
        b"24:00",
        b"0001-01-01",
        b"1970-01-01",
        b"2199-12-31",
        b"2025-10-05 02:30",
        "²٣".encode(),
    ),
]


def readings(strata, file, *, now, preview):
    inspect_readings(file)
    import_readings(strata, [file], now=now, preview=preview, skip_unknown=True)


def several(function):
    return lambda strata, file, **options: function(strata, [file], **options)


KINDS = {
    "NEM12": (
        readings,
        [*test_nem.SAVED_AGAIN.values(), test_nem.CLEAN.replace("\n900", f"\n{day(1, flag='V')}\n400,1,48,A")],
    ),
    "NEM13": (
        readings,
        [nem13(*[("11", "E", 1, f"2025020{n}090000", 9, f"2025020{n + 1}090000", "A", 8) for n in (1, 2)])],
    ),
    "tables": (readings, list(test_tabular.LAYOUTS.values())),
    "short tables": (
        readings,
        ["\n".join(text.split("\n")[:3]) for text in test_tabular.LAYOUTS.values() if isinstance(text, str)],
    ),
    "sessions": (
        several(import_sessions),
        [f"{test_sessions.HEADER}bay,t2,04A2B3,{test_sessions.EVENING},20\n", *test_sessions.LAYOUTS],
    ),
    "roll": (
        import_roll,
        [test_roll.NEW_UNITS, "Unit,Owner,Owner since,Resident,From,To\n1,A,2025-02-01,B,2025-02-01,2025-03-01"],
    ),
    "prices": (several(import_prices), [test_market_prices.aemo([100, -3.5] * 4)]),
    "plan": (import_plan, [test_cdr.plan(solarFeedInTariff=[test_cdr.FLAT_FEED_IN])]),
}


def damaged(content, chance):
    if content.startswith(b"PK") and chance.random() < 0.7:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = {name: archive.read(name) for name in archive.namelist()}
        name = chance.choice([name for name in members if "sheet" in name or "/" not in name])
        return zipped(**members | {name: damaged(members[name], chance)})
    for _ in range(chance.randint(1, 3)):
        cells = [found.span() for found in re.finditer(rb'[^,;"\n]+', content)] or [(0, 0)]
        (start, stop), (other, other_stop) = chance.choice(cells[: chance.choice([20, None])]), chance.choice(cells)
        at = chance.randint(start, stop)
        content = chance.choice(
            [
                *[content[:start] + chance.choice(ODD_CELLS) + content[stop:]] * 4,
                content[:start] + content[other:other_stop] + content[stop:],
                content[:at] + bytes([chance.randrange(256)]) + content[at + 1 :],
                content[:at] + content[at + 1 :],
                content[:at] + content[other:],
                content[:at],
            ]
        )
    return content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_is_read_or_refused(db, kind):
    strata = cast.load(replace=SYDNEY | {'code = "U1"': 'code = "U1"\nnmi = "8001000001"'}, extra=test_sessions.SHARED)
    (bring, samples), chance, read = KINDS[kind], random.Random(kind), 0
    for _ in range(ROUNDS):
        file = as_file(damaged(as_file(chance.choice(samples)).content, chance))
        with suppress(Refusal):
            bring(strata, file, now=cast.NOW, preview=True)
            read += 1
    assert 0 < read < ROUNDS
