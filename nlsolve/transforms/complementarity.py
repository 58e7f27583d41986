"""Pairs as products of variables, and products as a penalty or as inequalities."""

import numpy as np

from nlsolve.linalg.matrix import joined
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Extras, Pairs, Sparsity
from nlsolve.support.arrays import Indices, Mask, Vector, defined, sum_by
from nlsolve.transforms.rewriting import Rewriting, extension, padded
from nlsolve.verdict.products import Products


def with_pairs(inner: Rewriting, pairs: Pairs | None) -> Rewriting:
    """Give F a slack for each bound: F = s⁺ − s⁻, with (x − l)·s⁺ = 0 and (u − x)·s⁻ = 0."""
    if pairs is None:
        return inner
    problem = inner.problem
    # Where the variable is fixed, the row's limits say all.
    moves = (problem.x_lower != problem.x_upper)[pairs.variables]
    bounds = np.array([pairs.lower, pairs.upper])
    side, pair = np.nonzero(np.isfinite(bounds) & moves)
    signs = np.where(side, -1.0, 1.0)
    slacked = _Slacked(problem, pairs.rows[pair], signs)
    slacks = len(problem.x_start) + np.arange(len(pair))
    products = Products.of_positive(pairs.variables[pair], slacks)
    products.bounds[0], products.signs[0] = bounds[side, pair], signs
    return Rewriting(
        extension(slacked, problem),
        inner.products.joined(products),
        lambda x: slacked.lift(inner.lift(x)),
        inner.loose,
    )


class _Wrapper:
    """Passes on a problem and its Structure. Subclasses add variables, rows and Hessian entries."""

    def __init__(self, problem: CheckedProblem) -> None:
        self._problem, self._n, self._m = problem, len(problem.x_start), len(problem.c_lower)
        self.maximise, self.x_start = problem.maximise, problem.x_start
        self.x_lower, self.x_upper = problem.x_lower, problem.x_upper
        self.c_lower, self.c_upper = problem.c_lower, problem.c_upper
        self.jacobian_sparsity = problem.jacobian_sparsity
        self.long_sums = problem.long_sums
        self._curved: Indices = np.zeros((2, 0), np.int32)  # the places of the added entries

    @property
    def hessian_sparsity(self) -> Sparsity:
        return _joined(self._problem.hessian_sparsity, *self._curved)

    @property
    def lifted_sparsity(self) -> Sparsity:
        added, own = len(self.x_start) - self._n, self._problem.lifted_sparsity
        return _joined(Sparsity(*(at + added * (at >= self._n) for at in own)), *self._curved)

    @property
    def plain_rows(self) -> tuple[Mask, Mask]:
        plain = np.zeros((2, len(self.c_lower)), bool)
        if self._problem.structure:
            plain[:, : self._m] = self._problem.structure.plain_rows
        return plain[0], plain[1]

    @property
    def extras(self) -> Extras:
        return Extras(structure=self)

    def objective(self, x: Vector) -> float:
        return self._problem.objective(x[: self._n])

    def gradient(self, x: Vector) -> Vector:
        return padded(self._problem.gradient(x[: self._n]), len(x))

    def constraints(self, x: Vector) -> Vector:
        return self._problem.constraints(x[: self._n])

    def jacobian(self, x: Vector) -> Vector:
        return self._problem.jacobian(x[: self._n])

    def hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        own = self._problem.hessian(x[: self._n], weight, y[: self._m])
        return np.append(own, self._curvature(weight, y))

    def lifted_hessian(self, x: Vector, weight: float, y: Vector) -> Vector:
        own = self._problem.lifted_hessian(x[: self._n], weight, y[: self._m])
        return np.append(own, self._curvature(weight, y))

    def _curvature(self, weight: float, y: Vector) -> Vector:
        return np.zeros(0)


class _Slacked(_Wrapper):
    """The problem with sign·slack taken from each of those rows, which become equalities."""

    def __init__(self, problem: CheckedProblem, rows: Indices, signs: Vector) -> None:
        super().__init__(problem)
        self._rows, self._signs, n = rows, signs, self._n + len(rows)
        self.x_start = self.lift(np.clip(problem.x_start, problem.x_lower, problem.x_upper))
        self.x_lower, self.x_upper = padded(self.x_lower, n), padded(self.x_upper, n, np.inf)
        self.c_lower, self.c_upper = problem.c_lower.copy(), problem.c_upper.copy()
        self.c_lower[rows] = self.c_upper[rows] = 0.0
        self.jacobian_sparsity = _joined(self.jacobian_sparsity, rows, np.arange(self._n, n))

    def lift(self, x: Vector) -> Vector:
        bodies = defined(self._problem.constraints(x)[self._rows])
        return np.append(x, np.maximum(self._signs * bodies, 0.0))

    def constraints(self, x: Vector) -> Vector:
        return super().constraints(x) - sum_by(self._rows, self._signs * x[self._n :], self._m)

    def jacobian(self, x: Vector) -> Vector:
        return np.append(super().jacobian(x), -self._signs)


class _Coupled(_Wrapper):
    """What a penalty and a relaxation share: the products, with each side in those units."""

    def __init__(self, problem: CheckedProblem, products: Products, units: Vector) -> None:
        super().__init__(problem)
        self._products, self._units = products, units
        self._slopes = products.signs / units[products.variables]  # of the sides
        self._curved = np.sort(products.variables, axis=0)[::-1]

    def _values(self, x: Vector) -> Vector:
        values: Vector = self._products.sides(x, self._units).prod(axis=0)
        return values

    def _derivatives(self, x: Vector) -> Vector:
        return (self._slopes * self._products.sides(x, self._units)[::-1]).ravel()


class Penalised(_Coupled):
    """The objective is worse by `penalty` times the sum of the products."""

    def __init__(
        self, problem: CheckedProblem, products: Products, units: Vector, penalty: float
    ) -> None:
        super().__init__(problem, products, units)
        self._penalty = -penalty if self.maximise else penalty

    def objective(self, x: Vector) -> float:
        return super().objective(x) + self._penalty * float(self._values(x).sum())

    def gradient(self, x: Vector) -> Vector:
        added = sum_by(self._products.variables.ravel(), self._derivatives(x), len(x))
        return super().gradient(x) + self._penalty * added

    def _curvature(self, weight: float, y: Vector) -> Vector:
        return np.asarray(weight * self._penalty * self._slopes.prod(axis=0))


class Relaxed(_Coupled):
    """A further row keeps each product under `limit`."""

    def __init__(
        self, problem: CheckedProblem, products: Products, units: Vector, limit: float
    ) -> None:
        super().__init__(problem, products, units)
        m = self._m + products.size
        self.c_lower, self.c_upper = (
            padded(self.c_lower, m, -np.inf),
            padded(self.c_upper, m, limit),
        )
        rows = np.tile(np.arange(self._m, m), 2)
        self.jacobian_sparsity = _joined(self.jacobian_sparsity, rows, products.variables.ravel())

    def constraints(self, x: Vector) -> Vector:
        return np.append(super().constraints(x), self._values(x))

    def jacobian(self, x: Vector) -> Vector:
        return np.append(super().jacobian(x), self._derivatives(x))

    def _curvature(self, weight: float, y: Vector) -> Vector:
        return np.asarray(y[self._m :] * self._slopes.prod(axis=0))


def _joined(own: Sparsity, rows: Indices, columns: Indices) -> Sparsity:
    return joined(own, Sparsity(rows, columns))
