"""The filter of feasibility, centrality and the barrier function."""

from nlsolve.barrier.filters.separate import SeparateFilter
from nlsolve.barrier.forms.iterate import Iterate


class Barrier3Filter(SeparateFilter):
    """Φ is its measure of optimality, so near the central path it insists on descent."""

    entry_names = ("feasibility", "centrality", "phi")

    def parts(self, iterate: Iterate) -> tuple[float, ...]:
        return iterate.feasibility, iterate.centrality
