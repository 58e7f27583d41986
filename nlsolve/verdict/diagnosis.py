"""Says why a solve failed, in the model's own names."""

from collections.abc import Iterator

import numpy as np

from nlsolve.linalg.dependence import dependent_rows
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.domain_errors import domain_error
from nlsolve.model.limits import excess
from nlsolve.model.problem import Names
from nlsolve.result import STATUS_AT, Finding, Solution, Status
from nlsolve.support.arrays import Indices, Vector, defined, max_norm, sum_by
from nlsolve.support.scatter import scatter
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.residuals import pair_violations, violations

_MOST_ITEMS = 10
_VIOLATED, _INVOLVED, _HUGE = 1e-6, 1e-3, 1e10
_WELL_SCALED = 1e6  # a largest derivative from the inverse of this up to this
_NEARBY = (1e-7, 1e-5, 1e-3)  # of the variables' extents: a jump so near is in the way

Item = dict[str, object]


def diagnose(
    problem: CheckedProblem, status: Status, solution: Solution, conflict: Vector | None
) -> list[Finding]:
    """`conflict` has the rows' multipliers in the least violation, if that was reached."""
    names, x = problem.extras.names(), solution.x
    crossed = list(_crossed(problem, names))
    if crossed:
        return [_finding("crossed_bounds", "A lower bound exceeds its upper bound", crossed)]
    jacobian = np.nan_to_num(problem.jacobian(x), posinf=0.0, neginf=0.0)
    jacobian[(problem.x_lower == problem.x_upper)[problem.jacobian_sparsity.columns]] = 0.0
    undefined_at = x if np.isinf(solution.residuals).any() else problem.last_undefined
    findings = []
    if undefined_at is not None:
        where = "at the point written" if undefined_at is x else "at a point that was tried"
        item = domain_error(problem, undefined_at)
        findings.append(_finding("domain_error", f"The model is undefined {where}", [item]))
    if status is Status.UNBOUNDED or max_norm(x) > _HUGE:
        findings.append(
            _finding("diverging", "These variables grow without limit", _diverging(x, names))
        )
    if status is not Status.UNBOUNDED:
        weights = np.zeros(len(problem.c_lower)) if conflict is None else conflict
        summary = "rows are violated" if conflict is None else "cannot all hold near this point"
        items = _conflict(problem, solution, weights, names)
        findings.append(_finding("conflict", f"These {summary}", items))
        unmet = _unmet_pairs(problem, solution, names)
        findings.append(_finding("complementarity", "These pairs are not complementary", unmet))
        jumps = _jumps(problem, x, names)
        findings.append(_finding("jump", "The model jumps at this point", jumps))
    if status not in STATUS_AT.values():  # the test for dependence takes a factorisation
        tied, scaled = _dependent(problem, jacobian, names), _badly_scaled(problem, jacobian, names)
        findings += [
            _finding("dependent_rows", "These equalities have dependent gradients", tied),
            _finding("bad_scaling", "These are badly scaled", scaled),
        ]
    return [finding for finding in findings if finding.items]


def proved_conflict(problem: CheckedProblem, solution: Solution, weights: Vector) -> Finding:
    items = _conflict(problem, solution, weights, problem.extras.names())
    return _finding("conflict", "These cannot all hold at any point, as multipliers prove", items)


def _finding(kind: str, summary: str, items: list[Item]) -> Finding:
    if len(items) > _MOST_ITEMS:
        summary += f" (the first {_MOST_ITEMS} of more)"
    return Finding(kind, summary, items[:_MOST_ITEMS])


def _largest(scores: Vector, least: float) -> list[int]:
    """The indices of the highest scores over `least`: one more than is shown, if there are more."""
    order: Indices = np.argsort(-scores, kind="stable")[: _MOST_ITEMS + 1]
    return [i for i in order.tolist() if scores[i] > least]


def _crossed(problem: CheckedProblem, names: Names) -> Iterator[Item]:
    for name, lower, upper in (
        (names.variable, problem.x_lower, problem.x_upper),
        (names.row, problem.c_lower, problem.c_upper),
    ):
        for i in _largest(np.where(lower > upper, lower - upper, 0.0), 0.0):
            text = f"lower bound {lower[i]:g}, upper bound {upper[i]:g}"
            yield {"name": name(i), "text": text, "lower": lower[i], "upper": upper[i]}


def _diverging(x: Vector, names: Names) -> list[Item]:
    return [
        {"name": names.variable(j), "text": f"reached {x[j]:.3g}", "value": x[j]}
        for j in _largest(np.abs(x), max_norm(x) ** 0.5 if max_norm(x) > 1 else 0.0)
    ]


