"""The filter of Costa and Fernandes, which pairs the KKT error with the barrier function."""

from nlsolve.barrier.filters.base import Filter, Measures, Verdict
from nlsolve.barrier.forms.iterate import Iterate


class KktFilter(Filter):
    """θ measures all three of the primal-dual equations (3), so a trial is a whole iterate."""

    measures_multipliers = True

    def theta(self, iterate: Iterate) -> float:
        """θ(u) = ‖∇f − ∇c·δ − λ‖₁ + ‖XΛe − μe‖₁ + ‖c‖₁, with X the distances to the bounds."""
        return iterate.stationarity + iterate.centrality + iterate.feasibility

    def switching_error(self, measures: Measures) -> float:
        """A norm flattens uphill, so at a feasible point a lower θ proves nothing."""
        return measures.theta if self.options.kkt_switch == "theta" else measures.parts[0]

    @property
    def single_step_size(self) -> bool:
        """The paper moves x, λ and δ by the same α, which keeps both x and λ positive."""
        return self.options.kkt_step == "single"

    def may_accept(self, current: Measures, trial: Iterate, alpha: float, slope: float) -> bool:
        """What fails with two of θ's three terms fails with all."""
        least = trial.centrality + trial.feasibility
        hopeful = Measures(least, trial.barrier_objective, (trial.feasibility,))
        return self.judge(current, hopeful, alpha, slope) is not Verdict.NO_PROGRESS
