from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from ems.runs.starting import queue_run
from ems.tasks import perform_run
from optimization.models import Plan
from optimization.plans.planning import plan_day, replan
from optimization.plans.playing import play_out
from tenants.battery_charge import record_battery_charge
from tenants.charging_requests import request_charging
from tenants.errors import Refusal
from tenants.metering.series import Quality
from tenants.models import ApplianceRun
from tests import cast
from tests.cast import NOW
from tests.optimization.problems import reference_cents

pytestmark = pytest.mark.django_db

DAY = date(2025, 2, 10)
BATTERY = "[battery]\ncapacity_kwh = 12\npower_kw = 5\nround_trip = 0.9\nmin_soc = 0.1\n"
CHARGER = '[[chargers]]\ncode = "EV1"\npower_kw = 7\n'
CAR = CHARGER + '[[vehicles]]\ncode = "car"\naccount = "t1"\ncharger = "EV1"\n'
COMMUTER = CAR + 'plugged_in = "18:00-06:00"\ndaily_km = 90\nkwh_per_km = 0.2\n'
GATE = '[[meters]]\ncode = "IN"\nrole = "gate_import"\n[[meters]]\ncode = "OUT"\nrole = "gate_export"\n'


def meter(code, role):
    return f'[[meters]]\ncode = "{code}"\nrole = "{role}"\n'


def building(*, days=3, until=DAY, **changes):
    strata = cast.load(**changes)
    timeline, own = strata.timeline(until - timedelta(days), until), set(strata.meters.values_list("code", flat=True))
    energy_kwh = {code: kwh for code, kwh in cast.sample_kwh(timeline).items() if code in own}
    cast.put_readings(strata, timeline.first_day, until, energy_kwh)
    return strata


def perth(hour, minute=0, day=DAY):
    return datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(hours=hour - 8, minutes=minute)


def column(plan, key):
    return np.array([row[key] for row in plan.intervals])


@pytest.mark.parametrize(("day", "size"), [(date(2025, 10, 5), 46), (date(2025, 10, 6), 48), (date(2026, 4, 5), 50)])
@pytest.mark.parametrize("sun", [1, 4])
def test_a_plan_in_hindsight_costs_what_a_separately_written_program_finds(ems, day, size, sun):
    strata = cast.load(
        replace={"Australia/Perth": "Australia/Sydney", "min_soc = 0.1": "min_soc = 0.1\nwear_cents = 2"}
    )
    timeline = strata.timeline(day, day)
    kwh = cast.sample_kwh(timeline)
    kwh["PV"] *= sun  # the larger array fills the export cap
    cast.put_readings(strata, day, day, kwh)
    hour = np.array([moment.hour for moment in timeline.datetimes()])
    buy = np.select(
        [hour < 6, hour < 9, hour < 15, hour < 21, hour < 23], [19.3841, 23.6916, 8.6151, 53.8446, 23.6916], 19.3841
    )
    expected = reference_cents(
        sum(kwh[code] for code in ("U1", "U2", "U3", "CP", "EV1")),
        kwh["PV"],
        buy,
        np.where((hour >= 15) & (hour < 21), 10.0, 2.0),
        cap=50,
        capacity=12,
        power_kwh=2.5,
        round_trip=0.9,
        floor=1.2,
        initial=6,
        wear=2,
    )

    plan = ems("plan", "sample", "--date", day, "--hindsight", "--json")
    assert float(plan["cost"]) == pytest.approx(expected / 100, abs=0.006)
    assert [row["start"] for row in plan["intervals"]] == [moment.isoformat() for moment in timeline.datetimes()]
    assert len(plan["intervals"]) == size
    assert plan["intervals"][-1]["battery_stored_kwh"] == pytest.approx(6)
    assert [row["ev_kwh"] for row in plan["intervals"]] == pytest.approx(kwh["EV1"])


