"""The monotone rule for the barrier parameter (Wächter and Biegler, equation (7))."""

from abc import ABC, abstractmethod

from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.barrier.trial import Move
from nlsolve.options.table import Options
from nlsolve.result import StepRecord

_SHORT_STEP, _LONG_STEP = 0.3, 0.5
_NONCONVEX_SHARE = 0.5  # of the short steps, for them to be a jam and not just a hard model
_NEGLIGIBLE_ERROR = 1e-3  # times μ
_RAISE_FACTOR, _MAX_RAISES = 30.0, 3


class MuRule(ABC):
    @abstractmethod
    def update(self, move: Move, least: float, stalled: bool) -> Iterate:
        """The iterate with its next μ. If `stalled`, it can do no better at the present one."""

    def proposal(self, iterate: Iterate) -> Step | None:
        """A step from that iterate to try before Newton's, if the rule has one."""
        return None


def solves_barrier_problem(iterate: Iterate) -> bool:
    return iterate.error(iterate.mu) <= iterate.options.barrier_tol_factor * iterate.mu


def lowered_mu(iterate: Iterate) -> float:
    mu, options = iterate.mu, iterate.options
    superlinear: float = min(mu, 1.0) ** options.mu_superlinear_decrease_power
    return min(options.mu_linear_decrease_factor * mu, superlinear)


class MonotoneMu(MuRule):
    """Lowers μ whenever the barrier problem is solved well enough, and raises it out of a jam.

    A small error does not tell a minimum from a saddle. If μ falls near a saddle, the iterates
    must then travel far with a weak barrier, and they run into the bounds one at a time.
    """

    def __init__(self, options: Options) -> None:
        self._options = options
        self._blocked_steps = self._nonconvex_steps = self._raises = 0

    def update(self, move: Move, least: float, stalled: bool) -> Iterate:
        iterate, record = move
        if self._jammed(record) and iterate.mu < self._options.mu_init:
            self._blocked_steps, self._raises = 0, self._raises + 1
            return iterate.with_mu(min(self._options.mu_init, _RAISE_FACTOR * iterate.mu))
        if self._raises:
            # After a jam, μ falls only near a minimum, and only by the linear factor.
            settled = record.regularization == 0 and record.alpha_primal >= _LONG_STEP
            stalled |= iterate.error(iterate.mu) <= _NEGLIGIBLE_ERROR * iterate.mu
            if stalled or (settled and solves_barrier_problem(iterate)):
                linear = self._options.mu_linear_decrease_factor * iterate.mu
                return self._lowered(iterate, max(least, linear))
            return iterate
        while least < iterate.mu and (stalled or solves_barrier_problem(iterate)):
            iterate, stalled = self._lowered(iterate, max(least, lowered_mu(iterate))), False
        return iterate

    def _lowered(self, iterate: Iterate, mu: float) -> Iterate:
        self._blocked_steps = 0
        return iterate.with_mu(mu) if mu < iterate.mu else iterate

    def _jammed(self, record: StepRecord) -> bool:
        """Have the bounds, rather than the filter, kept cutting steps short?"""
        blocked = record.trials == 1 and record.alpha_primal < _SHORT_STEP
        self._nonconvex_steps = (record.regularization > 0) + self._nonconvex_steps * (
            self._blocked_steps > 0
        )
        self._blocked_steps = max(0, self._blocked_steps + (1 if blocked else -1))
        return (
            0 < self._options.mu_jam_trigger <= self._blocked_steps
            and (
                self._nonconvex_steps >= _NONCONVEX_SHARE * self._blocked_steps or self._raises > 0
            )
            and self._raises < _MAX_RAISES
        )
