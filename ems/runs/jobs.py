"""What a piece of work is handed, and what it hands back."""

import time
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ems.runs.models import Run
from tenants.models import Strata
from tenants.tables.files import InputFile

PROGRESS_EVERY_SECONDS = 0.5


@dataclass(frozen=True)
class Outcome:
    message: str
    details: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    waiting: bool = False


@dataclass
class Job:
    run: Run
    now: datetime
    _reported_at: float = 0.0

    @property
    def strata(self) -> Strata:
        if self.run.strata is None:
            raise ValueError(f"A run of the kind '{self.run.kind}' needs a building.")
        return self.run.strata

    def files(self) -> list[InputFile]:
        return [InputFile(file.name, bytes(file.content)) for file in self.run.files.filter(is_result=False)]

    def progress(self, done: int, total: int, step: str = "") -> None:
        """Cheap enough to call for every item. Inside a transaction, others see it only after the commit."""
        step = step[:200] or self.run.step
        if step != self.run.step or done == total or time.monotonic() - self._reported_at > PROGRESS_EVERY_SECONDS:
            self.run.done, self.run.total, self.run.step = done, total, step
            self.run.save(update_fields=["done", "total", "step"])
            self._reported_at = time.monotonic()
