"""What a study's strategies could have known on each morning."""

from dataclasses import replace

import numpy as np

from optimization.forecasts.forecaster import Forecaster
from optimization.model.problem import Problem
from optimization.plans.outlook import unit_shares
from tenants.timeline import Floats, Timeline


class Forecasts:
    """The series hold the history and then the period, which begins at the interval `offset`."""

    def __init__(
        self, timeline: Timeline, offset: int, *, load_kwh: Floats, unit_kwh: Floats, ev_kwh: Floats, solar_kwh: Floats
    ) -> None:
        self._timeline, self._offset, self._load_kwh, self._unit_kwh = timeline, offset, load_kwh, unit_kwh
        self._load = Forecaster(timeline, load_kwh, weekly=True)
        self._solar = Forecaster(timeline, solar_kwh, weekly=False)
        self._ev = Forecaster(timeline, ev_kwh, weekly=True, may_learn=False)

    def __call__(self, actual: Problem, start: int) -> Problem | None:
        timeline, size = self._timeline, len(actual)
        first, last = (timeline.days[timeline.day_index[self._offset + step]] for step in (start, start + size - 1))
        ahead = timeline.between(first, last)
        load, solar, ev = (each.forecast(ahead) for each in (self._load, self._solar, self._ev))
        if load is None:
            return None
        known, nothing = [each for each in (load, solar, ev) if each], np.zeros(size)
        unit_kwh = None
        if actual.unit_load_kwh is not None:
            unit_kwh = (unit_shares(timeline, self._unit_kwh, self._load_kwh, ahead) * load.energy_kwh)[:, :size]
        return replace(
            actual,
            load_kwh=load.energy_kwh[:size],
            solar_kwh=solar.energy_kwh[:size] if solar else nothing,
            fixed_ev_kwh=ev.energy_kwh[:size] if ev else nothing,
            error_kwh=np.sqrt(sum(each.error_kwh[:size] ** 2 for each in known)),
            unit_load_kwh=unit_kwh,
        )
