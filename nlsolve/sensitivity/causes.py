"""Why a derivative may not exist, in words that name the variables and rows to blame."""

from typing import NamedTuple

import numpy as np

from nlsolve.errors import NlsolveError
from nlsolve.sensitivity.linearisation import Conditions
from nlsolve.support.arrays import Mask, Vector

_SHOWN = 5
_REASONS = {
    "dependent": "the active rows and bounds are dependent",
    "weakly_active": "a limit is weakly active, so the derivatives on its two sides differ",
    "singular": "the reduced Hessian is singular",
    "indefinite": "the reduced Hessian is indefinite, so the point is no strict minimum",
    "undefined": "the model has no second derivative at the answer",
    "kink": "the model has a kink or a jump at the answer",
    "inexact": "Newton's method does not converge from the answer, which is inexact or degenerate",
    "at_bound": "a variable on a bound has no standard error",
    "no_spread": "a variable that the active rows determine has no correlations",
    "no_limit": "a row with no limit has no value as a parameter",
    "rank_deficient": "the Jacobian of the residuals does not have full rank",
    "not_independent": "these variables cannot move independently",
}


class Cause(NamedTuple):
    kind: str
    names: tuple[str, ...] = ()  # of the variables and rows involved, the most involved first
    parameter: str = ""  # if it leaves this one without any derivative

    def __str__(self) -> str:
        text = _REASONS[self.kind]
        if self.names:
            more = len(self.names) - _SHOWN
            text += f" ({', '.join(self.names[:_SHOWN])}{f' and {more} more' * (more > 0)})"
        return f"no derivative for {self.parameter}: {text}" if self.parameter else text


class SensitivityError(NlsolveError):
    """The model is not solved, or what was asked for does not exist at its solution."""

    def __init__(self, message: str, causes: tuple[Cause, ...] = ()) -> None:
        super().__init__(message)
        self.causes = causes


def refusal(what: str, *causes: Cause) -> SensitivityError:
    return SensitivityError(f"{what}: {'; '.join(map(str, causes))}", causes)


def blame(kind: str, conditions: Conditions, weights: Vector | Mask) -> Cause:
    """A cause that names the quantities whose weight is not 0."""
    magnitudes = np.abs(weights.astype(float))
    involved = np.flatnonzero(magnitudes)
    involved = involved[np.argsort(-magnitudes[involved], kind="stable")]
    return Cause(kind, tuple(conditions.names(involved.tolist())))
