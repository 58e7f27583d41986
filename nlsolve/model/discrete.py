"""The integer variables and special ordered sets of a model."""

from typing import NamedTuple

import numpy as np

from nlsolve.support.arrays import Indices, Vector


class OrderedSet(NamedTuple):
    """Only `width` neighbours among the members may be nonzero."""

    members: Indices
    width: int


class Discrete(NamedTuple):
    integers: Indices
    binaries: Indices  # those that the header confines to 0 and 1, whatever their bounds are
    sets: list[OrderedSet]
    priority: Vector | None  # for each variable; the higher is branched on first
    direction: Vector | None  # positive to go up first, and negative to go down

    @property
    def variables(self) -> Indices:
        """The integers and the members of sets."""
        return np.unique(np.concatenate([self.integers, *(s.members for s in self.sets)]))

    @property
    def description(self) -> str:
        counts = (len(self.integers), "integer variable(s)"), (len(self.sets), "SOS set(s)")
        return " and ".join(f"{count} {noun}" for count, noun in counts if count)

    @property
    def warning(self) -> str:
        """What `relax_integrality` leaves out."""
        integers, sets = len(self.integers), len(self.sets)
        parts = [f"the integrality of {integers} variable(s)"] if integers else []
        parts += [f"{sets} SOS constraint(s)"] if sets else []
        return f"Warning: ignoring {' and '.join(parts)}."
