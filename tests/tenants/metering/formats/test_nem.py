import logging
import re
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tenants.errors import Refusal
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.reading import read_file
from tenants.metering.series import Quality
from tests.tenants.metering.samples import as_file, channel, day, inspect, nem12, nem13, totals
from tests.tenants.tables.test_reading import workbook, zipped

CLEAN = nem12(channel(), day(0.5), day(0.25, "20250204"), channel(suffix="Q1", unit="VArh"), day(100))
EXPECTED = {"8001000001 E1": ("kWh", 96, 36), "8001000001 Q1": ("kVArh", 48, 4.8)}
LINES = CLEAN.splitlines()

SAVED_AGAIN = {
    "no first or last row": "\n".join(LINES[1:-1]),
    "padded with commas": "\n".join(line + "," * (60 - line.count(",")) for line in LINES),
    "short rows": CLEAN.replace(",,,20250204020000,", "").replace(",30,", ",30"),
    "no flags": CLEAN.replace(",A,,,20250204020000,", ""),
    "loose numbers": CLEAN.replace(",0.5", ",.5").replace(",0.25", ",2.5E-1").replace(",30,", ",030,"),
    "days out of order": "\n".join(LINES[index] for index in (0, 1, 3, 2, 4, 5, 6)),
    "times spoilt by a spreadsheet": CLEAN.replace("20250204020000", "2.02502E+13"),
    "two files joined": CLEAN + "\n" + CLEAN,
    "whole numbers as decimals": re.sub(r"(?m)(?<![^,\n])(\d+)(?=,|$)", r"\1.0", CLEAN),
    "lower case": CLEAN.lower(),
    "a title": "Your meter data\n\n" + CLEAN + "End of file\n",
    "spaces": CLEAN.replace(",", ", "),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in LINES),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "xlsx": workbook(Data=[[float(c) if c[:1].isdigit() else c for c in line.split(",")] for line in LINES]),
    "two files in a zip": zipped(a="\n".join(LINES[:3]), b="\n".join(LINES[1:2] + LINES[3:])),
}


def read(text):
    return read_file(as_file(text), ReadOptions(), Site(), lambda layout: ReadOptions())


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_nem12_is_read_through_the_departures_of_real_downloads(way):
    assert totals(SAVED_AGAIN[way]) == EXPECTED


@pytest.mark.parametrize(("unit", "kwh"), [("WH", 0.096), ("kWh", 96), ("MWH", 96_000), ("kW", 48), ("", 96)])
def test_energy_is_in_kwh_whatever_the_files_unit(unit, kwh):
    assert totals(nem12(channel(unit=unit), day(2))) == {"8001000001 E1": ("kWh", 48, kwh)}


def test_the_interval_length_may_change_within_a_file():
    text = nem12(channel(), day(1), channel(minutes="05"), day([1] * 288, "20250204"))

    assert totals(text) == {"8001000001 E1": ("kWh", 336, 336)}


def test_quality_is_by_interval_and_a_blank_or_a_null_zero_is_a_gap():
    events = ["400,1,2,A,,", "400,3,3,E52,,", "400,4,4,F14,,", "400,5,6,N,,", "400,7,48,S53,,"]
    (found,) = read(nem12(channel(), day([0, "", 1, 1, 0, 1] + [1] * 42, flag="V"), *events)).channels

    names = [Quality(quality).name for quality in found.quality[:7]]
    assert names == ["ACTUAL", "MISSING", "ESTIMATED", "SUBSTITUTED", "MISSING", "ESTIMATED", "SUBSTITUTED"]


