"""The barrier loop on the user's problem."""

import numpy as np

from nlsolve.barrier import loop
from nlsolve.barrier.iterate import Iterate, Point
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.progress import Progress, Stop
from nlsolve.barrier.restoration import Restoration
from nlsolve.barrier.standard_form import StandardForm
from nlsolve.barrier.termination import Termination, check_divergence, measure_errors
from nlsolve.barrier.trial import Move
from nlsolve.errors import EvaluationError
from nlsolve.filters import FILTERS
from nlsolve.options import Options
from nlsolve.result import Iteration, Status, StepRecord


class MainPhase:
    def __init__(self, form: StandardForm, options: Options, progress: Progress) -> None:
        """Raises EvaluationError if the problem is undefined at its start."""
        self._form, self._options, self._progress = form, options, progress
        self.newton = Newton(form)
        self._latest = self._starting_iterate()
        filter_ = FILTERS[options.filter](options, self._latest)
        self.line_search = LineSearch(filter_, self.newton, self._latest)
        self._termination = Termination(form, options)
        self._restoration: Restoration | None = None
        self._success: Status | None = None

    def run(self) -> tuple[Status, Iterate]:
        try:
            loop.run(self, Move(self._latest, StepRecord()))
            while self._success is None:
                loop.run(self, self._tighten_bounds())
        except Stop as stop:
            fallback = self._termination.last_acceptable
            if fallback and (stop.status.code >= 500 or stop.status is Status.INFEASIBLE):
                return Status.ACCEPTABLE, fallback
            return stop.status, self._latest
        return self._success, self._latest

    @property
    def least_mu(self) -> float:
        return self._termination.least_mu

    def finished(self, move: Move) -> bool:
        iterate = self._latest = move.iterate
        scaled, unscaled = measure_errors(self._form, iterate)
        self._progress.report(
            Iteration(
                number=self._progress.next_number,
                restoration=False,
                objective=unscaled.objective,
                primal_infeasibility=unscaled.constraint_violation,
                dual_infeasibility=scaled.dual_infeasibility,
                mu=iterate.mu,
                step=move.record,
            )
        )
        self._success = self._termination.test(iterate, scaled, unscaled)
        if self._success:
            return True
        check_divergence(self._form, iterate)
        self._progress.check_limits()
        return self._termination.needs_tighter_bounds

    def stall(self) -> None:
        raise Stop(Status.STEP_TOO_SMALL)

    def restore(self, iterate: Iterate) -> Move:
        nothing_to_restore = iterate.point.violation <= self._options.tol / 100
        if nothing_to_restore or self._termination.at_acceptable_point:
            raise Stop(Status.STEP_FAILED)
        if self._restoration is None:
            filter_ = self.line_search.filter
            self._restoration = Restoration(self._form, self.newton, filter_, self._progress)
        try:
            return self._restoration.run(iterate)
        finally:
            self._latest = self._restoration.latest

    def _starting_iterate(self) -> Iterate:
        form, options = self._form, self._options
        point = Point(form, form.start(options))
        point.evaluate()
        z = np.full(len(form.bounds), options.bound_mult_init_val)
        # With no freedom left, the multipliers have no bearing on the step.
        limit = options.constr_mult_init_max if form.n > form.m else 0.0
        y = self.newton.least_squares_multipliers(point, z, limit)
        return Iterate(point, y, z, options.mu_init, options)

    def _tighten_bounds(self) -> Move:
        self._form, self._restoration = self._form.tightened(), None
        self.line_search.restart()
        old = self._latest
        point = old.point.within(self._form)
        try:
            point.evaluate()
        except EvaluationError:
            raise Stop(Status.INVALID_NUMBER) from None
        return Move(Iterate(point, old.y, old.z, old.mu, self._options), StepRecord(letter="r"))
