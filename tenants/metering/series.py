"""Readings as arrays. Energy is whole milliwatt-hours, and every value carries its quality."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tenants.timeline import Floats, Ints, Timeline

MWH_PER_KWH = 1_000_000

Qualities = NDArray[np.uint8]
# When a provider last changed each value, in seconds on the provider's clock. 0 is unknown.
UpdateTimes = NDArray[np.uint32]


class Quality(IntEnum):
    """From least to most trusted. The numbers are stored."""

    MISSING = 0
    MODELLED = 1
    ESTIMATED = 2
    SUBSTITUTED = 3
    ACTUAL = 4


def to_mwh(energy_kwh: Floats) -> Ints:
    return np.rint(energy_kwh * MWH_PER_KWH).astype(np.int64)


@dataclass(frozen=True)
class Readings:
    """A row for each meter and a column for each interval. A missing value is 0 with the quality MISSING."""

    timeline: Timeline
    meters: tuple[str, ...]
    energy_mwh: Ints
    quality: Qualities
    updated_at: UpdateTimes | None = None  # only on their way into the store

    @classmethod
    def from_kwh(cls, timeline: Timeline, energy_kwh: dict[str, Floats], quality: Quality) -> "Readings":
        """NaN is a missing value."""
        table = np.array(list(energy_kwh.values()), dtype=np.float64).reshape(len(energy_kwh), len(timeline))
        qualities = np.where(np.isnan(table), Quality.MISSING, quality).astype(np.uint8)
        return cls(timeline, tuple(energy_kwh), to_mwh(np.nan_to_num(table)), qualities)

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {meter: row for row, meter in enumerate(self.meters)}

    def kwh(self, meter: str) -> Floats:
        """One meter's energy, with NaN where it is missing."""
        row = self.row_of[meter]
        return np.where(self.quality[row] == Quality.MISSING, np.nan, self.energy_mwh[row] / MWH_PER_KWH)

    def total_kwh(self, meters: Sequence[str]) -> Floats:
        """Several meters added up, with NaN where any of them is missing."""
        rows = [self.row_of[meter] for meter in meters]
        missing = (self.quality[rows] == Quality.MISSING).any(axis=0)
        return np.where(missing, np.nan, self.energy_mwh[rows].sum(axis=0) / MWH_PER_KWH)
