"""The filter of quasi-centrality and optimality."""

from nlsolve.barrier.filters.separate import SeparateFilter
from nlsolve.barrier.forms.iterate import Iterate


class CentralFilter(SeparateFilter):
    """Optimality is ‖∇L‖₁, so nothing in it prefers a minimum to any other stationary point."""

    entry_names = ("quasi-centrality", "stationarity")

    def parts(self, iterate: Iterate) -> tuple[float, ...]:
        return iterate.feasibility + iterate.centrality, iterate.stationarity
