"""Prices, limits and coefficients from 1e-12 to 1e12, against enumeration and closed forms."""

import itertools

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of
from scipy.optimize import linprog

import nlsolve
from nlsolve import Status


def dot(weights, terms):
    return op("sum", *(float(w) * t for w, t in zip(weights, terms, strict=True)))


def links(rng):
    """Whole links carry traffic in its own unit, which has its own price; a shortfall is dear."""
    unit, money, weight = 10.0 ** rng.integers(-12, 13, 3)
    penalty, power = 10.0 ** rng.integers(0, 13), int(rng.integers(1, 3))
    fee, room, price = rng.integers(1, 12, (3, 3))
    need = float(rng.integers(5, 3 * room.sum()))
    *flows, short, k0, k1, k2 = variables(7)
    counts = k0, k1, k2
    rows = [
        (-INF, x - unit * r * k, 0) for x, r, k in zip(flows, room.tolist(), counts, strict=True)
    ]
    rows.append((weight * need, dot([*weight * room, weight], [*counts, short]), INF))
    fees = dot(9 * money * fee, [k**power for k in counts])
    cost = fees - dot(money * price / unit, flows) + money * penalty * short
    k = np.array(list(itertools.product(range(4), repeat=3)))
    values = 9 * k**power @ fee - k @ (room * price) + penalty * np.maximum(need - k @ room, 0)
    nl = Nl([0] * 7, cost, rows, [(0, INF)] * 4 + [(0, 3)] * 3, integers=3)
    largest = money * max(9 * fee.max(), price.max() / unit, penalty)
    return nl, money * values.min(), 1e-6 * min(largest, 1)  # which is the default absolute gap


def test_no_claim_is_false_and_nearly_all_are_made():
    proved = 0
    for seed in range(40):
        nl, best, gap = links(np.random.default_rng(seed))
        result = nlsolve.solve(problem_of(nl), max_nodes=500)
        excused = 1e-4 * abs(best) + gap
        assert result.status not in (Status.INFEASIBLE, Status.UNBOUNDED), seed
        assert result.bound is None or result.bound <= best + excused, seed
        if result.proved_optimal:
            assert result.objective == pytest.approx(best, abs=excused), seed
        proved += result.proved_optimal
    assert proved >= 36


X, Y = variables(2)


@pytest.mark.parametrize(
    ("nl", "best"),
    [
        (Nl([1, 1], X + Y, [(-INF, 1 / (X * Y), 1e-6)], [(1, INF)] * 2, integers=2), 2000),
        (
            Nl([0, 0], 5 * Y - 1e-7 * X, [(-INF, X - 1e8 * Y, 0)], [(0, INF), (0, 1)], integers=1),
            -5,
        ),
    ],
)
def test_a_tiny_limit_and_a_tiny_price(nl, best):
    result = nlsolve.solve(problem_of(nl))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(best))


def test_a_valley_that_falls_over_the_integers_is_unbounded():
    nl = Nl([1, 1], (2 * X - 3 * Y - 0.3) ** 2 - X, [], [(1, INF)] * 2, integers=2)
    assert nlsolve.solve(problem_of(nl)).status is Status.UNBOUNDED


def test_an_unbounded_relaxation_is_no_verdict():
    """(9, 8) is the only point. Far along the diagonal, rounding makes the row seem to hold."""
    nl = Nl([0, 0], -X, [(17, X * X - Y * Y, 17)], [(0, INF)] * 2, integers=2)
    result = nlsolve.solve(problem_of(nl), max_nodes=2500)
    assert (result.x.tolist(), result.status is Status.UNBOUNDED) == ([9, 8], False)


def test_packs_with_no_whole_solution_are_infeasible_beside_an_open_sale():
    """15j − 9k is a multiple of 3."""
    sale, j, k = variables(3)
    rows, bounds = [(2, 15 * j - 9 * k, 2), (0, sale - j, INF)], [(0, INF), (0, 200), (0, 200)]
    nl = Nl([0] * 3, k**2 - sale, rows, bounds, integers=2)
    assert nlsolve.solve(problem_of(nl)).status is Status.INFEASIBLE


@pytest.mark.parametrize("loose", [1e3, 1e5, 1e6])
def test_a_loose_bound_does_not_hide_the_big_m_of_a_product(loose):
    """Each choice of k leaves a linear program, for SciPy."""
    x, y, k0, k1 = variables(4)

    def slopes(k0, k1):
        return [
            (3 * k0 + 4 * k1 + 4, k0 + 4 * k1 + 2),
            (4 * k0 + 5 * k1 + 3, 4 * k0 + 3 * k1),
            (3 * k1 - 3 * k0 + 4, 4 * k0 + 2),
        ]

    def least(*k):
        costs, *rows = np.array(slopes(*k))
        return linprog(costs, -np.array(rows), [-22.5, -24.5]).fun + 6 * k[0] + k[1]

    cost, first, second = (a * x + b * y for a, b in slopes(k0, k1))
    rows, bounds = [(22.5, first, INF), (24.5, second, INF)], [(0, loose)] * 2 + [(0, 7)] * 2
    result = nlsolve.solve(problem_of(Nl([0] * 4, cost + 6 * k0 + k1, rows, bounds, integers=2)))
    best = min(itertools.starmap(least, itertools.product(range(8), repeat=2)))
    assert (result.proved_optimal, result.objective) == (True, pytest.approx(best, rel=2e-4))
    assert result.proof == "checked" or loose < 1e5
