"""Paper 3: the same households under one aggregator, or each alone."""

import math
from dataclasses import replace

import numpy as np

from optimization.examples import sydney
from optimization.examples.parts import dollars_of
from optimization.examples.report import Figure, Report, percent_below
from optimization.strategies.names import Strategy
from optimization.studies.payback import payback_years
from optimization.studies.simulation import simulate

BATTERY_KWH, BATTERY_KW = 10, 3


def run() -> Report:
    block = sydney.Block.seeded()
    problem = block.problem(BATTERY_KWH, BATTERY_KW)
    # The paper's equations for its uncoordinated case neither sell anything nor discharge the battery.
    unpaid = replace(problem, export_cents=np.zeros(len(problem)))
    figures, planned = [], {}
    for who, dollars, paper_percent, paper_years in (
        ("Aggregator", sydney.together_dollars, 57, 3.8),
        ("Households", sydney.alone_dollars, 59, 4.1),
    ):
        planned[who] = dollars(problem, Strategy.HINDSIGHT)
        base, rules = dollars(unpaid, Strategy.SOLAR_ONLY), dollars(problem, Strategy.UNCOORDINATED)
        years = payback_years(sydney.CAPITAL_DOLLARS, base - planned[who]) or math.inf
        figures += [
            Figure(f"{who}: a day ($)", planned[who]),
            Figure(
                f"{who}: below the paper's uncoordinated case (%)",
                percent_below(planned[who], base),
                paper_percent,
                "higher",
            ),
            Figure(f"{who}: below our 'uncoordinated' (%)", percent_below(planned[who], rules)),
            Figure(f"{who}: payback (years)", years, paper_years, "lower"),
        ]
    played = simulate(problem, Strategy.LEAST_COST, block.expected)
    return Report(
        "Paper 3: one aggregator, or twenty households",
        [
            *figures,
            Figure("The aggregator below the households (%)", percent_below(*planned.values()), 8, "higher"),
            Figure("Aggregator: a day planned on forecasts and played out ($)", dollars_of(problem, played.schedule)),
        ],
        sydney.RECONSTRUCTED,
    )
