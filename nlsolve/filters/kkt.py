"""The filter of Costa and Fernandes, which pairs the KKT error with the barrier function."""

from nlsolve.filters.base import Filter
from nlsolve.forms.iterate import Iterate


class KktFilter(Filter):
    """θ measures all three of the primal-dual equations (3), so a trial is a whole iterate."""

    measures_multipliers = True

    def theta(self, iterate: Iterate) -> float:
        """θ(u) = ‖∇f − ∇c·δ − λ‖₁ + ‖XΛe − μe‖₁ + ‖c‖₁, with X the distances to the bounds."""
        return iterate.stationarity + iterate.centrality + iterate.feasibility

    @property
    def single_step_size(self) -> bool:
        """The paper moves x, λ and δ by the same α, which keeps both x and λ positive."""
        return self.options.kkt_step == "single"
