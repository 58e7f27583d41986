"""Levenberg and Marquardt's method on ½‖c‖², inside the bounds: restoration's first resort.

It needs no multipliers and no Hessian, which are what has gone wrong when the line search fails.
Bounds enter by Coleman and Li's (1996) scaling: Σ is the slope towards a bound over its distance.
"""

from collections.abc import Iterator

import numpy as np

from nlsolve.barrier.hessian import zero_hessian
from nlsolve.barrier.newton import Newton
from nlsolve.errors import EvaluationError
from nlsolve.forms.iterate import Point
from nlsolve.linalg.kkt import Blocks
from nlsolve.result import StepRecord
from nlsolve.support.arrays import Vector, dot, max_norm
from nlsolve.support.knob import P

_MOST_TRIALS = 12


def least_squares_steps(newton: Newton, point: Point) -> Iterator[tuple[Point, StepRecord]]:
    """Points of ever less violation, for as long as it falls at a useful rate."""
    bounds, n = point.form.bounds, point.form.n
    damping, history = P("L0", 1e-3), [dot(point.constraints, point.constraints)]
    K = int(P("LK", 8))
    while len(history) <= K or history[-1] < P("LP", 0.9) * history[-1 - K]:
        squares = history[-1]
        slope = point.jacobian.transposed_times(point.constraints)
        centring = P("LC", 0.01) * squares / max(1, len(bounds)) / point.distance
        z = np.maximum(bounds.distance_change(slope), 0.0) + centring
        weight = damping * min(1.0, np.sqrt(squares))
        blocks = Blocks(
            zero_hessian(point.form), bounds.total(z / point.distance) + weight, point.jacobian
        )
        if (system := newton.factorized(blocks, 1.0)) is None:
            return
        dx = system.solve(np.append(bounds.gradient(centring), -point.constraints))[0][:n]
        for trials in range(1, _MOST_TRIALS):
            alpha = 0.5 ** (trials - 1)
            trial = _inside(point, alpha * dx)
            try:
                found = dot(trial.constraints, trial.constraints)
                if found < squares + 1e-4 * 2 * min(0.0, dot(slope, trial.x - point.x)):
                    trial.evaluate()
                    break
            except EvaluationError:
                pass
        else:
            if damping > 1e6:
                return
            damping = max(damping, 1e-6) * 1e3
            continue
        damping = max(damping / 10, 1e-14) if trials == 1 else damping * P("LU", 4) / alpha
        history.append(found)
        point = trial
        yield point, StepRecord(max_norm(dx), weight, alpha, alpha, "h", trials, "theta-decrease")


def _inside(point: Point, dx: Vector) -> Point:
    """Each variable stops short of its own bound."""
    bounds, tau = point.form.bounds, P("LT", 0.9)
    blocked = bounds.distance_change(dx) < -tau * point.distance
    dx[bounds.variable[blocked]] = -(bounds.sign * tau * point.distance)[blocked]
    return point.moved(dx, bounds.distance_change(dx))
