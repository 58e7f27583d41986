"""Shows a model with integers to be unbounded, by points of the model that have whole ones."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from nlsolve.model.domain import Domain
from nlsolve.relaxation.milp import Milp, MixedSearch
from nlsolve.relaxation.program import Rows
from nlsolve.result import Result, Status
from nlsolve.search.ledger import Ledger
from nlsolve.search.subproblems import Subproblems, Unbounded
from nlsolve.support.arrays import Vector, defined, max_norm
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.tolerances import STRICTLY_FEASIBLE
from nlsolve.verdict.unbounded import Descent

_DENOMINATORS = (1, 12, 1000)
_LONGEST_STEP, _NODES = 1000.0, 200
_DECADES, _NEARBY = 22, (1, 2, 10, 100, 1000)


def follow_rays(domain: Domain, subproblems: Subproblems, ledger: Ledger, far: Vector) -> None:
    """Raise Unbounded if the best point leads on for ever, in about the direction of `far`."""
    if not (best := ledger.best) or not len(j := domain.integers):
        return
    judge, x = Judge(domain.model), best.x
    units = np.maximum(judge.sizes, np.abs(x))
    for step in _steps(domain, ledger, x, defined(far - x)):
        if not step[j].any() or domain.violations(x + step).any():
            continue
        descent = Descent(judge, x, units, ledger.options.diverging_iterates_tol)
        # Far out, rounding hides that a whole step misses a row.
        holds_nearby = all(judge.holds(x + k * step, STRICTLY_FEASIBLE) for k in _NEARBY)
        is_ray = holds_nearby and descent.along_ray(x, step)
        if is_ray or _along_curve(domain, subproblems, descent, best, step):
            raise Unbounded(replace(best, status=Status.UNBOUNDED))


def _steps(domain: Domain, ledger: Ledger, x: Vector, direction: Vector) -> Iterator[Vector]:
    """With whole entries for the integers: near the direction, or along all the rows' tangents."""
    j, model, seen = domain.integers, domain.model, set[bytes]()
    for most in _DENOMINATORS if max_norm(direction[j]) else ():
        step = direction / max_norm(direction[j])
        shares = [Fraction(share).limit_denominator(most) for share in step[j].tolist()]
        if (common := math.lcm(*(share.denominator for share in shares))) <= _LONGEST_STEP**2:
            step *= common
            step[j] = [float(share * common) for share in shares]
            if step[j].tobytes() not in seen:
                seen.add(step[j].tobytes())
                yield step

    def cone(lower: Vector, upper: Vector, reach: float) -> tuple[Vector, Vector]:
        return np.where(np.isinf(lower), -reach, 0.0), np.where(np.isinf(upper), reach, 0.0)

    bounds, slopes = cone(*domain.fixed_sets(x), _LONGEST_STEP), defined(model.jacobian(x))
    rows = Rows(*model.jacobian_sparsity, slopes, *cone(model.c_lower, model.c_upper, math.inf))
    costs = ledger.sense * defined(model.gradient(x))
    milp = Milp(costs / (max_norm(costs) or 1.0), bounds, rows, j, {"mip_max_nodes": _NODES})
    for best in list(MixedSearch(milp, ledger.budget).turns(ledger.check))[-1:]:
        if best is not None:
            best[j] = np.round(best[j])
            yield best


def _along_curve(
    domain: Domain, subproblems: Subproblems, descent: Descent, last: Result, step: Vector
) -> bool:
    """The continuous variables are solved for, at whole points ever further out."""
    x, sense = last.x, -1.0 if domain.model.maximise else 1.0
    for decade in range(1, _DECADES):
        start = last.x + 0.9 * 10.0**decade * step
        start[domain.integers] = (x + 10.0**decade * step)[domain.integers]
        found = subproblems.cold(domain.fixed(start), start)
        if not (found.status.solved and sense * (found.objective - last.objective) < 0):
            return False
        descent.visit((last := found).x)
        if descent.along_curve():
            return True
    return False
