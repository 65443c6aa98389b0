"""Paper 2: each household plans its own solar, battery and two-way car."""

import math

from optimization.examples import sydney
from optimization.examples.report import Figure, Report
from optimization.strategies.names import Strategy
from optimization.studies.payback import payback_years

BATTERY_KWH, BATTERY_KW = 14, 5


def run() -> Report:
    problem = sydney.Block.seeded().problem(BATTERY_KWH, BATTERY_KW)
    planned, greedy, grid = (
        sydney.alone_dollars(problem, strategy)
        for strategy in (Strategy.HINDSIGHT, Strategy.UNCOORDINATED, Strategy.GRID_ONLY)
    )

    def years(saving: float) -> float:
        return payback_years(sydney.CAPITAL_DOLLARS, saving) or math.inf

    return Report(
        "Paper 2: twenty households, each for itself",
        [
            Figure("A day, each household planning ($)", planned),
            Figure("A day under the greedy rules ($)", greedy),
            Figure("A day on the grid alone ($)", grid),
            Figure("Saving on the greedy rules ($ a day)", greedy - planned, 160, "higher"),
            Figure("Payback on that saving (years)", years(greedy - planned), 4.0, "lower"),
            Figure("Payback on the saving against the grid alone (years)", years(grid - planned)),
        ],
        sydney.RECONSTRUCTED,
    )
