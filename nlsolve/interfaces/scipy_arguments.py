"""SciPy's ways to state a problem. Its classes are known by their members, and never imported."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from nlsolve.errors import ModelError
from nlsolve.model.limits import lenient_bound
from nlsolve.model.pieces import Piece
from nlsolve.support.arrays import Vector

Function = Callable[..., Any]
_SCHEMES = ("2-point", "3-point", "cs")
_KEYS = ("type", "fun", "jac", "hess", "args", "kwargs")
_IMAGINARY_STEP = 1e-30


def notice(text: str) -> None:
    warnings.warn(text, stacklevel=2)


def start_of(x0: Any) -> Vector:
    x = np.atleast_1d(_numbers(x0, "x0").squeeze())
    if x.ndim != 1 or not len(x) or not np.isfinite(x).all():
        raise ModelError("x0 must be a vector of finite numbers")
    return x


def bounds_of(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """From a Bounds, a pair for each variable, or one pair for all. None or NaN is no bound."""
    if bounds is None or hasattr(bounds, "lb"):
        return sides_of(bounds, n)
    pairs = _listed(bounds, "bounds") or [None, None]
    if len(pairs) == 2 and all(_length(entry) == 1 for entry in pairs):
        pairs = [pairs]
    if len(pairs) not in (1, n) or any(_length(pair) != 2 for pair in pairs):
        raise ModelError(f"bounds must be a Bounds, or {n} pairs (lower, upper)")
    return sides_of(tuple(zip(*pairs, strict=True)), n)


def sides_of(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """From a Bounds, or from the lower bounds and the upper ones."""
    if hasattr(bounds, "lb"):
        bounds = bounds.lb, bounds.ub
    if len(sides := [None, None] if bounds is None else _listed(bounds, "bounds")) != 2:
        raise ModelError("bounds must be a Bounds, or the lower bounds and the upper ones")
    return lenient_bound(sides[0], n, "bounds", -np.inf), lenient_bound(
        sides[1], n, "bounds", np.inf
    )


def _length(given: Any) -> int:
    return len(list(given)) if np.iterable(given) else 1


def objective_of(
    fun: Any, jac: Any, hess: Any, hessp: Any, args: Any, kwargs: Mapping[str, Any]
) -> Piece:
    function = _bound(fun, "fun", args, kwargs)
    matrix = _hessian(hess, "fun", args, kwargs)
    if hessp is not None and hess is not None:
        notice("hessp has no effect: hess is given.")
    elif hessp is not None:
        product = _bound(hessp, "hessp", args, kwargs)

        def matrix(x: Vector) -> Any:
            return np.array([product(x.copy(), unit) for unit in np.eye(len(x))])

    hessian = (lambda x, weight: weight[0] * matrix(x)) if matrix else None
    jacobian = _jacobian(jac, function, "fun", args, kwargs)
    return Piece("fun", function, jacobian, hessian, is_central=_is_central(jac))


def residuals_of(
    fun: Any, jac: Any, args: Any, kwargs: Mapping[str, Any], step: Any, sparsity: Any
) -> Piece:
    args = tuple(args) if isinstance(args, list | np.ndarray) else args
    function = _bound(fun, "fun", args, kwargs)
    jacobian = _jacobian(jac, function, "fun", args, kwargs)
    for name, given in ("diff_step", step), ("jac_sparsity", sparsity):
        if jacobian and given is not None:
            notice(f"{name} has no effect: the Jacobian is not found by real differences.")
    piece = Piece("fun", function, jacobian, is_central=_is_central(jac))
    return piece if jacobian else piece._replace(relative_step=step, sparsity=sparsity)


def _is_central(jac: Any) -> bool:
    return isinstance(jac, str) and jac == "3-point"


def constraints_of(constraints: Any, n: int) -> list[Piece]:
    if isinstance(constraints, Mapping) or hasattr(constraints, "lb"):
        constraints = [constraints]
    given = [] if constraints is None else _listed(constraints, "constraints")
    return [_constraint(one, f"constraints[{k}]", n) for k, one in enumerate(given)]


def _constraint(given: Any, name: str, n: int) -> Piece:
    if isinstance(given, Mapping):
        return _from_dictionary(given, name)
    if np.any(getattr(given, "keep_feasible", False)):
        notice(f"keep_feasible of {name} has no effect: only bounds hold at every iterate.")
    if hasattr(given, "A"):
        return _linear(given, name, n)
    if not (hasattr(given, "fun") and hasattr(given, "lb")):
        raise ModelError(f"{name} must be a dictionary, LinearConstraint or NonlinearConstraint")
    function = _bound(given.fun, name, (), {})
    jacobian, hessian = _jacobian(given.jac, function, name, (), {}), _hessian(given.hess, name)
    piece = Piece(name, function, jacobian, hessian, given.lb, given.ub)
    if jacobian and given.finite_diff_jac_sparsity is not None:
        notice(f"finite_diff_jac_sparsity of {name} has no effect: it takes no real differences.")
    return piece._replace(
        relative_step=given.finite_diff_rel_step,
        is_central=_is_central(given.jac),
        sparsity=given.finite_diff_jac_sparsity,
    )


def _from_dictionary(given: Mapping[str, Any], name: str) -> Piece:
    for key in [key for key in given if key not in _KEYS]:
        notice(f"The key {key!r} of {name} has no effect: the keys are {', '.join(_KEYS)}.")
    if (kind := str(given.get("type")).lower()) not in ("eq", "ineq"):
        raise ModelError(f"the type of {name} must be 'eq' or 'ineq'")
    args = given.get("args", ())
    extra = tuple(args) if isinstance(args, list | np.ndarray) else args, given.get("kwargs") or {}
    function = _bound(given.get("fun"), f"the fun of {name}", *extra)
    jacobian = _jacobian(given.get("jac"), function, name, *extra)
    hessian = _hessian(given.get("hess"), name, *extra)
    limits = 0.0, 0.0 if kind == "eq" else np.inf
    return Piece(
        name, function, jacobian, hessian, *limits, is_central=_is_central(given.get("jac"))
    )


def _linear(given: Any, name: str, n: int) -> Piece:
    is_sparse = hasattr(given.A, "tocsr")
    matrix = given.A.tocsr() if is_sparse else np.atleast_2d(_numbers(given.A, name))
    if matrix.shape[1] != n:
        raise ModelError(f"the matrix of {name} has {matrix.shape[1]} columns, not {n}")
    return Piece(name, lambda x: matrix @ x, lambda _: matrix, None, given.lb, given.ub, True)


def _jacobian(
    jac: Any, function: Function, name: str, args: Any, kwargs: Mapping[str, Any]
) -> Function | Literal[True] | None:
    if callable(jac):
        return _bound(jac, name, args, kwargs)
    if isinstance(jac, bool | np.bool_ | None):
        return True if jac else None
    if not (isinstance(jac, str) and jac in _SCHEMES):
        raise ModelError(f"the jac of {name} must be a function, True or one of {_SCHEMES}")

    def by_complex_steps(x: Vector) -> Any:
        steps = 1j * _IMAGINARY_STEP * np.eye(len(x))
        return np.array([np.ravel(function(x + step)).imag for step in steps]).T / _IMAGINARY_STEP

    return by_complex_steps if jac == "cs" else None


def _hessian(
    hess: Any, name: str, args: Any = (), kwargs: Mapping[str, Any] | None = None
) -> Function | None:
    if hess is None or hasattr(hess, "update"):  # a quasi-Newton rule, as our own model is
        return None
    if isinstance(hess, str) and hess in _SCHEMES:
        notice(f"hess={hess!r} of {name} has no effect: a quasi-Newton model takes its place.")
        return None
    function = _bound(hess, f"the hess of {name}", args, kwargs or {})

    def matrix(x: Vector, *weights: Vector) -> Any:
        found = function(x, *weights)
        if hasattr(found, "matvec"):  # a LinearOperator
            return found @ np.eye(len(x))
        return found if hasattr(found, "tocoo") else _numbers(found, f"the hessian of {name}")

    return matrix


def _bound(function: Any, name: str, args: Any, kwargs: Mapping[str, Any]) -> Function:
    if not callable(function):
        raise ModelError(f"{name} must be a function")
    extra = args if isinstance(args, tuple) else (args,)
    return lambda *first: function(*first, *extra, **kwargs)


def _listed(given: Any, name: str) -> list[Any]:
    if not np.iterable(given):
        raise ModelError(f"{name} must be a sequence, not {type(given).__name__}")
    return list(given)


def _numbers(given: Any, name: str) -> Vector:
    try:
        return np.array(given, float)
    except (TypeError, ValueError):
        raise ModelError(f"{name} must be numbers") from None
