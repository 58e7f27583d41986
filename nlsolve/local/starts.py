"""Where the further starts lie. Each follows from its number and the seed, and not from a clock.

A *spread* start is a point of a Latin hypercube. A *perturbation* moves the best optimum so far, as
in monotonic basin hopping: in many dimensions, good optima lie near each other.
"""

import numpy as np

from nlsolve.support.arrays import Box, Indices, Vector
from nlsolve.support.scatter import strata

NEAR_START = {"mu_init": 1e-3}  # a larger μ draws all starts to the same central path
_OPENING = 12  # the starts up to this one are all spread, and later every third
_LAG, _LAG_SHARE = 6, 4  # a perturbation does not wait for the last few starts, or quarter
_STRATA = 12
_REACHES = (10.0, 1.0, 100.0)  # times |x| plus its size, for a variable that has no bounds
_HUGE = 1e3  # a width, over that of the reach
_PERTURBED_REACH = 2.0
_STRENGTHS = (0.15, 0.35, 0.7)
_MOVES = ("redraw", "multiply", "shift", "corner")


def is_perturbation(number: int) -> bool:
    return number > _OPENING and number % 3 != 0


def horizon(number: int) -> int:
    """How many starts, from the model's own on, must have ended before this one is placed."""
    if is_perturbation(number):
        return number - max(_LAG, number // _LAG_SHARE) + 1
    return 0 if number <= _OPENING else _OPENING - _LAG + 1  # enough to tell what a run costs


class Starts:
    def __init__(
        self, bounds: Box, given: Vector, sizes: Vector, seed: int, origin: Vector | float = 0.0
    ) -> None:
        self._lower, self._upper = bounds
        self._given, self._sizes, self._seed = np.clip(given, *bounds), sizes, seed
        self._origin = origin  # from which the variables' magnitudes count

    def point(self, number: int, best: Vector | None) -> Vector:
        """`best` is the best optimum within the horizon, if there is one."""
        spreads = min(number, _OPENING) + max(0, number - _OPENING) // 3
        if not is_perturbation(number):
            return self._spread(spreads - 1, family=0)
        index = number - spreads - 1
        return self._spread(index, family=1) if best is None else self._perturbed(index, best)

    def redrawn(self, index: int, x: Vector, variables: Indices) -> Vector:
        """x with new values for these variables."""
        moved = x.copy()
        moved[variables] = self._spread(len(_REACHES) * index, family=3)[variables]
        return moved

    def _spread(self, index: int, family: int) -> Vector:
        reach = _REACHES[index % len(_REACHES)]
        lower, upper = self._around(self._given, reach)
        if reach != min(_REACHES):  # huge bounds are often only a way to write infinity
            boxed = self._upper - self._lower <= _HUGE * (upper - lower)
            lower, upper = np.where(boxed, self._lower, lower), np.where(boxed, self._upper, upper)
        block, place = divmod(index, _STRATA)
        shares = strata(len(lower), _STRATA, place, (self._seed, family, block))
        return np.clip(lower + shares * (upper - lower), lower, upper)

    def _perturbed(self, index: int, best: Vector) -> Vector:
        random = np.random.default_rng((self._seed, 2, index))
        move, strength = _MOVES[index % len(_MOVES)], _STRENGTHS[index % len(_STRENGTHS)]
        x = np.clip(best, self._lower, self._upper)
        lower, upper = self._around(x, _PERTURBED_REACH)
        shares, free = random.random(len(x)), np.flatnonzero(lower < upper)
        drawn = lower + shares * (upper - lower)
        if move == "multiply":
            x += (x - self._origin) * 2 * strength * random.standard_normal(len(x))
        elif move == "shift":
            x += strength * (drawn - x)
        else:
            some = random.permutation(free)[: max(2, round(0.6 * strength * len(free)))]
            x[some] = (drawn if move == "redraw" else np.where(shares < 0.5, lower, upper))[some]
        return np.clip(x, self._lower, self._upper)

    def _around(self, x: Vector, reach: float) -> Box:
        radius = reach * (self._sizes + np.abs(x - self._origin))
        return np.maximum(self._lower, x - radius), np.minimum(self._upper, x + radius)
