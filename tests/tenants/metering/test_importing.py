from datetime import date

import numpy as np
import pytest

from tenants.errors import Refusal
from tenants.metering.series import Quality
from tenants.metering.store import latest_batch
from tests import cast
from tests.tenants.metering.samples import SYDNEY, bring, channel, day, nem12, stored, table, times

DAY = date(2025, 2, 3)
U1_BY_NMI = {'code = "U1"': 'code = "U1"\nnmi = "8001000001"'}


@pytest.fixture
def strata(db):
    return cast.load(replace=U1_BY_NMI)


def counts(report):
    return report.new, report.unchanged, report.revised, report.kept


def test_several_plain_files_are_one_batch_that_keeps_them(strata):
    first, second = table(["1.2E-05,", "0.5,2"], "timestamp,U1,cp"), table([3, 4], "When,Bat In", form="%d/%m/%Y %H:%M")

    report = bring(strata, first, second)

    readings = stored(strata, DAY)
    assert counts(report) == (5, 0, 0, 0)
    assert readings.kwh("U1")[:2].tolist() == [0.000012, 0.5]
    assert np.isnan(readings.kwh("CP")[0])
    assert readings.kwh("BAT_IN")[:2].tolist() == [3, 4]
    assert {file.content.decode() for file in report.batch.files.all()} == {first, second}


def test_the_same_file_or_a_repeated_row_changes_nothing_and_says_so(strata, ems, tmp_path):
    (tmp_path / "r.csv").write_text(table([1, 2]) + "2025-02-03 00:30,2\n")
    ems("import_readings", "sample", tmp_path / "r.csv")

    said = ems("import_readings", "sample", tmp_path / "r.csv")

    assert "0 readings new, 2 unchanged" in said
    assert "1 were repeated" in said
    assert "Nothing changed" in said
    assert strata.reading_batches.count() == strata.source_files.count() == 1


def test_real_values_after_zeros_are_a_revision(strata):
    bring(strata, table([0, 0, 0]))

    assert counts(bring(strata, table([0, 1, 2, 3]))) == (1, 1, 2, 0)


def test_a_preview_reports_the_same_and_stores_nothing(strata):
    report = bring(strata, table([1, 2], "time,Flat"), meters={"Flat": "U1"}, preview=True)

    assert counts(report) == (2, 0, 0, 0)
    assert (latest_batch(strata), strata.source_files.count(), strata.column_mappings.count()) == (0, 0, 0)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (table([1], "timestamp,BAT_INN"), "file2.csv: sample has no meter 'BAT_INN'. Did you mean 'BAT_IN'"),
        (table([1, -0.1], "timestamp,U2"), "file2.csv, row 3, column 'U2': the reading -0.1 is negative"),
        (table([1, "#REF!"], "timestamp,U2"), "row 3, column 'U2'.*not a number"),
        (table(["oops"], "timestamp,U2"), "row 2, column 'U2'.*not a number"),
        (table([1, 2], "timestamp,U2") + "2025-02-03 00:30,3\n", "row 4: it covers the same time as row 3"),
        (table([1] * 5, "timestamp,U2") + "2025-02-03 02:37,3\n", "row 7.*does not fit.*30-minute"),
        (table([1, 1], "timestamp,U2") + ",3\n", "row 4.*no date"),
        (table([1], "timestamp,U2", start="1985-01-01"), "run from 1985-01-01"),
        (table([7]), "file1.csv, row 2.*file2.csv, row 2.*one at a time"),
    ],
    ids=range(9),
)
def test_one_bad_file_stores_nothing_of_any(strata, bad, message):
    with pytest.raises(Refusal, match=message):
        bring(strata, table([1, 2]), bad)
    assert (latest_batch(strata), strata.source_files.count()) == (0, 0)


def test_an_unknown_column_can_be_skipped(strata):
    assert bring(strata, table(["1,2"], "timestamp,U1,Gym"), skip_unknown=True).unknown == ["Gym"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table([1], start="2025-02-03 02:30"), {"clock": "+10:00"}),
        (table([1], start="2025-02-03 03:30"), {"clock": "Australia/Sydney"}),
        ("t,U1\n2025-02-02T16:30:00Z,1\n", {"clock": "+10:00"}),
        (table([1], "timestamp_utc,U1", start="2025-02-02 16:30"), {}),
        (table([1], "Time (UTC+10),U1", start="2025-02-03 02:30"), {}),
        (table(["8001000001,E1,1,2"], "time,NMI,Suffix,kWh,Usage (kW)", start="2025-02-03 00:30"), {}),
        (table(["8001000001,1,2,3"], "time,NMI,E,B,Q", start="2025-02-03 00:30"), {}),
        (table([1], start="2025-02-03 01:00"), {"stamps": "end"}),
        (table([1], "Interval End,U1", start="2025-02-03 01:00"), {}),
        (table([2], "timestamp,U1 (kW)", start="2025-02-03 00:30"), {}),
        (table([1000], start="2025-02-03 00:30"), {"values": "wh"}),
        (table([0.25, 0.75], start="2025-02-03 00:30", minutes=15), {}),
        ("Date,Time,Meter,kWh\n3/2/2025,12:30 AM,u1,1\n", {}),
    ],
    ids=range(13),
)
def test_a_kilowatt_hour_at_half_past_midnight_however_it_is_written(strata, text, options):
    assert bring(strata, text, **options).new == 1
    assert stored(strata, DAY).kwh("U1")[1] == 1


