"""Mehrotra's (1992) predictor-corrector steps, and Gondzio's (1996) centrality correctors.

The predictor is the Newton step for μ = 0. The further it gets, the smaller the next μ, and its
second-order term corrects the step for that μ. All of these share one factorisation.

That reasoning holds for convex problems. Where the matrix needs regularising, or the error stops
falling, the monotone rule takes over until it has solved a barrier problem.
"""

import math
from collections import deque

import numpy as np

from nlsolve.barrier.mu import MonotoneMu, MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move
from nlsolve.forms.bounds import fraction_to_boundary
from nlsolve.forms.iterate import Iterate, Step
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector, dot, max_norm

_MEMORY, _PROGRESS = 5, 0.9  # the error must fall by this factor from the worst of so many
_MOST_TRIALS, _MOST_SETBACKS = 2, 3
_MONOTONE_START = 0.8  # times the mean complementarity
_LEAST_SIGMA = 1e-3  # μ over the mean complementarity
_CAUTIOUS_SIGMA, _CAUTION = 0.05, 0.01  # unless μ is then above this share of the other errors
_MOST_RISE = 10.0  # far bounds make the mean huge, and such a μ would draw x to their centre
_SHORT_PREDICTOR, _LONG_STEP = 0.5, 0.8
_CORRECTORS, _GAIN, _SPREAD = 2, 1.05, 10.0
_NONCONVEX_TAU = 0.98  # a step along negative curvature ends at a bound that seldom stays active


class PredictorCorrector(MuRule):
    def __init__(self, options: Options, newton: Newton) -> None:
        self._options, self._newton, self._monotone = options, newton, MonotoneMu(options)
        self._errors: deque[float] = deque(maxlen=_MEMORY)
        self._predicting, self._setbacks = True, 0
        self._second_order: Vector | None = None

    def update(self, move: Move, least: float, stalled: bool) -> Iterate:
        iterate = self._with_next_mu(move, least, stalled)
        if move.record.regularization or self._newton.regularization:
            return iterate.with_mu(iterate.mu, _NONCONVEX_TAU)
        return iterate

    def proposal(self, iterate: Iterate) -> Step | None:
        """The corrected step, made longer by moving outlying products distance·z towards μ."""
        if self._second_order is None:
            return None
        centrality = iterate.centrality_residual + self._second_order
        if (step := self._newton.towards(iterate, centrality)) is None:
            return None
        lengths, mu = iterate.largest_steps(step), iterate.mu
        for _ in range(_CORRECTORS):
            if min(lengths) > _LONG_STEP:
                break
            alpha, alpha_z = (min(1.0, 1.5 * length + 0.2) for length in lengths)
            products = np.multiply(*_moved(iterate, step, alpha, alpha_z))
            outlying = products - np.clip(products, mu / _SPREAD, mu * _SPREAD)
            centrality = centrality + np.minimum(outlying, mu * _SPREAD)
            other = self._newton.towards(iterate, centrality, rough=True)
            if not other or math.prod(longer := iterate.largest_steps(other)) < _GAIN * math.prod(
                lengths
            ):
                break
            step, lengths = other, longer
        return step

    def _with_next_mu(self, move: Move, least: float, stalled: bool) -> Iterate:
        iterate, record = move
        self._second_order = None
        if not self._predicting:
            lowered = self._monotone.update(move, least, stalled)
            wary = self._setbacks >= _MOST_SETBACKS or self._monotone.jammed_at <= lowered.mu
            if lowered.mu >= iterate.mu or record.regularization or wary:
                return lowered
            self._predicting = True
            self._errors.clear()
        mean = float(iterate.complementarity.mean())
        troubled = stalled or record.reason == "restored" or record.trials > _MOST_TRIALS
        if self._progresses(iterate, mean) and not troubled:
            affine = self._newton.towards(iterate, iterate.complementarity, rough=True)
            if affine and not affine.regularization and max_norm(affine.x) < math.inf:
                return iterate.with_mu(max(least, self._predicted_mu(iterate, affine, mean)))
        self._predicting = False
        if record.reason != "start":
            self._setbacks += 1
            mu = min(_MONOTONE_START * mean, self._options.mu_init)
            iterate = iterate.with_mu(max(least, iterate.mu, mu))
        return self._monotone.update(Move(iterate, record), least, stalled)

    def _progresses(self, iterate: Iterate, mean: float) -> bool:
        form, errors = iterate.point.form, self._errors
        error = iterate.stationarity / form.n + iterate.feasibility / max(1, form.m) + mean
        falls = len(errors) < _MEMORY or error < _PROGRESS * max(errors)
        errors.append(error)
        return falls

    def _predicted_mu(self, iterate: Iterate, affine: Step, mean: float) -> float:
        alpha = fraction_to_boundary(iterate.point.distance, affine.distance, 1.0)
        alpha_z = fraction_to_boundary(iterate.z, affine.z, 1.0)
        # The second-order term of the whole predictor says little if only a part can be taken.
        weight = math.sqrt(alpha * alpha_z) if min(alpha, alpha_z) < _SHORT_PREDICTOR else 1.0
        self._second_order = weight * affine.distance * affine.z
        share = dot(*_moved(iterate, affine, alpha, alpha_z)) / len(iterate.z) / mean
        sigma = max(min(share, 1.0) ** 3, _LEAST_SIGMA * min(1.0, 100 * math.sqrt(mean)))
        dual = iterate.dual_infeasibility / iterate.multiplier_scales[0]
        error = max(dual, max_norm(iterate.point.constraints))
        caution = _CAUTION * error * math.sqrt(min(1.0, error))
        mean = min(mean, _MOST_RISE * max(iterate.mu, self._options.mu_init))
        return max(sigma * mean, min(caution, _CAUTIOUS_SIGMA * mean))


def _moved(iterate: Iterate, step: Step, alpha: float, alpha_z: float) -> tuple[Vector, Vector]:
    return iterate.point.distance + alpha * step.distance, iterate.z + alpha_z * step.z
