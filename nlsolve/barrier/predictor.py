"""Mehrotra's (1992) predictor-corrector steps, and Gondzio's (1996) centrality correctors.

The predictor is the Newton step for μ = 0. The further it gets, the smaller the next μ, and its
second-order term corrects the step for that μ. All of these share one factorisation.

On a nonconvex model the predictor may promise a large change and be cut short. Then μ stays in
proportion to that change, or the iterates would travel with a weak barrier and meet the bounds one
at a time. As a safeguard (Nocedal, Wächter and Waltz, 2009), μ is held while nothing improves.
"""

import math

from nlsolve.barrier.filters._filter_set import FilterSet
from nlsolve.barrier.forms._products import excesses, stepped, with_outliers
from nlsolve.barrier.forms.bounds import fraction_to_boundary
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.barrier.mu import MuRule, lowered_mu, solves_barrier_problem
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector, dot, max_norm

_PATIENCE = 2  # iterations without progress, after which μ is held
_ERROR_PROGRESS, _VIOLATION_PROGRESS, _MARGIN = 0.9, 0.99, 1e-5
_HELD_SIGMA, _LEAST_SIGMA, _MOST_SIGMA = 0.8, 1e-3, 4.0  # μ over the mean complementarity
_CONVEX_SIGMA = 0.5  # the most that the slope's promise asks for, while all curves upward
_CAUTIOUS_SIGMA, _CAUTION = 0.05, 0.01  # unless μ is then above this share of the other errors
_MOST_RISE = 10.0  # far bounds make the mean huge, and such a μ would draw x to their centre
_MOST_MU, _BLOCKED = Options.mu_max, 3
_MOST_TRIALS = 2  # in the last search, for the second-order term to be trusted
_SHORT_PREDICTOR, _LONG_STEP, _WHOLE_STEP = 0.5, 0.8, 0.999
_CORRECTORS, _GAIN, _SPREAD = 2, 1.05, 10.0


