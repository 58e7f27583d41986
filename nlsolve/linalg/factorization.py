"""What the KKT system needs from a factorisation."""

from typing import Protocol

from nlsolve.support.arrays import Vector


class Factorization(Protocol):
    """An LDLᵀ of symmetric matrices that share one pattern: a lower triangle, by columns."""

    def factor(self, values: Vector) -> int | None:
        """Factorise; return the number of negative eigenvalues, or None if singular."""

    def smallest_pivot(self) -> float:
        """In magnitude, with the matrix scaled so that its largest entries are about 1."""

    def solve(self, right_side: Vector) -> Vector: ...

    def increase_quality(self) -> bool:
        """Trade speed for accuracy from the next factorisation on, if that is still possible."""
