"""Our planner beside EMHASS, on the same 28 days of the demo's building.

    python -m venv /tmp/emhass && /tmp/emhass/bin/pip install emhass
    python -m benchmarks.emhass_days /tmp/emhass/bin/python

Each day runs from noon to noon, with the battery and the four cars. The export cap is left out: EMHASS has none.
"""

import json
import statistics
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from billing.tariffs.pricing import price
from optimization.examples import joondalup as paper
from optimization.examples.paper1 import EXPORT, TARIFF, cars
from optimization.examples.parts import battery, dollars_of, one_run
from optimization.model.problem import Problem
from optimization.model.solve import solve
from tenants.timeline import Timeline

STEP_MINUTES, NOON_TO_NOON, NIGHT = 30, slice(24, 72), range(12, 36)
EFFICIENCY = paper.ROUND_TRIP**0.5


def problem_of(day: date) -> Problem:
    timeline = Timeline(paper.ZONE, day, day + timedelta(1), STEP_MINUTES)
    load_kwh = paper.apartment_kwh(timeline).sum(axis=0) + paper.COMMON_KWH / 48
    capacity_kwh = paper.BATTERY_KWH
    shared = battery(
        48, capacity_kwh, paper.BATTERY_KW, capacity_kwh / 2, EFFICIENCY, floor_kwh=capacity_kwh * paper.MIN_SOC
    )
    return one_run(
        timeline.minute_of_day[NOON_TO_NOON] / 60,
        STEP_MINUTES,
        load_kwh[NOON_TO_NOON],
        paper.solar_kwh(timeline, paper.SUMMER_SOLAR_KWH, weather_seed=0)[NOON_TO_NOON],
        import_cents=price(TARIFF, timeline).cents[NOON_TO_NOON],
        export_cents=price(EXPORT, timeline).cents[NOON_TO_NOON],
        stores=(shared, *cars(np.array(NIGHT))),
    )


def theirs(python: str, problems: list[Problem]) -> dict:
    drawn_kwh = paper.NIGHTLY_KWH / paper.CHARGERS / paper.CHARGER_EFFICIENCY
    series = ("load_kwh", "solar_kwh", "import_cents", "export_cents")
    case = {
        "step_minutes": STEP_MINUTES,
        "battery": {
            "capacity_kwh": paper.BATTERY_KWH,
            "power_kw": paper.BATTERY_KW,
            "efficiency": EFFICIENCY,
            "min_soc": paper.MIN_SOC,
        },
        "cars": [{"power_kw": paper.CHARGER_KW, "drawn_kwh": drawn_kwh, "start": NIGHT.start, "stop": NIGHT.stop}]
        * paper.CHARGERS,
        "days": [{name: getattr(problem, name).tolist() for name in series} for problem in problems],
    }
    command = [python, "-I", str(Path(__file__).with_name("emhass_peer.py"))]
    return json.loads(
        subprocess.run(command, input=json.dumps(case), stdout=subprocess.PIPE, text=True, check=True).stdout
    )


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    problems = [problem_of(date(2025, 2, day)) for day in range(1, 29)]
    peer = theirs(sys.argv[1], problems)
    solve(problems[0])
    seconds, differences = [], []
    for problem, their_day in zip(problems, peer["days"], strict=True):
        start = time.perf_counter()
        schedule = solve(problem).schedule
        seconds.append(time.perf_counter() - start)
        differences.append(dollars_of(problem, schedule) - their_day["dollars"])
    ours_ms, their_ms = (1000 * statistics.median(each) for each in (seconds, [day["seconds"] for day in peer["days"]]))
    worst, ratio = max(differences, key=abs), ours_ms / their_ms
    print(f"The median day: ours {ours_ms:.1f} ms; EMHASS {peer['version']}, its model reused, {their_ms:.1f} ms")
    print(f"Our time over theirs: {ratio:.2f}  target 0.33: {'met' if ratio <= 1 / 3 else 'MISSED'}")
    print(f"Largest difference in cost: ${worst:z.4f}  target $0.01: {'met' if abs(worst) <= 0.01 else 'MISSED'}")


if __name__ == "__main__":
    main()
