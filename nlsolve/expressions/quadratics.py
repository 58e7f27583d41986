"""Whether a sum of products of affine forms is convex."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from nlsolve.support.arrays import EPSILON

ONE = -1  # the key of a form's constant
Form = dict[int, float]  # coefficients by variable
Product = tuple[float, Form, Form]
_Matrix = dict[int, dict[int, float]]

_MOST_ENTRIES, _MOST_DENSE = 500_000, 2500


def is_semidefinite(products: Sequence[Product], *, with_constants: bool = False) -> bool:
    """Is the Hessian of Σ weight·a·b positive semidefinite, up to the rounding of its entries?

    `with_constants` counts 1 as a variable, and so asks if the sum is the square of a norm.
    """
    if sum(len(a) * len(b) for _, a, b in products) > _MOST_ENTRIES:
        return False
    terms: defaultdict[tuple[int, int], list[float]] = defaultdict(list)
    for weight, a, b in products:
        for i, left in a.items():
            for j, right in b.items():
                if left and right and weight and (with_constants or ONE not in (i, j)):
                    term = weight * left * right
                    if not 1e-290 < abs(term) < 1e290:
                        return False
                    terms[min(i, j), max(i, j)].append(term if i == j else term / 2)
    matrix: _Matrix = defaultdict(dict)
    for (i, j), parts in terms.items():
        if entry := math.fsum(parts):
            matrix[i][j] = matrix[j][i] = entry
    if any(row.get(i, 0.0) <= 0 for i, row in matrix.items()):
        return False
    return all(_is_dominant(matrix, b) or _has_factor(matrix, b) for b in _blocks(matrix))


def _blocks(matrix: _Matrix) -> Iterator[list[int]]:
    seen: set[int] = set()
    for first in matrix:
        if first not in seen:
            seen.add(first)
            block = [first]
            for i in block:
                block += (new := matrix[i].keys() - seen)
                seen |= new
            yield block


def _is_dominant(matrix: _Matrix, block: list[int]) -> bool:
    return all(math.fsum(map(abs, matrix[i].values())) <= 2 * matrix[i][i] for i in block)


def _has_factor(matrix: _Matrix, block: list[int]) -> bool:
    """Cholesky's, with the diagonal raised by its rounding so that a singular matrix has one."""
    if (size := len(block)) > _MOST_DENSE:
        return False
    places, dense = {i: k for k, i in enumerate(block)}, np.zeros((size, size))
    for i in block:
        dense[places[i], [places[j] for j in matrix[i]]] = list(matrix[i].values())
    dense[np.diag_indices(size)] *= 1 + 2 * size * EPSILON
    try:
        return bool(np.isfinite(np.linalg.cholesky(dense)).all())
    except np.linalg.LinAlgError:
        return False
