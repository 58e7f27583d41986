"""How strong the proximal term on the multipliers is: the least δc of the Newton system."""

from nlsolve.barrier.forms.form import Form
from nlsolve.barrier.forms.iterate import Iterate, Step
from nlsolve.options.table import Options
from nlsolve.support.arrays import max_norm

_NEAR_THE_ROWS, _HINDRANCE, _RELIEF = 1e-2, 0.5, 0.1
_LARGE_MULTIPLIER = 2e3


class Proximity:
    """A step leaves δc·Δy of the violation, as one of the augmented Lagrangian method does.

    That lets it get further where bounds are in the way. But the term must give way, as that
    method's penalty rises, when the violation stops falling.
    """

    def __init__(self, form: Form, options: Options) -> None:
        self._weight = options.proximal_weight if form.may_lack_interior else 0.0
        self._has_linear_rows, self._tolerance = form.has_linear_rows, options.tol
        self._is_restrained = False

    def delta_c(self, iterate: Iterate) -> float:
        size = min(iterate.mu, 1.0)
        if self._is_restrained:
            size /= max(1.0, size * max_norm(iterate.y) / _LARGE_MULTIPLIER)
        if self._has_linear_rows:  # which have multipliers, however large
            return self._weight * size / iterate.multiplier_scales[0]
        return self._weight * size

    def restrain(self, stalled: Iterate) -> None:
        """After a stall far from the rows, δc falls as the multipliers grow.

        They would else draw the iterates to a minimum of the penalty that is no feasible point.
        Stiff power networks need this from a flat start.
        """
        self._is_restrained |= max_norm(stalled.point.constraints) > _NEAR_THE_ROWS

    def may_hinder(self, iterate: Iterate) -> bool:
        """Is the iterate so nearly feasible that the term could be all that is in its way?"""
        point = iterate.point
        is_near = max_norm(point.constraints) < _NEAR_THE_ROWS
        return self._weight > 0 and is_near and point.violation > self._tolerance

    def eases_for(self, iterate: Iterate, step: Step) -> bool:
        """Weaken the term for good, if it makes this step leave most of the violation.

        That happens along unstable dynamics.
        """
        left = self._weight * min(iterate.mu, 1.0) * max_norm(step.y)
        if hinders := left >= _HINDRANCE * max_norm(iterate.point.constraints):
            self._weight *= _RELIEF
        return hinders