def _conflict(
    problem: CheckedProblem, solution: Solution, weights: Vector, names: Names
) -> list[Item]:
    """Violated rows, then the rows and bounds that hold, but keep the violation from falling."""
    x, values = solution.x, np.nan_to_num(solution.constraints)
    missed = np.abs(excess(values, problem.c_lower, problem.c_upper))
    missed[~np.isfinite(solution.constraints)] = 0.0
    missed[violations(values, problem.c_lower, problem.c_upper) <= _VIOLATED] = 0.0
    weights = weights / (max_norm(weights) or 1.0)
    rows, columns = problem.jacobian_sparsity
    terms = weights[rows] * np.nan_to_num(problem.jacobian(x), posinf=0.0, neginf=0.0)
    pull = sum_by(columns, terms, len(x))
    limit = np.where(pull > 0, problem.x_lower, problem.x_upper)
    touching = np.abs(x - limit) <= 1e-4 * np.maximum(1.0, np.abs(x))

    def item(name: str, state: str, violation: float, multiplier: float) -> Item:
        text = f"{state}, multiplier {multiplier:.3g}" if multiplier else state
        return {"name": name, "text": text, "violation": violation, "multiplier": multiplier}

    violated = [
        item(names.row(i), f"violated by {missed[i]:.3g}", missed[i], -weights[i])
        for i in _largest(missed, 0.0)
    ]
    holding = [
        item(names.row(i), "holds", 0.0, -weights[i])
        for i in _largest(np.abs(weights) * (missed == 0), _INVOLVED)
    ]
    bounds = [
        item(
            names.variable(j),
            f"at its {'lower' if pull[j] > 0 else 'upper'} bound {limit[j]:g}",
            0.0,
            pull[j],
        )
        for j in _largest(np.abs(pull) * touching, _INVOLVED * max_norm(terms))
    ]
    # Each kind gets a share of the list before any gets more.
    share = _MOST_ITEMS // 3
    kinds = violated, holding, bounds
    return [i for kind in kinds for i in kind[:share]] + [i for kind in kinds for i in kind[share:]]


def _unmet_pairs(problem: CheckedProblem, solution: Solution, names: Names) -> list[Item]:
    if not (pairs := problem.extras.pairs):
        return []
    errors, items = defined(pair_violations(pairs, solution)), list[Item]()
    for k in _largest(errors, _VIOLATED):
        row, j = pairs.rows[k], pairs.variables[k]
        value, partner = solution.constraints[row], names.variable(j)
        text = f"is {value:.3g}, while {partner} = {solution.x[j]:.6g}"
        items.append(
            {"name": names.row(row), "text": text, "variable": partner, "violation": errors[k]}
        )
    return items


def _jumps(problem: CheckedProblem, x: Vector, names: Names) -> list[Item]:
    if not (kinks := problem.extras.kinks):
        return []
    step, items = Judge(problem).extents(x) * scatter(len(x), 0), list[Item]()
    step[problem.x_lower == problem.x_upper] = 0.0
    found = (kinks.jumps(x, share * step, _MOST_ITEMS + 1) for share in _NEARBY)
    for row, operator, values, variables in next(filter(None, found), []):
        low, high = sorted(values)
        where = ", ".join(f"{names.variable(j)} = {x[j]:g}" for j in variables[:3])
        where += ", ..." * (len(variables) > 3)
        items.append(
            {
                "name": names.objective if row is None else names.row(row),
                "text": f"{operator} jumps between {low:.4g} and {high:.4g}, where {where}",
                "operator": operator,
                "values": [low, high],
                "variables": [names.variable(j) for j in variables[:_MOST_ITEMS]],
            }
        )
    return items


def _dependent(problem: CheckedProblem, jacobian: Vector, names: Names) -> list[Item]:
    equality = problem.c_lower == problem.c_upper
    weights = dependent_rows(problem.jacobian_sparsity, jacobian, equality, len(problem.x_lower))
    return [
        {"name": names.row(i), "text": f"weight {weights[i]:.3g}", "weight": weights[i]}
        for i in _largest(np.abs(weights), _INVOLVED)
    ]


def _badly_scaled(problem: CheckedProblem, jacobian: Vector, names: Names) -> list[Item]:
    rows, columns = problem.jacobian_sparsity
    # A derivative that merely passes through zero here is no sign of bad scaling.
    x_start = np.clip(problem.x_start, problem.x_lower, problem.x_upper)
    at_start = np.abs(np.nan_to_num(problem.jacobian(x_start), posinf=0.0, neginf=0.0))
    magnitudes = np.maximum(np.abs(jacobian), np.minimum(at_start, 1.0))
    items: list[tuple[float, Item]] = []
    for kind, name, index, size in (
        ("row", names.row, rows, len(problem.c_lower)),
        ("column", names.variable, columns, len(problem.x_lower)),
    ):
        largest = np.zeros(size)
        np.maximum.at(largest, index, magnitudes)
        badness = np.abs(np.log(np.where(largest > 0, largest, 1.0)))
        for i in _largest(badness, np.log(_WELL_SCALED)):
            text = f"the largest derivative in its {kind} is {largest[i]:.3g}"
            items.append((badness[i], {"name": name(i), "text": text, "magnitude": largest[i]}))
    return [item for _, item in sorted(items, key=lambda pair: -pair[0])]