def test_scattered_corrections_are_each_one_interval(strata):
    bring(strata, "t,U1\n2025-02-03 01:00,1\n2025-02-03 02:00,2\n2025-02-03 09:00,3\n")

    assert np.flatnonzero(~np.isnan(stored(strata, DAY).kwh("U1"))).tolist() == [2, 4, 18]


def test_hours_are_halved_and_an_interval_covered_in_part_stays_missing(strata):
    report = bring(strata, table([1.000001] * 24, minutes=60), table([1] * 4, "t,U2", minutes=10))

    readings = stored(strata, DAY)
    assert readings.energy_mwh[readings.row_of["U1"], :2].tolist() == [500_000, 500_001]
    assert (readings.quality[readings.row_of["U1"]] == Quality.ACTUAL).all()
    np.testing.assert_equal(readings.kwh("U2")[:2], [3, np.nan])
    assert "only part of 1 intervals" in report.warnings[0]
    assert "divided evenly (U1)" in report.warnings[1]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(("local_day", "length"), [(date(2025, 4, 6), 50), (date(2025, 10, 5), 46)])
@pytest.mark.parametrize("edge", ["start", "end", "end on the old clock", "both"])
def test_a_local_clock_keeps_its_order_when_daylight_saving_changes(db, local_day, length, newest_first, edge):
    strata = cast.load(replace=SYDNEY)
    edges = strata.timeline(local_day, date(2025, 12, 1)).datetimes()[: length + 1]
    starts, ends = ([f"{time:%F %R}" for time in part] for part in (edges[:-1], edges[1:]))
    header, stamps = {
        "start": ("start", starts),
        "end": ("end", ends),
        "end on the old clock": ("end", [f"{times(start, 2)[1]:%F %R}" for start in starts]),
        "both": ("start,end", [f"{start},{end}" for start, end in zip(starts, ends, strict=True)]),
    }[edge]
    rows = [f"{stamp},{number % 7}" for number, stamp in enumerate(stamps)]

    bring(strata, "\n".join([f"{header},U1", *(reversed(rows) if newest_first else rows)]))

    assert stored(strata, local_day).kwh("U1").tolist() == [number % 7 for number in range(length)]


def test_a_file_on_standard_time_is_noticed_at_either_clock_change(db):
    strata = cast.load(replace=SYDNEY)

    with pytest.raises(Refusal, match=r"row 6: 2025-10-05 02:00 does not exist in Australia/Sydney.*--clock"):
        bring(strata, table([0] * 48, start="2025-10-05"))
    assert "comes twice" in bring(strata, table([1] * 48, start="2025-04-06")).warnings[0]


@pytest.mark.parametrize(("zone", "first"), [("Perth", 0), ("Sydney", 2), ("Brisbane", 0), ("Adelaide", 1)])
def test_nem12_is_on_its_markets_standard_time(db, zone, first):
    strata = cast.load(replace=U1_BY_NMI | {"Australia/Perth": f"Australia/{zone}"})

    bring(strata, nem12(channel(), day([9] + [1] * 47)))

    assert stored(strata, DAY).kwh("U1")[first] == 9


def test_an_nmi_gives_each_role_its_own_streams_and_the_rest_are_reported(db):
    gate = '[[meters]]\ncode = "8001000002"\nrole = "gate_import"\n'
    gate += '[[meters]]\ncode = "OUT"\nrole = "gate_export"\nnmi = "8001000002"\n'
    strata = cast.load(replace={'code = "U1"': 'code = "8001000001-E2"'}, extra=gate)
    streams = [("1", "E1", 1), ("1", "E2", 2), ("2", "E1", 3), ("2", "E2", 4), ("2", "B1", 5)]
    lines = [line for nmi, suffix, kwh in streams for line in (channel(f"800100000{nmi}", suffix), day(kwh))]

    report = bring(strata, nem12(*lines, channel(suffix="Q1", unit="kVArh"), day(6)))

    readings = stored(strata, DAY)
    assert [readings.kwh(meter)[0] for meter in ("8001000001-E2", "8001000002", "OUT")] == [2, 7, 5]
    assert (report.unknown, report.not_energy) == (["8001000001 E1"], ["8001000001 Q1"])


