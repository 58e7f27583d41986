"""A convex quadratic as a sum of squares, each of which can have cuts of its own."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nlsolve.support.arrays import EPSILON
from nlsolve.verdict.quadratics import Form

Quadratic = dict[tuple[int, int], float]  # the coefficient of xᵢ·xⱼ, with i ≤ j

_MOST_DENSE = 1000
_DIAGONAL_SHARE = 0.999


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


def as_squares(quadratic: Quadratic) -> list[tuple[float, Form]] | None:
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
    # Cholesky's factorisation, with the largest pivot first so that it reveals the rank.
    while (pivot := matrix[(k := int(matrix.diagonal().argmax())), k]) > rounding:
        column = matrix[k] / pivot
        matrix -= pivot * np.outer(column, column)
        matrix[k] = matrix[:, k] = 0.0
        entries = np.flatnonzero(np.abs(column) > rounding)
        slopes = column[entries] * lengths[entries]
        largest = float(np.abs(slopes).max())
        form = {variables[e]: s for e, s in zip(entries, (slopes / largest).tolist(), strict=True)}
        squares.append((float(pivot) * largest**2, form))
    return squares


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
