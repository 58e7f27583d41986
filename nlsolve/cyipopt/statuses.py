"""How a solve ended, in Ipopt's numbers and signs."""

from typing import Any

import numpy as np

from nlsolve.result import Inside, Result, Solution, Status
from nlsolve.support.arrays import Vector

INVALID_OPTION, INVALID_NUMBER, UNRECOVERABLE = -12, -13, -100

# The texts are part of the interface: PyNumero tells the status by them, to the letter.
_ENDINGS = {
    Status.OPTIMAL: (
        0,
        b"Algorithm terminated successfully at a locally optimal point, satisfying the "
        b"convergence tolerances (can be specified by options).",
    ),
    Status.ACCEPTABLE: (
        1,
        b'Algorithm stopped at a point that was converged, not to "desired" tolerances, but to '
        b'"acceptable" tolerances (see the acceptable-... options).',
    ),
    Status.INFEASIBLE: (
        2,
        b"Algorithm converged to a point of local infeasibility. Problem may be infeasible.",
    ),
    Status.STEP_TOO_SMALL: (3, b"Algorithm proceeds with very little progress."),
    Status.UNBOUNDED: (4, b"It seems that the iterates diverge."),
    Status.STOPPED: (
        5,
        b"The user call-back function intermediate_callback (see Section 3.3.4 in the "
        b"documentation) returned false, i.e., the user code requested a premature termination "
        b"of the optimization.",
    ),
    Status.ITERATION_LIMIT: (
        -1,
        b"Maximum number of iterations exceeded (can be specified by an option).",
    ),
    Status.RESTORATION_FAILED: (
        -2,
        b"Restoration phase failed, algorithm doesn't know how to proceed.",
    ),
    Status.STEP_FAILED: (
        -3,
        b"An unrecoverable error occurred while Ipopt tried to compute the search direction.",
    ),
    Status.CPU_TIME_LIMIT: (-4, b"Maximum CPU time exceeded."),
    Status.WALL_TIME_LIMIT: (-5, b"Maximum CPU time exceeded."),  # PyNumero knows no other text
    Status.INVALID_NUMBER: (
        INVALID_NUMBER,
        b"Algorithm received an invalid number (such as NaN or Inf) from the NLP; see also option "
        b"check_derivatives_for_naninf.",
    ),
}
STATUS_MESSAGES = dict(_ENDINGS.values()) | {
    INVALID_OPTION: b"Invalid option encountered.",
    UNRECOVERABLE: b"Some uncaught Ipopt exception encountered.",
}


def vectors_of(solution: Solution | Inside) -> dict[str, Any]:
    """In Ipopt's signs, ∇f + Jᵀ·mult_g − mult_x_L + mult_x_U = 0."""
    return {
        "x": solution.x.copy(),
        "g": solution.constraints.copy(),
        "mult_g": 0.0 - solution.duals,
        "mult_x_L": solution.z_lower.copy(),
        "mult_x_U": 0.0 - solution.z_upper,
    }


def info_of(result: Result) -> dict[str, Any]:
    status, message = _ENDINGS[result.status]
    ending = {"obj_val": result.objective, "status": status, "status_msg": message}
    return vectors_of(result) | ending


def info_of_failure(status: int, x: Vector, m: int) -> dict[str, Any]:
    """For a solve that a callback has ended, so that nothing is known but the last point."""
    sizes = {"g": m, "mult_g": m, "mult_x_L": len(x), "mult_x_U": len(x)}
    unknown = {name: np.full(size, np.nan) for name, size in sizes.items()}
    ending = {"obj_val": np.nan, "status": status, "status_msg": STATUS_MESSAGES[status]}
    return {"x": x} | unknown | ending
