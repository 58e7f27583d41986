"""Proofs of infeasibility by interval propagation, and the rows and bounds that they need."""

from bisect import bisect_left

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.options.table import Options
from nlsolve.result import Finding
from nlsolve.support.arrays import Mask, Vector, defined, max_norm
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.tolerances import PROOF_MARGIN

_QUICK_WORK, _THOROUGH_WORK = 100_000, 5_000_000  # operands visited
_MOST_ROUNDS = 200
_MOST_NAMED = 10


def refute(judge: Judge, x: Vector, options: Options, *, thorough: bool = False) -> Finding | None:
    """The rows and bounds that provably cannot all hold. Their violations at x are data.

    `thorough` is for when the method has already failed to find a feasible point.
    """
    problem = judge.problem
    if not (options.presolve and problem.expressions):
        return None
    body = problem.constraints(x)
    violations = np.abs(excess(body, problem.c_lower, problem.c_upper))
    if not 0 < max_norm(violations) < np.inf:  # a model that is undefined has another fault
        return None
    work = _THOROUGH_WORK if thorough else _QUICK_WORK
    rounds = min(max(work // (problem.expressions.size + 1), 1), _MOST_ROUNDS)
    box, limits = (problem.x_lower, problem.x_upper), (problem.c_lower, problem.c_upper)
    if problem.expressions.narrow(box, limits, rounds):  # then so it is with margins
        return None
    needed = _Propagation(problem, proof_margins(judge, x, options), rounds).needed()
    return _finding(problem, needed, violations) if needed else None


def proof_margins(judge: Judge, x: Vector, options: Options) -> Vector:
    """By how much a proof widens each row: well beyond what a solution may miss it by."""
    natural = max(options.tol, options.acceptable_tol) * judge.natural.rows
    rounding = judge.rounding(x, judge.problem.constraints(x), defined(judge.slopes.at(x)))
    return PROOF_MARGIN * (np.maximum(natural, options.tol) + rounding)


class _Propagation:
    """A *condition* is a variable's bounds or, numbered after those, a row's limits."""

    def __init__(self, problem: CheckedProblem, margins: Vector, rounds: int) -> None:
        assert problem.expressions
        self._narrow, self._n = problem.expressions.narrow, len(problem.x_lower)
        self._lower = np.append(problem.x_lower, problem.c_lower - margins)
        self._upper = np.append(problem.x_upper, problem.c_upper + margins)
        self._rounds = rounds

    def needed(self) -> list[int]:
        """Conditions of which the proof can spare none, or the first few of very many."""
        count, found = len(self._lower), list[int]()
        if not self._refutes(np.ones(count, bool)):
            return found

        def suffice(first_ones: int) -> bool:
            kept = np.arange(len(self._lower)) < first_ones
            kept[found] = True
            return self._refutes(kept)

        while len(found) <= _MOST_NAMED and (count := bisect_left(range(count), True, key=suffice)):
            count -= 1
            found.append(count)
        return found

    def _refutes(self, kept: Mask) -> bool:
        lower, upper = np.where(kept, self._lower, -np.inf), np.where(kept, self._upper, np.inf)
        n = self._n
        return self._narrow((lower[:n], upper[:n]), (lower[n:], upper[n:]), self._rounds) is None


def describe_limits(lower: float, upper: float) -> str:
    if lower == upper:
        return f"= {lower + 0.0:.15g}"
    sides = (f">= {lower + 0.0:.15g}", lower > -np.inf), (f"<= {upper + 0.0:.15g}", upper < np.inf)
    return " and ".join(text for text, is_finite in sides if is_finite)


def _finding(problem: CheckedProblem, needed: list[int], violations: Vector) -> Finding:
    names, n = problem.extras.names(), len(problem.x_lower)
    items: list[dict[str, object]] = []
    for index in sorted(needed[:_MOST_NAMED], key=lambda index: (index < n, index)):
        if index < n:
            name, violation = names.variable(index), 0.0
            text = describe_limits(problem.x_lower[index], problem.x_upper[index])
        else:
            name, violation = names.row(index - n), violations[index - n]
            text = describe_limits(problem.c_lower[index - n], problem.c_upper[index - n])
        items.append({"name": name, "text": text, "violation": violation, "multiplier": 0.0})
    more = f" (the first {_MOST_NAMED} of more)" if len(needed) > _MOST_NAMED else ""
    return Finding(
        "conflict", f"These cannot all hold at any point, as intervals prove{more}", items
    )
