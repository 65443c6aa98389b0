"""EMHASS's side of benchmarks.emhass_days. It runs in EMHASS's own environment, and speaks JSON."""

import json
import logging
import sys
import time
from datetime import UTC
from importlib import metadata, resources

import numpy as np
import pandas as pd
from emhass.optimization import Optimization


def main() -> None:
    case = json.load(sys.stdin)
    battery, cars, hours = case["battery"], case["cars"], case["step_minutes"] / 60
    settings = json.loads(resources.files("emhass").joinpath("data/config_defaults.json").read_text())
    for name, value in list(settings.items()):
        if isinstance(value, list) and len(value) == 2 and not name.startswith("sensor"):
            settings[name] = value[:1] * len(cars)  # its defaults describe two deferrable loads
    settings |= {
        "optimization_time_step": pd.Timedelta(minutes=case["step_minutes"]),
        "time_zone": UTC,
        "num_threads": 1,
        "lp_solver_mip_rel_gap": 1e-4,  # ours. At its default of 1% it stops at dearer plans
        "set_use_pv": True,
        "set_use_battery": True,
        "set_nodischarge_to_grid": False,
        "maximum_power_from_grid": 200_000,
        "maximum_power_to_grid": 200_000,
        "battery_nominal_energy_capacity": 1000 * battery["capacity_kwh"],
        "battery_charge_power_max": 1000 * battery["power_kw"],
        # It limits discharging at the cells, where we limit it at the meter.
        "battery_discharge_power_max": 1000 * battery["power_kw"] / battery["efficiency"],
        "battery_charge_efficiency": battery["efficiency"],
        "battery_discharge_efficiency": battery["efficiency"],
        "battery_minimum_state_of_charge": battery["min_soc"],
        "battery_maximum_state_of_charge": 1.0,
        "number_of_deferrable_loads": len(cars),
        "nominal_power_of_deferrable_loads": [1000 * car["power_kw"] for car in cars],
        "operating_hours_of_each_deferrable_load": [car["drawn_kwh"] / car["power_kw"] for car in cars],
        "start_timesteps_of_each_deferrable_load": [car["start"] for car in cars],
        "end_timesteps_of_each_deferrable_load": [car["stop"] for car in cars],
        "treat_deferrable_load_as_semi_cont": [False] * len(cars),
    }
    model = Optimization(settings, settings, settings, "buy", "sell", "profit", {}, logging.getLogger("emhass"))

    def plan(day: dict[str, list[float]]) -> dict[str, float]:
        load, solar = (np.array(day[name]) * 1000 / hours for name in ("load_kwh", "solar_kwh"))
        buy, sell = (np.array(day[name]) / 100 for name in ("import_cents", "export_cents"))
        times = pd.date_range("2025-02-01", periods=len(load), freq=settings["optimization_time_step"], tz=UTC)
        table = pd.DataFrame({"buy": buy, "sell": sell}, index=times)
        start = time.perf_counter()
        result = model.perform_optimization(table, solar, load, buy, sell, soc_init=0.5, soc_final=0.5)
        seconds = time.perf_counter() - start
        gate_kwh = result["P_grid"].to_numpy() / 1000 * hours
        return {"seconds": seconds, "dollars": float(np.where(gate_kwh > 0, buy, sell) @ gate_kwh)}

    plan(case["days"][0])  # builds the model, which every later day reuses
    json.dump({"version": metadata.version("emhass"), "days": [plan(day) for day in case["days"]]}, sys.stdout)


if __name__ == "__main__":
    main()
