from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tenants.errors import Refusal
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.reading import read_file
from tenants.metering.series import Quality
from tests import cast
from tests.tenants.metering.samples import SYDNEY, as_file, bring, inspect, stored, table, times, totals
from tests.tenants.tables.test_reading import workbook

DAY = date(2025, 2, 3)
HALF_HOURS = times("2025-02-03", 49)
SPANS = list(zip(range(48), HALF_HOURS, HALF_HOURS[1:], strict=False))
KWH = [number % 5 / 4 for number in range(48)]
NMI = "8001000001"


def rows(header, row):
    return "\n".join([header, *(row(KWH[at], start, end) for at, start, end in SPANS)])


def day_row(headings):
    return (
        f"NMI,CON/GEN,DATE,ESTIMATED?,{','.join(headings)}\n{NMI},Consumption,03/Feb/2025,N,{','.join(map(str, KWH))}"
    )


LAYOUTS = {
    "Synergy": rows(
        f"Account,123456\nNMI,{NMI}7\nAddress,1 Sample St\nFrom,03/02/2025\n\n"
        "Date,Time,Usage already billed,Usage not yet billed,Generation,Meter reading status",
        lambda kwh, a, b: f"{a:%d/%m/%Y},{a.hour}:{a:%M},{f'{kwh},' if a.hour < 9 else f',{kwh}'},7,Actual",
    ),
    "AGL": rows(
        "AccountNumber,NMI,DeviceNumber,DeviceType,RegisterCode,RateTypeDescription,StartDate,EndDate,"
        "ProfileReadValue,RegisterReadValue,QualityFlag",
        lambda kwh, a, b: (
            f"1,{NMI}7,007,COMMS4D,007#E1,Usage,{a:%d/%m/%Y %I:%M:%S %p},"
            f"{a:%d/%m/%Y %I}:{a.minute + 29}:59 {a:%p},{kwh},0,A"
        ),
    ),
    "Amber": rows(
        "Start Time,End Time,NEM Time,Day,Channel Type,Channel Identifier,Price,Usage,Cost,Read Quality",
        lambda kwh, a, b: f"{a:%F %R}:01,{b},{times(str(b), 5)[4]},{a:%F},general,E1,-9.4,{kwh},10.1,ACTUAL",
    ),
    "Enphase": rows(
        "Date/Time,Energy Produced (Wh),Energy Consumed (Wh)",
        lambda kwh, a, b: f'{a:%m/%d/%Y %R},5,"{kwh * 1000:,.0f}"',
    )
    + '\nTotal,240,"23,250"',
    "a row for each reading": rows(
        "Nmi,Read Type,Meter,Register,Date,Interval,Start Time,End Time,Value,Unit of Measure",
        lambda kwh, a, b: f"{NMI},A,0234,E1,{a:%F},1,{a:%R},{b:%R},{kwh * 1000},WH",
    ),
    "numbered intervals": rows(
        "NMI,Date,Period,kWh", lambda kwh, a, b: f"{NMI},{a:%F},{a.hour * 2 + a.minute // 30 + 1},{kwh}"
    ),
    "an unusual heading for the meter": rows("Flat,From,To,Energy", lambda kwh, a, b: f"U1,{a},{b},{kwh}"),
    "a row of units": rows("When,U1,Remarks\n,kW,", lambda kwh, a, b: f"{a},{kwh * 2},fine"),
    "times last": rows("U1,timestamp", lambda kwh, a, b: f"{kwh},{a:%FT%T}+08:00"),
    "a register": table(np.cumsum([1234.5, *KWH]), "time,U1 (cumulative kWh)"),
    "a day of ranges": day_row(f"{a:%R} - {b:%R}" for _, a, b in SPANS),
    "a day of starts": day_row(f"{a:%R}" for _, a, b in SPANS),
    "a day of ends": day_row(f"{b.hour}:{b:%M}" for _, a, b in SPANS),
    "a day of numbers": day_row(f"Interval {at + 1}" for at, _, _ in SPANS),
    "xlsx": workbook(Data=[["Date", "Time", "U1"], *([a.date(), a.time(), KWH[at]] for at, a, _ in SPANS)]),
}


