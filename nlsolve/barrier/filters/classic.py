"""The filter of Wächter and Biegler (2006), as Ipopt uses it."""

from nlsolve.barrier.filters.base import Filter
from nlsolve.barrier.forms.iterate import Iterate


class ClassicFilter(Filter):
    """θ is the constraint violation, and the bound multipliers have their own step size."""

    def theta(self, iterate: Iterate) -> float:
        return iterate.point.violation
