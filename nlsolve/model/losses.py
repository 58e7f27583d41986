"""The robust losses ρ of a fit, whose cost is ½·C²·Σ ρ(rᵢ²/C²)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.support.arrays import Vector

Rho = Callable[[Vector], Any]  # gives ρ, ρ′ and ρ″


def _huber(z: Vector) -> Any:
    root = np.sqrt(np.maximum(z, 1.0))
    return np.where(z > 1, 2 * root - 1, z), 1 / root, np.where(z > 1, -0.5 / root**3, 0.0)


def _soft_l1(z: Vector) -> Any:
    root = np.sqrt(1 + z)
    return 2 * z / (root + 1), 1 / root, -0.5 / root**3


LOSSES: dict[str, Rho] = {
    "linear": lambda z: (z, np.ones(len(z)), np.zeros(len(z))),
    "huber": _huber,
    "soft_l1": _soft_l1,
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2),
}


class Weighed(NamedTuple):
    cost: float
    slopes: Vector  # ρ′, so that the cost's gradient is Jᵀ(ρ′·r)
    curvatures: Vector  # of the cost in each residual, which may be negative


class Loss(NamedTuple):
    rho: Rho
    scale: float  # C

    def of(self, residuals: Vector) -> Weighed:
        z = (residuals / self.scale) ** 2
        try:
            values, slopes, bends = np.array(self.rho(z), float).reshape(3, len(z))
        except ValueError as error:
            raise ModelError(f"loss must return an array of shape (3, {len(z)})") from error
        return Weighed(float(self.scale**2 * values.sum() / 2), slopes, slopes + 2 * z * bends)