def read(text, **options):
    given = ReadOptions(**options)
    return read_file(as_file(text), given, Site(), lambda layout: given)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_day_with_no_options(db, layout):
    keys = 'channels = ["general", "Energy Consumed"]' if layout in ("Amber", "Enphase") else f'nmi = "{NMI}"'
    strata = cast.load(replace={'code = "U1"': f'code = "U1"\n{keys}'})

    report = bring(strata, LAYOUTS[layout])

    readings = stored(strata, DAY)
    assert (report.new, readings.kwh("U1").tolist()) == (48, KWH)
    assert (readings.quality[readings.row_of["U1"]] == Quality.ACTUAL).all()
    assert ("kWh", 48, sum(KWH)) in totals(LAYOUTS[layout]).values()


def test_agls_48_rows_on_a_day_of_50_leave_a_gap_and_say_so(db):
    strata = cast.load(replace=SYDNEY | {'code = "U1"': f'code = "{NMI}"'})

    report = bring(strata, LAYOUTS["AGL"].replace("03/02/2025", "06/04/2025"))

    assert np.flatnonzero(np.isnan(stored(strata, date(2025, 4, 6)).kwh(NMI))).tolist() == [6, 7]
    assert "comes twice" in report.warnings[0]


def test_a_repeated_hour_is_counted_twice_when_no_clock_is_given():
    text = "time,pv\n" + "".join(f"2023-10-29 {hour:02}:00,1\n" for hour in (0, 1, 2, 2, 3, 4))

    assert totals(text) == {"pv": ("kWh", 6, 6)}


def test_quality_and_sign_follow_the_providers_columns():
    text = "NMI,Channel,Start,kWh,Quality\n" + "".join(
        f"{NMI},B1,{time},-{kwh},{flag}\n" for time, kwh, flag in zip(HALF_HOURS, [1, 2, 0], "AEN", strict=False)
    )

    (found,) = inspect(text)["channels"]
    assert (found["total"], found["estimated"], found["missing"]) == ("3.000", 1, 1)


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        (table([1] * 96, form="%m/%d/%Y %R"), "--dates", {"dates": "month-first"}),
        (table(range(5000, 5097)), "--values register", {"values": "register"}),
        ("day,U1\n2025-01-01,48\n2025-02-01,48\n", "--interval 1440", {"interval_minutes": 1440}),
    ],
    ids=range(3),
)
def test_what_is_ambiguous_names_the_option_that_settles_it(text, option, settled):
    with pytest.raises(Refusal, match=option):
        inspect(text)
    assert totals(text, **settled)["U1"][2] == 96


@pytest.mark.parametrize(
    ("heading", "kwh"), [("Use（Wh）", 0.008), ("El K Wh", 8), ("use_kW", 4), ("Use [MWh]", 8000), ("Block W", 8)]
)
def test_a_headings_unit_is_applied(heading, kwh):
    assert [*totals(table([2] * 4, f"time,{heading}")).values()] == [("kWh", 4, kwh)]


def test_amber_may_change_its_interval_length_within_a_file(db):
    strata = cast.load(replace={'code = "U1"': 'code = "general"'})
    edges = [*times("2025-02-03", 4), *times("2025-02-03 01:35", 6, 5)]
    lines = [f"{a},{b},{b + timedelta(hours=2)},general,E1,1" for a, b in pairwise(edges)]

    bring(strata, "\n".join(["Start Time,End Time,NEM Time,Channel Type,Channel Identifier,Usage", *lines]))

    assert stored(strata, DAY).kwh("general")[:4].tolist() == [1, 1, 1, 6]