@pytest.mark.parametrize("hindsight", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {BATTERY: "", meter("BAT_IN", "battery_charge"): "", meter("BAT_OUT", "battery_discharge"): ""},
        {meter("PV", "solar"): "", meter("EV1", "ev") + 'account = "t1"': "", 'export_tariff = "debs"': ""},
        {"interval_minutes = 30": "interval_minutes = 5", "Australia/Perth": "Asia/Kathmandu"},
        {"billing_from = 2025-01-01": "billing_from = 2025-06-01"},
    ],
)
def test_any_building_gets_a_plan_that_balances(changes, hindsight):
    strata = building(replace=changes)
    plan = plan_day(strata, DAY, now=NOW, hindsight=hindsight)
    used = sum(
        column(plan, key) for key in ("load_kwh", "ev_kwh", "battery_charge_kwh", "grid_export_kwh", "curtailed_kwh")
    )
    assert used == pytest.approx(
        sum(column(plan, key) for key in ("solar_kwh", "battery_discharge_kwh", "grid_import_kwh")), abs=1e-4
    )
    assert (len(plan.intervals), plan.status) == (1440 // strata.interval_minutes, "optimal")


@pytest.mark.parametrize(
    "strategy", ["uncoordinated", "households", "internal-prices", "weighted-imports", "grid-only"]
)
def test_a_building_is_planned_and_played_out_by_its_own_strategy(strategy):
    strata = building(replace={"interval_minutes = 30": f'strategy = "{strategy}"'}, extra=COMMUTER)
    plan = plan_day(strata, DAY, now=NOW)
    assert (plan.strategy, plan.shortfalls) == (strategy, [])
    assert play_out(plan).readings.kwh("EV1") == pytest.approx(column(plan, "ev_kwh"), abs=1e-4)


def test_no_forecast_reads_the_day_itself_or_later():
    strata = building(days=35, extra=CAR)
    before = plan_day(strata, DAY, now=NOW)
    cast.put_readings(strata, DAY, DAY + timedelta(2), dict.fromkeys(["U1", "CP", "PV", "EV1", "BAT_IN"], 9.0))
    record_battery_charge(strata, measured_at=perth(1), soc=1, now=NOW)
    assert plan_day(strata, DAY, now=NOW) == before
    cast.put_readings(strata, DAY - timedelta(1), DAY - timedelta(1), {"U1": 9.0})
    assert plan_day(strata, DAY, now=NOW).cost > before.cost


@pytest.mark.parametrize(
    ("day", "hindsight", "message"),
    [
        (DAY + timedelta(1), True, r"missing. Meters: CP, EV1, PV, U1, U2, U3. Days: 2025-02-11"),
        (DAY - timedelta(3), False, "too few readings in the 56 days before 2025-02-07"),
        (date(2024, 6, 1), False, "no prices for 2024-06-01"),
    ],
)
def test_a_day_without_readings_history_or_prices_is_refused(day, hindsight, message):
    with pytest.raises(Refusal, match=message):
        plan_day(building(), day, now=NOW, hindsight=hindsight)
    assert not Plan.objects.exists()


def test_the_last_day_that_has_prices_can_still_look_ahead():
    last = date(2027, 6, 30)
    assert "no prices after 2027-06-30" in plan_day(building(until=last), last, now=NOW).notes[0]


def test_what_the_gate_meter_leaves_unexplained_is_load():
    strata = cast.load(replace={meter("CP", "common"): GATE})
    kwh = dict.fromkeys(["U1", "U2", "U3", "PV", "BAT_IN", "EV1"], 1.0) | {"BAT_OUT": 0, "IN": 4.5, "OUT": 0}
    cast.put_readings(strata, DAY, DAY, kwh)
    assert column(plan_day(strata, DAY, now=NOW, hindsight=True), "load_kwh") == pytest.approx(np.full(48, 3.5))


def test_one_dead_meter_does_not_stop_the_forecast():
    strata = cast.load()
    cast.put_readings(strata, DAY - timedelta(2), DAY, {"U1": 1.0, "U2": 2.0, "CP": 0.5, "PV": 0, "EV1": 0})
    assert column(plan_day(strata, DAY, now=NOW), "load_kwh") == pytest.approx(np.full(48, 5.0))


def test_a_nights_charging_is_not_cut_in_two_nor_the_battery_emptied_at_midnight():
    flat = '[[tariffs]]\ncode = "flat"\nfrom = 2020-01-01\nbands = [{ name = "Night", hours = ["00:00-06:00"], cents = 50 }, { name = "Day", hours = ["06:00-24:00"], cents = 20 }]\n'  # noqa: E501
    strata = building(replace={'supply_tariff = "synergy-ev-add-on"': 'supply_tariff = "flat"'}, extra=flat)
    assert plan_day(strata, DAY, now=NOW).intervals[-1]["battery_stored_kwh"] == pytest.approx(12)

    strata = cast.load(extra=COMMUTER)
    first, second = (plan_day(strata, DAY + timedelta(days), now=NOW) for days in (0, 1))
    cast.put_readings(strata, DAY, DAY, {"EV1": column(first, "ev_kwh")})
    second = plan_day(strata, DAY + timedelta(1), now=NOW)
    assert column(first, "ev_kwh")[36:].sum() + column(second, "ev_kwh")[:12].sum() == pytest.approx(18 / 0.9, abs=1e-3)
    assert column(second, "ev_kwh")[:12].sum() > 0


def test_in_hindsight_an_overnight_routine_gets_one_nights_energy_within_its_hours():
    charging_kwh = column(plan_day(building(extra=COMMUTER), DAY, now=NOW, hindsight=True), "ev_kwh")
    assert charging_kwh.sum() == pytest.approx(20)
    assert not charging_kwh[12:36].any()


def test_a_request_replaces_the_routine_and_names_what_is_out_of_reach():
    strata = building(extra=COMMUTER)
    driver = strata.accounts.get(code="t1")
    request_charging(driver, arrives_at=perth(19), departs_at=perth(21), energy_kwh=20, now=perth(-5))
    plan = plan_day(strata, DAY, now=NOW)
    assert column(plan, "ev_kwh")[36:] == pytest.approx([0, 0, 3.5, 3.5, 3.5, 3.5] + [0] * 6)
    assert plan.status == "shortfall"
    assert [(each["device"], each["kwh"]) for each in plan.shortfalls] == [("charger EV1", 7.4)]


def test_a_car_with_no_routine_is_expected_when_it_usually_comes():
    plan = plan_day(building(days=14, extra=CAR), DAY, now=NOW)
    power_kw = next(each["power_kw"] for each in plan.set_points if each["code"] == "EV1")
    assert sum(power_kw[:4]) / 2 == pytest.approx(7.2)
    assert not any(power_kw[4:])


def test_a_two_way_car_supplies_the_peak_only_if_its_driver_says_so():
    two_way = COMMUTER.replace("power_kw = 7", "power_kw = 7\ndischarge_kw = 5") + "capacity_kwh = 60\n"
    strata = building(replace={"power_kw = 5": "power_kw = 0.1"}, extra=two_way)
    assert not column(plan_day(strata, DAY, now=NOW), "ev_discharge_kwh").any()
    strata.vehicles.update(two_way=True)
    assert column(plan_day(strata, DAY, now=NOW), "ev_discharge_kwh")[36:42].sum() > 5


def test_a_demand_charge_knows_the_months_peak_so_far():
    tariff = """[[tariffs]]
code = "demand"
from = 2020-01-01
bands = [{ name = "All", cents = 10 }]
demand_charges = [{ name = "Demand", cents_per_kw_per_day = 50 }]
"""
    changes = {'supply_tariff = "synergy-ev-add-on"': 'supply_tariff = "demand"', "power_kw = 5": "power_kw = 1e-9"}
    strata = cast.load(replace=changes, extra=tariff)
    nothing = dict.fromkeys(["U2", "U3", "CP", "PV", "BAT_IN", "BAT_OUT", "EV1"], 0)
    cast.put_readings(strata, date(2025, 1, 31), date(2025, 1, 31), nothing | {"U1": 9})
    cast.put_readings(strata, date(2025, 2, 1), DAY - timedelta(1), nothing | {"U1": 2})
    cast.put_readings(strata, DAY, DAY, nothing | {"U1": 3})
    plan = plan_day(strata, DAY, now=NOW, hindsight=True)
    assert float(plan.cost) == pytest.approx(144 * 0.10 + (6 - 4) * 0.50 * 28)


def test_a_rolling_plan_starts_from_the_measured_charge_and_is_the_one_to_follow():
    strata = building(replace={"interval_minutes = 30": "replan_minutes = 5"})
    day_plan = plan_day(strata, DAY, now=NOW)
    record_battery_charge(strata, measured_at=perth(16, 10), soc=0.05, now=NOW)
    plan = replan(strata, now=perth(16, 12))
    assert (plan.starts_at, plan.ends_at, len(plan.intervals)) == (perth(16, 10), perth(40, 10), 288)
    assert plan.shortfalls[0]["description"].startswith("The battery starts 0.60 kWh below its lowest charge")
    assert [strata.plans.current(perth(hour)) for hour in (-1, 15, 17)] == [None, day_plan, plan]


def test_a_cycle_that_has_started_stays_started_and_runs_once():
    washer = '[[appliances]]\ncode = "washer"\nunit = "1"\nprofile_kw = [2, 0.5]\nstep_minutes = 60\n'
    strata = building(extra=washer)
    ApplianceRun.objects.create(appliance=strata.appliances.get(), ready_at=perth(7), finish_by=perth(20))
    first = replan(strata, now=perth(7))
    start = perth(7, 30 * int(np.flatnonzero(column(first, "flexible_kwh"))[0]))
    assert start > perth(7)
    assert column(replan(strata, now=start + timedelta(minutes=30)), "flexible_kwh")[:4].tolist() == [1, 0.25, 0.25, 0]
    for hours in (2, 3):
        assert not column(replan(strata, now=start + timedelta(hours=hours)), "flexible_kwh").any()


def test_a_plan_played_out_gives_modelled_readings_that_balance_with_the_real_load():
    pump = meter("PUMP", "common") + '[[flexible_loads]]\ncode = "pump"\nmeter = "PUMP"\npower_kw = 2\ndaily_kwh = 5\n'
    strata = building(extra=GATE + pump + COMMUTER)
    readings = play_out(plan_day(strata, DAY, now=NOW)).readings
    real = cast.sample_kwh(strata.timeline(DAY - timedelta(3), DAY))
    load_kwh = sum(real[code][-48:] for code in ("U1", "U2", "U3", "CP"))
    used, made = (readings.total_kwh(codes) for codes in (["PUMP", "EV1", "BAT_IN", "OUT"], ["PV", "BAT_OUT", "IN"]))
    assert load_kwh + used == pytest.approx(made, abs=1e-4)
    assert readings.kwh("PUMP").sum() == pytest.approx(5, abs=1e-4)
    assert (readings.quality == Quality.MODELLED).all()


def test_a_new_array_is_forecast_from_the_sun_until_a_forecast_is_imported(ems, tmp_path):
    strata = cast.load(extra="[solar]\ncapacity_kw = 10\n")
    cast.put_readings(strata, DAY - timedelta(1), DAY - timedelta(1), dict.fromkeys(["U1", "U2", "U3", "CP"], 0.3))
    plan = plan_day(strata, DAY, now=NOW)
    assert plan.forecasts["solar"] == "clear sky"
    assert 40 < column(plan, "solar_kwh").sum() < 60
    assert column(plan, "solar_kwh").argmax() in (24, 25)

    file = tmp_path / "forecast.csv"
    file.write_text("time,solar\n" + "".join(f"{DAY} {hour:02}:00,{3 * (hour == 12)}\n" for hour in range(24)))
    assert "48 intervals" in ems("import_solar_forecast", "sample", file, "--values", "kw")
    assert column(plan_day(strata, DAY, now=NOW), "solar_kwh").tolist() == [0] * 24 + [1.5, 1.5] + [0] * 22

    file.write_text(f"time,low,high\n{DAY} 12:00,1,2\n{DAY} 13:00,1,2\n")
    with pytest.raises(Refusal, match="it has low, high"):
        ems("import_solar_forecast", "sample", file)


def test_the_task_plans_in_process_without_a_broker_and_a_repeat_stores_nothing(ems):
    strata = building()
    for _ in range(2):
        perform_run.delay(queue_run("plan", strata, {"day": str(DAY)}, now=NOW).pk)
    assert [run.outcome["plans"] for run in strata.runs.all()] == [[strata.plans.get().pk]] * 2
    assert f"Cost: ${strata.plans.get().cost}" in ems("plan", "sample", "--date", DAY)
