"""Linear models that tolerances get wrong, judged in exact arithmetic."""

from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, variables
from helpers.shorthands import problem_of

import nlsolve
from nlsolve.relaxation import farkas
from nlsolve.relaxation.rational import Inequalities, decide


def linear_model(matrix, lower, upper):
    """The limits are those of the variables, and then of the rows."""
    n, limits = len(matrix[0]), list(zip(map(float, lower), map(float, upper), strict=True))
    linear = {i: dict(enumerate(row)) for i, row in enumerate(matrix)}
    rows = [(low, 0.0, high) for low, high in limits[n:]]
    return problem_of(Nl([0] * n, None, rows, limits[:n], linear_rows=linear))


def can_hold(inequalities):
    """Fourier and Motzkin's elimination. Each is its coefficients, and then its upper limit."""
    rows = {tuple(map(Fraction, row.tolist())) for row in inequalities}
    while rows and len(next(iter(rows))) > 1:
        above, below = ([[v / abs(r[0]) for v in r] for r in rows if s * r[0] > 0] for s in (1, -1))
        sums = (tuple(map(sum, zip(a, b, strict=True))) for a, b in product(above, below))
        rows = {row[1:] for row in (*rows, *sums) if not row[0]}
    return all(limit >= 0 for (limit,) in rows)


def members_can_hold(matrix, members):
    n = len(matrix[0])
    signs = {"upper": [1], "lower": [-1], "equal": [1, -1]}
    return can_hold(
        sign * np.append((matrix if m.kind == "row" else np.eye(n))[m.position], m.limit)
        for m in members
        for sign in signs[m.side]
    )


def badly_scaled(seed):
    """Small whole numbers, which make many ties, in units from 1e-9 to 1e9."""
    random, n, m = np.random.default_rng(seed), 3, 5
    columns, rows = (2.0 ** random.integers(-30, 31, size) for size in (n, m))
    matrix = random.integers(-3, 4, (m, n)) * rows[:, None] / columns
    at = random.integers(-4, 5, n + m)
    limits = (at + side * random.choice([INF, INF, 0, 0, 1], n + m) for side in (-1, 1))
    return matrix, *(side * np.append(columns, rows) for side in limits)


@pytest.mark.parametrize("seed", range(40))
def test_badly_scaled_conflicts_are_true_and_irreducible(seed):
    matrix, lower, upper = badly_scaled(seed)
    bodies = np.vstack([np.eye(3), matrix])
    every = np.vstack([np.column_stack([bodies, upper]), -np.column_stack([bodies, lower])])
    found = nlsolve.explain(linear_model(matrix, lower, upper), max_iter=50)
    is_feasible = can_hold(every[np.isfinite(every[:, -1])])
    assert (found.status == "feasible", not found.conflicts) == (is_feasible, is_feasible)
    for members, _, irreducible in found.conflicts:
        assert irreducible
        assert not members_can_hold(matrix, members)
        assert all(members_can_hold(matrix, set(members) - {one}) for one in members)


def stages(count, growth, most=INF):
    """The first is at least 1, and each at least `growth` times the last."""
    x = variables(count)
    rows = [(1, x[0], INF), *((0, b - growth * a, INF) for a, b in pairwise(x))]
    return problem_of(Nl([0] * count, x[-1], rows, [(0, INF)] * (count - 1) + [(0, most)]))


