"""Paper 5: twelve two-way cars and a battery that run at full power or not at all, against weighted imports."""

from dataclasses import replace

import numpy as np

from optimization.examples.parts import battery, clock_hours, hump, one_run
from optimization.examples.report import Figure, Report, percent_below
from optimization.model.problem import Device, Kind, Problem, Store
from optimization.model.solve import solve
from optimization.strategies.decide import decide, import_weights, weighted
from optimization.strategies.names import Strategy

NET_KWH, GRID_LIMIT_KW = 651.4, 70
CAR_KWH, CAR_CHARGE_KW, CAR_DISCHARGE_KW = 27.2, 3.7, 3.33
CAR_SOCS = (0.38, 0.40, 0.37, 0.70, 0.40, 0.47, 0.80, 0.37, 0.40, 0.43, 0.78, 0.56)
# These are ours.
STEP_MINUTES, STEPS, LEAST_SOC = 30, 48, 0.2
GAP = 0.03  # with on-or-off stores a good plan comes quickly, and the proof that it is the best does not


def run(cars: int = len(CAR_SOCS)) -> Report:
    """Fewer `cars` give a quick look."""
    closed = _problem(CAR_SOCS[:cars])
    drained = replace(closed, stores=tuple(replace(store, target_kwh=store.floor_kwh) for store in closed.stores))
    weights, figures = import_weights(closed), []
    for ending, problem, paper in (
        ("may end at 20%", drained, (590.8, 666.3)),
        ("end as they began", closed, (None, None)),
    ):
        best = solve(weighted(problem), relative_gap=GAP, time_limit_seconds=60).schedule.import_kwh
        rules = decide(problem, Strategy.NIGHT_CHARGING).schedule.import_kwh
        lead = percent_below(best.sum(), rules.sum())
        figures += [
            Figure(f"Stores {ending}: imports, optimised (kWh)", best.sum(), paper[0]),
            Figure(f"Stores {ending}: imports, by the heuristic (kWh)", rules.sum(), paper[1]),
            Figure(
                f"Stores {ending}: imports below the heuristic's (%)",
                lead,
                paper[0] and percent_below(*paper),
                "higher",
            ),
            Figure(
                f"Stores {ending}: weighted imports below the heuristic's (%)",
                percent_below(float(best @ weights), float(rules @ weights)),
            ),
        ]
    return Report(
        "Paper 5: on-or-off cars and weighted imports",
        figures,
        [
            "The load and the solar: their difference adds up to the stated 651.4 kWh and is highest near 17:00.",
            "The solver stops within 3% of the least weighted import.",
            "The cars are away from 07:00 to 17:00, and come back as full as they left, as the paper has it.",
            "The least charge, 20%. The paper gives none, and its stores have no losses, so any import below "
            "651.4 kWh is energy taken out of them: the totals mostly show that choice.",
        ],
    )


def _problem(socs: tuple[float, ...]) -> Problem:
    hour = clock_hours(STEPS, STEP_MINUTES)
    solar_kwh = 12 * hump(hour, 12.5, 2.2).round(2) * STEP_MINUTES / 60
    shape = 0.6 + 0.5 * hump(hour, 10, 3) + hump(hour, 17.5, 3)
    cars = [
        Store(
            key=f"car {number}",
            device=Device(Kind.CHARGER, str(number)),
            steps=np.flatnonzero((hour < 7) | (hour >= 17)),
            charge_kw=CAR_CHARGE_KW,
            discharge_kw=CAR_DISCHARGE_KW,
            capacity_kwh=CAR_KWH,
            floor_kwh=LEAST_SOC * CAR_KWH,
            initial_kwh=soc * CAR_KWH,
            target_kwh=soc * CAR_KWH,
            on_off=True,
        )
        for number, soc in enumerate(socs, start=1)
    ]
    return one_run(
        hour,
        STEP_MINUTES,
        shape * (NET_KWH + solar_kwh.sum()) / shape.sum(),
        solar_kwh,
        import_cents=np.full(STEPS, 23.0),
        export_cents=np.zeros(STEPS),
        stores=(battery(STEPS, 50, 6.3, 25, 1, discharge_kw=5.67, floor_kwh=LEAST_SOC * 50, on_off=True), *cars),
        import_limit_kw=GRID_LIMIT_KW,
    )
