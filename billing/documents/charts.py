"""Lays out a stacked bar chart for documents/bars.html. Plain SVG prints far faster than a plotting library."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

# Within a picture 700 wide: the last label needs room past its bar.
WIDTH, LEFT, TOP, BOTTOM = 688, 44, 16, 20
MOST_LABELS = 16
MOST_DAILY_BARS = 100
# Chosen to differ in lightness too, so that a black-and-white print can be read.
COLOURS = {"Solar": "#f5b83d", "Battery": "#2a9d8f", "Neighbour's EV": "#b497d6", "EVs": "#b497d6", "Grid": "#3d4f66"}
SPARE_COLOURS = ("#2a9d8f", "#3d4f66", "#f5b83d", "#b497d6", "#d9704c")


@dataclass(frozen=True)
class Layer:
    name: str
    colour: str
    path: str
    total: float


@dataclass(frozen=True)
class Tick:
    at: str
    text: str


@dataclass(frozen=True)
class BarChart:
    unit: str
    height: int
    layers: list[Layer]
    x_ticks: list[Tick]
    y_ticks: list[Tick]


def bar_chart(
    labels: Sequence[str], series: Mapping[str, Sequence[float]], *, unit: str, height: int = 190
) -> BarChart:
    """A bar for each label. Negative values hang below the axis, and a series of zeros is left out."""
    shown = {name: np.array(values, dtype=float) for name, values in series.items() if any(values)}
    table = np.array(list(shown.values())).reshape(len(shown), len(labels))
    highest, lowest = table.clip(min=0).sum(axis=0).max(), table.clip(max=0).sum(axis=0).min()
    step = _round_step((highest - lowest) / 4)
    ticks = range(math.floor(lowest / step), max(math.ceil(highest / step), 1) + 1)
    scale = (height - TOP - BOTTOM) / ((ticks[-1] - ticks[0]) * step)
    zero, slot = TOP + ticks[-1] * step * scale, (WIDTH - LEFT) / len(labels)

    layers, above, below = [], np.zeros(len(labels)), np.zeros(len(labels))
    for number, (name, values) in enumerate(shown.items()):
        bases = np.where(values > 0, above, below)
        path = "".join(
            f"M{LEFT + (index + 0.14) * slot:.1f} {zero - base * scale:.1f}"
            f"v{-value * scale:.1f}h{0.72 * slot:.1f}v{value * scale:.1f}z"
            for index, (base, value) in enumerate(zip(bases, values, strict=True))
            if value
        )
        colour = COLOURS.get(name, SPARE_COLOURS[number % len(SPARE_COLOURS)])
        layers.append(Layer(name, colour, path, float(values.sum())))
        above, below = above + values.clip(min=0), below + values.clip(max=0)

    every = math.ceil(len(labels) / MOST_LABELS)
    return BarChart(
        unit=unit,
        height=height,
        layers=layers,
        x_ticks=[Tick(f"{LEFT + (index + 0.5) * slot:.1f}", labels[index]) for index in range(0, len(labels), every)],
        y_ticks=[Tick(f"{zero - tick * step * scale:.1f}", f"{tick * step:,.10g}") for tick in ticks],
    )


def daily_chart(days: Sequence[date], series_kwh: Mapping[str, Sequence[float]]) -> BarChart:
    """A bar a day, or a bar a month where there are too many days to see."""
    if len(days) <= MOST_DAILY_BARS:
        return bar_chart([f"{day.day} {day:%b}" for day in days], series_kwh, unit="kWh a day")
    months = {month: list(indices) for month, indices in groupby(range(len(days)), lambda i: f"{days[i]:%b %y}")}
    sums = {name: [sum(kwh[i] for i in month) for month in months.values()] for name, kwh in series_kwh.items()}
    return bar_chart(list(months), sums, unit="kWh a month")


def _round_step(rough: float) -> float:
    if rough <= 0:
        return 1
    power = 10.0 ** math.floor(math.log10(rough))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