@pytest.mark.parametrize(("count", "growth"), [(12, 10), (40, 10), (6, 1e4), (100, 1.5)])
def test_geometric_growth_is_feasible(count, growth):
    assert nlsolve.explain(stages(count, growth), max_iter=100).status == "feasible"
    result = nlsolve.solve(stages(count, growth), iisfind=True, max_iter=100)
    assert (result.status.code // 100 == 2, result.proved_infeasible) == (False, False)
    assert result.iis is None


def test_geometric_growth_against_a_bound_needs_every_stage():
    """The last of 18 is at least 1e17."""
    (conflict,) = nlsolve.explain(stages(18, 10, most=9e16), max_iter=50).conflicts
    assert (len(conflict.members), conflict.proof, conflict.irreducible) == (19, "linear", True)


@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1e-5, 1, 1e9])
def test_wide_bounds_excuse_no_violation(unit):
    """x + y is at least 2 and at most 1."""
    lower, upper = [-1e12, -1e12, 2 * unit, -INF], [1e12, 1e12, INF, unit]
    found = nlsolve.explain(linear_model([[unit, unit]] * 2, lower, upper))
    assert [[member.kind for member in c.members] for c in found.conflicts] == [["row", "row"]]


def test_coefficients_cancel_as_the_file_states_them():
    """Three times 0.1 is 0.3 there, but not in binary."""
    model = linear_model([[0.1, 0.7], [0.3, 2.1]], [-INF, -INF, -INF, 4], [INF, INF, 1, INF])
    assert nlsolve.explain(model).conflicts[0][1:] == ("linear", True)


def system_of(matrix, limits):
    rows, columns = np.nonzero(matrix)
    return Inequalities(rows, columns, matrix[rows, columns], np.array(limits, float))


@pytest.mark.parametrize(
    ("bound", "members", "is_proved"), [(-1, [0, 1], False), (1, [0, 1, 2], True)]
)
def test_rows_that_are_parallel_but_for_rounding_need_a_bound(bound, members, is_proved):
    """x − y ≤ −1 and (1 + 2⁻⁵²)·x − y ≥ 0 hold from x = 2⁵² on, which only x ≤ 100 rules out."""
    system = system_of(np.array([[1, -1], [-1 - 2.0**-52, 1], [bound, 0]]), [-1, 0, 100])
    found = farkas.contradiction(system, lambda: False)
    assert (found.members.tolist(), found.is_proved, found.is_irreducible) == (
        members,
        is_proved,
        False,
    )


def test_a_total_that_is_rounded_gives_a_conflict_without_a_proof():
    """The last row is the others' sum only to rounding, so all 21 are independent and can hold."""
    matrix = np.random.default_rng(0).normal(size=(20, 80))
    system = system_of(np.vstack([matrix, -matrix.sum(axis=0)]), [0] * 20 + [-1])
    members, *claims = farkas.contradiction(system, lambda: False)
    assert (len(members), claims) == (21, [False, False])


def test_a_dense_conflict_is_proved_without_rational_arithmetic(monkeypatch):
    monkeypatch.setattr(farkas, "decide", None)
    matrix = np.random.default_rng(0).normal(size=(150, 150))
    system = system_of(np.vstack([matrix, -matrix.sum(axis=0)]), [0] * 150 + [-1])
    members, *claims = farkas.contradiction(system, lambda: False)
    assert (len(members), claims) == (151, [True, True])


@pytest.mark.parametrize(
    ("matrix", "limits"),
    [
        ([[1, -1], [-1 - 1e-13, 1], [-1, 0]], [-1, 0, 0]),  # the last weight is −1e-13
        ([[1, 0], [0, 1], [-1, -1]], [1, 1, -2]),  # the limits cancel too
    ],
)
def test_wrong_weights_prove_nothing(matrix, limits, monkeypatch):
    monkeypatch.setattr(farkas, "_proposed_weights", lambda *_: np.ones(3))
    assert can_hold(np.column_stack([matrix, limits]))
    assert farkas.contradiction(system_of(np.array(matrix, float), limits), lambda: False) is None


def test_rational_arithmetic_gives_up_when_it_must():
    system = system_of(np.random.default_rng(0).normal(size=(12, 10)), np.ones(12))
    assert decide(system, 1e6, lambda: False) == "feasible"
    assert decide(system, 1500, lambda: False) == decide(system, 1e6, lambda: True) == "unknown"
