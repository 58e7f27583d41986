"""Solves a model with a root that is 0 at the solution, by smoothing its roots less and less.

At a solution of the smoothed model, the slope of a norm is one of its subgradients to within ε. So
the answer stands once the model's own rows hold, and its own objective is that of the smoothed one.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.expressions import _operators as ops
from nlsolve.expressions.tape import Tape
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.options.table import Options
from nlsolve.result import Residuals, Solution, Status
from nlsolve.support.arrays import Vector, defined, dot, max_norm
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.residuals import violations
from nlsolve.verdict.tolerances import PROOF_MARGIN

if TYPE_CHECKING:  # few models that fail have roots
    from nlsolve.transforms.roots import Roots

_VANISHED = 1e-3  # of a root's size
_FALL, _STAGES = 0.1, 20
_PATIENCE = 100  # iterations


class Smoothing:
    """Two occasions for one try. Each gives a solution, or None."""

    def __init__(self) -> None:
        self._untried: Roots | None = None

    def if_vanished(self, attempts: Attempts, failed: Outcome, options: Options) -> Outcome | None:
        model, x = attempts.problem, failed.solution.x
        if not model.expressions or not _may_have_roots(model.expressions.tape):
            return None
        from nlsolve.transforms.roots import Roots

        roots = Roots(model)
        if (roots.values(x) < _VANISHED * _sizes(attempts.judge, roots, x)).any():
            return _solve(attempts, roots, x, options, first=1)
        self._untried = roots
        return None

    def from_start(self, attempts: Attempts, failed: Outcome, options: Options) -> Outcome | None:
        if not self._untried or failed.status is Status.INFEASIBLE:
            return None
        return _solve(attempts, self._untried, failed.x_start, options, first=0)


def _solve(
    attempts: Attempts, roots: "Roots", x: Vector, options: Options, first: int
) -> Outcome | None:
    """In stage k, ε is 10⁻ᵏ of a root's size. Newton's method converges within ε of the tip."""
    judge, progress, n = attempts.judge, attempts.progress, len(x)
    progress.observer.message("Retry, after a failure with roots: with those smoothed.")
    sizes, start, stage_options = _sizes(judge, roots, x), Start(x), options
    best, least_size = None, 0.0
    for stage in range(first, _STAGES):
        if progress.limit_reached():
            break
        problem = roots.smoothed(_FALL**stage * sizes, progress.meter)
        start = start._replace(x=np.append(start.x, problem.x_start[n:]))
        found = attempts.on(problem).run(start, stage_options, StallWatch(_PATIENCE))
        if not found.status.solved:
            break
        at, own = found.solution, _own_solution(attempts, found.solution)
        gap = abs(own.objective - at.objective)
        gap += dot(np.abs(at.duals), np.abs(own.constraints - at.constraints))
        least_size = least_size or min(1.0, gap / _FALL)  # for an objective that ends at 0
        size = max(abs(own.objective), least_size)
        is_acceptable, is_optimal = (
            gap <= tol * size and judge.holds(own.x, PROOF_MARGIN * tol)
            for tol in (options.acceptable_tol, options.tol)
        )
        if is_acceptable or is_optimal:
            best = found.released()._replace(
                status=found.status if is_optimal else Status.ACCEPTABLE,
                solution=own,
                minimised=-own.objective if problem.maximise else own.objective,
                x_start=found.x_start[:n],
                sizes=judge.sizes,
                is_smoothed=True,
            )
        if is_optimal:
            break
        # Near the tip of a cone, the solution is linear in ε.
        ahead = own.x + _FALL * (own.x - x) * (stage > first)
        x, start = own.x, Start(ahead, at.duals, at.z_lower, at.z_upper)
        stage_options = options.replace(warm_start_init_point=True)
    return best


def _sizes(judge: Judge, roots: "Roots", x: Vector) -> Vector:
    """The values of the roots when the variables move by their sizes."""
    step = judge.slopes.step(x, judge.sizes)
    return np.maximum(defined(roots.values(x + step)), defined(roots.values(x - step)))


def _may_have_roots(tape: Tape) -> bool:
    exponents = tape.arguments[tape.starts[:-1][tape.operators == ops.POWER_CONSTANT] + 1]
    powers = tape.constants[exponents - tape.variables]
    return bool((tape.operators == ops.SQRT).any() or ((powers > 0) & (powers < 1)).any())


def _own_solution(attempts: Attempts, at: Solution) -> Solution:
    """The model's values, with the multipliers that go with the smoothed slopes."""
    problem, n = attempts.problem, len(attempts.problem.x_start)
    x = at.x[:n].copy()
    body = problem.constraints(x)
    primal = max_norm(violations(body, problem.c_lower, problem.c_upper))
    return replace(
        at,
        x=x,
        objective=problem.objective(x),
        constraints=body,
        z_lower=at.z_lower[:n].copy(),
        z_upper=at.z_upper[:n].copy(),
        residuals=Residuals(primal, at.residuals.dual),
    )
