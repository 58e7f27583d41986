"""The filter with one entry for each of the three primal-dual equations."""

from nlsolve.barrier.filters.separate import SeparateFilter
from nlsolve.barrier.forms.iterate import Iterate


class Kkt3Filter(SeparateFilter):
    """Nothing in it prefers a minimum to any other stationary point."""

    entry_names = ("feasibility", "centrality", "stationarity")

    def parts(self, iterate: Iterate) -> tuple[float, ...]:
        return iterate.feasibility, iterate.centrality, iterate.stationarity
