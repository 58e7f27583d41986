"""A violation may be no more than slacks that lag behind rows with room to spare."""

from nlsolve.barrier.forms.conversion import form_of
from nlsolve.barrier.forms.iterate import Iterate

_REDUCTION = 0.1


def with_fitted_slacks(iterate: Iterate) -> Iterate | None:
    """The iterate with its slacks at their rows' values, if that removes most of the violation."""
    form, point, options = form_of(iterate), iterate.point, iterate.options
    if form.first_slack == form.n or not options.resto_guard:
        return None
    moved = point.moved(form.with_fitted_slacks(point.x, point.constraints) - point.x)
    if not moved.violation < _REDUCTION * point.violation:
        return None
    return Iterate(moved, iterate.y, iterate.z.copy(), iterate.mu, options)
