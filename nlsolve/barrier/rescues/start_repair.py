"""Looks near a starting point at which the model is undefined, or gives no direction."""

from collections.abc import Callable, Iterator

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import Mask, Vector, every, max_norm, some, sum_by
from nlsolve.support.scatter import scatter
from nlsolve.verdict.residuals import violations

_RADII = (0.01, 0.1, 1.0, 10.0, 100.0)  # relative to |x| plus its unit
_SHRINKINGS = (0.1, 1e-2, 1e-4, 1e-8, 0.0)  # of variables so large that a function overflows
_ROUNDS = 20

Inside = Callable[[Vector], Vector]  # moves a point inside the bounds
Faults = tuple[int, Mask]  # how many there are, and the variables that they involve


class StartRepair:
    """Each method returns x itself if there is nothing to mend, or nothing better is found."""

    def __init__(
        self, problem: CheckedProblem, units: Vector, origin: Vector, inside: Inside
    ) -> None:
        self._origin = origin
        self._problem, self._units, self._inside = problem, units, inside

    def defined(self, x: Vector) -> Vector:
        """A point where the functions and their gradients are defined."""

        def candidates(point: Vector, suspects: Mask) -> Iterator[Vector]:
            yield from self._around(point, suspects, _RADII[:2])
            for factor in _SHRINKINGS:
                yield self._inside(np.where(suspects, factor * point, point))
            yield from self._around(point, suspects, _RADII[2:])

        return _search(x, lambda point: _undefined(self._problem, point), candidates)

    def sloped(self, x: Vector) -> Vector:
        """A point where no violated row has a zero gradient: no step could then reduce it."""
        problem = self._problem

        def faults(point: Vector) -> Faults:
            count, variables = _flat(problem, point)
            moved_to_undefined = point is not x and _undefined(problem, point)[0]
            return (len(problem.c_lower) + 1 if moved_to_undefined else count), variables

        return _search(x, faults, lambda point, suspects: self._around(point, suspects, _RADII[:2]))

    def downhill(self, x: Vector) -> Vector:
        """A lower point, if the objective has neither slope nor curvature in some variables.

        The gradient then grows faster than the distance, as that of x·y·z does from 0.
        """
        problem = self._problem
        level = (problem.gradient(x) == 0) & (problem.x_lower != problem.x_upper)
        if nearby := [point for point in problem.known_points() if every((point != x)[level])]:
            level &= np.any([problem.gradient(point) for point in nearby], axis=0)
        if not some(level):
            return x
        step = _RADII[0] * level * scatter(len(x), 0) * self._reach(x)
        near, far = (np.abs(problem.gradient(self._inside(x + t * step))) for t in (1e-3, 1))
        flat = level & (far > 0) & (near <= 1e-5 * far)
        if not flat.any():
            return x
        sense = -1.0 if problem.maximise else 1.0
        best, least = x, sense * problem.objective(x)
        for point in self._around(x, flat, _RADII[1:2]):
            value = sense * problem.objective(point)
            if value < least and not _undefined(problem, point)[0]:
                best, least = point, value
        return best

    def _around(self, x: Vector, suspects: Mask, radii: tuple[float, ...]) -> Iterator[Vector]:
        for direction in _directions(suspects, radii):
            yield self._inside(x + direction * self._reach(x))

    def _reach(self, x: Vector) -> Vector:
        return self._units + np.abs(x - self._origin)


def _search(
    x: Vector,
    faults: Callable[[Vector], Faults],
    candidates: Callable[[Vector, Mask], Iterator[Vector]],
) -> Vector:
    """Move the variables at fault, keeping each move that leaves fewer faults."""
    count, suspects = faults(x)
    for _ in range(_ROUNDS):
        if count == 0:
            break
        for candidate in candidates(x, suspects):
            found = faults(candidate)
            if found[0] < count:
                x, (count, suspects) = candidate, found
                break
        else:
            break
    return x


def _directions(suspects: Mask, radii: tuple[float, ...]) -> Iterator[Vector]:
    size = len(suspects)
    for radius in radii:
        upward = np.abs(scatter(size, 0))
        rising = np.cumsum(suspects) / max(1, suspects.sum())  # for differences such as x₂ − x₁
        patterns = [upward, -upward, rising, -rising, *(scatter(size, s) for s in range(1, 7))]
        yield from (radius * pattern * suspects for pattern in patterns)


def _undefined(problem: CheckedProblem, x: Vector) -> Faults:
    rows, columns = problem.jacobian_sparsity
    values, jacobian = problem.constraints(x), problem.jacobian(x)
    objective, gradient = problem.objective(x), problem.gradient(x)
    free = problem.x_lower != problem.x_upper
    suspects = np.zeros(len(x), bool)
    if max_norm(values) + max_norm(jacobian) + max_norm(gradient) + abs(objective) < np.inf:
        return 0, suspects
    bad_rows, bad_entries = ~np.isfinite(values), ~np.isfinite(jacobian) & free[columns]
    bad_gradient = ~np.isfinite(gradient) & free
    suspects[columns[bad_rows[rows] | bad_entries]] = True
    suspects |= bad_gradient
    count = int(bad_rows.sum() + bad_entries.sum() + bad_gradient.sum())
    if not np.isfinite(objective):
        count += 1
        culprit = problem.extras.find_undefined and problem.extras.find_undefined(x)
        suspects[list(culprit.variables) if culprit else slice(None)] = True
    return count, suspects & free


def _flat(problem: CheckedProblem, x: Vector) -> Faults:
    rows, columns = problem.jacobian_sparsity
    free = (problem.x_lower != problem.x_upper)[columns]
    slopes = sum_by(rows, np.abs(problem.jacobian(x)) * free, len(problem.c_lower))
    suspects = np.zeros(len(x), bool)
    if every(slopes != 0):
        return 0, suspects
    violated = violations(problem.constraints(x), problem.c_lower, problem.c_upper) > 0
    entries = ((slopes == 0) & violated)[rows] & free
    suspects[columns[entries]] = True
    return len(np.unique(rows[entries])), suspects
