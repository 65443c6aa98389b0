"""An example's figures, beside the paper's."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Figure:
    name: str
    ours: float
    paper: float | None = None
    better: Literal["lower", "higher"] | None = None  # None: the two are not a fair contest

    @property
    def verdict(self) -> str:
        if self.paper is None or self.better is None:
            return ""
        return "beaten" if (self.ours < self.paper) == (self.better == "lower") else "missed"


@dataclass(frozen=True)
class Report:
    title: str
    figures: list[Figure]
    reconstructed: list[str]


def percent_below(value: float, base: float) -> float:
    return 100 * (1 - value / base)
