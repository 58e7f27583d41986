"""The first iterate (Wächter and Biegler, section 3.6), cold or warm."""

from typing import NamedTuple

import numpy as np

from nlsolve.barrier.forms.bounds import free_variables, relaxed
from nlsolve.barrier.forms.iterate import Iterate, Point
from nlsolve.barrier.forms.standard import StandardForm
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.rescues.start_repair import StartRepair
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import pushed_inside
from nlsolve.options.table import Options
from nlsolve.result import Observer, Solution
from nlsolve.support.arrays import Vector, defined, filled, max_norm
from nlsolve.transforms.presolve import Presolve
from nlsolve.transforms.units import Units

_LEAST_PUSH, _LEAST_MU = 1e-9, 1e-14
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
_WARM_PUSHES = {own: getattr(Options, own) for own in (f"warm_start_{name}" for name in _PUSHES)}


class Start(NamedTuple):
    """A point of the problem, and what is known of its multipliers, in a Solution's signs."""

    x: Vector
    duals: Vector | None = None
    z_lower: Vector | None = None
    z_upper: Vector | None = None


def given_start(problem: CheckedProblem, earlier: Solution | Vector | None) -> Start:
    """An earlier solution or a point if there is one, or else what the model says."""
    if isinstance(earlier, np.ndarray):
        return Start(earlier)
    given = earlier or problem.extras
    x = earlier.x if earlier else problem.x_start
    return Start(x, given.duals, given.z_lower, given.z_upper)


def usable_point(
    presolve: Presolve, x: Vector, units: Units, options: Options, observer: Observer
) -> Vector:
    """x strictly inside the bounds, and moved further if the method could not begin there."""
    problem, unit, stated = presolve.problem, units.variables, (presolve.x_lower, presolve.x_upper)
    free = free_variables(*stated, options)
    lower, upper = relaxed(*stated, options, unit if units.automatic else None)
    push, fraction, _, _ = _pushes(options, _LEAST_PUSH)
    if options.warm_start_init_point:  # so close to the relaxed bounds would be outside the stated
        lower, upper = stated

    lengths = None if units.lengths is None else units.lengths.variables / unit

    def inside(point: Vector) -> Vector:
        pushed = unit * pushed_inside(
            point / unit, lower / unit, upper / unit, push, fraction, lengths
        )
        return np.where(free, pushed, presolve.x_lower)

    x = inside(defined(x))
    if options.halt_on_ampl_error:
        return x
    repair = StartRepair(problem, unit, units.origin, inside)
    for mend, fault in (
        (repair.defined, "The model is undefined at its starting point"),
        (repair.sloped, "A violated row is flat at the starting point"),
        (repair.downhill, "The objective is flat at the starting point"),
    ):
        if (mended := mend(x)) is not x:
            observer.message(f"{fault}, so a nearby one is used.")
        x = mended
    return x


def first_iterate(form: StandardForm, newton: Newton, start: Start, options: Options) -> Iterate:
    """Raises EvaluationError if the problem is undefined at `start`, a usable point."""
    if options.warm_start_init_point:
        return _warm_iterate(form, newton, start, options)
    point = _point(form, start.x, options, 0.0)
    z = filled(len(form.bounds), options.bound_mult_init_val)
    # With no freedom left, the multipliers have no bearing on the step.
    limit = options.constr_mult_init_max if form.n > form.m else 0.0
    y = newton.least_squares_multipliers(point, z, limit)
    return Iterate(point, y, z, max(options.mu_init, options.mu_target), options)


def _warm_iterate(form: StandardForm, newton: Newton, start: Start, options: Options) -> Iterate:
    """Disturb the start in proportion to its error: hardly at all if it is a solution."""
    point = _point(form, start.x, options, _LEAST_PUSH)
    if start.duals is None:
        y = newton.least_squares_multipliers(point, np.zeros(len(form.bounds)), np.inf)
    else:
        y = -start.duals[form.rows] * form.objective_factor / form.row_scales
    z = _bound_multipliers(form, point, y, start)
    given = Iterate(point, y, z, options.mu_init, options)
    mismatch = max(given.dual_infeasibility, max_norm(point.constraints))
    centrality = given.mean_complementarity
    error = max(mismatch, centrality)
    disturbed = error > 100 * _LEAST_PUSH  # by more than the push alone explains
    if mismatch > 100 * _LEAST_PUSH:
        point = _point(form, start.x, options, mismatch / 10)

    mu = options.mu_init
    if "mu_init" not in options.changed:
        # A solution with many bounds has a smaller μ than tol asks for.
        least = min(options.tol / (options.barrier_tol_factor + 1), max(centrality, _LEAST_MU))
        mu = min(mu, max(least, error / options.barrier_tol_factor * disturbed))
    least_z = filled(len(z), options.warm_start_mult_bound_push)
    if "warm_start_mult_bound_push" not in options.changed:
        least_z = np.minimum(least_z, mu / point.distance)
    return Iterate(point, y, np.maximum(z, least_z), max(mu, options.mu_target), options)


def _bound_multipliers(form: StandardForm, point: Point, y: Vector, start: Start) -> Vector:
    """The given ones, and for the rest those that make ∇L vanish."""
    bounds = form.bounds
    pull = (point.gradient + point.jacobian.transposed_times(y))[bounds.variable]
    problem, presolve = form.problem, form.presolve
    of_variables = (bounds.variable < form.first_slack).nonzero()[0]
    places = bounds.variable.take(of_variables)
    own, factors = form.free.take(places), form.objective_factor * form.units.take(places)
    is_lower = bounds.sign.take(of_variables) > 0
    for given, is_on_side, is_stated in (
        (start.z_lower, is_lower, presolve.x_lower == problem.x_lower),
        (start.z_upper, ~is_lower, presolve.x_upper == problem.x_upper),
    ):
        if given is not None:
            taken = is_on_side & is_stated.take(own)
            pull[of_variables[taken]] = (factors * given.take(own))[taken]
    z: Vector = np.maximum(bounds.sign * pull, 0.0)
    return z


def _pushes(options: Options, warm_push: float) -> list[float]:
    if not options.warm_start_init_point:
        return [getattr(options, name) for name in _PUSHES]
    return [
        getattr(options, name) if name in options.changed else min(default, warm_push)
        for name, default in _WARM_PUSHES.items()
    ]


def _point(form: StandardForm, x_start: Vector, options: Options, warm_push: float) -> Point:
    """The start with slacks to match, strictly inside all bounds."""
    push, fraction, slack_push, slack_fraction = _pushes(options, warm_push)
    first, lower, upper = form.first_slack, form.bounds.lower, form.bounds.upper
    lengths = (None, None) if form.lengths is None else (form.lengths[:first], form.lengths[first:])
    x = np.zeros(form.n)
    x[:first] = x_start[form.free] / form.units
    if options.warm_start_init_point:
        x[:first] = pushed_inside(
            x[:first], lower[:first], upper[:first], push, fraction, lengths[0]
        )
    if first < form.n:
        body = form.constraints(x)[form.inequalities]
        x[first:] = pushed_inside(
            body, lower[first:], upper[first:], slack_push, slack_fraction, lengths[1]
        )
    point = Point(form, x)
    point.evaluate()
    return point
