"""Small random models against the best of all their integer choices.

Each continuous variable meets the integers only through its own bounds and a parabola, so that its
best value for any choice is known in closed form.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of

import nlsolve
from nlsolve import Status

CONVEX = ("linear", "quadratic", "exponential", "kinked")
OTHERS = ("products", "waves", "concave")


class Case(NamedTuple):
    nl: Nl
    best: float  # negated if it is maximised; infinite if there is no point
    cost: object  # of a whole point, or infinity if that is not feasible


def dot(weights, terms):
    return sum(float(w) * t for w, t in zip(weights, terms, strict=True))


def function(kind, rng, count):
    """It takes the integers, and a way to apply an operator to numbers or to expressions."""
    a, b, c = rng.normal(size=(3, count)).round(2)
    matrix = rng.normal(size=(count, count)).round(2)

    def square_form(y, q):
        return sum(float(q[i, j]) * y[i] * y[j] for i in range(count) for j in range(count))

    return {
        "linear": lambda y, f: dot(a, y),
        "quadratic": lambda y, f: square_form(y, matrix @ matrix.T / 4) + dot(a, y),
        "exponential": lambda y, f: f("exp", dot(a / 3, y)) + dot(b, y) + (dot(c, y) - 0.3) ** 2,
        "kinked": lambda y, f: f("abs", dot(a, y) - 0.4) + f("max", dot(b, y), dot(c, y)),
        "products": lambda y, f: square_form(y, matrix / 2) + float(a[0]) * y[0] * y[1] * y[-1],
        "waves": lambda y, f: 2 * f("sin", dot(a, y)) + dot(b, y),
        "concave": lambda y, f: dot(b, y) - f("exp", dot(a / 3, y)),
    }[kind]


def numerically(name, *arguments):
    return {"exp": math.exp, "sin": math.sin, "abs": abs, "max": max}[name](*arguments)


def case(kind, seed):
    rng = np.random.default_rng([seed, (CONVEX + OTHERS).index(kind)])
    count, flows = int(rng.integers(2, 5)), int(rng.integers(0, 3))
    ranges = [(0, 1)] * flows + [[(0, 1), (-2, 2), (1, 4)][k] for k in rng.integers(0, 3, count)]
    ranges = ranges[:count]
    cost, row, line = (function(k, rng, count) for k in (kind, kind, "linear"))
    some = [int(rng.integers(low, high + 1)) for low, high in ranges]
    limit = round(row(some, numerically) + rng.uniform(-2, 2), 1) + 0.0371
    middle, width = line(some, numerically) + rng.uniform(-1, 1), rng.uniform(0.1, 3)
    targets, most = rng.uniform(-1, 4, flows).tolist(), rng.uniform(1, 3, flows).tolist()
    sense, unit = float(rng.choice([1, -1])), 10.0 ** int(rng.integers(-3, 4))
    curved = kind != "linear"

    def flow_cost(x, target):
        return (x - target) ** 2 if curved else -target * x

    def value(x, y):
        holds = row(y, numerically) <= limit + 1e-7 and abs(line(y, numerically) - middle) <= width
        holds &= all(-1e-7 <= x[k] <= most[k] * y[k] + 1e-7 for k in range(flows))
        return cost(y, numerically) + sum(map(flow_cost, x, targets)) if holds else INF

    def best_flows(y):
        wanted = targets if curved else [t * INF for t in targets]
        return [min(max(wanted[k], 0), most[k] * y[k]) for k in range(flows)]

    choices = itertools.product(*(range(low, high + 1) for low, high in ranges))
    best = min(value(best_flows(y), y) for y in choices)
    x, y = variables(flows), variables(count, flows)
    nl = Nl(
        [0.3] * (flows + count),
        sense * unit * (cost(y, op) + sum(map(flow_cost, x, targets))),
        [
            (-INF, row(y, op), limit),
            (middle - width, line(y, op), middle + width),
            *((-INF, x[k] - most[k] * y[k], 0) for k in range(flows)),
        ],
        [(0, INF)] * flows + ranges,
        maximise=sense < 0,
        integers=count,
    )
    return Case(nl, unit * best, lambda point: unit * value(point[:flows], point[flows:]))


def verified(kind, seed, **options):
    """The result, once all that it claims has been found true; and whether it is the best."""
    nl, best, cost = case(kind, seed)
    result, sense = nlsolve.solve(problem_of(nl), **options), -1 if nl.maximise else 1
    assert result.proved_optimal == (result.status is Status.OPTIMAL)
    assert result.proved_infeasible == (result.status is Status.INFEASIBLE)
    if not result.has_point:
        assert best == INF or not result.proved_infeasible
        return result, best == INF
    integers = result.x[-nl.integers :]
    assert np.array_equal(integers, np.round(integers))
    assert sense * result.objective == pytest.approx(cost(result.x.tolist()), rel=1e-9, abs=1e-12)
    assert max(result.residuals) <= 1e-6
    slack = 1e-6 * abs(best) + 1e-8
    assert result.bound is None or sense * result.bound <= best + slack
    is_best = sense * result.objective <= best + 1e-4 * abs(best) + 1e-6
    assert is_best or not result.proved_optimal
    return result, is_best


@pytest.mark.parametrize("search", ["auto", "tree"])
@pytest.mark.parametrize("kind", CONVEX)
def test_convex_models_are_settled(kind, search):
    results = [verified(kind, seed, integer_search=search)[0] for seed in range(14)]
    assert {result.status for result in results} <= {Status.OPTIMAL, Status.INFEASIBLE}


def test_products_of_integers_are_settled():
    results = [verified("products", seed)[0] for seed in range(14)]
    assert {result.status for result in results} <= {Status.OPTIMAL, Status.INFEASIBLE}


@pytest.mark.parametrize("kind", ["waves", "concave"])
def test_other_models_get_no_claim(kind):
    results, are_best = zip(*(verified(kind, seed) for seed in range(10)), strict=True)
    assert sum(are_best) >= 8
    unproved = [result for result in results if result.bound is None and result.has_point]
    assert len(unproved) >= 5  # the rest are convex on their box, or have no point
    assert {(result.status, result.gap) for result in unproved} == {(Status.BEST_FOUND, None)}


@pytest.mark.parametrize("search", ["auto", "tree"])
@pytest.mark.parametrize("seed", range(8))
def test_ordered_sets(seed, search):
    """The nearest point to a target, whose members may be negative or have no bounds."""
    rng = np.random.default_rng(seed)
    target, order, width = rng.normal(size=6).round(2), rng.permutation(6), 1 + seed % 2
    reach = INF if seed % 4 < 2 else 1.0
    kept = np.clip(target, -reach, reach)
    gains = (target**2 - (target - kept) ** 2)[order]
    best = target @ target - max(gains[k : k + width].sum() for k in range(7 - width))
    suffixes = [
        (0, "sosno", dict.fromkeys(range(6), 1 if width == 1 else -1)),
        (4, "ref", {int(j): 0.1 * place for place, j in enumerate(order)}),
    ]
    distance = sum((x - float(t)) ** 2 for x, t in zip(variables(6), target, strict=True))
    nl = Nl([0] * 6, distance, bounds=[(-reach, reach)] * 6, suffixes=suffixes)
    result = nlsolve.solve(problem_of(nl), integer_search=search)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(best, rel=1e-4))
    assert np.ptp(np.flatnonzero(result.x[order])) < width
