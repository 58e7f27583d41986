"""The covariance of a fit from dense Jacobians alone."""

import numpy as np

from nlsolve.support.arrays import Mask, Vector

_INVOLVED = 1e-4  # a parameter's share in a direction that the data leave open


def covariance_from(
    jacobian: Vector, squares: float, rows: Vector, held: Mask, precision: float
) -> Vector:
    """σ²·Z(ZᵀJᵀJZ)⁻¹Zᵀ, where Z spans what the active `rows` and the `held` variables leave free.

    σ² is the sum of `squares` over the residuals that are to spare. A parameter that is held, or
    that the data do not determine to the Jacobian's relative `precision`, gets NaN.
    """
    n, free = len(held), np.flatnonzero(~held)
    covariance = np.full((n, n), np.nan)
    if not (len(free) and np.isfinite(jacobian).all() and np.isfinite(rows).all()):
        return covariance
    lengths = _lengths(jacobian[:, free], axis=0)
    normals = rows[:, free] / lengths
    _, _, basis = _split(normals / _lengths(normals, axis=1)[:, None], precision)
    values, known, unknown = _split(jacobian[:, free] / lengths @ basis, precision)
    if (spare := len(jacobian) - len(values)) > 0:
        root = basis @ known / values / lengths[:, None]
        covariance[np.ix_(free, free)] = squares / spare * (root @ root.T)
        undetermined = free[np.linalg.norm(basis @ unknown, axis=1) > _INVOLVED]
        covariance[undetermined] = covariance[:, undetermined] = np.nan
    return covariance


def _lengths(matrix: Vector, axis: int) -> Vector:
    lengths = np.linalg.norm(matrix, axis=axis)
    return np.where(lengths > 0, lengths, 1.0)


def _split(matrix: Vector, precision: float) -> tuple[Vector, Vector, Vector]:
    """The singular values that count, their right vectors, and a basis of the null space."""
    _, values, vectors = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    rank = np.count_nonzero(values > precision * values.max(initial=0.0))
    return values[:rank], vectors[:rank].T, vectors[rank:].T
