"""How fast plans are made: python -m benchmarks.planning"""

import os
import resource
import statistics
import tempfile
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from benchmarks.measuring import seconds, show


def demo_days() -> None:
    import django

    django.setup()
    from ems.database import ensure_migrated
    from ems.demo.month import run_month
    from optimization.model.problem import Problem
    from optimization.plans.packing import unpack
    from optimization.plans.planning import plan_day
    from optimization.strategies.decide import decide
    from optimization.strategies.names import Strategy

    ensure_migrated()
    now = datetime.now(UTC)
    strata = run_month(now=now)
    plans = list(strata.plans.all())
    solves = [seconds(partial(decide, unpack(Problem, plan.inputs), Strategy.LEAST_COST)) for plan in plans]
    show(
        "The demo's day, 36 hours: build, solve, replay, bounds (median)",
        1000 * statistics.median(solves),
        "ms",
        most=30,
    )
    strata.plans.all().delete()
    wholes = [seconds(partial(plan_day, strata, plan.day, now=now)) for plan in plans]
    show("The same with reading, forecasting and storing (median)", 1000 * statistics.median(wholes), "ms")


def hundred_cars() -> None:
    from optimization.examples import sydney
    from optimization.model.solve import solve

    block = sydney.Block.seeded().problem(10, 3)
    problem = replace(block, load_kwh=5 * block.load_kwh, stores=(block.stores[0], *sydney.two_way_cars(100)))
    show(
        "100 two-way EVs over 48 steps (median)",
        statistics.median(seconds(partial(solve, problem)) for _ in range(5)),
        "s",
        most=1,
    )


def rolling_day() -> None:
    from optimization.examples import paper4

    show("Paper 4's 288 re-plans of 288 steps", seconds(paper4.run), "s", most=120)


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(EMS_HOME=home, DATABASE_URL="", REDIS_URL="", DJANGO_SETTINGS_MODULE="ems.settings")
        demo_days()
    hundred_cars()
    rolling_day()
    show("Peak memory of all this", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, "MB", most=1000)


if __name__ == "__main__":
    main()
