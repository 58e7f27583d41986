"""Judges an answer to a model that may have kinks or complementarity.

The point is lifted so that the rewriting's functions equal the model's. The duals of the added rows
then choose a subgradient at each kink, and the usual test on the rewriting is one on the model.
"""

from dataclasses import replace

import numpy as np

from nlsolve.barrier.progress import Progress
from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.barrier.start import Start
from nlsolve.expressions import _operators as ops
from nlsolve.expressions.graph import Functions, Graph
from nlsolve.local.attempt import Attempts
from nlsolve.model.checked import CheckedProblem, as_stated
from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Observer, Residuals, Solution
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Mask, Vector, defined, max_norm, relative
from nlsolve.transforms.complementarity import with_pairs
from nlsolve.transforms.rewriting import GraphProblem, Rewriting, padded
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.optimality import Answer, Leftovers, judge_answer
from nlsolve.verdict.products import Corners
from nlsolve.verdict.residuals import assess, pair_violations, reduced_gradient

_ACTIVE = 1e-4  # the distance from a limit, over the terms of the row or the variable's extent
_FIT_ITERATIONS = 100


@np.errstate(all="ignore")
def judge_any_answer(problem: Problem, x: Vector, duals: Vector) -> tuple[Answer, str | None]:
    """As `judge_answer` does for a smooth model; and, if there are pairs, the stationarity."""
    model = as_stated(problem)
    extras = model.extras
    given = duals if len(duals) and model.gradient(x).any() else np.zeros(len(model.c_lower))
    if extras.pairs:
        found = judge_rewritten(model, Rewriting.unchanged(model), x, given)
    else:
        found = judge_answer(problem, x, duals), None
    if (kinks := extras.kinks) and not found[0].optimal(Options.unscaled_tol):
        from nlsolve.transforms.kinks.splitting import without_kinks

        if smooth := without_kinks(kinks, Judge(model), Meter()):
            rewriting = with_pairs(smooth, extras.pairs)
            fitted = fitted_duals(rewriting, rewriting.lift(x), padded(duals, len(given)))
            return judge_rewritten(model, smooth, x, fitted)
    return found


def judge_rewritten(
    model: CheckedProblem, smooth: Rewriting, x: Vector, duals: Vector
) -> tuple[Answer, str | None]:
    """The model's point must be optimal on a branch through it, with the duals of `smooth`."""
    problem, products, lift, _ = with_pairs(smooth, model.extras.pairs)
    n, m, lifted = len(x), len(model.c_lower), lift(x)
    corners = Corners(problem, products, assess(problem, lifted, duals), Judge(problem).sizes)
    branch = products.on_branch(problem, corners.branch)
    # What an added variable is off its bound becomes the error of a row, which has a name.
    inside = np.clip(lifted, branch.x_lower, branch.x_upper)
    judge = Judge(branch, stated_sizes=True)
    at = assess(branch, np.append(x, inside[n:]), duals)
    found, solution = Leftovers(judge, at).in_natural_sizes(lenient=True), own_solution(model, at)
    found = found._replace(rows=max(found.rows, _mismatch(smooth, solution)))
    outside = np.abs(lifted - inside) / judge.extents(lifted)
    errors = np.append(judge.row_errors(at.x)[:m], outside[:n])
    return Answer(solution, found, errors), corners.stationarity if model.extras.pairs else None


def _mismatch(smooth: Rewriting, own: Solution) -> float:
    """Continuity was found by sampling, so the model's own values must bear out the rewriting's."""
    problem, x, m = smooth.problem, smooth.lift(own.x), len(own.constraints)
    wanted = np.append(own.constraints, own.objective)
    found = np.append(problem.constraints(x)[:m], problem.objective(x))
    judge = Judge(problem)
    terms = judge.slopes.row_sums(defined(judge.slopes.at(x)), judge.extents(x))
    errors = relative(np.abs(found - wanted), np.append(terms[:m], terms[-1]) + np.abs(wanted))
    return max_norm(np.nan_to_num(errors, nan=np.inf))


