"""The problem that restoration solves (Wächter and Biegler, section 3.3):

minimise ρ·Σ(p + n) + ζ/2·‖D·(x − x_R)‖²  subject to  c(x) − p + n = 0,  p ≥ 0,  n ≥ 0

and the bounds on x. Here x_R is where restoration began, D = diag(min(1, 1/|x_R|)), and ζ is
a multiple of √μ. Slacks are left out of the distance.
"""

import copy
import math
from typing import Self

import numpy as np

from nlsolve.barrier.forms._bounds import positive
from nlsolve.barrier.forms.bounds import Bounds
from nlsolve.barrier.forms.iterate import Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.linalg.matrix import joined
from nlsolve.model.problem import Sparsity
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector
from nlsolve.support.keeping import Kept


class RestorationForm:
    """The variables are (x, p, n)."""

    may_lack_interior = has_linear_rows = False

    def __init__(self, outer: StandardForm, options: Options) -> None:
        self._outer, self.kept = outer, Kept()  # its system is not worth the memory
        self._rho, self._proximity = options.resto_penalty_parameter, options.resto_proximity_weight
        m = self.m = outer.m
        self.n = outer.n + 2 * m
        self.bounds = Bounds(
            np.append(outer.bounds.lower, np.zeros(2 * m)),
            np.append(outer.bounds.upper, np.full(2 * m, np.inf)),
        )
        self.outer_bounds = self.bounds.variable < outer.n
        elastic = Sparsity(np.tile(np.arange(m), 2), np.arange(outer.n, self.n))
        self.jacobian_sparsity = joined(outer.jacobian_sparsity, elastic)
        self._elastic_entries = np.repeat([-1.0, 1.0], m)
        diagonal = np.arange(outer.first_slack)
        self.long_sums = outer.long_sums
        moved = Sparsity(*(part + 2 * m * (part >= outer.n) for part in outer.hessian_sparsity))
        self.hessian_sparsity = joined(moved, Sparsity(diagonal, diagonal))
        self._reference = self._weights = np.zeros(outer.first_slack)  # x_R and ζ·D²

    def centred_at(self, x: Vector, mu: float) -> Self:
        form = copy.copy(self)
        form._reference = x[: self._outer.first_slack]
        zeta = self._proximity * math.sqrt(mu)
        form._weights = zeta / np.maximum(1.0, np.abs(form._reference)) ** 2
        return form

    def loosened(self, factor: float) -> Self:
        """With that factor on ζ, from the next centring on."""
        form = copy.copy(self)
        form._proximity *= factor
        return form

    def for_barrier(self, mu: float) -> Self:
        return self.centred_at(self._reference, mu)

    def objective(self, x: Vector) -> float:
        offset = x[: len(self._reference)] - self._reference
        return float(self._rho * x[self._outer.n :].sum() + self._weights @ offset**2 / 2)

    def gradient(self, x: Vector) -> Vector:
        gradient = np.zeros(self.n)
        free = len(self._reference)
        gradient[:free] = self._weights * (x[:free] - self._reference)
        gradient[self._outer.n :] = self._rho
        return gradient

    def constraints(self, x: Vector) -> Vector:
        outer_x = x[: self._outer.n]
        self._outer.objective(outer_x)  # a point where f is undefined would be of no use
        p, n = x[self._outer.n :].reshape(2, -1)
        return self._outer.constraints(outer_x) - p + n

    def jacobian(self, x: Vector) -> Vector:
        outer_x = x[: self._outer.n]
        self._outer.gradient(outer_x)
        return np.append(self._outer.jacobian(outer_x), self._elastic_entries)

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        return np.append(self._outer.hessian(x[: self._outer.n], 0.0, y), weight * self._weights)

    def lift(self, outer: Point, mu: float) -> Point:
        """The outer point with the p and n that are best for it: their equations (33), (34)."""
        c, shift = outer.constraints, mu / self._rho
        # The smaller of p and n, in a form that does not cancel.
        smaller = shift * (1 + shift / (np.hypot(c, shift) + np.abs(c))) / 2
        elastic = np.append(smaller + np.maximum(c, 0), smaller + np.maximum(-c, 0))
        distance = np.empty(len(self.bounds))
        distance[self.outer_bounds], distance[~self.outer_bounds] = outer.distance, elastic
        return Point(self, np.append(outer.x, elastic), positive(distance))

    def project(self, point: Point) -> Point:
        return Point(self._outer, point.x[: self._outer.n], point.distance[self.outer_bounds])
