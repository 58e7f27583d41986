"""Solves a model with a variable at a bound where a slope is infinite, as that of x^0.6 is at 0.

No multiplier exists there, and Newton's steps crawl. But such a slope outweighs any other, so the
variable can be fixed: just inside its bound, where the slope is a number whose sign can be tested.
"""

import numpy as np

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.local.attempt import Attempts, Outcome
from nlsolve.local.variants import variant
from nlsolve.options.table import Options
from nlsolve.support.arrays import defined, sum_by
from nlsolve.verdict.residuals import assess, reduced_gradient

_NEAR, _HAIR = 1e-4, 1e-60  # of a variable's size
_STEEPER = 10.0  # a slope at the one distance, beside that at the other


def solve_with_vertical_fixed(
    attempts: Attempts, failed: Outcome, options: Options
) -> Outcome | None:
    """None unless an attempt has failed beside such bounds, and there is a solution at them."""
    model, judge, x = attempts.problem, attempts.judge, failed.solution.x
    inward = np.where(x - model.x_lower <= model.x_upper - x, 1.0, -1.0)
    bound = np.where(inward > 0, model.x_lower, model.x_upper)
    reach = _NEAR * np.minimum(judge.sizes, model.x_upper - model.x_lower)
    if not (near := np.abs(x - bound) < reach).any():
        return None
    hair = bound + inward * np.maximum(_HAIR * judge.sizes, np.spacing(np.abs(bound)))
    at_hair, further = (
        np.abs(defined(judge.slopes.at(np.where(near, point, x))))
        for point in (hair, bound + inward * reach)
    )
    steepens = (at_hair > _STEEPER * further) & (further > 0)
    if not (
        fixed := near & (sum_by(judge.slopes.columns, steepens.astype(float), len(x)) > 0)
    ).any():
        return None
    attempts.progress.observer.message(
        f"Retry, after an infinite slope: with {fixed.sum()} variable(s) fixed at their bounds."
    )
    problem = variant(model, np.where(fixed, hair, model.x_start), fixed)
    found = attempts.on(problem).run(Start(x), options, StallWatch(attempts.affordable()))
    if not found.status.solved:
        return None
    x, duals = found.solution.x, found.solution.duals
    pull = (-1.0 if model.maximise else 1.0) * reduced_gradient(model, x, duals)[0]
    if not (inward * pull >= 0)[fixed].all():
        return None
    return found.released()._replace(solution=assess(model, x, duals), feasible=True)