def test_a_replaced_meter_and_its_successor_share_an_nmi_by_their_days(db):
    successor = '[[meters]]\ncode = "U1b"\nrole = "unit"\nunit = "1"\nnmi = "8001000001"\nfrom = 2025-02-04\n'
    strata = cast.load(replace={'code = "U1"': 'code = "U1"\nnmi = "8001000001"\nto = 2025-02-03'}, extra=successor)

    bring(strata, nem12(channel(), day(1), day(2, "20250204")))

    readings = stored(strata, DAY, date(2025, 2, 4))
    assert (np.nansum(readings.kwh("U1")), np.nansum(readings.kwh("U1b"))) == (48, 96)


def test_a_providers_file_that_matches_no_meter_is_refused(strata):
    with pytest.raises(Refusal, match=r"No meter of sample matches '8009999999 E1'.*nmi"):
        bring(strata, nem12(channel("8009999999"), day(1)))


def test_an_nmi_is_checked_against_its_checksum(db):
    cast.load(
        replace={'code = "U1"': 'code = "U1"\nnmi = "20019857328"', 'code = "U2"': 'code = "U2"\nnmi = "QAAAVZZZZZ3"'}
    )
    with pytest.raises(Refusal, match="checksum"):
        cast.load(replace={'code = "U1"': 'code = "U1"\nnmi = "20019857327"'})


def test_an_older_or_estimated_value_never_replaces_a_newer_actual_one(strata):
    def send(kwh, flag, updated):
        report = bring(strata, nem12(channel(), day(kwh, flag=flag, updated=f"202502{updated}000000")))
        return counts(report), stored(strata, DAY).kwh("U1")[0]

    assert send(1, "E52", 20) == ((48, 0, 0, 0), 1)
    assert send(2, "A", 10) == ((0, 0, 48, 0), 2)
    assert send(3, "A", "09") == ((0, 0, 0, 48), 2)
    assert send(4, "S14", 25) == ((0, 0, 0, 48), 2)
    assert send(2, "A", 15) == ((0, 48, 0, 0), 2)
    assert send(5, "A", 12) == ((0, 0, 0, 48), 2)
    assert send(6, "A", 16) == ((0, 0, 48, 0), 6)
    bring(strata, table([7]))
    assert send(6, "A", 16) == ((0, 47, 0, 1), 7)


def test_the_order_of_files_changes_nothing(strata):
    newer, older = (nem12(channel(), day(kwh, updated=f"2025021{kwh}000000")) for kwh in (2, 1))

    bring(strata, newer, older)

    assert bring(strata, older, newer).unchanged == 48
    assert stored(strata, DAY).kwh("U1")[0] == 2


def test_a_mapping_is_given_once_and_kept_until_forgotten(strata):
    def logger(start):
        return table(["A7,500,230"], "Zeit,Geraet,Arbeit,Spannung", start=start)

    bring(
        strata, logger("2025-02-03"), meter_column="Geraet", value_columns=["Arbeit"], values="wh", meters={"A7": "U2"}
    )
    report = bring(strata, logger("2025-02-03 00:30"))

    assert stored(strata, DAY).kwh("U2")[:2].tolist() == [0.5, 0.5]
    assert "values wh" in report.kept_mappings[0]
    with pytest.raises(Refusal, match="no meter 'Arbeit'"):
        bring(strata, logger("2025-02-03 01:00"), forget_mapping=True)


def test_a_unit_given_for_one_file_is_not_applied_to_the_next(strata):
    bring(strata, table([500]), values="wh")
    bring(strata, table([2], start="2025-02-03 00:30"))

    assert stored(strata, DAY).kwh("U1")[:2].tolist() == [0.5, 2]


def test_building_c_is_imported_whole(ems, public_data):
    ems("load_building", public_data / "cases/building-c/building.toml")
    names = [
        "data/buildings/C_building_profile_kWh_POS.csv",
        "data/buildings/C_max_pv.csv",
        "cases/building-c/equipment.csv",
    ]

    report = ems(
        "import_readings", "building-c", "--clock", "+10:00", *(public_data / name for name in names), "--json"
    )

    assert report["new"] == 18 * 365 * 48
    assert [warning[:21] for warning in report["warnings"]] == ["Meter pv may be stuck"]  # it is zero from August on


@pytest.mark.parametrize("code", ["WH", "CP-WH", "PV (W)", "POOL_KW"])
def test_a_meters_code_that_looks_like_a_unit_still_heads_its_own_column_of_kwh(db, code):
    strata = cast.load(extra=f'[[meters]]\ncode = "{code}"\nrole = "common"\n')

    bring(strata, table(["3,500", "4,250"], f"timestamp,{code},U1 (Wh)"))

    readings = stored(strata, DAY)
    assert (readings.kwh(code)[:2].tolist(), readings.kwh("U1")[:2].tolist()) == ([3, 4], [0.5, 0.25])
