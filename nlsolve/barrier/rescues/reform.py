"""Changes the form under the iterates when it no longer serves: its units, relaxation or μ."""

import numpy as np

from nlsolve.barrier.forms.conversion import form_of, in_other_units, within
from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.success import Shortfall
from nlsolve.errors import EvaluationError
from nlsolve.result import Observer
from nlsolve.support.arrays import max_norm
from nlsolve.transforms.units import Units
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.rounding import ROUNDING
from nlsolve.verdict.tolerances import NEARLY_FEASIBLE

_GROWTH = 1e6  # of the variables or the gradient, at which the units are looked at again
_GROWING = 1e3  # from which the objective must gain, for them to follow
_MISFIT = 1e3  # of some factor, at which they are changed
_GAIN = 0.9  # the share of the objective by which it must then have changed
_MOST_RESCALINGS = 30
_SMALLEST_MU = 1e-20
_SAFETY, _MOST_CUT = 0.1, 1e-4
_MOST_TIGHTENINGS = 8
_GAPS_ALLOWED = 50  # of the usual last μ, relative to the objective


class Reform:
    # As they were when the units were last looked at.
    _x_size: float
    _gradient_size: float
    _objective: float

    def __init__(self, units: Units, judge: Judge, first: Iterate, observer: Observer) -> None:
        self._units, self._observer, self._options = units, observer, first.options
        self._judge = judge
        options, form = first.options, form_of(first)
        tolerance = options.tol
        if "compl_inf_tol" in options.changed or not units.automatic:
            tolerance = min(tolerance, options.compl_inf_tol * form.objective_scale)
        self._usual_mu = max(tolerance / (options.barrier_tol_factor + 1), options.mu_target)
        self._least_mu = self._usual_mu
        self._first_row_scales = form.row_scales
        self._rescalings = self._tightenings = 0
        self._first_violation = max(1.0, self._violation(first))
        self._mark(first)

    def of(self, iterate: Iterate, shortfall: Shortfall | None) -> Iterate | None:
        """The iterate in a better form, if one is needed."""
        point = iterate.point
        growth = max(
            max_norm(point.x) / self._x_size, max_norm(point.gradient) / self._gradient_size
        )
        if growth <= _GROWING:
            self._objective = point.objective
        # Larger units would only speed up iterates that drift away for no gain.
        gains = growth > _GROWTH and self._gains(iterate)
        is_due = gains and self._violation(iterate) <= self._first_violation
        if is_due and (rescaled := self.rescaled(iterate)):
            return rescaled
        if shortfall is None:
            return None
        # Moving the point inside its bounds can also spoil complementarity, which no μ mends.
        mu_has_failed = iterate.mu <= _MOST_CUT * self._usual_mu
        tightened = self._tightened(iterate, max(shortfall) if mu_has_failed else shortfall.primal)
        unexplained = shortfall.dual if tightened else max(shortfall)
        if unexplained > _MISFIT and (rescaled := self.rescaled(tightened or iterate)):
            return rescaled
        if tightened and tightened.mu > iterate.mu:
            return tightened
        return self._with_lower_mu(tightened or iterate, shortfall.dual) or tightened

    def rescaled(self, iterate: Iterate) -> Iterate | None:
        """The iterate in the units of its own point, if those are much different."""
        has_grown = max_norm(iterate.point.x) > _GROWING * self._x_size
        drifts = has_grown and not self._gains(iterate)
        if not drifts:
            self._mark(iterate)
        if not self._units.automatic or self._rescalings == _MOST_RESCALINGS:
            return None
        old = form_of(iterate)
        x = old.original(iterate.point.x)
        units = self._units if drifts else self._units.found_again(x)
        new = old.rescaled(units.scales(x))
        ratios = np.concatenate(
            [
                new.units / old.units,
                new.row_scales / old.row_scales,
                [new.objective_scale / old.objective_scale],
            ]
        )
        if max_norm(np.log(ratios)) < np.log(_MISFIT):
            return None
        moved = in_other_units(iterate, new)
        try:
            moved.point.evaluate()
        except EvaluationError:
            return None
        self._units, self._rescalings = units, self._rescalings + 1
        self._observer.message("Rescaled, as the iterates have moved to other magnitudes.")
        self._mark(moved)
        self._least_mu = self._usual_mu
        mu = min(max(moved.mu, self._least_mu), max(self._options.mu_init, iterate.mu))
        return moved.with_mu(mu)

    def least_mu(self, iterate: Iterate) -> float:
        """With many bounds, their gaps add up, and the last μ must be smaller than tol asks."""
        if not self._units.automatic or self._options.mu_target or self._least_mu < self._usual_mu:
            return self._least_mu
        allowance = max(_GAPS_ALLOWED * abs(iterate.point.objective), 1.0)
        options, scale = self._options, form_of(iterate).objective_scale
        own = min(options.tol / self._judge.own_scales.objective, options.compl_inf_tol) * scale
        own = max(own, ROUNDING * abs(iterate.point.objective), _SMALLEST_MU) / 2
        return min(own, self._least_mu * min(1.0, allowance / max(1, len(iterate.z))))

    def rank(self, iterate: Iterate) -> tuple[float, float]:
        """The best has the least objective among feasible iterates, or else the least violation."""
        violation, scale = self._violation(iterate), form_of(iterate).objective_scale
        return violation if violation > NEARLY_FEASIBLE else 0.0, iterate.point.objective / scale

    def _violation(self, iterate: Iterate) -> float:
        """In the first units, so that iterates of different forms can be compared."""
        form = form_of(iterate)
        violations = form.violations(iterate.point)
        if form.row_scales is self._first_row_scales:
            return max_norm(violations)
        return max_norm(violations * (self._first_row_scales / form.row_scales))

    def _gains(self, iterate: Iterate) -> bool:
        """Has the objective changed in magnitude while the variables grew, or is there none?"""
        objective, marked = iterate.point.objective, self._objective
        return abs(objective - marked) >= _GAIN * max(abs(objective), abs(marked))

    def _mark(self, iterate: Iterate) -> None:
        point = iterate.point
        self._objective = point.objective
        self._x_size = max(1.0, max_norm(point.x))
        self._gradient_size = max(100.0, max_norm(point.gradient))

    def _tightened(self, iterate: Iterate, excess: float) -> Iterate | None:
        form = form_of(iterate)
        if (
            excess <= 1
            or self._tightenings == _MOST_TIGHTENINGS
            or not form.oversteps(iterate.point.x)
        ):
            return None
        self._tightenings += 1
        point = within(iterate.point, form.tightened(max(_MOST_CUT, min(0.01, _SAFETY / excess))))
        try:
            point.evaluate()
        except EvaluationError:
            return None
        # With far to go and a weak barrier, the iterates would meet the bounds one at a time.
        loss = float(np.mean(iterate.z * np.abs(point.form.bounds.value - form.bounds.value)))
        mu = max(iterate.mu, min(loss, self._options.mu_init))
        return Iterate(point, iterate.y, iterate.z.copy(), mu, self._options)

    def _with_lower_mu(self, iterate: Iterate, excess: float) -> Iterate | None:
        """Only if the iterate has caught up with its present μ."""
        floor = max(_SMALLEST_MU, self._options.mu_target)
        if excess <= 1 or not len(iterate.z) or iterate.mu <= floor:
            return None
        if iterate.mean_complementarity > 10 * iterate.mu:
            return None
        mu = max(floor, iterate.mu * max(_MOST_CUT, _SAFETY / excess))
        self._least_mu = min(self._least_mu, mu)
        return iterate.with_mu(mu)
