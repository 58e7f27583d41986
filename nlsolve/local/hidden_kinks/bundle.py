"""Finishes on a kink of callbacks, by a proximal bundle method on f + ν·(largest violation).

The planes from near a point model the functions, kinks and all. The point is a solution once that
model, with hardly any proximal term, promises nothing lower.
"""

from typing import NamedTuple

import numpy as np

from nlsolve.barrier.progress import Progress
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.hidden_kinks.cuts import Cuts, Planes
from nlsolve.local.hidden_kinks.signs import has_kink_near
from nlsolve.model.checked import as_stated
from nlsolve.model.problem import Sparsity
from nlsolve.options.models import suits_dense
from nlsolve.options.table import Options
from nlsolve.result import Observer, Status
from nlsolve.support.arrays import Box, Vector, sum_by
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.residuals import assess

_FIRST_WEIGHT, _LEAST_WEIGHT, _MOST_WEIGHT = 10.0, 1e-2, 1e6  # of the proximal term
_FIRST_PENALTY, _MOST_PENALTY = 10.0, 1e5
_SERIOUS, _GOOD = 0.1, 0.5  # shares of the promised fall
_LEAST_PROMISE = 1e-8  # beside the size of the objective's slopes
_ROUNDS = 30  # for each variable
_OPTIONS = Options(
    tol=1e-10, max_iter=60, presolve=False, nlp_scaling_method="none", bound_relax_factor=0
)


def finish_on_kink(attempts: Attempts, best: Outcome, options: Options) -> Outcome | None:
    """An acceptable solution, or else a lower feasible point, if there is a kink near the best."""
    problem, judge, x = attempts.problem, attempts.judge, best.solution.x
    if attempts.progress.limit_reached() or not suits_dense(len(x), len(problem.c_lower)):
        return None
    if not has_kink_near(judge, x):
        return None
    attempts.progress.observer.message("Retry, after a jump in a slope: with planes around it.")
    cuts, weight, penalty = Cuts(judge, x), _FIRST_WEIGHT, _FIRST_PENALTY
    values, duals, status = cuts.values(x), best.solution.duals, Status.STEP_TOO_SMALL
    cuts.add_near(x)
    for _ in range(_ROUNDS * (len(x) + 4)):
        if attempts.progress.limit_reached() or (planes := cuts.planes(x, values)) is None:
            break
        box = (problem.x_lower - x) / cuts.extents, (problem.x_upper - x) / cuts.extents
        if (found := _Model(planes, values, box, weight, penalty).solve()) is None:
            break
        if found.promise <= _LEAST_PROMISE + options.acceptable_tol * min(abs(values[0]), 1) / 10:
            if weight > _LEAST_WEIGHT:
                weight /= 10
                continue
            if judge.holds(x, options.acceptable_tol):
                pulls = np.bincount(cuts.rows, found.weights * cuts.factors)
                status, duals = Status.ACCEPTABLE, -pulls[:-1] / cuts.factors[0]
                break
            if (penalty := 10 * penalty) > _MOST_PENALTY:
                break
            continue
        trial = np.clip(x + found.step * cuts.extents, problem.x_lower, problem.x_upper)
        there = cuts.values(trial)
        cuts.add_near(trial)
        fall = _merit(values, penalty) - _merit(there, penalty)
        if fall >= _SERIOUS * found.promise:
            x, values = trial, there
            weight = max(weight / 3, _LEAST_WEIGHT) if fall >= _GOOD * found.promise else weight
        elif not fall >= -found.promise:
            weight = min(2 * weight, _MOST_WEIGHT)
    if not judge.holds(x, options.acceptable_tol):
        return None
    solution = assess(problem, x, duals)
    minimised = -solution.objective if problem.maximise else solution.objective
    found_here = best.released()._replace(status=status, solution=solution, minimised=minimised)
    return found_here._replace(
        feasible=True, violation=0.0, conflict=None, is_smoothed=status.solved
    )


def _merit(values: Vector, penalty: float) -> float:
    return float(values[0] + penalty * values[1:].max(initial=0.0))


class _Proposal(NamedTuple):
    step: Vector
    promise: float
    weights: Vector  # of the functions, in the subgradient that the step answers


class _Model:
    """Minimise t + ν·v + w/2·‖d‖², with t above the objective's planes and v ≥ 0 above the rest."""

    maximise = False

    def __init__(
        self, planes: Planes, values: Vector, box: Box, weight: float, penalty: float
    ) -> None:
        n, is_row = len(box[0]), planes.functions > 0
        self._planes, self._values, self._weight, self._penalty = planes, values, weight, penalty
        self._matrix = np.column_stack([planes.slopes, -1.0 * ~is_row, -1.0 * is_row])
        self.c_upper = planes.gaps - is_row * values[planes.functions]
        self.c_lower = np.full(len(is_row), -np.inf)
        self.x_lower = np.append(np.maximum(box[0], -1.0), [-np.inf, 0.0])
        self.x_upper = np.append(np.minimum(box[1], 1.0), [np.inf, np.inf])
        self.x_start = np.append(np.zeros(n), [1.0, 1.0 + values[1:].max(initial=0.0)])
        self.jacobian_sparsity = Sparsity(*np.indices(self._matrix.shape).reshape(2, -1))
        self.hessian_sparsity = Sparsity(np.arange(n), np.arange(n))

    def solve(self) -> _Proposal | None:
        progress = Progress(_OPTIONS, Observer(), _OPTIONS.budget())
        attempts = Attempts(Judge(as_stated(self)), progress, None)
        found = attempts.run(Start(self.x_start), _OPTIONS, StallWatch())
        if not found.status.solved:
            return None
        step, (t, v) = np.split(found.solution.x, [-2])
        promise = self._penalty * (self._values[1:].max(initial=0.0) - v) - t
        weights = sum_by(self._planes.functions, -found.solution.duals, len(self._values))
        return _Proposal(step, promise, weights)

    def objective(self, x: Vector) -> float:
        return float(x[-2] + self._penalty * x[-1] + self._weight / 2 * (x[:-2] @ x[:-2]))

    def gradient(self, x: Vector) -> Vector:
        return np.append(self._weight * x[:-2], [1.0, self._penalty])

    def constraints(self, x: Vector) -> Vector:
        return self._matrix @ x

    def jacobian(self, x: Vector) -> Vector:
        return self._matrix.ravel()

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        return np.full(len(x) - 2, weight * self._weight)