def test_a_reactive_stream_and_an_inverters_standby_are_not_energy():
    reactive = table([f"{NMI},Q1,2"], "time,NMI,Suffix,Value")
    night = table([-3, 0, 500], "Date/Time,Energy Produced (Wh)")

    assert totals(reactive) == {f"{NMI} Q1": ("kVArh", 1, 2)}
    assert totals(night) == {"Energy Produced": ("kWh", 3, 0.5)}


def test_files_of_other_kinds_are_named():
    with pytest.raises(Refusal, match="import_prices"):
        inspect("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP\nVIC1,2025/11/01 00:05:00,4000,100\n")
    with pytest.raises(Refusal, match="import_sessions"):
        inspect("Session ID,Start,End,kWh\n1,2025-02-03 10:00,2025-02-03 12:07,5\n")


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.none() | st.integers(0, 50 * 10**6)] * 2), min_size=4, max_size=12),
    st.sampled_from([5, 15, 30, 60]),
    st.sampled_from(["%F %R", "%FT%T", "%d/%m/%Y %R", "%d.%m.%y %R", "%m/%d/%Y %I:%M %p", "%d %b %Y %R"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)
def test_a_table_round_trips_however_it_is_saved(values, minutes, form, marks, encoding, long):
    (separator, mark), names = marks, ("Café", "Lift")
    lines = [["Meter", "Time", "kWh"] if long else ["Time", *names]]
    for time, pair in zip(times("2025-02-13 22:00", len(values), minutes), values, strict=True):
        cells = ["" if mwh is None else f"{mwh // 10**6}{mark}{mwh % 10**6:06}" for mwh in pair]
        stamp = f"{time:{form}}"
        lines += [[name, stamp, cell] for name, cell in zip(names, cells, strict=True)] if long else [[stamp, *cells]]

    contents = read("\r\n".join(map(separator.join, lines)).encode(encoding), values="kwh")

    for found, expected in zip(contents.channels, zip(*values, strict=True), strict=True):
        assert tuple(mwh if flag else None for mwh, flag in zip(found.amounts, found.quality, strict=True)) == expected
        assert found.starts.tolist() == [1_739_484_000 + at * minutes * 60 for at in range(len(values))]


def test_the_two_public_ausnet_layouts_agree(public_data):
    paths = ["data/nem12/ausnet-year.csv", "data/exports/ausnet-year-48-columns.csv"]
    nem, days = (read((public_data / path).read_bytes(), clock="+10:00").channels[0] for path in paths)

    shared = np.isin(days.starts, nem.starts)
    assert shared.sum() == 365 * 48
    assert (days.amounts[shared] == nem.amounts).all()


def test_public_exports_have_the_totals_that_pandas_finds(public_data):
    import pandas

    amber, enphase = (public_data / f"data/exports/{name}.csv" for name in ("amber", "enphase"))
    usage = pandas.read_csv(amber).groupby("Channel Type", sort=False)["Usage"]
    columns = pandas.read_csv(enphase, index_col=0)

    assert [*totals(amber.read_bytes()).values()] == [("kWh", 144, pytest.approx(kwh)) for kwh in usage.sum()]
    assert [*totals(enphase.read_bytes()).values()] == [("kWh", len(columns), wh / 1000) for wh in columns.sum()]


def test_a_rows_type_may_give_its_stream_and_its_unit_and_notes_are_no_channel():
    rows = [
        f"{NMI},{power_kw},Active {way} (kW),2025-02-03 {end},"
        for end in ("00:30", "01:00")
        for way, power_kw in (("Import", 3), ("Export", 1))
    ]
    text = "\n".join(["NMI,Read Value,Read Type,End Time,Notes", *rows])

    assert totals(text) == {f"{NMI} Active Import (kW)": ("kWh", 2, 3), f"{NMI} Active Export (kW)": ("kWh", 2, 1)}
    assert len({channel.stream.flow for channel in read(text).channels}) == 2
