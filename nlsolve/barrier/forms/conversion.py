"""Carries an iterate from one standard form of a problem to another."""

import numpy as np

from nlsolve.barrier.forms._bounds import positive
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm


def form_of(iterate: Iterate) -> StandardForm:
    form = iterate.point.form
    assert isinstance(form, StandardForm)
    return form


def within(point: Point, form: StandardForm) -> Point:
    """The point for a form with tighter bounds; if close to one, it moves along with it."""
    distance = form.bounds.distance(point.x)
    close = distance < point.distance / 2
    x = point.x + form.bounds.gradient(np.where(close, point.distance - distance, 0.0))
    return Point(form, x, positive(np.where(close, point.distance, form.bounds.distance(x))))


def in_other_units(iterate: Iterate, new: StandardForm) -> Iterate:
    """The same point, multipliers and barrier problem."""
    old = form_of(iterate)
    ratio, weight = old.all_units / new.all_units, new.objective_scale / old.objective_scale
    of_bounds = ratio[old.bounds.variable]
    point = Point(new, iterate.point.x * ratio, positive(iterate.point.distance * of_bounds))
    y = weight * iterate.y * old.row_scales / new.row_scales
    return Iterate(point, y, weight * iterate.z / of_bounds, weight * iterate.mu, iterate.options)
