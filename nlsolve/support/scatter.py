"""Irregular numbers without a random generator, which is slow to import."""

from functools import cache

import numpy as np

from nlsolve.support.arrays import Vector

_GOLDEN, _KEPT = 0.6180339887498949, 2000


def scatter(size: int, seed: int) -> Vector:
    """Numbers of magnitude ½ to 1 and of both signs, with no symmetry, the same on every run."""
    return _first_numbers(seed)[:size] if size <= _KEPT else _numbers(size, seed)


@cache
def _first_numbers(seed: int) -> Vector:
    numbers = _numbers(_KEPT, seed)
    numbers.flags.writeable = False
    return numbers


def _numbers(size: int, seed: int) -> Vector:
    k = np.arange(1, size + 1) + 1000 * seed
    fractions = (k * (k + seed) * _GOLDEN) % 1.0
    result: Vector = np.where(fractions < 0.5, fractions - 1, fractions)
    return result


def spread(size: int, seed: int) -> Vector:
    """Numbers between 0 and 1, the same for the same seed."""
    return np.random.default_rng(seed).random(size)


def strata(size: int, count: int, index: int, seed: tuple[int, ...]) -> Vector:
    """One of `count` points of a Latin hypercube: each coordinate meets each of `count` strata."""
    orders = np.tile(np.arange(count, dtype=np.uint8), (size, 1))
    stratum = np.random.default_rng((*seed, 0)).permuted(orders, axis=1)[:, index]
    point: Vector = (stratum + np.random.default_rng((*seed, 1 + index)).random(size)) / count
    return point
