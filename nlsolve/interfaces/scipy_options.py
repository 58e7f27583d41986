"""The `options` of SciPy's functions, as nlsolve's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nlsolve.ampl.problem import DIFFERENCE_OPTIONS
from nlsolve.errors import OptionError
from nlsolve.interfaces.scipy_arguments import notice
from nlsolve.model.pieces import Piece
from nlsolve.options.table import Options, canonical

_RENAMED = {"maxiter": "max_iter", "gtol": "tol"}
# Those of all the methods of `minimize`, in SciPy 1.17 and before.
_SCIPY_NAMES = """
    accuracy adaptive barrier_tol c1 c2 catol direc eta f_target factorization_method fatol
    feasibility_tol final_tr_radius ftol hess_inv0 inexact initial_barrier_parameter
    initial_barrier_tolerance initial_constr_penalty initial_simplex initial_tr_radius
    initial_trust_radius iprint max_trust_radius maxCGit maxcor maxfev maxfun maxls mesg_num minfev
    norm offset rescale return_all rhobeg scale sparse_jacobian stepmx subproblem_maxiter verbose
    workers xatol xrtol xtol
"""
_TIGHTEST_TOL = 1e-13


def options_of(options: Any, tol: Any) -> dict[str, Any]:
    if not isinstance(options, Mapping | None):
        raise OptionError("options must be a dictionary.")
    return ({} if tol is None else {"tol": tol}) | dict(options or {})


def own_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """None leaves an option at its default."""
    # With no relaxation, no function is called out of bounds.
    own: dict[str, Any] = {"bound_relax_factor": 0.0, "point_at_limit": "last"}
    for name, given in options.items():
        value = (
            given.item()
            if isinstance(given, np.ndarray | np.generic) and given.size == 1
            else given
        )
        if value is None:
            continue
        if name == "disp":
            own.setdefault("print_level", _print_level(value))
        elif name in _SCIPY_NAMES.split():
            notice(f"{name} has no effect: it is SciPy's, and does not apply to nlsolve.")
        elif (name == "tol" and value == 0) or (name == "gtol" and _is_at_most_0(value)):
            own["tol"] = _TIGHTEST_TOL  # SciPy's way to say that this test must not end the solve
        else:
            is_count = name == "maxiter" and isinstance(value, float) and np.isfinite(value)
            own[canonical(_RENAMED.get(name, str(name)))] = int(value) if is_count else value
    return own


def as_options_ask(objective: Piece, rows: list[Piece], own: Mapping[str, Any]) -> list[Piece]:
    """Without the derivatives that Ipopt's options replace by differences."""
    options = Options(**{name: own[name] for name in DIFFERENCE_OPTIONS if name in own})
    step = options.given.get("findiff_perturbation")

    def differenced(piece: Piece, how: str) -> Piece:
        if how == "exact" or piece.is_linear:
            return piece
        function = piece.function
        values = (lambda x: function(x)[0]) if piece.jacobian is True else function
        piece = piece._replace(function=values, jacobian=None)
        return piece if step is None else piece._replace(relative_step=options.findiff_perturbation)

    rows = [differenced(row, options.jacobian_approximation) for row in rows]
    return [differenced(objective, options.gradient_approximation), *rows]


def _is_at_most_0(value: Any) -> bool:
    return isinstance(value, int | float) and value <= 0


def _print_level(disp: Any) -> Any:
    if isinstance(disp, bool):
        return 5 * disp
    return min(max(int(disp), 0), 12) if isinstance(disp, int | float) else disp
