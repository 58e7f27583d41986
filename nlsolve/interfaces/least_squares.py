"""`least_squares`, with the arguments and the result of SciPy's, and with constraints."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.errors import ModelError, OptionError
from nlsolve.interfaces.fit_report import report_fit, summary_of
from nlsolve.interfaces.functions import solve
from nlsolve.interfaces.scipy_arguments import (
    constraints_of,
    notice,
    residuals_of,
    sides_of,
    start_of,
)
from nlsolve.interfaces.scipy_callbacks import adapted
from nlsolve.interfaces.scipy_options import as_options_ask, options_of, own_options
from nlsolve.model.limits import spread_bound
from nlsolve.model.losses import LOSSES, Loss
from nlsolve.model.problem import Scales
from nlsolve.model.settling import Tolerances
from nlsolve.model.squares import SquaresProblem
from nlsolve.options.models import suits_dense
from nlsolve.result import Iteration
from nlsolve.support.arrays import EPSILON

_METHODS = ("trf", "dogbox", "lm")
_TIGHTER, _TIGHTEST = 1e-3, 1e-13  # tol beside the fit's own tests, which should come first


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: str | Callable[..., Any] = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    constraints: Any = (),
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Minimise ½·Σ loss(fun(x)²), as `scipy.optimize.least_squares` does, by Gauss-Newton steps.

    `constraints` and `options` are those of `minimize`. The result also has the `covariance` of the
    parameters, their `standard_errors`, and the rows' `multipliers` and `maxcv`.
    """
    if method not in _METHODS:
        raise OptionError(f"method must be one of {_METHODS}, not {method!r}.")
    if verbose not in (0, 1, 2):
        raise OptionError(f"verbose must be 0, 1 or 2, not {verbose!r}.")
    unused = {"tr_solver": tr_solver, "tr_options": tr_options, "workers": workers}
    for name in [name for name, given in unused.items() if given] + ["method"] * (method != "trf"):
        notice(f"{name} has no effect: it is SciPy's, and does not apply to nlsolve.")
    most_calls = math.inf if max_nfev is None else _number(max_nfev, "max_nfev", least=1)
    named = {"ftol": ftol, "xtol": xtol, "gtol": gtol}
    tolerances = Tolerances(*(_number(v or 0, name, least=0) for name, v in named.items()))
    x, residuals = start_of(x0), residuals_of(fun, jac, args, kwargs or {}, diff_step, jac_sparsity)
    box, rows = sides_of(bounds, len(x)), constraints_of(constraints, len(x))
    own = own_options(options_of(options, None))
    residuals, *rows = as_options_ask(residuals, rows, own)
    problem = SquaresProblem(x, box, residuals, rows, _loss_of(loss, f_scale), tolerances)
    with np.errstate(all="ignore"):
        first_cost = problem.objective(np.clip(x, *box))

    chosen = _defaults(problem, tolerances) | _scaling(problem, x_scale, first_cost)
    chosen |= {"print_level": 5} if verbose == 2 else {}
    chosen |= own
    users, is_spent = None if callback is None else adapted(callback, problem), False

    def watch(iteration: Iteration) -> bool:
        nonlocal is_spent
        if users and users(iteration):
            return True
        return (is_spent := problem.evaluations >= most_calls)

    found = report_fit(problem, solve(problem, callback=watch, **chosen), is_spent)
    if verbose:
        print(summary_of(found, first_cost))
    return found


def _defaults(problem: SquaresProblem, tolerances: Tolerances) -> dict[str, Any]:
    n, m = len(problem.x_start), len(problem.c_lower)
    chosen: dict[str, Any] = {"hessian_approximation": "gauss-newton"}
    if not (problem.has_row_hessians or suits_dense(n, m)):
        notice("A large fit whose nonlinear constraints lack hess is solved with limited memory.")
        chosen["hessian_approximation"] = "limited-memory"
    if problem.has_own_tests and problem.precision == EPSILON:
        least = min((one for one in tolerances if one), default=0.0)
        chosen["tol"] = max(_TIGHTER * least, _TIGHTEST)
        chosen["acceptable_iter"] = 0  # a slow fall along a valley is still one
    elif tolerances != (1e-8,) * 3:  # the one that has been changed most
        changed = max(tolerances, key=lambda one: abs(math.log(one / 1e-8)) if one else -1)
        chosen["tol"] = max(changed, _TIGHTEST)
    return chosen


def _scaling(problem: SquaresProblem, x_scale: Any, cost: float) -> dict[str, Any]:
    """The automatic scaling does what "jac" asks for."""
    if x_scale is None or (isinstance(x_scale, str) and x_scale == "jac"):
        return {}
    sizes = spread_bound(x_scale, len(problem.x_start), "x_scale")
    if not ((sizes > 0) & (sizes < np.inf)).all():
        raise ModelError("x_scale must be 'jac', or positive numbers")
    factor = 1 / cost if 0 < cost < np.inf else 1.0
    scales = Scales(factor, np.ones(len(problem.c_lower)), 1 / sizes)
    problem.extras = problem.extras._replace(scales=scales)
    return {"nlp_scaling_method": "user-scaling"}


def _loss_of(loss: Any, scale: Any) -> Loss:
    if not (callable(loss) or (isinstance(loss, str) and loss in LOSSES)):
        raise OptionError(f"loss must be a function or one of {tuple(LOSSES)}, not {loss!r}.")
    if not 0 < (size := _number(scale, "f_scale", least=0)) < np.inf:
        raise OptionError(f"f_scale must be positive, not {scale!r}.")
    return Loss(loss if callable(loss) else LOSSES[loss], size)


def _number(given: Any, name: str, least: float) -> float:
    try:
        if (number := float(np.asarray(given).item())) >= least:
            return number
    except (TypeError, ValueError):
        pass
    raise OptionError(f"{name} must be a number >= {least}, not {given!r}.")
