"""Backtracking with a filter, and the heuristics around it (Wächter and Biegler, 2.3 to 3.9)."""

import numpy as np

from nlsolve.barrier.filters.base import Filter, Verdict
from nlsolve.barrier.filters.classic import ClassicFilter
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move, Ray, Trial
from nlsolve.support.arrays import max_norm, one_norm
from nlsolve.verdict.tolerances import NEARLY_FEASIBLE

_MAX_TRIALS = 200
_TINY_STEP_VIOLATION = 1e-4  # the most at which a step may count as tiny
_LEAST_CORRECTED_STEP = 0.01  # as a share of the step that is being corrected


class LineSearch:
    """One that `seeks_root` trusts full steps sooner and for longer.

    Newton's method often passes the local minima of the violation into which short steps lead.
    """

    def __init__(
        self, filter_: Filter, newton: Newton, start: Iterate, *, seeks_root: bool = False
    ) -> None:
        self.filter, self._newton, self._origin = filter_, newton, start
        options = self._options = filter_.options
        self._watchdog_trigger = options.watchdog_shortened_iter_trigger / (2 if seeks_root else 1)
        self._watchdog_steps = options.watchdog_trial_iter_max * (3 if seeks_root else 1)
        self._fallback: Filter | None = None
        if filter_.measures_multipliers and options.kkt_fallback_step:
            self._fallback = ClassicFilter(options, start)
        self._filters = [filter_, self._fallback] if self._fallback else [filter_]
        self._is_modelled = options.hessian_approximation in ("dense", "gauss-newton")
        self._filter_resets = 0
        self._after_tiny_step = self._fell_back = False
        self._shortened_steps = 0
        self.stalled = False  # two tiny steps in a row: this barrier problem is finished
        self.restart()

    def restart(self) -> None:
        """Forget what was measured at another μ."""
        for filter_ in self._filters:
            filter_.prohibited.clear()
        self._watched: Ray | None = None
        self._watched_steps = self._soft_steps = self._shortened_by_filter = 0
        if not self._options.predictor_corrector:  # whose μ changes at every step
            self._shortened_steps = 0

    def search(self, iterate: Iterate, step: Step | None) -> Move | None:
        """The next iterate, or None if restoration must find it."""
        self._origin, self.stalled = iterate, False
        tiny = step is not None and self._is_tiny(iterate, step)
        if self._watched and (step is None or tiny):
            return self._abandon_watchdog(self._watched)
        if step is None:
            return None
        ray = Ray(iterate, step, self.filter)
        if tiny and (move := self._tiny_step(ray)):
            return move
        self._after_tiny_step = False
        if self._soft_steps:
            return self._soft_restoration(ray)
        if 0 < self._watchdog_trigger <= self._shortened_steps:
            self._watched, self._watched_steps, self._shortened_steps = ray, 0, 0
        if self._watched:
            return self._watch(ray, self._watched)
        return self._backtrack(ray, ray.alpha_max) or self._last_resorts(ray)

    def try_whole(self, iterate: Iterate, step: Step | None) -> Move | None:
        """A proposed step, if the filter accepts all of it. It need not be one of descent."""
        if step is None or self._watched or self._soft_steps or self._is_tiny(iterate, step):
            return None
        ray = Ray(iterate, step, self.filter)
        # With curvature that is not the model's own, it may lead uphill and far. A violation that
        # stays at 0 would excuse that.
        is_doubtful = self._is_modelled or step.regularization > 0
        if is_doubtful and ray.slope >= 0 and iterate.point.violation <= NEARLY_FEASIBLE:
            return None
        trial = ray.trial(ray.alpha_max)
        if not (verdict := ray.judge(trial, ray.alpha_max)).accepted:
            return None
        self._origin, self.stalled, self._after_tiny_step = iterate, False, False
        return trial.move(self._accept(ray, trial, ray.alpha_max, 1, None), 1, verdict.reason)

    def give_up(self) -> Iterate:
        """Prohibit the iterate from which the search failed, and return it for restoration."""
        self._shortened_steps = self._soft_steps = 0
        for filter_ in self._filters:
            filter_.prohibit(filter_.measure(self._origin))
        return self._origin

    def _backtrack(self, ray: Ray, alpha: float) -> Move | None:
        alpha_min = ray.filter.smallest_step(ray.measures, ray.slope)
        if self._fallback and ray.filter is self.filter:
            alpha_min = max(alpha_min, self._options.kkt_fallback_step * ray.alpha_max)
            if self._fell_back and self._options.predictor_corrector:
                alpha_min = alpha  # shorter steps failed last time, and each costs a Jacobian
        rejection = None
        for trials in range(1, _MAX_TRIALS):
            trial = ray.trial(alpha)
            verdict = ray.judge(trial, alpha)
            if verdict.accepted:
                return trial.move(
                    self._accept(ray, trial, alpha, trials, rejection), trials, verdict.reason
                )
            rejection = verdict
            if alpha == ray.alpha_max and (found := self._second_order_correction(ray, trial)):
                corrected, verdict = found
                letter = self._accept(ray, corrected, alpha, trials, rejection)
                return corrected.move(letter.upper(), trials, verdict.reason)
            alpha *= self._options.alpha_red_factor
            if alpha <= alpha_min:
                break
        return None

    def _second_order_correction(self, ray: Ray, trial: Trial) -> tuple[Trial, Verdict] | None:
        """If the full step raised ‖c‖, allow for the constraints' curvature and try again."""
        iterate = ray.iterate
        if not trial.defined or not 0 < trial.iterate.point.violation >= iterate.point.violation:
            return None
        constraints = iterate.point.constraints
        for _ in range(self._options.max_soc):
            previous = trial.iterate.point
            constraints = trial.alpha * constraints + previous.constraints
            corrected = Ray(iterate, self._newton.corrected_step(iterate, constraints), ray.filter)
            if not corrected.alpha_max >= _LEAST_CORRECTED_STEP * ray.alpha_max:
                break  # the correction has swamped the step
            trial = corrected.trial(corrected.alpha_max)
            if (verdict := ray.judge(trial, ray.alpha_max)).accepted:
                return trial, verdict
            enough = self._options.kappa_soc * previous.violation
            if not trial.defined or trial.iterate.point.violation > enough:
                break
        return None

    def _accept(
        self, ray: Ray, trial: Trial, alpha: float, trials: int, rejection: Verdict | None
    ) -> str:
        """Update the filter and the counts of shortened steps. Return the step's letter."""
        self._shortened_steps = self._shortened_steps + 1 if trials > 1 else 0
        by_filter = rejection is Verdict.PROHIBITED
        self._shortened_by_filter = self._shortened_by_filter + 1 if by_filter else 0
        if (
            self._shortened_by_filter >= self._options.filter_reset_trigger
            and self._filter_resets < self._options.max_filter_resets
        ):
            ray.filter.prohibited.clear()
            self._shortened_by_filter = 0
            self._filter_resets += 1
        self._fell_back = ray.filter is self._fallback
        grew = ray.accept(trial, alpha)
        return "k" if ray.filter is self._fallback else "h" if grew else "f"

    def _watch(self, ray: Ray, watched: Ray) -> Move | None:
        """Take full steps on trust, until one is acceptable from where the watchdog began."""
        trial = ray.trial(ray.alpha_max)
        if (verdict := watched.judge(trial, watched.alpha_max)).accepted:
            self._watched = None
            return trial.move(
                self._accept(watched, trial, watched.alpha_max, 1, None), 1, verdict.reason
            )
        self._watched_steps += 1
        if self._watched_steps > self._watchdog_steps or not trial.usable():
            return self._abandon_watchdog(watched)
        return trial.move("w", 1, "watchdog")

    def _abandon_watchdog(self, ray: Ray) -> Move | None:
        self._watched, self._origin = None, ray.iterate
        alpha = self._options.alpha_red_factor * ray.alpha_max
        return self._backtrack(ray, alpha) or self._last_resorts(ray, factorized=False)

    def _is_tiny(self, iterate: Iterate, step: Step) -> bool:
        return (
            iterate.point.violation <= _TINY_STEP_VIOLATION
            and max_norm(step.x / (1 + np.abs(iterate.point.x))) < self._options.tiny_step_tol
        )

    def _tiny_step(self, ray: Ray) -> Move | None:
        """Rounding error would decide the filter's tests, so skip them."""
        trial = ray.trial(ray.alpha_max)
        if not trial.usable():
            return None
        self.stalled = self._after_tiny_step
        self._after_tiny_step = max_norm(ray.step.y) < self._options.tiny_step_y_tol
        self._shortened_steps = 0
        return trial.move("T" if self.stalled else "t", 0, "tiny-step")

    def _last_resorts(self, ray: Ray, factorized: bool = True) -> Move | None:
        """The fallback filter, then soft restoration.

        A correction of the full step needs the ray's own factorisation, so without that the
        full step is skipped.
        """
        ray.filter.prohibit(ray.measures)
        if self._fallback:
            other = Ray(ray.iterate, ray.step, self._fallback)
            share = 1.0 if factorized else self._options.alpha_red_factor
            if move := self._backtrack(other, share * other.alpha_max):
                return move
        return self._soft_restoration(ray)

    def _soft_restoration(self, ray: Ray) -> Move | None:
        """Before restoration proper, take the full step if it reduces the primal-dual error."""
        self._soft_steps += 1
        factor = self._options.soft_resto_pderror_reduction_factor
        if not factor or self._soft_steps > self._options.max_soft_resto_iters:
            return None
        alpha = min(ray.alpha_max, ray.alpha_z_max)
        trial = ray.trial(alpha, alpha)
        if not trial.usable():
            return None
        if ray.judge(trial, 0.0).accepted:
            self._soft_steps = 0
            return trial.move("S", 1, "soft-restoration")
        if _primal_dual_error(trial.iterate) <= factor * _primal_dual_error(ray.iterate):
            return trial.move("s", 1, "soft-restoration")
        return None


def _primal_dual_error(iterate: Iterate) -> float:
    """The mean residuals of the three primal-dual equations, added up."""
    parts = (
        iterate.lagrangian_gradient,
        iterate.point.constraints,
        iterate.centrality_residual,
    )
    return sum(one_norm(part) / max(1, len(part)) for part in parts)
