"""How a node is divided: on an integer by pseudocosts, or on a set that is violated."""

from typing import NamedTuple

import numpy as np

from nlsolve.model.discrete import OrderedSet
from nlsolve.model.domain import INTEGRAL, Domain, hold_at_zero
from nlsolve.support.arrays import Box, Indices, Mask, Vector

_LEAST_GAIN = 1e-6  # beside the mean, so that the other side still counts in a product


class Step(NamedTuple):
    """How a child's bound moved an integer from its parent's solution."""

    variable: int
    side: int  # 0 for down, 1 for up
    distance: float


class Child(NamedTuple):
    box: Box
    step: Step | None = None


class Branching:
    def __init__(self, domain: Domain) -> None:
        n, discrete = len(domain.box[0]), domain.discrete
        self._domain = domain
        self._priority = np.zeros(n) if discrete.priority is None else discrete.priority
        self._direction = np.zeros(n) if discrete.direction is None else discrete.direction
        self._gains, self._counts = np.zeros((2, n)), np.zeros((2, n))

    def learn(self, step: Step | None, gain: float) -> None:
        if step and step.distance > INTEGRAL and np.isfinite(gain):
            self._gains[step.side, step.variable] += max(gain, 0.0) / step.distance
            self._counts[step.side, step.variable] += 1

    def untried(self, x: Vector, most: int) -> list[Step]:
        """The steps from x of which nothing is known, for the most fractional integers."""
        j = self._domain.integers
        shares = x[j] % 1
        errors = np.minimum(shares, 1 - shares) * (self._counts[:, j] == 0).any(axis=0)
        places = [k for k in np.argsort(-errors, kind="stable")[:most] if errors[k] > INTEGRAL]
        return [Step(int(j[k]), side, abs(side - shares[k])) for k in places for side in (0, 1)]

    def children(self, box: Box, x: Vector, *, anyway: bool = True) -> list[Child]:
        """The more promising first. Unless `anyway`, there are none if x makes every choice."""
        (lower, upper), domain = box, self._domain
        x, j = np.clip(x, lower, upper), domain.integers
        free = j[lower[j] < upper[j]]
        errors = domain.violations(x)
        fractional = free[np.abs(x[free] - np.round(x[free])) > INTEGRAL]
        violated = [s for s in domain.sets if len(_span(s, np.abs(x[s.members]) > INTEGRAL))]
        if violated:
            worst = max(
                violated, key=lambda s: (self._priority[s.members].max(), errors[s.members].sum())
            )
            if self._priority[worst.members].max() >= self._priority[fractional].max(
                initial=-np.inf
            ):
                return _on_set(box, x, worst, _span(worst, np.abs(x[worst.members]) > INTEGRAL))
        if len(fractional):
            return self._on_integer(box, x, self._best(fractional, x))
        if not anyway:
            return []
        # The point seems whole, but has not settled the node.
        if len(free):
            is_bounded = np.isfinite(upper - lower)[free]
            return self._on_integer(box, x, int(free[(errors[free] + is_bounded).argmax()]))
        for ordered in domain.sets:
            may_move = (lower[ordered.members] != 0) | (upper[ordered.members] != 0)
            if len(span := _span(ordered, may_move)):
                return _on_set(box, x, ordered, span)
        return []

    def _rates(self, variables: Indices) -> Vector:
        """The gain for a unit step down and up: a variable's own mean, or that of all."""
        gains, counts = self._gains[:, variables], self._counts[:, variables]
        usual = self._gains.sum() / self._counts.sum() if self._gains.any() else 1.0
        return np.maximum(np.where(counts > 0, gains / counts, usual), _LEAST_GAIN * usual)

    def _best(self, fractional: Indices, x: Vector) -> int:
        urgent = fractional[self._priority[fractional] == self._priority[fractional].max()]
        share, (down, up) = x[urgent] % 1, self._rates(urgent)
        return int(urgent[(down * share * up * (1 - share)).argmax()])

    def _on_integer(self, box: Box, x: Vector, j: int) -> list[Child]:
        lower, upper = box
        split = min(np.floor(x[j] + INTEGRAL), upper[j] - 1)
        below, above = upper.copy(), lower.copy()
        below[j], above[j] = split, split + 1
        share = float(x[j] - split)
        down, up = (
            Child((lower, below), Step(j, 0, share)),
            Child((above, upper), Step(j, 1, 1 - share)),
        )
        return [up, down] if (self._direction[j] or share - 0.5) >= 0 else [down, up]


def _span(ordered: OrderedSet, marked: Mask) -> Indices:
    """The places of the marked members, if they lie too far apart for the set."""
    places = np.flatnonzero(marked)
    return places if len(places) and places[-1] - places[0] >= ordered.width else places[:0]


def _on_set(box: Box, x: Vector, ordered: OrderedSet, span: Indices) -> list[Child]:
    """One child keeps the members up to a place, and the other those after; type 2 shares it."""
    members, shared = ordered.members, ordered.width - 1
    weights = np.abs(x[members[span]]) + INTEGRAL
    middle = float(span @ weights / weights.sum())
    place = int(np.clip(np.floor(middle + shared / 2), span[0] + shared, span[-1] - 1))
    children = []
    for zeros in sorted(
        (members[place + 1 :], members[: place + 1 - shared]), key=lambda k: np.abs(x[k]).sum()
    ):
        children.append(Child((box[0].copy(), box[1].copy())))
        hold_at_zero(children[-1].box, zeros)
    return children
