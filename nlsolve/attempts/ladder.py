"""The general changes that retries make, in the order in which they are tried."""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.model.limits import excess
from nlsolve.options.kinds import as_text
from nlsolve.options.table import Options
from nlsolve.result import Solution
from nlsolve.support.arrays import Vector, defined
from nlsolve.support.scatter import scatter, spread
from nlsolve.transforms.units import Units

_NUDGE = 0.01  # breaks a symmetry that has held the iterates at a saddle of the violation
_MOST_SPREAD = 40


class Origin(Enum):
    START = "the start"
    BEST = "near the best point so far"
    ONES = "all variables at 1"  # where products, quotients and logarithms are all well behaved
    SHIFTED = "a shifted start"
    OPPOSITE = "the far side of 0"
    SPREAD = "a start spread over the bounds"
    HOP = "the last trap, with the variables of a violated row drawn anew"


class Scaling(Enum):
    SAME = ""
    OWN = "in the model's own units"  # and so with Ipopt's scaling and relaxation
    OTHER = "in other units"  # its own if the first attempt had the natural sizes, and conversely
    NATURAL = "in natural sizes"


class Rung(NamedTuple):
    changes: dict[str, object]
    origin: Origin = Origin.START
    scaling: Scaling = Scaling.SAME
    seed: int = 0

    def describe(self) -> str:
        words = [f"{name}={as_text(value)}" for name, value in self.changes.items()]
        return " ".join(filter(None, [*words, self.scaling.value, "from", self.origin.value]))


_CLASSIC: dict[str, object] = {"filter": "classic"}
_ADAPTIVE = _CLASSIC | {"mu_strategy": "adaptive"}
_RESTORING = _CLASSIC | {"start_with_resto": True}
_RESCALED = {"nlp_scaling_max_gradient": 1, "nlp_scaling_min_value": 0}
_SECOND_OPINION = Rung(_CLASSIC, Origin.SHIFTED)
_THIRD_OPINION = Rung(_CLASSIC, Origin.OPPOSITE)
_LADDER = (
    Rung(_ADAPTIVE, scaling=Scaling.OTHER),
    Rung(_RESTORING | {"theta_max_fact": 1.5}),
    Rung(_CLASSIC, Origin.ONES, Scaling.OWN),
    Rung({"filter": "kkt", "kkt_step": "single"}, scaling=Scaling.OWN),
    Rung(_CLASSIC, scaling=Scaling.OTHER),
    Rung(_CLASSIC | _RESCALED, Origin.BEST),
    _SECOND_OPINION,
    Rung(_ADAPTIVE, Origin.ONES, Scaling.NATURAL),
    *(
        Rung(_RESTORING, Origin.HOP if seed % 8 else Origin.SPREAD, seed=seed)
        for seed in range(_MOST_SPREAD)
    ),
)


def rungs(options: Options, has_own_filter: bool, *, after_infeasibility: bool) -> Iterator[Rung]:
    """The ladder, less the changes to what the user has set, and less what is then a repeat."""
    fixed = {*options.given, *(["filter"] if has_own_filter else [])}
    if any(name.startswith("kkt_") for name in fixed):
        fixed.add("filter")
    if "filter" in fixed:
        fixed.add("kkt_step")
    if "mu_jam_trigger" in fixed:
        fixed.add("mu_strategy")
    chosen = options.nlp_scaling_method != "automatic" or "nlp_scaling_method" in fixed
    if chosen and options.nlp_scaling_method != "gradient-based":
        fixed |= _RESCALED.keys()
    tried = [Rung({})]
    for rung in (_SECOND_OPINION, _THIRD_OPINION, *_LADDER) if after_infeasibility else _LADDER:
        changes = {name: value for name, value in rung.changes.items() if name not in fixed}
        rung = rung._replace(changes=changes, scaling=Scaling.SAME if chosen else rung.scaling)
        if rung not in tried:
            tried.append(rung)
            yield rung


def other_start(
    rung: Rung, problem: CheckedProblem, units: Units, first: Vector, best: Solution
) -> Vector:
    """Where a rung begins, unless that is the user's own start."""
    if rung.origin is Origin.ONES:
        return units.variables
    if rung.origin is Origin.BEST:
        return shifted(best.x, units.variables, _NUDGE)
    if rung.origin is Origin.SHIFTED:
        return shifted(first, units.variables)
    if rung.origin is Origin.OPPOSITE:
        away = 2 * (units.variables + np.abs(best.x)) * np.abs(scatter(len(first), 7))
        return np.copysign(away, -best.x)
    reach = 10 * (units.variables + np.abs(first))
    lower = np.maximum(problem.x_lower, first - reach)
    upper = np.minimum(problem.x_upper, first + reach)
    point: Vector = lower + (upper - lower) * spread(len(first), rung.seed)
    if rung.origin is Origin.SPREAD:
        return point
    missed = np.abs(excess(best.constraints, problem.c_lower, problem.c_upper))
    culprit = (defined(missed) * spread(len(missed), rung.seed) ** 4).argmax()
    rows, columns = problem.jacobian_sparsity
    hopped, drawn = best.x.copy(), columns[rows == culprit]
    hopped[drawn] = point[drawn]
    return hopped


def shifted(x: Vector, units: Vector, radius: float = 1.0) -> Vector:
    result: Vector = x + radius * (units + np.abs(x)) * scatter(len(x), 6)
    return result
