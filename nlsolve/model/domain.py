"""The discrete conditions of a model, as they bear on points and on boxes."""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import zip_longest

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.discrete import Discrete, OrderedSet
from nlsolve.support.arrays import Box, Indices, Vector, defined

INTEGRAL = 1e-6  # the distance from an integer, or of a set's member from 0, that counts as none
_SLACK, _ROUNDS, _PASSES = 1e-7, 4, 4


class Domain:
    """`box` has the model's bounds, with those of the integers rounded inwards."""

    def __init__(self, model: CheckedProblem, *, relaxed: bool = False) -> None:
        none = np.zeros(0, int)
        discrete = (not relaxed and model.extras.discrete) or Discrete(none, none, [], None, None)
        self.model, self.discrete = model, discrete
        self.integers, self.sets = discrete.integers, discrete.sets
        self.variables = discrete.variables
        if (pairs := model.extras.pairs) and len(
            both := np.intersect1d(pairs.variables, self.variables)
        ):
            name = model.extras.names().variable(int(both[0]))
            raise ModelError(
                f"{name} is in a complementarity condition, so it cannot be an integer or in an "
                "SOS set; give the condition a continuous copy of it"
            )
        lower, upper, binaries = model.x_lower.copy(), model.x_upper.copy(), discrete.binaries
        lower[binaries], upper[binaries] = lower[binaries].clip(min=0), upper[binaries].clip(max=1)
        self.box = self.rounded((lower, upper))
        self._limits = (
            model.c_lower - _SLACK * np.maximum(np.abs(model.c_lower), 1),
            model.c_upper + _SLACK * np.maximum(np.abs(model.c_upper), 1),
        )

    def rounded(self, box: Box) -> Box:
        lower, upper, j = box[0].copy(), box[1].copy(), self.integers
        lower[j], upper[j] = np.ceil(lower[j] - INTEGRAL) + 0.0, np.floor(upper[j] + INTEGRAL)
        return lower, upper

    def propagated(self, box: Box) -> Box | None:
        """The box with the integers' bounds that the rows imply, or None if it has no point.

        The other bounds stay: implied ones would only make the subproblems degenerate.
        """
        (lower, upper), j, expressions = box, self.integers, self.model.expressions
        if (lower > upper).any() or (self.model.c_lower > self.model.c_upper).any():
            return None
        for _ in range(_PASSES if expressions else 0):
            assert expressions
            if (narrowed := expressions.narrow(box, self._limits, _ROUNDS)) is None:
                return None
            before, box = box, self.rounded(narrowed)
            if (box[0] > box[1]).any():
                return None
            if all(np.array_equal(old[j], new[j]) for old, new in zip(before, box, strict=True)):
                break
        lower, upper = lower.copy(), upper.copy()
        lower[j], upper[j] = box[0][j], box[1][j]
        return lower, upper

    def below(self, cutoff: float, box: Box) -> Box | None:
        """The part of the box whose points can have a value below the cutoff; None if none can."""
        expressions, (lower, upper) = self.model.expressions, self._limits
        assert expressions
        if expressions.tape.outputs > len(lower):
            ends = (-cutoff, np.inf) if self.model.maximise else (-np.inf, cutoff)
            lower, upper = np.append(lower, ends[0]), np.append(upper, ends[1])
        return expressions.narrow(box, (lower, upper), _ROUNDS)

    def fixed_sets(self, x: Vector) -> Box:
        """As `fixed`, but with the integers free."""
        (lower, upper), j = self.fixed(x), self.integers
        lower[j], upper[j] = self.box[0][j], self.box[1][j]
        return lower, upper

    def fixed(self, x: Vector, firsts: Sequence[int | None] = ()) -> Box:
        """The box in which the discrete choices are those nearest to x. Its bounds may cross.

        `firsts` may say for each set where its nonzero members begin.
        """
        x, j = np.clip(defined(x), *self.box), self.integers
        lower, upper = self.box[0].copy(), self.box[1].copy()
        lower[j] = upper[j] = np.round(x[j]) + 0.0
        for ordered, first in zip_longest(self.sets, firsts):
            hold_at_zero((lower, upper), outside_window(ordered, x, first))
        return lower, upper

    def violations(self, x: Vector) -> Vector:
        """For each variable: how far it is from an integer, or from the 0 that its set asks for."""
        errors, j = np.zeros(len(x)), self.integers
        errors[j] = np.abs(x[j] - np.round(x[j]))
        for ordered in self.sets:
            zeros = outside_window(ordered, x)
            errors[zeros] = np.maximum(errors[zeros], np.abs(x[zeros]))
        return errors

    def key(self, box: Box) -> bytes:
        """Tells apart the boxes that `fixed` returns."""
        ends = np.array([box[0][self.variables], box[1][self.variables]]) + 0.0
        return blake2b(ends.tobytes(), digest_size=16).digest()


def outside_window(ordered: OrderedSet, x: Vector, first: int | None = None) -> Indices:
    """The members that must be 0, if the largest ones are to stay."""
    members, width = ordered
    if first is None:
        first = int(np.convolve(np.abs(x[members]), np.ones(width), "valid").argmax())
    return np.delete(members, slice(first, first + width))


def hold_at_zero(box: Box, variables: Indices) -> None:
    lower, upper = box
    lower[variables], upper[variables] = lower[variables].clip(min=0), upper[variables].clip(max=0)
