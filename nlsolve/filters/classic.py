"""The filter of Wächter and Biegler (2006), as Ipopt uses it."""

from nlsolve.barrier.iterate import Iterate
from nlsolve.filters.base import Filter


class ClassicFilter(Filter):
    """θ is the constraint violation, and the bound multipliers have their own step size."""

    def theta(self, iterate: Iterate) -> float:
        return iterate.point.violation
