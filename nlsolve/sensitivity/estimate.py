"""The solution for other limits, to first order, as sIPOPT gives it."""

import numpy as np

from nlsolve.sensitivity.active_set import ZERO, margins, settle, step
from nlsolve.sensitivity.causes import Cause, SensitivityError, refusal
from nlsolve.sensitivity.linearisation import State
from nlsolve.sensitivity.optimum import Optimum
from nlsolve.sensitivity.system import Factoriser, Push
from nlsolve.support.arrays import Vector

_SWITCHES_EACH = 3  # for each quantity, beyond which the switching counts as a cycle


def estimate_state(
    optimum: Optimum, shift: Vector, tolerance: float | None
) -> tuple[State, Optimum]:
    """The estimate, and the active set that it has. With no `tolerance`, limits may be crossed.

    A weakly active limit is never crossed: which side it takes is part of the first order.
    """
    at, sides, sizes, conditions = optimum.at, optimum.sides, optimum.sizes, optimum.at.conditions
    (response,) = optimum.respond([Push(shift, np.zeros(conditions.n))], two_sided=False)
    if {cause.kind for cause in response.causes} & {"kink", "undefined"}:
        raise refusal("there is no estimate", *response.causes)
    arrival = step(optimum.system, at, sides, shift)
    ahead = margins(at, arrival.state, sides, sizes, shift).min(axis=0)
    switching = optimum.weak
    if tolerance is not None:
        violations = -ahead * np.where(sides, sizes.multipliers, sizes.values)
        switching = switching | (violations > tolerance).any()

    there = optimum
    if (switching & (ahead < -ZERO)).any():
        most = _SWITCHES_EACH * conditions.order
        end = settle(Factoriser(conditions), arrival, at, shift, switching, most)
        if end is None or (end.system.curves_down and end.consistent):
            cause = Cause("indefinite" if end else "dependent")
            raise refusal("there is no estimate, since on the way to the new values", cause)
        arrival = end
        if not arrival.consistent:
            raise SensitivityError(
                "there is no estimate: the linearised model has no solution at the new values"
            )
        there = Optimum(at, arrival.sides, arrival.system)
        unknown = [null != 0 for null in there.null]
    elif response.causes:
        raise refusal("there is no estimate", *response.causes)
    else:
        unknown = list(map(np.isnan, response.rates))
    parts = zip(unknown, arrival.state, strict=True)
    return State(*(np.where(missing, np.nan, part) for missing, part in parts)), there
