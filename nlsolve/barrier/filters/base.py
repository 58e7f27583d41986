"""The acceptance rules that all filters share. Equation numbers are Costa and Fernandes's.

Throughout, `slope` is ∇Φᵀ·Δx at the current iterate, so that the paper's m(α) is α·slope.
"""

import math
from abc import ABC, abstractmethod
from enum import Enum
from typing import NamedTuple

from nlsolve.barrier.filters._filter_set import FilterSet
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.options.table import Options
from nlsolve.support.arrays import EPSILON


class Measures(NamedTuple):
    theta: float
    phi: float
    parts: tuple[float, ...] = ()  # of θ, for a filter that tells them apart; else just ‖c‖₁


class Verdict(Enum):
    THETA_DECREASE = "theta-decrease"  # accepted by the first branch of (4)
    PHI_DECREASE = "phi-decrease"  # by the second
    ARMIJO = "armijo"  # by (6)
    NO_PROGRESS = "no-progress"  # rejected by (4) or (6)
    PROHIBITED = "prohibited"  # rejected because it is in the filter

    def __init__(self, reason: str) -> None:
        self.reason, self.accepted = reason, reason not in ("no-progress", "prohibited")


class Filter(ABC):
    """A variant says what θ is, and whether x and z share a step size."""

    measures_multipliers = False  # does θ depend on y and z?
    entry_names: tuple[str, ...] = ("theta", "phi")

    def __init__(self, options: Options, start: Iterate) -> None:
        self.options = options
        self.prohibited = FilterSet()
        self._measured: tuple[Iterate, Measures] | None = None
        first = self.measure(start)
        self.theta_min = options.theta_min_fact * max(1.0, self.switching_error(first))
        self.theta_max = options.theta_max_fact * max(1.0, first.theta)

    @abstractmethod
    def theta(self, iterate: Iterate) -> float: ...

    @property
    def single_step_size(self) -> bool:
        return False

    def measure(self, iterate: Iterate) -> Measures:
        if self._measured is None or self._measured[0] is not iterate:
            self._measured = (
                iterate,
                Measures(self.theta(iterate), iterate.barrier_objective, (iterate.feasibility,)),
            )
        return self._measured[1]

    def judge(self, current: Measures, trial: Measures, alpha: float, slope: float) -> Verdict:
        if not trial.theta <= self.theta_max:
            return Verdict.NO_PROGRESS
        if self.switching_error(current) <= self.theta_min and self.switches(current, alpha, slope):
            holds = self.armijo(current, trial, alpha, slope)
            verdict = Verdict.ARMIJO if holds else Verdict.NO_PROGRESS
        else:
            verdict = self.progress(current, trial)
        return Verdict.PROHIBITED if verdict.accepted and self.prohibits(trial) else verdict

    def may_accept(self, current: Measures, trial: Iterate, alpha: float, slope: float) -> bool:
        """False if the trial can be rejected without the derivatives there."""
        return True

    def switching_error(self, measures: Measures) -> float:
        """What must be small for (5) to hold: in the paper, θ."""
        return measures.theta

    def entry(self, measures: Measures) -> tuple[float, ...]:
        return measures.theta, measures.phi

    def prohibits(self, measures: Measures) -> bool:
        return self.entry(measures) in self.prohibited

    def progress(self, current: Measures, trial: Measures) -> Verdict:
        """(4): θ(α) ≤ (1 − γθ)·θ, or Φ(α) ≤ Φ − γΦ·θ."""
        if self.soars(current, trial):
            return Verdict.NO_PROGRESS
        theta, phi = self.corner(current)
        if at_most(trial.theta, theta):
            return Verdict.THETA_DECREASE
        return Verdict.PHI_DECREASE if at_most(trial.phi, phi) else Verdict.NO_PROGRESS

    def soars(self, current: Measures, trial: Measures) -> bool:
        """Has Φ risen by so many orders of magnitude that no fall of θ makes up for it?"""
        rise, size = trial.phi - current.phi, max(10.0, abs(current.phi))
        return rise > size and math.log10(rise / size) > self.options.obj_max_inc

    def switches(self, current: Measures, alpha: float, slope: float) -> bool:
        """(5): m(α) < 0 and (−m(α))^s_o · α^(1 − s_o) > δ·θ^s_e, which is α > α_switch."""
        return alpha > self._switching_step(current, slope)

    def armijo(self, current: Measures, trial: Measures, alpha: float, slope: float) -> bool:
        """(6): Φ(α) ≤ Φ + η·m(α)."""
        return at_most(trial.phi, current.phi + self.options.eta_phi * alpha * slope)

    def update(self, current: Measures, trial: Measures, alpha: float, slope: float) -> bool:
        """After an accepted step, grow the filter unless (5) and (6) held. Did it grow?"""
        if self.switches(current, alpha, slope) and self.armijo(current, trial, alpha, slope):
            return False
        self.prohibit(current)
        return True

    def prohibit(self, current: Measures) -> None:
        self.prohibited.add(self.corner(current))

    def corner(self, current: Measures) -> tuple[float, ...]:
        """What (4) asks of either measure."""
        theta, phi, _ = current
        return (1 - self.options.gamma_theta) * theta, phi - self.options.gamma_phi * theta

    def smallest_step(self, current: Measures, slope: float) -> float:
        """Below this α, linear models predict no acceptance (Wächter and Biegler's (23))."""
        alpha = self.options.gamma_theta
        if slope < 0:
            alpha = min(alpha, self.options.gamma_phi * current.theta / -slope)
            if self.switching_error(current) <= self.theta_min:
                alpha = min(alpha, self._switching_step(current, slope))
        return self.options.alpha_min_frac * alpha

    def _switching_step(self, current: Measures, slope: float) -> float:
        """α_switch = δ·θ^s_e / (−slope)^s_o, in logarithms because the powers can overflow."""
        if not slope < 0:
            return math.inf
        if (error := self.switching_error(current)) == 0:
            return 0.0
        options = self.options
        power = options.s_theta * math.log(error) - options.s_phi * math.log(-slope)
        return options.delta * math.exp(min(power, 700.0))


def at_most(value: float, limit: float) -> bool:
    """value ≤ limit, up to rounding error."""
    return value - limit <= 10 * EPSILON * abs(limit)
