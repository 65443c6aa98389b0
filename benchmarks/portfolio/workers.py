"""The portfolio on PostgreSQL and Redis, with one worker and with two."""

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.measuring import show
from benchmarks.portfolio.bench import Bench, call
from tests.services.processes import Installation, Redis, Service, wait_for

DAYS = 31
# Each with its kind of run, its arguments and the seconds allowed to two workers.
WORK: dict[str, tuple[str, dict[str, str], int]] = {
    "plan a day": ("plan", {"day": "2024-08-01"}, 60),
    "settle a month": ("settle", {}, 120),
    "draft its invoices": ("draft", {"first_day": "2024-07-01", "last_day": "2024-07-31"}, 120),
}


def measure(bench: Bench) -> None:
    few = max(bench.buildings // 10, 1)
    print(f"Workers: {bench.buildings} buildings of {bench.units} units, on PostgreSQL and Redis")
    with bench.installation(embedded=False) as source:
        _build(source, list(range(few)), bench.units)
        tenth, _ = _trial(bench, source, workers=1)
        _build(source, list(range(few, bench.buildings)), bench.units)
        (one, _), (two, megabytes) = (_trial(bench, source, workers=count) for count in (1, 2))
    for name, (_, _, most) in WORK.items():
        show(f"{name}, one worker", one[name], "s")
        show(f"{name}, two workers", two[name], "s", most=most)
        show("  two against one", one[name] / two[name], "x", least=1.7)
        show(
            f"  {bench.buildings} buildings against {few}",
            one[name] / tenth[name],
            "x",
            most=1.1 * bench.buildings / few,
        )
    show("a worker's peak memory", megabytes, "MB")


def _build(site: Installation, numbers: list[int], units: int) -> None:
    cores = len(os.sched_getaffinity(0))
    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(lambda core: call(site, "add_buildings", numbers[core::cores], units, DAYS), range(cores)))


def _trial(bench: Bench, source: Installation, *, workers: int) -> tuple[dict[str, float], float]:
    """Each trial has a copy of the database, so that it finds nothing done."""
    with tempfile.TemporaryDirectory() as folder, closing(Redis(folder).start()) as broker:
        copy: dict[str, Any] = {"copy_of": source.env["DATABASE_URL"], "REDIS_URL": broker.url}
        with bench.installation(embedded=False, **copy) as site, site.connect(autocommit=True) as database:
            database.execute("ANALYZE")
            started = [site.start("worker", "--processes", "1") for _ in range(workers)]
            wait_for(lambda: sum(each["cmd"] == "brpop" for each in broker.client.client_list()) == workers, "workers")
            seconds = {name: _work(site, database, kind, arguments) for name, (kind, arguments, _) in WORK.items()}
            return seconds, max(map(_peak_megabytes, started))


def _work(site: Installation, database: Any, kind: str, arguments: dict[str, str]) -> float:
    """From the first run's queueing to the last one's end."""
    call(site, "start_everywhere", kind, arguments)
    unfinished = "SELECT 1 FROM runs_run WHERE finished_at IS NULL"
    wait_for(lambda: not database.execute(unfinished).fetchone(), f"every {kind}", seconds=1800)
    if failed := database.execute("SELECT message FROM runs_run WHERE status <> 'done'").fetchone():
        raise RuntimeError(f"A run did not end well: {failed[0]}")
    query = "SELECT max(finished_at) - min(queued_at) FROM runs_run WHERE kind = %s"
    return database.execute(query, [kind]).fetchone()[0].total_seconds()


def _peak_megabytes(worker: Service) -> float:
    [child] = worker.children()
    status = Path(f"/proc/{child}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024
