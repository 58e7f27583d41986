"""What a retry changes. Each remedy is for one likely cause of a failure."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.ranking import best_of
from nlsolve.local.starts import Starts
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.options.relations import Values
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.support.arrays import Indices, Vector, defined
from nlsolve.support.scatter import spread
from nlsolve.transforms.units import Sizing, Units

_MOST_HOPS, _MOST_REPEATS, _SAME_VIOLATION = 30, 5, 1e-3
_RESERVE = 0.25  # of the iterations, for a stalled attempt to go on with
_WHOLE_MODEL: Values = {"presolve": False, "root_finding": False}
_CLASSIC: Values = {"filter": "classic"}
_AS_IPOPT: Values = {
    **_CLASSIC,
    "mu_strategy": "monotone",
    "proximal_weight": 0.0,
    "bound_relax_factor": 1e-8,
}
NEAR_START: Values = {"mu_init": 1e-3}  # a larger μ draws all starts to the same central path
_STAY: Values = {**_CLASSIC, **NEAR_START, "theta_max_fact": 1e-2}  # close to feasibility


class Remedy(NamedTuple):
    description: str
    start: Start
    sizing: Sizing
    changes: Values  # for the options that the user has left alone
    is_hop: bool = False


def remedies(
    attempts: Attempts, start: Start, options: Options, outcomes: list[Outcome]
) -> Iterator[Remedy]:
    """In the order in which to try them. The caller adds to `outcomes` as it goes."""
    problem, units, first = attempts.problem, Units(attempts.judge, options), outcomes[0]
    bounds = problem.x_lower, problem.x_upper
    starts = Starts(bounds, first.x_start, units.variables, 0, units.origin)

    yield from _hops(problem, starts, outcomes)

    # The guess at the sizes, or a simplification of the model, may have misled the method.
    sizing = Sizing.NATURAL if units.trusted else Sizing.OWN
    where = f"in {sizing.value}" if units.automatic else "from the same start"
    yield Remedy(where, start, sizing, _WHOLE_MODEL)

    # The start may lie in the wrong basin.
    yield Remedy("from a random start", Start(starts.point(2, None)), Sizing.BEST, _CLASSIC)

    # Products, quotients and logarithms degenerate at the usual start of 0, and not at 1.
    yield Remedy("from all variables at 1", Start(np.ones(len(start.x))), Sizing.OWN, _AS_IPOPT)

    if (best := best_of(outcomes)).feasible:
        yield Remedy("from the best feasible point", Start(best.solution.x), Sizing.BEST, _STAY)
    # A small model has iterations left for two more starts, further out and on opposite sides.
    far = starts.point(1, None)
    for x in far, 2 * first.x_start - far:
        is_infeasible = best_of(outcomes).status is Status.INFEASIBLE
        if is_infeasible or attempts.progress.iterations_left > _RESERVE * options.max_iter:
            yield Remedy("from a random start", Start(x), Sizing.BEST, _CLASSIC)


def _hops(problem: CheckedProblem, starts: Starts, outcomes: list[Outcome]) -> Iterator[Remedy]:
    """A walk among the local minima of the violation, for as long as it finds new ones.

    Only the variables of one violated row move: in a packing, the other pieces are fine.
    """
    last, repeats = best_of(outcomes), 0
    for index in range(_MOST_HOPS):
        if repeats > _MOST_REPEATS or not _clash_is_boxed(problem, last):
            return
        odds = spread(len(problem.c_lower), index) ** 4
        moved = _variables_of(problem, int((_violations(problem, last) * odds).argmax()))
        start = Start(starts.redrawn(index, last.solution.x, moved))
        yield Remedy("from new values for a violated row", start, Sizing.BEST, NEAR_START, True)
        if best_of(outcomes).feasible:
            return
        *earlier, hop = outcomes
        is_minimum = _clash_is_boxed(problem, hop)
        is_known = any(
            math.isclose(other.violation, hop.violation, rel_tol=_SAME_VIOLATION)
            for other in earlier
        )
        repeats = repeats + 1 if is_known or not is_minimum else 0
        if is_minimum:
            last = hop


def _clash_is_boxed(problem: CheckedProblem, outcome: Outcome) -> bool:
    """Is it infeasible, with two bounds on each variable of the row that is violated most?"""
    if outcome.status is not Status.INFEASIBLE or not len(problem.c_lower):
        return False
    variables = _variables_of(problem, int(_violations(problem, outcome).argmax()))
    return bool(np.isfinite((problem.x_upper - problem.x_lower)[variables]).all())


def _violations(problem: CheckedProblem, outcome: Outcome) -> Vector:
    return defined(np.abs(excess(outcome.solution.constraints, problem.c_lower, problem.c_upper)))


def _variables_of(problem: CheckedProblem, row: int) -> Indices:
    rows, columns = problem.jacobian_sparsity
    variables: Indices = columns[rows == row]
    return variables
