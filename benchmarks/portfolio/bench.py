"""The portfolio's size, and the installations that the parts work in."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from tests.services.processes import Installation, scratch_database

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
