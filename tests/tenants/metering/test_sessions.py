from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tenants.errors import Refusal
from tenants.metering.sessions.importing import SessionOptions, import_sessions
from tenants.metering.sessions.reading import read_sessions
from tenants.metering.sessions.review import accept_session, held_sessions, reject_session
from tenants.tables.reading import read_table
from tenants.timeline import parse_clock
from tests import cast
from tests.tenants.metering.samples import as_file

SHARED = """
[[chargers]]
code = "bay"
power_kw = 7

[[vehicles]]
code = "car2"
account = "t2"
rfid_tag = "04:A2:B3"
to = 2025-03-31
"""
HEADER = "Charger,Driver,RFID,Start,End,Energy (kWh)\n"
EVENING = "2025-02-03 18:00,2025-02-03 22:00"
LAYOUTS = [
    "id;User_ID;Plug_in;Plug_in_hour;Plug_out;El_kWh\n1;a;03.02.2025 22:00;22;04.02.2025 06:30;12,5",
    "Date,Start time,End time,User,kWh\n3/2/2025,10:00 PM,6:30 AM,a,12.5",
    "Start Date,Start Time,End Date,End Time,Energy (Wh)\n2025-02-03,22:00,2025-02-04,06:30,12500",
    "Created,Duration (hh:mm:ss),Energy\n2025-02-03T14:00:00Z,8:30:00,12.5",
    "idTag,startTimestamp,stopTimestamp,meterStart,meterStop\nAB,2025-02-03T14:00Z,2025-02-03T22:30Z,45000,57500",
]


@pytest.fixture
def strata(db):
    return cast.load(extra=SHARED)


def bring(strata, *rows, header=HEADER, preview=False, **options):
    file = as_file(header + "\n".join(rows), "sessions.csv")
    return import_sessions(strata, [file], now=cast.NOW, options=SessionOptions(**options), preview=preview)


def read(text, zone="+08:00"):
    return read_sessions(read_table(as_file(text)), parse_clock(zone), {})


@pytest.mark.parametrize(
    ("who", "account"),
    [("bay,,04a2b3", "t2"), ("BAY,T3,", "t3"), ("bay,t3@example.com,", "t3"), ("bay,car2,", "t2"), ("EV1,,", "t1")],
)
def test_a_session_goes_to_its_tag_its_driver_or_its_chargers_owner(strata, who, account):
    bring(strata, f"{who},{EVENING},20")

    session = strata.charging_sessions.get()
    assert (session.status, session.account.code, session.energy_mwh) == ("accepted", account, 20_000_000)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (f"bay,,FFFF,{EVENING},20", "No account has its tag 'FFFF'"),
        ("bay,,04A2B3,2025-04-01 18:00,2025-04-01 22:00,20", "No account has its tag"),
        (f"bay,t3,04A2B3,{EVENING},20", "More than one account"),
        (f"bay,,,{EVENING},20", "names no driver"),
        (f"bay,t2,,{EVENING},939", "939 kWh in 4.0 hours is more than a 7 kW charger"),
        (f"bay,t2,,{EVENING},-5", "register may have restarted"),
        (f"bay,t2,,{EVENING},", "not given"),
        ("bay,t2,,2025-02-03 18:00,NA,5", "no end"),
        ("bay,t2,,2025-02-03 18:00,2025-02-03 17:00,5", "does not end after"),
        ("bay,t2,,2025-02-03 18:00,2052-02-03 19:00,5", "future"),
        ("bay,t2,,2025-02-01 09:00,2025-02-01 12:00,5", "overlaps the session from 2025-02-01 08:00"),
    ],
)
def test_an_unknown_driver_or_an_impossible_session_waits_for_review(strata, row, reason):
    report = bring(strata, "bay,t1,,2025-02-01 08:00,2025-02-01 10:00,5", row)

    assert (report.new, report.held) == (2, 1)
    assert reason in held_sessions(strata).get().reason


@pytest.mark.parametrize("text", LAYOUTS, ids=range(len(LAYOUTS)))
def test_chargers_layouts_are_recognised(text):
    (session,) = read(text)

    assert session.started_at == datetime(2025, 2, 3, 14, tzinfo=UTC)
    assert (session.ended_at - session.started_at, session.energy_mwh) == (timedelta(hours=8.5), 12_500_000)


