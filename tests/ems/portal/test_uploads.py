from datetime import date
from decimal import Decimal

import numpy as np

from billing.ledger.balances import balance
from billing.ledger.references import payment_reference
from ems.portal.models import Upload
from ems.portal.readings.coverage import first_gaps
from optimization.plans.solar_forecasts import load_solar_forecast
from tenants.metering.series import Quality
from tenants.metering.store import load_readings
from tests import cast
from tests.billing.tariffs.test_cdr import plan
from tests.ems.portal.visiting import Visitor, file, readings_csv

DAY = date(2025, 1, 6)


def stored_kwh(strata, meter, first=DAY, last=DAY):
    return load_readings(strata, strata.timeline(first, last)).kwh(meter).sum()


def test_readings_are_stored_only_after_their_preview(manager):
    text = readings_csv(manager.strata.timeline(DAY, DAY), {"U1": 0.25, "U2": 0.5})
    preview = manager.send("upload-readings", files=file("day.csv", text))
    assert "Readings of 2 meters, 6 Jan 2025. New 96" in preview.text
    assert not manager.strata.reading_batches.exists()

    assert "Stored." in preview.send(store="1").text
    assert (stored_kwh(manager.strata, "U1"), stored_kwh(manager.strata, "U2")) == (12, 24)
    assert not Upload.objects.exists()
    assert manager.open("batches").follow("day.csv").content == text.encode()
    assert "manager@sample.example Uploaded day.csv" in manager.open("history").text


def test_unknown_columns_are_mapped_once_and_the_mapping_is_kept(manager):
    def upload(day):
        text = readings_csv(manager.strata.timeline(day, day), {"Flat one": 0.25, "Sauna": 1})
        return manager.send("upload-readings", files=file("odd.csv", text))

    refused = upload(DAY)
    assert "Which meter is each of these?" in refused.text
    assert "--map" not in refused.text
    assert "cannot be stored" in refused.send(store="1").text

    mapped = refused.send(map_0="U1", store="1")
    assert "U1 (from Flat one)" in mapped.text
    assert not manager.strata.reading_batches.exists(), "changed options are previewed before they are stored"
    mapped.send(store="1")

    upload(date(2025, 1, 7)).send(store="1")
    assert stored_kwh(manager.strata, "U1", DAY, date(2025, 1, 7)) == 24


def test_a_bad_file_is_refused_with_its_row_and_is_no_failed_run(manager):
    text = "time,U1\n2025-01-06 00:00,1\n2025-01-06 00:30,-2\n"
    assert "bad.csv, row 3" in manager.send("upload-readings", files=file("bad.csv", text)).text
    assert not manager.strata.runs.needing_attention().exists()


def test_the_grid_shows_gaps_and_estimates_fill_them(manager):
    strata, first, last = manager.strata, date(2025, 1, 1), date(2025, 1, 31)
    energy_kwh = cast.sample_kwh(strata.timeline(first, last))
    energy_kwh["U2"][48 * 9 + 3] = energy_kwh["U2"][48 * 19 : 48 * 20] = np.nan
    cast.put_readings(strata, first, last, energy_kwh)
    grid = manager.open("readings", month="2025-01")
    assert "1 of 8 meters lacks readings" in grid.text
    assert '"day-part" title="10 Jan' in grid.markup
    assert '"day-missing" title="20 Jan' in grid.markup
    assert first_gaps(strata, first, today=date(2025, 2, 2)) == {"U2": date(2025, 1, 10)}
    assert first_gaps(strata, date(2025, 1, 21), today=date(2025, 2, 2)) == {}
    assert set(first_gaps(strata, date(2025, 1, 21), today=date(2025, 2, 3)).values()) == {date(2025, 2, 1)}

    preview = grid.follow("estimate the gaps")
    assert strata.reading_batches.count() == 1
    grid = preview.send()
    assert "Estimated 49 readings of 1 meter" in grid.text
    assert grid.markup.count('<td class="day-estimated"') == 2


