"""Forecasts one series day by day, with whichever of the baseline and the network did better in a back-test."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from optimization.forecasts.baseline import HISTORY_DAYS, as_table, baseline, bridge_gaps, spread
from optimization.forecasts.network import BackTest, back_test, inputs_for
from tenants.timeline import Floats, Timeline

RETRAIN_DAYS = 14


@dataclass(frozen=True)
class Forecast:
    energy_kwh: Floats
    error_kwh: Floats
    method: str


class Forecaster:
    """The series may run past the days that are forecast: only the days before each forecast's first are read."""

    def __init__(self, timeline: Timeline, energy_kwh: Floats, *, weekly: bool, may_learn: bool = True) -> None:
        self._first_day, self._table = timeline.first_day, as_table(timeline, energy_kwh)
        self._weekly, self._may_learn = weekly, may_learn
        self._tested: tuple[date, BackTest] | None = None

    def forecast(self, ahead: Timeline) -> Forecast | None:
        """None where the history is too thin."""
        stop = max((ahead.first_day - self._first_day).days, 0)
        start = max(stop - HISTORY_DAYS, 0)
        past, since = self._table[start:stop], self._first_day + timedelta(start)
        test = self._back_test(past, since, ahead.first_day)
        network = test.network if test and test.network_wins else None
        profiles = []
        for day in ahead.days:
            profile = bridge_gaps(baseline(past, since, day, weekly=self._weekly))
            if profile is None:
                return None
            if network:
                profile = network.predict(inputs_for(past, since, day, network.scale_kwh, weekly=self._weekly))
            profiles.append(profile)
        slots = ahead.minute_of_day // ahead.interval_minutes
        error_kwh = spread(past, since, ahead.first_day)[slots]
        return Forecast(np.array(profiles)[ahead.day_index, slots], error_kwh, "network" if network else "baseline")

    def _back_test(self, past: Floats, since: date, today: date) -> BackTest | None:
        if self._may_learn and not (self._tested and 0 <= (today - self._tested[0]).days < RETRAIN_DAYS):
            test = back_test(past, since, weekly=self._weekly)
            self._tested = (today, test) if test else None
        return self._tested[1] if self._tested else None
