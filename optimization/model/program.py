"""A PuLP problem that is written in whole arrays, and takes on binaries only when the LP's answer needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import highspy
import numpy as np
import pulp

from tenants.errors import Refusal
from tenants.timeline import Floats, Ints, Mask

Columns = Ints
Term = tuple[Columns, Floats | float]

NOISE = 1e-7
GAP_CENTS = 0.02

# PuLP 4 makes an expression from pairs by a class method, and PuLP 3 by the constructor.
_expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)


class NeedsBinaries(Exception):
    """The LP's answer breaks a rule that only binaries can state, and the caller allowed none."""


class OutOfTime(Refusal):
    """The time limit came before any plan."""


@dataclass(frozen=True)
class Answer:
    values: Floats
    timed_out: bool
    gap: float
    binaries: int


@dataclass(frozen=True)
class _LateRule:
    """A rule for several places, left out until an answer breaks it."""

    broken: Callable[[Floats], Mask]
    enforce: Callable[[Mask], None]
    likely: Mask
    enforced: Mask


class Program:
    def __init__(self) -> None:
        self._problem = pulp.LpProblem("plan", pulp.LpMinimize)
        self._variables: list[Any] = []
        self._upper: list[float] = []
        self._costs: list[tuple[Any, float]] = []
        self._rules: list[_LateRule] = []
        self._slack: list[int] = []
        self._binaries = 0

    def add(
        self,
        size: int,
        *,
        lower: Floats | float = 0,
        upper: Floats | float = np.inf,
        cents: Floats | float = 0,
        whole: bool = False,
    ) -> Columns:
        first = len(self._variables)
        uppers, category = _spread(upper, size), pulp.LpInteger if whole else pulp.LpContinuous
        add = self._problem.add_variable
        variables = [
            add(f"x{first + offset:07}", low, None if high == np.inf else high, category)
            for offset, (low, high) in enumerate(zip(_spread(lower, size), uppers, strict=True))
        ]
        self._variables += variables
        self._upper += uppers
        self._costs += zip(variables, _spread(cents, size), strict=True)
        self._binaries += size * whole
        return np.arange(first, first + size)

    def slack(self, size: int, cents: float) -> Columns:
        """What is left unmet of something that should be met if it can."""
        columns = self.add(size, cents=cents)
        self._slack += columns.tolist()
        return columns

    def upper(self, columns: Columns) -> Floats:
        return np.array([self._upper[column] for column in columns.tolist()])

    def each(self, terms: Sequence[Term], sense: str, bound: Floats | float) -> None:
        """A row for each position: the terms' columns at that position, against the bound."""
        size = len(terms[0][0])
        for pairs, value in zip(
            zip(*(self._pairs(term) for term in terms), strict=True), _spread(bound, size), strict=True
        ):
            self._row(list(pairs), sense, value)

    def total(self, terms: Sequence[Term], sense: str, bound: float) -> None:
        """One row over every column of every term."""
        self._row([pair for term in terms for pair in self._pairs(term)], sense, float(bound))

    def by_step(self, terms: Sequence[tuple[Ints, Term]], sense: str, bound: Floats) -> None:
        """A row for each step that has a finite bound. Each term comes with the step of each of its columns."""
        rows: list[list[tuple[Any, float]]] = [[] for _ in bound]
        for steps, term in terms:
            for step, pair in zip(steps.tolist(), self._pairs(term), strict=True):
                rows[step].append(pair)
        for pairs, value in zip(rows, bound.tolist(), strict=True):
            if pairs and value != np.inf:
                self._row(pairs, sense, value)

    def when_broken(self, broken: Callable[[Floats], Mask], enforce: Callable[[Mask], None], likely: Mask) -> None:
        self._rules.append(_LateRule(broken, enforce, likely, np.zeros_like(likely)))

    def never_both(self, first: Columns, second: Columns, likely: Mask) -> None:
        def enforce(where: Mask) -> None:
            where = where & (self.upper(first) > 0) & (self.upper(second) > 0)
            is_first = self._switches(int(where.sum()))
            self.each([(first[where], 1), (is_first, -self.upper(first[where]))], "<=", 0)
            self.each([(second[where], 1), (is_first, self.upper(second[where]))], "<=", self.upper(second[where]))

        self.when_broken(lambda values: np.minimum(values[first], values[second]) > NOISE, enforce, likely)

    def all_or_nothing(self, columns: Columns) -> None:
        """Each column is at 0 or at its upper bound."""
        upper = self.upper(columns)

        def enforce(where: Mask) -> None:
            is_on = self.add(int(where.sum()), upper=1, whole=True)
            self.each([(columns[where], 1), (is_on, -upper[where])], "==", 0)

        self.when_broken(
            lambda values: np.minimum(values[columns], upper - values[columns]) > NOISE, enforce, upper > 0
        )

    def solve(self, *, time_limit_seconds: float, relative_gap: float, allow_binaries: bool) -> Answer:
        """The LP; then with binaries where it went wrong or well might; then, if need be, with all of them."""
        self._problem.setObjective(_expression(self._costs))
        run = partial(self._run, time_limit_seconds, relative_gap)
        answer = run()
        for everywhere in (False, True):
            broken = [rule.broken(answer.values) & ~rule.enforced for rule in self._rules]
            if not any(where.any() for where in broken):
                break
            if not allow_binaries:
                raise NeedsBinaries
            for rule, where in zip(self._rules, broken, strict=True):
                where = (where | rule.likely | everywhere) & ~rule.enforced
                if where.any():
                    rule.enforce(where)
                    rule.enforced[where] = True
            answer = run() if answer.values[self._slack].any() else self._without_slack(run)
        return answer

    def _without_slack(self, run: Callable[[], Answer]) -> Answer:
        """A search that runs out of time should not settle for a shortfall that could have been avoided."""
        for column in self._slack:
            self._variables[column].upBound = 0
        try:
            return run()
        except Refusal:
            pass
        finally:
            for column in self._slack:
                self._variables[column].upBound = None
        return run()

    def _run(self, time_limit_seconds: float, relative_gap: float) -> Answer:
        # Presolve costs more than it saves on an LP of this shape.
        options = {"mip_feasibility_tolerance": NOISE} if self._binaries else {"presolve": "off"}
        self._problem.solve(
            pulp.HiGHS(msg=False, timeLimit=time_limit_seconds, gapRel=relative_gap, gapAbs=GAP_CENTS, **options)
        )
        # HiGHS is asked directly, since PuLP 3 calls a time-out optimal and PuLP 4 reports in another way.
        highs = self._problem.solverModel
        status, info = highs.getModelStatus(), highs.getInfo()
        timed_out = status == highspy.HighsModelStatus.kTimeLimit
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if timed_out and not (feasible and self._binaries):
            raise OutOfTime(f"The solver found no plan within its time limit of {time_limit_seconds:g} s.")
        if not timed_out and status != highspy.HighsModelStatus.kOptimal:
            raise Refusal.because(
                "no_plan_found", "The solver found no plan: {status}.", status=highs.modelStatusToString(status)
            )
        values = np.array([variable.varValue or 0.0 for variable in self._variables])
        gap = min(float(info.mip_gap), 1.0) if self._binaries else 0.0
        return Answer(np.where(np.abs(values) < NOISE, 0.0, values), timed_out, gap, self._binaries)

    def _switches(self, size: int) -> Columns:
        """Binaries, stated by their running total. Steps at one price are alike, so "how many so far" is a far better
        question to branch on than "this one"."""
        switches, totals = self.add(size, upper=1), self.add(size, upper=np.arange(1.0, size + 1), whole=True)
        self.each([(totals[:1], 1), (switches[:1], -1)], "==", 0)
        self.each([(totals[1:], 1), (totals[:-1], -1), (switches[1:], -1)], "==", 0)
        return switches

    def _pairs(self, term: Term) -> list[tuple[Any, float]]:
        columns, factors = term
        variables = self._variables
        return list(zip([variables[each] for each in columns.tolist()], _spread(factors, len(columns)), strict=True))

    def _row(self, pairs: list[tuple[Any, float]], sense: str, bound: float) -> None:
        left = _expression(pairs)
        self._problem.addConstraint(
            left == bound if sense == "==" else left <= bound if sense == "<=" else left >= bound
        )


def _spread(value: Floats | float, size: int) -> list[float]:
    return value.astype(float).tolist() if isinstance(value, np.ndarray) else [float(value)] * size