def test_typed_reads_are_spread_between_their_days_on_the_building_s_clock(manager):
    meter = manager.strata.meters.get(code="U1").pk
    manager.send("register-read", meter=meter, read_on="2025-01-06", register_kwh="100")
    manager.send("register-read", meter=meter, read_on="2025-01-07", register_kwh="112")
    readings = load_readings(manager.strata, manager.strata.timeline(DAY, DAY))
    assert round(readings.kwh("U1").sum(), 6) == 12
    assert set(readings.quality[readings.row_of["U1"]]) == {Quality.ESTIMATED}


def test_a_session_with_an_unknown_tag_waits_until_a_manager_names_its_driver(db):
    manager = Visitor(cast.load(extra='[[chargers]]\ncode = "visitor"\npower_kw = 7'))
    text = "Charger,Start,End,kWh,RFID\nBay 4,2025-01-06 18:00,2025-01-06 21:00,9,ABC\n"
    manager.send("upload-sessions", files=file("s.csv", text)).send(map_0="visitor").send(store="1")
    session = manager.strata.charging_sessions.get(status="held")
    assert "has no driver" in manager.open("sessions").follow("6 Jan 2025, 18:00").send().text

    manager.send("session", session.pk, account=manager.strata.accounts.get(code="t2").pk, ended_at="2025-01-06T22:00")
    session.refresh_from_db()
    assert (session.status, session.account.code, session.ended_at.hour) == ("accepted", "t2", 22 - 8)


def test_the_roll_adds_units_with_their_people(manager):
    text = "Unit,Owner,Resident,Moved in,Meter\n4,Sample Buyer,Sample Tenant,2025-02-01,U4\n"
    preview = manager.send("upload-roll", files=file("roll.csv", text))
    assert manager.strata.units.count() == 3
    preview.send(store="1")
    assert manager.strata.units.get(code="4").occupancies.get().account.name == "Sample Tenant"


def test_market_prices_become_a_series(manager):
    rows = [f"NSW1,2025/01/06 {hour:02}:{minute:02}:00,80" for hour in range(3, 9) for minute in (0, 30)]
    text = "\n".join(["REGION,SETTLEMENTDATE,RRP", *rows])
    preview = manager.send("upload-prices", files=file("aemo.csv", text), series="spot")
    assert not manager.strata.price_days.exists()
    preview.send(store="1")
    assert np.nanmax(np.frombuffer(manager.strata.price_days.get(series="spot").cents)) == 8


def test_a_bank_statement_pays_accounts_and_the_rest_is_matched_by_hand(manager):
    one, two = manager.strata.accounts.filter(code__in=["t1", "t2"])
    text = f"Date,Amount,Description\n13/02/2025,40.00,Power {payment_reference(one)}\n14/02/2025,25.50,Thanks\n"
    preview = manager.send("upload-bank", files=file("bank.csv", text))
    assert balance(one) == 0
    preview.send(store="1")
    cast.put_readings(manager.strata, DAY, DAY)
    assert "1 bank line to match" in manager.open("/admin/").text

    manager.open("bank").follow("Match").send(account=two.pk)
    assert (balance(one), balance(two)) == (-40, Decimal("-25.50"))


def test_a_solar_forecast_is_stored_for_the_planner(manager):
    timeline = manager.strata.timeline(DAY, DAY)
    manager.send("upload-forecast", files=file("sun.csv", readings_csv(timeline, {"kWh": 0.5}))).send(store="1")
    assert load_solar_forecast(manager.strata, timeline).sum() == 24


def test_a_retailer_s_plan_becomes_a_tariff(manager):
    preview = manager.send("upload-plan", files=file("plan.json", plan()), code="offer", first_day="2025-03-01")
    assert "Peak 55 c 14:00-20:00" in preview.text
    assert not manager.strata.tariffs.filter(code="offer").exists()

    preview.send(store="1")
    stored = manager.strata.tariffs.get(code="offer")
    assert (stored.valid_from, stored.daily_cents) == (date(2025, 3, 1), 110)
    assert "Changed: offer" in manager.send("tariffs-change", stored.pk).text