class PredictorCorrector(MuRule):
    def __init__(self, options: Options, newton: Newton) -> None:
        self._options, self._newton = options, newton
        self._visited, self._least_error, self._idle = FilterSet(), math.inf, 0
        self._second_order: tuple[Step, float] | None = None  # the predictor, and its weight
        self._is_nonconvex = False
        self._blocked = 0  # regularised predictors in a row that the bounds have cut short

    def update(self, move: Move, least: float, stalled: bool) -> Iterate:
        self._second_order = None
        iterate = move.iterate
        mean = iterate.mean_complementarity
        self._idle = 0 if self._progresses(iterate, mean) else self._idle + 1
        if move.record.reason == "watchdog":
            mu = iterate.mu
        elif stalled:
            mu = self._options.mu_linear_decrease_factor * iterate.mu
        elif self._idle < _PATIENCE:
            mu = self._predicted_mu(move, mean, least)
            least = min(least, mu)
        elif self._idle == _PATIENCE:
            mu = max(iterate.mu, min(_HELD_SIGMA * mean, self._options.mu_init))
        else:
            mu = lowered_mu(iterate) if solves_barrier_problem(iterate) else iterate.mu
        # A step along negative curvature ends at a bound that seldom stays active.
        nonconvex = move.record.regularization or self._newton.regularization
        return iterate.with_mu(max(least, mu), self._options.tau_min**2 if nonconvex else None)

    def proposal(self, iterate: Iterate) -> Step | None:
        """The corrected step, made longer by moving outlying products distance·z towards μ."""
        if self._second_order is None:
            return None
        centrality = excesses(iterate.point.distance, iterate.z, iterate.mu, *self._second_order)
        if (step := self._newton.towards(iterate, centrality)) is None:
            return None
        lengths, mu = iterate.largest_steps(step), iterate.mu
        for _ in range(_CORRECTORS):
            if min(lengths) > _LONG_STEP:
                break
            alpha, alpha_z = (min(1.0, 1.5 * length + 0.2) for length in lengths)
            moved = _moved(iterate, step, alpha, alpha_z)
            centrality = with_outliers(centrality, *moved, mu, _SPREAD)
            other = self._newton.towards(iterate, centrality, rough=True)
            longer = iterate.largest_steps(other) if other else lengths
            if not other or math.prod(longer) < _GAIN * math.prod(lengths):
                break
            step, lengths = other, longer
        return step

    def _progresses(self, iterate: Iterate, mean: float) -> bool:
        """Is the iterate the best so far in its error, or acceptable to a filter on (‖c‖, f)?"""
        point = iterate.point
        form = point.form
        error = iterate.stationarity / form.n + iterate.feasibility / max(1, form.m) + mean
        is_new = (point.violation, point.objective) not in self._visited
        if is_new:
            margin = _MARGIN * min(1.0, error)
            self._visited.add(
                (_VIOLATION_PROGRESS * point.violation - margin, point.objective - margin)
            )
        if error < _ERROR_PROGRESS * self._least_error:
            self._least_error = error
            return True
        return is_new

    def _predicted_mu(self, move: Move, mean: float, least: float) -> float:
        iterate, count = move.iterate, len(move.iterate.z)
        affine = self._newton.towards(iterate, iterate.complementarity, rough=True)
        if not (affine and max_norm(affine.x) < math.inf):
            return max(least, iterate.mu)
        alpha = fraction_to_boundary(iterate.point.distance, affine.distance, 1.0)
        alpha_z = fraction_to_boundary(iterate.z, affine.z, 1.0)
        if move.record.trials <= _MOST_TRIALS:
            # The second-order term of the whole predictor says little if only a part can be taken.
            weight = math.sqrt(alpha * alpha_z) if min(alpha, alpha_z) < _SHORT_PREDICTOR else 1.0
            self._second_order = affine, weight
        share = dot(*_moved(iterate, affine, alpha, alpha_z)) / count / mean
        sigma = max(min(max(share, 0.0), 1.0) ** 3, _LEAST_SIGMA * min(1.0, 100 * math.sqrt(mean)))

        constraints = iterate.point.constraints
        error = max(
            iterate.dual_infeasibility / iterate.multiplier_scales[0], max_norm(constraints)
        )
        caution = _CAUTION * error * math.sqrt(min(1.0, error))
        by_slope, by_rows = (
            2 * (1 - alpha) * abs(promised) / count
            for promised in (dot(iterate.lagrangian_gradient, affine.x), dot(constraints, affine.y))
        )
        untaken = by_slope + by_rows
        self._is_nonconvex |= affine.regularization > 0
        if not self._is_nonconvex:
            untaken = max(by_rows, min(untaken, _CONVEX_SIGMA * mean))
        mean = min(mean, _MOST_RISE * max(iterate.mu, self._options.mu_init))
        mu = max(
            sigma * mean, min(caution, _CAUTIOUS_SIGMA * mean), min(untaken, _MOST_SIGMA * mean)
        )
        self._blocked = self._blocked + 1 if affine.regularization and alpha < 1 else 0
        if self._blocked >= _BLOCKED and not solves_barrier_problem(iterate):
            # The iterates meet the bounds one at a time, and a lower μ would only prolong that.
            mu = max(mu, min(iterate.mu, 1.0))
        if min(alpha, alpha_z) > _WHOLE_STEP and not affine.regularization and mean > 10 * least:
            least = max(least / 10, self._options.mu_target)  # a digit that costs nothing
        return max(least, min(mu, max(_MOST_MU, self._options.mu_init)))


def _moved(iterate: Iterate, step: Step, alpha: float, alpha_z: float) -> tuple[Vector, Vector]:
    distance = stepped(iterate.point.distance, alpha, step.distance)
    return distance, stepped(iterate.z, alpha_z, step.z)
