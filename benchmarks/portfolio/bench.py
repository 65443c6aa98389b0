"""What the parts share. It imports little, since a child's peak memory starts at its parent's size."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from tests.services.processes import MANAGE, Installation, scratch_database

QUIET = {"EMS_LOG_LEVEL": "warning", "PYTHONWARNINGS": "ignore:You're running the worker with superuser"}


@dataclass(frozen=True)
class Bench:
    buildings: int
    units: int
    months: int
    postgres: str
    embedded: bool

    @contextmanager
    def installation(self, *, embedded: bool, copy_of: str | None = None, **settings: str) -> Iterator[Installation]:
        with ExitStack() as stack:
            if not embedded:
                settings["DATABASE_URL"] = stack.enter_context(scratch_database(self.postgres, copy_of))
            home = stack.enter_context(tempfile.TemporaryDirectory(prefix="ems-benchmark-"))
            site = stack.enter_context(closing(Installation(home, **QUIET, **settings)))
            site.ems("runs")
            yield site


def call(site: Installation, step: str, *arguments: object, module: str = "benchmarks.portfolio.inside") -> Any:
    code = f"import json, {module} as steps; print(json.dumps(steps.{step}(*{arguments!r})))"
    return json.loads(site.python(code).splitlines()[-1])


def timed(site: Installation, *arguments: object) -> tuple[float, float]:
    """A whole process's seconds, and the peak megabytes of the largest of it and its children."""
    began, log = time.perf_counter(), site.home / "stderr.log"
    with log.open("w") as errors:
        command = [*MANAGE, *map(str, arguments)]
        process = subprocess.Popen(command, env=site.env, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"ems {arguments[0]} failed: {log.read_text()}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def show(name: str, value: float, unit: str, *, most: float = 0, least: float = 0, note: str = "") -> None:
    target = f"at most {most:g}" if most else f"at least {least:g}" if least else ""
    verdict = target and ("met" if least <= value <= (most or value) else "MISSED")
    print(f"  {name:<52}{value:>9.2f} {unit:<4}{target:<15}{verdict:<8}{note}".rstrip(), flush=True)
