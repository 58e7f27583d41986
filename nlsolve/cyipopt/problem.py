"""cyipopt's `Problem`."""

import logging
import warnings
from functools import partial
from operator import index
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nlsolve.cyipopt.callbacks import BadCallback, Callbacks
from nlsolve.cyipopt.current import iterate_of, violations_of
from nlsolve.cyipopt.options import decoded, with_option_file
from nlsolve.cyipopt.scaling_report import report_scaling
from nlsolve.cyipopt.statuses import info_of, info_of_failure
from nlsolve.errors import ModelError, OptionError
from nlsolve.interfaces.functions import solve
from nlsolve.model.limits import lenient_bound
from nlsolve.model.problem import Extras, Scales
from nlsolve.options.table import Options, canonical
from nlsolve.result import Inside, Iteration
from nlsolve.support.arrays import Vector

_LOGGER = logging.getLogger("cyipopt")


def set_logging_level(level: int | None = None) -> None:
    """That of the logger `cyipopt`, which hears how each solve ends at the level INFO."""
    _LOGGER.setLevel(logging.NOTSET if level is None else level)


class Problem:
    """Minimise objective(x) subject to cl ≤ constraints(x) ≤ cu and lb ≤ x ≤ ub.

    The callbacks are the methods of `problem_obj`, or else of a subclass. Since a subclass may use
    any name for itself, the attributes here are mangled.
    """

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: Any = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
    ) -> None:
        n, m = self.__n, self.__m = index(n), index(m)
        if n < 1 or m < 0:
            raise ValueError("n must be positive, and m must not be negative")
        if m and cl is None and cu is None:
            raise ValueError("constraints need cl or cu")
        self.__given = problem_obj
        for name in ("objective", "gradient", "constraints", "jacobian")[: 4 if m else 2]:
            if not callable(getattr(self.__owner, name, None)):
                raise ValueError(f"the callback {name} is missing")
        self.__limits = (
            _limit(lb, n, "lb", -np.inf),
            _limit(ub, n, "ub", np.inf),
            _limit(cl, m, "cl", -np.inf),
            _limit(cu, m, "cu", np.inf),
        )
        self.__options: dict[str, Any] = {}
        self.__scales: Scales | None = None
        self.__present: Iteration | None = None  # of the solve under way

    @property
    def __owner(self) -> Any:
        return self if self.__given is None else self.__given

    def add_option(self, keyword: str | bytes, val: object) -> None:
        """Any of nlsolve's or Ipopt's. A bad name or value raises TypeError."""
        try:
            option = {canonical(str(decoded(keyword))): decoded(val)}
            Options(**option)
        except OptionError as error:
            raise TypeError(str(error)) from None
        self.__options |= option

    def set_problem_scaling(
        self,
        obj_scaling: float = 1.0,
        x_scaling: ArrayLike | None = None,
        g_scaling: ArrayLike | None = None,
    ) -> None:
        """The factors of `nlp_scaling_method=user-scaling`. A negative `obj_scaling` maximises."""
        rows = _vector(g_scaling, self.__m, "g_scaling", 1.0)
        variables = _vector(x_scaling, self.__n, "x_scaling", 1.0)
        factors = np.concatenate([rows, variables, [abs(obj_scaling)]])
        if not ((factors > 0) & (factors < np.inf)).all():
            raise ValueError("scaling factors must be positive, though obj_scaling may be negative")
        self.__scales = Scales(float(obj_scaling), rows, variables)

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Vector, dict[str, Any]]:
        """The answer, and its details. The multipliers are for `warm_start_init_point=yes`."""
        n, m, start = self.__n, self.__m, _vector(x, self.__n, "x")
        extras = Extras(
            duals=-_vector(lagrange, m, "lagrange") if _is_given(lagrange) else None,
            z_lower=_vector(zl, n, "zl") if _is_given(zl) else None,
            z_upper=-_vector(zu, n, "zu") if _is_given(zu) else None,
            scales=self.__scales,
        )
        callbacks = Callbacks(self.__owner, start, self.__limits, extras)
        defaults = {"print_level": Options.print_level, "point_at_limit": "last"}
        options = with_option_file(defaults | self.__options)
        if self.__scaling() is self.__scales:
            equalities = callbacks.c_lower == callbacks.c_upper
            options |= report_scaling(self.__scaling(), equalities, options)
        try:
            info = info_of(solve(callbacks, callback=partial(self.__observe, callbacks), **options))
        except BadCallback as error:
            warnings.warn(str(error), stacklevel=2)
            last = start if callbacks.reached is None else callbacks.reached
            info = info_of_failure(error.status, last, m)
        finally:
            self.__present = None
        _LOGGER.info("%s", info["status_msg"].decode())
        return info["x"], info

    def get_current_iterate(self, scaled: bool = False) -> dict[str, Vector] | None:
        """For `intermediate`: x, g and the multipliers. None for a further one of many starts."""
        inside = self.__inside("get_current_iterate")
        return inside and iterate_of(inside, scaled)

    def get_current_violations(self, scaled: bool = False) -> dict[str, Vector] | None:
        """For `intermediate`: violations, complementarity and the gradient of the Lagrangian."""
        inside = self.__inside("get_current_violations")
        return inside and violations_of(inside, self.__limits, scaled)

    def __inside(self, method: str) -> Inside | None:
        if self.__present is None:
            raise RuntimeError(f"{method} can only be called during a call to solve")
        return self.__present.look_inside() if self.__present.look_inside else None

    def close(self) -> None:
        """Nothing is held between solves, so there is nothing to release."""

    def __observe(self, callbacks: Callbacks, iteration: Iteration) -> bool:
        callbacks.reached = iteration.x
        if not (intermediate := getattr(self.__owner, "intermediate", None)):
            return False
        step, sense = iteration.step, -1.0 if self.__maximises() else 1.0
        self.__present = iteration
        go_on = intermediate(
            int(iteration.restoration),
            iteration.number,
            sense * iteration.objective,
            iteration.primal_infeasibility,
            iteration.dual_infeasibility,
            iteration.mu,
            step.norm,
            step.regularization,
            step.alpha_dual,
            step.alpha_primal,
            step.trials,
        )
        return go_on is not None and not go_on

    def __maximises(self) -> bool:
        factor = float(self.__options.get("obj_scaling_factor", 1.0))
        return factor * self.__scaling().objective < 0

    def __scaling(self) -> Scales:
        """The user's factors, if they are in force."""
        is_chosen = str(self.__options.get("nlp_scaling_method")).lower() == "user-scaling"
        return self.__scales if self.__scales and is_chosen else Scales(1.0, np.ones(self.__m))


def _is_given(multipliers: ArrayLike | None) -> bool:
    return multipliers is not None and np.size(multipliers) > 0


def _limit(given: Any, size: int, name: str, missing: float) -> Vector:
    """Unlike SciPy, cyipopt lets no single number stand for all."""
    try:
        if given is None or np.array(given, object).size == size:
            return lenient_bound(given, size, name, missing)
    except ModelError:
        pass
    raise ValueError(f"{name} must be {size} numbers")


def _vector(given: ArrayLike | None, size: int, name: str, missing: float | None = None) -> Vector:
    if given is None and missing is not None:
        return np.full(size, missing)
    values = np.array(given, float).ravel()
    if len(values) != size or np.isnan(values).any():
        raise ValueError(f"{name} must be {size} numbers")
    return values