def test_what_is_doubtful_is_read_with_a_warning():
    found = inspect(nem12(channel(), day(1, flag="V"), day(1, "20250204"), day(2, "20250204")).removesuffix("900\n"))

    assert (found["channels"][0]["estimated"], found["channels"][0]["total"]) == (48, "144.000")
    assert [word in " ".join(found["warnings"]) for word in ("flagged V", "than row 4", "cut short")] == [True] * 3


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([channel(), day([1] * 47)], "row 3: it has 47 values"),
        ([channel(), day([1] * 96)], "row 3: it has 96 values"),
        ([channel(), day(1), day([1, -1] + [1] * 46, "20250204")], "row 4: the reading of interval 2 is negative"),
        ([channel(), day([1, "1.2.3"] + [1] * 46)], "row 3: '1.2.3' in interval 2"),
        ([channel(), day(["inf"] + [1] * 47)], "row 3.*too large"),
        ([channel(), day(1, "20250230")], "row 3.*not a date"),
        ([channel(), day(1, flag="X")], "row 3: 'X' is not a quality"),
        ([channel(), day(1), day(1.25, "20250204").partition("5,A")[0]], "row 4.*cut short"),
        ([channel(), day(1, flag="V"), "400,1,49,A"], "row 4.*not within"),
        ([channel(), day(1, flag="V"), "400,1,40,A"], "row 3.*interval 41"),
        ([channel(minutes=7), day(1)], "row 2.*interval length"),
        ([channel(), day(1), "900", "x" + day(1)], "row 5.*not a kind"),
        ([day(1)], "row 2.*before any 200"),
        ([channel(), day(1), "30,20250204"], "row 4.*not a kind"),
    ],
    ids=range(14),
)
def test_an_invalid_nem12_file_is_refused_with_its_row(lines, message):
    with pytest.raises(Refusal, match=message):
        inspect(nem12(*lines))


@settings(max_examples=30)
@given(st.data(), st.sampled_from([5, 15, 30, 60]), st.sets(st.integers(0, 3000), min_size=1, max_size=3))
def test_nem12_round_trips(data, minutes, offsets):
    random, count = data.draw(st.randoms(use_true_random=True)), 1440 // minutes
    lines, expected = [channel(minutes=minutes)], {}
    for offset in offsets:
        values, cut = [random.randrange(10 ** random.randint(1, 9)) for _ in range(count)], random.randrange(1, count)
        figures = [f"{value // 10**6}.{value % 10**6:06}" for value in values]
        lines += [day(figures, f"{date(2020, 1, 1) + timedelta(offset):%Y%m%d}", "V")]
        lines += [f"400,1,{cut},A", f"400,{cut + 1},{count},E52"]
        midnight = 1_577_800_800 + offset * 86_400  # 2020-01-01 00:00 on UTC+10
        expected |= {midnight + at * minutes * 60: (value, 4 if at < cut else 2) for at, value in enumerate(values)}

    (found,) = read(nem12(*lines)).channels

    assert dict(zip(found.starts, zip(found.amounts, found.quality, strict=True), strict=True)) == expected


def test_nem13_gives_its_quantities_through_a_roll_over_and_a_meter_change():
    text = nem13(
        ("11", "E", "99950", "20250101090000", "00040", "20250201090000", "A", 90),
        ("11", "E", "0", "20250201090000", "25", "20250301090000", "E62", 25),
        ("12", "I", "100", "20250101090000", "130", "20250201090000", "A", -30),
    )

    assert totals(text) == {"8001000001 11": ("kWh", 2, 115), "8001000001 12": ("kWh", 1, 30)}
    assert inspect(text)["warnings"] == []


@settings(max_examples=30)
@given(st.lists(st.integers(0, 10**7), min_size=1, max_size=11))
def test_nem13_round_trips(watt_hours):
    reads = [
        ("11", "E", 0, f"2025{month:02}01093000", wh / 1000, f"2025{month + 1:02}01093000", "A", wh / 1000)
        for month, wh in enumerate(watt_hours, start=1)
    ]

    assert read(nem13(*reads)).channels[0].amounts.tolist() == [wh * 1000 for wh in watt_hours]


def test_public_nem_files_have_nemreaders_totals(public_data, caplog):
    from nemreader import NEMFile

    caplog.set_level(logging.ERROR)
    paths = [path for path in public_data.glob("data/nem1?/**/*.*") if path.parent.name != "irregular"]
    assert len(paths) > 80
    for path in paths:
        expected = {}
        for nmi, streams in NEMFile(path).nem_data().readings.items():
            for suffix, reads in streams.items():
                kwh = sum(abs(read.read_value) / (1000 if read.uom.upper() in ("WH", "VARH") else 1) for read in reads)
                expected[f"{nmi.upper()} {suffix}"] = (len(reads), pytest.approx(kwh, abs=1e-6))
        assert {name: found[1:] for name, found in totals(path.read_bytes()).items()} == expected, path.name


def test_public_irregular_files_are_read_unless_their_counts_are_wrong(public_data):
    for path in public_data.glob("data/nem12/irregular/Example_NEM12_*"):
        if "min_" in path.name or "incomplete" in path.name:
            with pytest.raises(Refusal, match="row 3"):
                inspect(path.read_bytes())
        else:
            assert [found[1] for found in totals(path.read_bytes()).values()] == [48, 48] * ("empty" not in path.name)
