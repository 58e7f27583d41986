"""Looks near a starting point at which the model is undefined, or blind to a violated row."""

from collections.abc import Callable, Iterator

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.support.arrays import Mask, Vector, max_norm, sum_by
from nlsolve.support.scatter import scatter
from nlsolve.verdict.optimality import violations

_RADII = (0.01, 0.1, 1.0, 10.0, 100.0)  # relative to 1 + |x|
_ROUNDS = 20

Inside = Callable[[Vector], Vector]  # moves a point inside the bounds
Faults = tuple[int, Mask]  # how many there are, and the variables that they involve


def defined_nearby(problem: CheckedProblem, x: Vector, inside: Inside) -> Vector:
    """x if the functions and gradients are defined there, or else the best point found."""
    return _search(x, inside, lambda point: _undefined(problem, point), _RADII)


def sloped_nearby(problem: CheckedProblem, x: Vector, inside: Inside) -> Vector:
    """x, moved slightly if a violated row has a zero gradient: no step could then reduce it."""

    def faults(point: Vector) -> Faults:
        count, variables = _flat(problem, point)
        moved_to_undefined = point is not x and _undefined(problem, point)[0]
        return (len(problem.c_lower) + 1 if moved_to_undefined else count), variables

    return _search(x, inside, faults, _RADII[:2])


def _search(
    x: Vector, inside: Inside, faults: Callable[[Vector], Faults], radii: tuple[float, ...]
) -> Vector:
    """Move the variables at fault, keeping each move that leaves fewer faults."""
    count, suspects = faults(x)
    for _ in range(_ROUNDS):
        if count == 0:
            break
        for direction in _directions(suspects, radii):
            candidate = inside(x + direction * (1 + np.abs(x)))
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
    if all(max_norm(part) < np.inf for part in (values, jacobian, gradient, np.array([objective]))):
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
    if slopes.all():
        return 0, suspects
    violated = violations(problem.constraints(x), problem.c_lower, problem.c_upper) > 0
    entries = ((slopes == 0) & violated)[rows] & free
    suspects[columns[entries]] = True
    return len(np.unique(rows[entries])), suspects
