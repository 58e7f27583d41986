"""A convex quadratic as a sum of squares, each of which can have cuts of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from nlsolve.expressions.quadratics import Form
from nlsolve.support.arrays import EPSILON, Indices, Vector

Quadratic = dict[tuple[int, int], float]  # the coefficient of xᵢ·xⱼ, with i ≤ j

_MOST_DENSE = 1000
_DIAGONAL_SHARE, _PIVOT_SHARE = 0.999, 0.1


def components(quadratic: Quadratic) -> Iterator[Quadratic]:
    """The parts that share no variable."""
    neighbours: defaultdict[int, list[int]] = defaultdict(list)
    for (i, j), value in quadratic.items():
        if value:
            neighbours[i].append(j)
            neighbours[j].append(i)
    owner: dict[int, int] = {}
    for first in neighbours:
        pending = [] if first in owner else [first]
        while pending:
            if (i := pending.pop()) not in owner:
                owner[i] = first
                pending += neighbours[i]
    parts: defaultdict[int, Quadratic] = defaultdict(dict)
    for key, value in quadratic.items():
        if value:
            parts[owner[key[0]]][key] = value
    return iter(parts.values())


def as_squares(quadratic: Quadratic, check: Callable[[], None]) -> list[tuple[float, Form]] | None:
    """Weights w > 0 and forms a with Σ w·(aᵀx)² equal to it, or None if it is not proved convex.

    As much as can be goes to the squares of single variables, whose cuts are the strongest.
    """
    variables = sorted({j for key in quadratic for j in key})
    diagonal = np.array([quadratic.get((j, j), 0.0) for j in variables])
    if not (diagonal > 0).all():
        return None
    if len(variables) == 1:
        return [(float(diagonal[0]), {variables[0]: 1.0})]
    if len(variables) > _MOST_DENSE:
        return _as_differences(quadratic)
    size, places = len(variables), {j: k for k, j in enumerate(variables)}
    matrix, lengths = np.zeros((size, size)), np.sqrt(diagonal)
    matrix[tuple(np.array([(places[i], places[j]) for i, j in quadratic]).T)] = [
        *quadratic.values()
    ]
    matrix = (matrix + matrix.T) / 2 / np.outer(lengths, lengths)
    if not np.isfinite(matrix).all():
        return None
    rounding = 8 * size * EPSILON
    least = float(np.linalg.eigvalsh(matrix)[0])
    if least < -rounding:
        return None
    shift = _DIAGONAL_SHARE * least if least > 1e-4 else 0.0
    squares = [
        (shift * d, {j: 1.0}) for j, d in zip(variables, diagonal.tolist(), strict=True) if shift
    ]
    matrix -= shift * np.eye(size)
    for pivot, entries, column in _cholesky(matrix, rounding):
        check()
        slopes = column * lengths[entries]
        largest = float(np.abs(slopes).max())
        form = {variables[e]: s for e, s in zip(entries, (slopes / largest).tolist(), strict=True)}
        squares.append((pivot * largest**2, form))
    return squares


def _cholesky(matrix: Vector, rounding: float) -> Iterator[tuple[float, Indices, Vector]]:
    """The pivots and columns of LDLᵀ. Large pivots reveal the rank; short rows limit the fill."""
    counts = np.count_nonzero(matrix, axis=1)
    while (largest := matrix.diagonal().max()) > rounding:
        k = np.where(matrix.diagonal() >= _PIVOT_SHARE * largest, counts, len(matrix) + 1).argmin()
        pivot, entries = float(matrix[k, k]), np.flatnonzero(matrix[k])
        column = matrix[k, entries] / pivot
        matrix[np.ix_(entries, entries)] -= pivot * np.outer(column, column)
        matrix[k] = matrix[:, k] = 0.0
        counts[entries] = np.count_nonzero(matrix[entries], axis=1)
        matters = np.abs(column) > rounding
        yield pivot, entries[matters], column[matters]


def _as_differences(quadratic: Quadratic) -> list[tuple[float, Form]] | None:
    """Each product is part of a square (xᵢ ± xⱼ)², if the diagonal is large enough for all."""
    left = {i: value for (i, j), value in quadratic.items() if i == j}
    squares: list[tuple[float, Form]] = []
    for (i, j), value in quadratic.items():
        if i != j:
            squares.append((abs(value) / 2, {i: 1.0, j: 1.0 if value > 0 else -1.0}))
            left[i] -= abs(value) / 2
            left[j] -= abs(value) / 2
    if any(rest < -8 * EPSILON * quadratic[i, i] for i, rest in left.items()):
        return None
    return squares + [(rest, {i: 1.0}) for i, rest in left.items() if rest > 0]
