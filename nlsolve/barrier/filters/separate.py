"""Acceptance rules for filters that keep the parts of the KKT error apart. The rules are ours.

θ is the sum of the parts. A trial point must lower one part by γθ·θ, so a part that is already 0
accepts nothing. If Φ is an entry, it may lower Φ instead, and (5) and (6) apply as in the paper.
"""

from abc import abstractmethod

from nlsolve.barrier.filters.base import Filter, Measures, Verdict, at_most
from nlsolve.barrier.forms.iterate import Iterate


class SeparateFilter(Filter):
    """A variant says what its parts are, and names "phi" last if Φ is an entry."""

    measures_multipliers = True

    @abstractmethod
    def parts(self, iterate: Iterate) -> tuple[float, ...]: ...

    def theta(self, iterate: Iterate) -> float:
        return sum(self.parts(iterate))

    @property
    def single_step_size(self) -> bool:
        return self.options.kkt_step == "single"

    @property
    def _has_phi(self) -> bool:
        return self.entry_names[-1] == "phi"

    def measure(self, iterate: Iterate) -> Measures:
        parts = self.parts(iterate)
        return Measures(sum(parts), iterate.barrier_objective, parts)

    def entry(self, measures: Measures) -> tuple[float, ...]:
        return (*measures.parts, measures.phi) if self._has_phi else measures.parts

    def corner(self, current: Measures) -> tuple[float, ...]:
        margin = self.options.gamma_theta * current.theta
        phi = current.phi - self.options.gamma_phi * current.theta
        return self.entry(Measures(current.theta, phi, tuple(p - margin for p in current.parts)))

    def progress(self, current: Measures, trial: Measures) -> Verdict:
        corner = self.corner(current)
        if self.soars(current, trial):
            return Verdict.NO_PROGRESS
        if any(map(at_most, trial.parts, corner)):
            return Verdict.THETA_DECREASE
        lower = self._has_phi and at_most(trial.phi, corner[-1])
        return Verdict.PHI_DECREASE if lower else Verdict.NO_PROGRESS

    def switches(self, current: Measures, alpha: float, slope: float) -> bool:
        return self._has_phi and super().switches(current, alpha, slope)

    def smallest_step(self, current: Measures, slope: float) -> float:
        return super().smallest_step(current, slope if self._has_phi else 0.0)
