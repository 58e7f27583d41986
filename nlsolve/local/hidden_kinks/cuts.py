"""Tangent planes of the objective and of the rows' limits, from points off the kinks."""

from typing import NamedTuple

import numpy as np

from nlsolve.local.hidden_kinks.signs import lengths_at
from nlsolve.support.arrays import Indices, Vector, max_norm, relative, sum_by
from nlsolve.support.scatter import scatter
from nlsolve.verdict.judge import Judge

_ASIDE, _TRIES = 1e-4, 4  # of the extents: far beyond the step of a difference
_STRADDLES = 1e-2  # a change of the slopes, beside their size, between two such points
_LOCALITY = 0.1  # a plane is lowered by this times the square of its distance
_MOST_PLANES = 4  # for each variable, of one function


class Planes(NamedTuple):
    """At the centre, each is `gaps` below its function."""

    functions: Indices
    gaps: Vector
    slopes: Vector


class Cuts:
    """Function 0 is the minimised objective, and the others are the excesses over finite limits.

    Lengths are in extents, and each function is divided by the size of its slopes at the start.
    """

    def __init__(self, judge: Judge, x: Vector) -> None:
        problem = self._problem = judge.problem
        self._slopes, self.extents = judge.slopes, lengths_at(judge, x)
        above, below = (np.flatnonzero(np.isfinite(s)) for s in (problem.c_upper, problem.c_lower))
        self.rows = np.concatenate([[len(problem.c_lower)], above, below])
        self._limits = np.concatenate([[0.0], problem.c_upper[above], problem.c_lower[below]])
        sense = -1.0 if problem.maximise else 1.0
        self.factors = np.concatenate([[sense], np.ones(len(above)), -np.ones(len(below))])
        self._draws = 0
        sizes = np.abs(self._gradients(x + self._aside(x))).sum(axis=1)
        self.factors /= np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
        self._samples: list[tuple[Vector, Vector, Vector]] = []

    def values(self, x: Vector) -> Vector:
        values = np.append(self._problem.constraints(x), self._problem.objective(x))
        excesses: Vector = self.factors * (values[self.rows] - self._limits)
        return excesses

    def add_near(self, x: Vector) -> None:
        """Trial points lie on kinks, across which a difference is no subgradient."""
        for _ in range(_TRIES):
            step = self._aside(x)
            values, gradients = self.values(x + step), self._gradients(x + step)
            changes = np.abs(self._gradients(x + 1.5 * step) - gradients).sum(axis=1)
            sizes = np.maximum(np.abs(gradients).sum(axis=1), 1.0)
            if max_norm(relative(changes, sizes)) <= _STRADDLES and max_norm(values) < np.inf:
                self._samples.append((x + step, values, gradients))
                return

    def planes(self, x: Vector, values: Vector) -> Planes | None:
        """Lowered as by Kiwiel (1985), so that only those from near x count, convex or not."""
        if not self._samples:
            return None
        points, heights, slopes = map(np.array, zip(*self._samples, strict=True))
        ways = (x - points) / self.extents
        gaps = np.abs(values - heights - np.einsum("kfj,kj->kf", slopes, ways))
        gaps = np.maximum(gaps, _LOCALITY * np.abs(ways).max(axis=1, keepdims=True) ** 2)
        # The latest planes stay, since they answer the last trials, and so do the closest.
        ranks = np.where(np.arange(len(gaps))[:, None] >= len(gaps) - len(x) - 2, -1.0, gaps)
        kept = np.argsort(ranks, axis=0)[: _MOST_PLANES * (len(x) + 2)]
        samples, functions = kept.ravel(), np.tile(np.arange(len(values)), len(kept))
        return Planes(functions, gaps[samples, functions], slopes[samples, functions])

    def _aside(self, x: Vector) -> Vector:
        lower, upper = self._problem.x_lower, self._problem.x_upper
        self._draws += 1
        step = scatter(len(x), self._draws) * np.minimum(_ASIDE * self.extents, (upper - lower) / 4)
        return np.where((x + 2 * step < lower) | (x + 2 * step > upper), -step, step)

    def _gradients(self, x: Vector) -> Vector:
        slopes, n = self._slopes, len(x)
        cells = slopes.rows.astype(np.int64) * n + slopes.columns
        table = sum_by(cells, slopes.at(x), (slopes.m + 1) * n).reshape(-1, n)
        gradients: Vector = self.factors[:, None] * table[self.rows] * self.extents
        return gradients
