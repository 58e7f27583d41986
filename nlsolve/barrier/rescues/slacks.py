"""A violation may be no more than slacks that lag behind rows with room to spare."""

from nlsolve.barrier.forms.iterate import Point
from nlsolve.barrier.forms.standard import StandardForm

_REDUCTION = 0.1


def with_fitted_slacks(form: StandardForm, point: Point) -> Point | None:
    """The point with its slacks at their rows' values, if that removes most of the violation."""
    if form.first_slack == form.n:
        return None
    dx = form.with_fitted_slacks(point.x, point.constraints) - point.x
    moved = point.moved(dx)
    return moved if moved.violation < _REDUCTION * point.violation else None