def test_a_session_may_end_in_the_hour_that_the_clock_repeats():
    (session,) = read("Start,End,kWh\n2025-04-06 02:40,2025-04-06 02:10,1", "Australia/Sydney")

    assert session.ended_at - session.started_at == timedelta(minutes=30)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 10**8), st.integers(1, 10**6), st.integers(0, 10**5)), min_size=1, max_size=5))
def test_sessions_round_trip(sessions):
    spans = [(cast.NOW - timedelta(seconds=ago), timedelta(seconds=length), wh) for ago, length, wh in sessions]
    text = "Start,End,kWh\n" + "\n".join(
        f"{at:%d/%m/%Y %T},{at + length:%d/%m/%Y %T},{wh / 1000}" for at, length, wh in spans
    )

    assert [(s.started_at, s.ended_at - s.started_at, s.energy_mwh / 1000) for s in read(text, "UTC")] == spans


def test_a_repeat_changes_nothing_and_a_later_export_completes_an_open_session(strata):
    still_open, ended = "bay,t2,,2025-02-03 18:00,,5", f"bay,t2,,{EVENING},20"
    bring(strata, still_open)

    assert bring(strata, ended).revised == 1
    changed_at = strata.charging_sessions.get().changed_at
    assert bring(strata, ended, ended).unchanged == 2
    assert bring(strata, still_open).unchanged == 1
    assert strata.charging_sessions.get(status="accepted").changed_at == changed_at


def test_a_review_outlasts_the_next_import(strata):
    rows = f"bay,,FFFF,{EVENING},939", "bay,,FFFF,2025-02-04 18:00,2025-02-04 19:00,3"
    bring(strata, *rows)
    first, second = (session.pk for session in held_sessions(strata))

    with pytest.raises(Refusal, match="more than a 7 kW charger"):
        accept_session(strata, first, now=cast.NOW, account_code="t3")
    with pytest.raises(Refusal, match="no driver"):
        accept_session(strata, first, now=cast.NOW, energy_kwh=Decimal("9.39"))
    accept_session(strata, first, now=cast.NOW, account_code="t3", energy_kwh=Decimal("9.39"))
    reject_session(strata, second, now=cast.NOW)

    assert bring(strata, *rows).unchanged == 2
    assert [*strata.charging_sessions.values_list("status", "energy_mwh")] == [
        ("accepted", 9_390_000),
        ("rejected", 3e6),
    ]


def test_an_unknown_charger_stores_nothing_until_it_is_named_or_skipped(strata):
    rows = f"bay,t2,,{EVENING},5", f"Garage 1,t1,,{EVENING},5"

    with pytest.raises(Refusal, match=r"row 3: sample has no charger 'Garage 1'.*--map"):
        bring(strata, *rows)
    assert bring(strata, *rows, skip_unknown=True, preview=True).unknown == ["Garage 1"]
    assert not strata.charging_sessions.exists()
    assert bring(strata, *rows, chargers={"garage 1": "EV1"}).new == 2


def test_a_held_session_is_billed_to_its_driver_once_the_tag_is_known(strata, ems, tmp_path):
    (tmp_path / "s.csv").write_text(f"{HEADER}bay,,FFFF,2025-01-01 18:00,2025-01-01 22:00,20")
    cast.put_readings(strata, date(2025, 1, 1), date(2025, 1, 1))

    assert "Waiting for review: 1" in ems("import_sessions", "sample", tmp_path / "s.csv")
    assert "No account has its tag" in ems("review_sessions", "sample")
    cast.load(extra=SHARED.replace("04:A2:B3", "FFFF"))
    assert ems("review_sessions", "sample", "--recheck", "--json") == {"held": []}

    invoices = ems("bill", "sample", "--from", "2025-01-01", "--to", "2025-01-01", "--json")["invoices"]
    lines = next(invoice["lines"] for invoice in invoices if invoice["account"] == "t2")
    charging = [line for line in lines if line["kind"].startswith("ev_") and line["kind"] != "ev_guarantee"]
    assert sum(float(line["kwh"]) for line in charging) == pytest.approx(20, abs=0.005)


def test_the_public_sessions_are_all_read(public_data):
    import pandas

    path = public_data / "data/ev/trondheim-sessions.csv"
    sessions, expected = read(path.read_bytes(), "Europe/Oslo"), pandas.read_csv(path, sep=";", decimal=",")

    assert [session.driver for session in sessions] == expected["User_ID"].tolist()
    assert sum(session.energy_mwh for session in sessions) / 1e6 == pytest.approx(expected["El_kWh"].sum())
    assert sum(session.ended_at is None for session in sessions) == expected["End_plugout"].isna().sum()