def own_solution(model: CheckedProblem, at: Solution) -> Solution:
    """A rewriting's solution in the model's terms. Its multipliers stand for the subgradients."""
    n, pairs = len(model.x_start), model.extras.pairs
    own = assess(model, at.x[:n].copy(), at.duals[: len(model.c_lower)].copy())
    z_lower, z_upper, primal = at.z_lower[:n].copy(), at.z_upper[:n].copy(), own.residuals.primal
    if pairs:  # the bound at which a pair holds its variable has a multiplier of either sign
        j = pairs.variables
        total, low = (z_lower + z_upper)[j], (own.x - model.x_lower <= model.x_upper - own.x)[j]
        z_lower[j], z_upper[j] = np.where(low, total, 0.0), np.where(low, 0.0, total)
        primal = max(primal, max_norm(defined(pair_violations(pairs, own))))
    dual = at.residuals.dual if primal < np.inf else np.inf
    return replace(own, z_lower=z_lower, z_upper=z_upper, residuals=Residuals(primal, dual))


def fitted_duals(rewriting: Rewriting, x: Vector, duals: Vector) -> Vector:
    """The model's duals, and those for the added rows that come nearest to stationarity at x."""
    problem, m = rewriting.problem, len(duals)
    added = len(problem.c_lower) - m
    if not added:
        return duals
    judge, sense = Judge(problem), -1.0 if problem.maximise else 1.0
    branch = rewriting.products.on_branch(problem, _plainly_held(rewriting, x, judge.sizes))
    pull, _ = reduced_gradient(problem, x, padded(duals, m + added))
    body, slopes, extents = problem.constraints(x), defined(judge.slopes.at(x)), judge.extents(x)
    terms = judge.row_sizes(x, slopes)
    free = _signs(body, problem.c_lower, problem.c_upper, terms)[:, m:]
    allowed = _signs(x, branch.x_lower, branch.x_upper, extents)

    # Minimise ‖r‖² over r and the duals ν, where pull − Jᵀν − r has a sign that the bounds allow.
    n, (rows, columns) = len(x), problem.jacobian_sparsity
    entries, size = np.flatnonzero(rows >= m), max_norm(pull) or 1.0
    squares = np.arange(n, dtype=np.int32)
    graph = Graph(
        n + added,
        np.append(np.full(n, ops.SQUARE), ops.SUM).astype(np.int32),
        np.append(np.arange(n + 1), 2 * n).astype(np.int32),
        np.append(squares, n + added + squares),
        sense * pull / size,
    )
    balance = Functions(
        ~squares,
        np.append(columns[entries], squares).astype(np.int32),
        np.append(n + rows[entries] - m, squares).astype(np.int32),
        -np.append(slopes[entries], np.ones(n)),
    )
    objective = Functions(np.array([2 * n + added], np.int32), squares[:0], squares[:0], x[:0])
    bounds = np.hstack([np.tile([[-np.inf], [np.inf]], n), free])
    fit = GraphProblem(graph, balance, objective, 0, np.zeros(n + added), bounds, allowed)
    options = Options(max_iter=_FIT_ITERATIONS, tol=1e-12, nlp_scaling_method="none")
    least_squares = Judge(as_stated(fit))
    attempts = Attempts(least_squares, Progress(options, Observer(), options.budget()), None)
    found = attempts.run(Start(fit.x_start), options, StallWatch()).solution.x
    return np.append(duals, sense * size * found[n:])


def _plainly_held(rewriting: Rewriting, x: Vector, sizes: Vector) -> Mask:
    """The sides that are 0 while their partners are not."""
    return np.asarray(rewriting.products.sides(x, sizes)[::-1] > _ACTIVE)


def _signs(values: Vector, lower: Vector, upper: Vector, sizes: Vector) -> Vector:
    """The limits on multipliers: positive at a lower limit, negative at an upper one, or 0."""
    at_lower, at_upper = values - lower <= _ACTIVE * sizes, upper - values <= _ACTIVE * sizes
    return np.array([np.where(at_upper, -np.inf, 0.0), np.where(at_lower, np.inf, 0.0)])
