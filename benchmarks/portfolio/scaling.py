"""How billing grows with a building's units, its period's days, and its age."""

from benchmarks.measuring import show
from benchmarks.portfolio.bench import Bench, call


def measure(bench: Bench) -> None:
    print(f"Scaling, on {'SQLite' if bench.embedded else 'PostgreSQL'}")
    units, few = bench.units, max(bench.units // 10, 1)
    with bench.installation(embedded=bench.embedded) as site:
        small, usual, long = (call(site, "time_drafts", *size) for size in [(few, 30), (units, 30), (units, 300)])
        show(f"drafts, {units} units against {few}", usual / small, "x", most=11, note=_pair(usual, small))
        show("drafts, 300 days against 30", long / usual, "x", most=11, note=_pair(long, usual))
        second, last = call(site, "time_months", units, bench.months)
    note = f"{_pair(last['seconds'], second['seconds'])}; {last['queries']} queries and {second['queries']}"
    show(f"issuing, month {bench.months} against month 2", last["seconds"] / second["seconds"], "x", most=1, note=note)


def _pair(first: float, second: float) -> str:
    return f"{first:.2f} s and {second:.2f} s"
