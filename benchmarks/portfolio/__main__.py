"""Builds a seeded portfolio and prints each figure beside its target. Needs Linux, PostgreSQL and redis-server."""

import argparse
import os

from benchmarks.portfolio import scaling, stages, workers
from benchmarks.portfolio.bench import Bench

PARTS = {"stages": stages.measure, "workers": workers.measure, "scaling": scaling.measure}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.portfolio", description=__doc__)
    parser.add_argument("--only", action="append", choices=list(PARTS), help="one part; may be repeated")
    parser.add_argument("--small", action="store_true", help="for development: the targets are for the full size")
    parser.add_argument("--sqlite", action="store_true", help="the stages and the scaling on the embedded database")
    parser.add_argument(
        "--postgres",
        default=os.environ.get("EMS_TEST_POSTGRES_URL", "postgresql://127.0.0.1/postgres"),
        metavar="URL",
        help="a server on which scratch databases are made and dropped",
    )
    options = parser.parse_args()
    buildings, units, months = (10, 20, 6) if options.small else (50, 200, 36)
    bench = Bench(buildings, units, months, options.postgres, options.sqlite)
    print(f"{len(os.sched_getaffinity(0))} cores, with a load of {os.getloadavg()[0]:.1f} before the start")
    for name in options.only or PARTS:
        PARTS[name](bench)


main()
