"""Paper 3's forecaster: a feed-forward network with one hidden layer of 20 tanh neurons and a linear output."""

import warnings
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from optimization.forecasts.baseline import baseline, is_weekend
from tenants.timeline import Floats

NEURONS = 20
LEAST_DAYS = 28
WARM_UP_DAYS = 7  # the baseline, which is one of its inputs, needs these
TEST_DAYS = 7
MOST_ROWS = 2000
# A week's back-test is noisy, so a narrow win says little.
MUST_WIN_BY = 0.03


@dataclass(frozen=True)
class Network:
    regressor: Any
    scale_kwh: float

    def predict(self, inputs: Floats) -> Floats:
        """It learns the baseline's error. Where there has never been energy, such as sun at night, there is none."""
        usual_kwh = inputs[:, 0] * self.scale_kwh
        return np.where(usual_kwh > 0, np.maximum(usual_kwh + self.regressor.predict(inputs) * self.scale_kwh, 0), 0)


@dataclass(frozen=True)
class BackTest:
    """Root mean square errors over the last week, by models that had not seen it."""

    network: Network
    network_error_kwh: float
    baseline_error_kwh: float

    @property
    def network_wins(self) -> bool:
        return self.network_error_kwh < self.baseline_error_kwh * (1 - MUST_WIN_BY)


def inputs_for(past: Floats, first_day: date, day: date, scale_kwh: float, *, weekly: bool) -> Floats:
    """A row for each interval of `day`: the baseline, how the last day and last week's departed from it, the time."""
    usual = np.nan_to_num(baseline(past, first_day, day, weekly=weekly))
    week_before = (day - first_day).days - 7
    last_day, last_week = (np.nan_to_num(row - usual) for row in (past[-1], past[max(week_before, 0)]))
    angle, ones = np.linspace(0, 2 * np.pi, len(usual), endpoint=False), np.ones(len(usual))
    energies = [usual, last_day, last_day.mean() * ones, last_day[-len(usual) // 8 :].mean() * ones, last_week * weekly]
    weekend = is_weekend(day.toordinal()) * ones * weekly
    return np.column_stack([*(each / scale_kwh for each in energies), np.sin(angle), np.cos(angle), weekend])


def back_test(past: Floats, first_day: date, *, weekly: bool) -> BackTest | None:
    """None where there is too little history to train on."""
    days = np.flatnonzero(np.isnan(past).mean(axis=1) < 0.25).tolist()
    if len(days) < LEAST_DAYS or not (scale_kwh := float(np.nanmax(past))):
        return None

    def examples(rows: list[int]) -> tuple[Floats, Floats]:
        inputs = np.vstack(
            [inputs_for(past[:row], first_day, first_day + timedelta(row), scale_kwh, weekly=weekly) for row in rows]
        )
        actual_kwh = past[rows].ravel()
        return inputs[~np.isnan(actual_kwh)], actual_kwh[~np.isnan(actual_kwh)]

    inputs, actual_kwh = examples(days[WARM_UP_DAYS:-TEST_DAYS])
    some = np.random.default_rng(0).permutation(len(inputs))[:MOST_ROWS]
    network = Network(_fit(inputs[some], actual_kwh[some] / scale_kwh - inputs[some, 0]), scale_kwh)
    inputs, actual_kwh = examples(days[-TEST_DAYS:])
    errors = [network.predict(inputs) - actual_kwh, inputs[:, 0] * scale_kwh - actual_kwh]
    return BackTest(network, *(float(np.sqrt(np.mean(error**2))) for error in errors))


def _fit(inputs: Floats, outputs: Floats) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor
    from threadpoolctl import threadpool_limits

    regressor = MLPRegressor(
        hidden_layer_sizes=(NEURONS,), activation="tanh", solver="lbfgs", alpha=0.05, max_iter=60, random_state=0
    )
    # Stopping early is part of what keeps it from learning noise. Threads only slow matrices this small.
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        return regressor.fit(inputs, outputs)
