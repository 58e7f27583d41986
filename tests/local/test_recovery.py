"""Models that trip up barrier methods, and what is said of those that cannot be solved."""

import math

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import both_filters, hs071, solved

from nlsolve.result import Status

X, Y, Z = variables(3)
FREE = (-INF, INF)
APART = Nl([0, 1], Y, [(-INF, (X + 2) ** 2 + Y**2, 1), (-INF, (X - 2) ** 2 + Y**2, 1)])


def items(result, kind):
    return {i["name"]: i for found in result.diagnosis if found.kind == kind for i in found.items}


@both_filters
@pytest.mark.parametrize(
    ("nl", "objective"),
    [
        pytest.param(Nl([-4], X - op("sqrt", X), bounds=[(0, 9)]), -0.25, id="outside a bound"),
        pytest.param(Nl([None], -X - op("log", -X)), 1, id="undefined at 0"),
        pytest.param(Nl([0, 0], (X - 1) ** 2 + Y - X - op("log", Y - X)), 1, id="difference"),
        pytest.param(Nl([0], X**2 + 1 / X**2), 2, id="division by 0"),
        pytest.param(Nl([0, 0], X + Y, [(2, X**2 + Y**2, 2)]), -2, id="zero Jacobian"),
        pytest.param(
            Nl([3, 0], X**2 + Y**2, [(2, X + Y, 2), (4, 2 * X + 2 * Y, 4)]), 2, id="redundant"
        ),
        pytest.param(
            Nl([3, 1], X, [(2, X * Y, 2), (3, X + Y, 3), (1, X - Y, 1), (4, X**2, 4)]),
            2,
            id="more equalities than variables",
        ),
        pytest.param(Nl([1], X**2, [(0, 0, 0), (-1, 0, 1)]), 0, id="empty rows"),
        pytest.param(Nl([0, 0], X**2 + (Y**2 - 1) ** 2), 0, id="start at a saddle"),
        pytest.param(Nl([1, 0], X**2 + (Y**2 - 1) ** 2), 0, id="converge to a saddle"),
        pytest.param(Nl([0], op("cos", X)), -1, id="start at a maximum"),
        pytest.param(Nl([0], -(X**2), bounds=[(-2, 2)]), -4, id="centred maximum"),
        pytest.param(Nl([0, 1], Y, [(1, X**2 + Y**2, 1)]), -1, id="top of a circle"),
        pytest.param(Nl([0], (X**2 - 1) ** 2 * -1, maximise=True), 0, id="maximise"),
        pytest.param(Nl([0], (X / 1e9 - 3) ** 2 * 1e9), 0, id="far optimum"),
        pytest.param(Nl([1], 1e12 * X, bounds=[(3e-12, 4e-12)]), 3, id="tiny bounds"),
        pytest.param(Nl([1], -op("exp", X), bounds=[(0, 52)]), -math.exp(52), id="huge, bounded"),
    ],
)
def test_solved_in_spite_of(nl, objective, filter_name):
    result, _ = solved(nl, filter=filter_name)
    assert result.status.solved
    assert result.objective == pytest.approx(objective, rel=1e-5, abs=1e-6)
    for x, (lower, upper) in zip(result.x, nl.bounds or [], strict=False):
        assert lower <= x <= upper


@both_filters
@pytest.mark.parametrize(
    "nl",
    [
        Nl([1], -op("cosh", X)),
        Nl([1, 1], op("exp", X + Y), [(0, X - Y, 0)], maximise=True),
        Nl([1, 1], -X - Y, [(0, X - 2 * Y, INF)]),
        Nl([0, 0], X**2 - Y**2),
    ],
)
def test_unbounded(nl, filter_name):
    result, _ = solved(nl, filter=filter_name)
    assert result.status is Status.UNBOUNDED
    assert items(result, "diverging")


@pytest.mark.parametrize(
    "nl",
    [
        APART,
        Nl([0, 0], X, [(1, X + Y, 1), (2, X + Y, 2)]),
        Nl([0], X, [(1, 0, 2)]),
        Nl([0], X, [(2, X, 1)]),
        Nl([0], X, [(3, X, INF)], [(2, 2)]),
    ],
)
def test_infeasible(nl):
    assert solved(nl)[0].status is Status.INFEASIBLE


def test_a_limit_returns_the_best_point_and_not_the_last():
    _, log = solved(hs071(), filter="classic")
    worse = next(
        b
        for a, b in zip(log.rows, log.rows[1:], strict=False)
        if (b.primal_infeasibility > a.primal_infeasibility)
    )
    result, _ = solved(hs071(), filter="classic", max_iter=worse.number)
    assert result.x == pytest.approx(log.rows[worse.number - 1].x)


def test_the_diagnosis_names_the_rows_and_bounds_in_conflict():
    nl = Nl([0, 0, 0], Z**2, [(5, X + Y, INF), (-INF, Z, 9)], [(0, 1), (0, 2), FREE])
    found = items(solved(nl, presolve=False)[0], "conflict")
    assert set(found) == {"_scon[1]", "_svar[1]", "_svar[2]"}
    assert found["_scon[1]"]["violation"] == pytest.approx(2, abs=1e-5)
    assert "at its upper bound 2" in found["_svar[2]"]["text"]


def test_the_diagnosis_names_a_domain_error():
    result, _ = solved(Nl([1, 1], X, [(0, X, 9), (0, op("sqrt", -3 - Y**2), 1)]))
    found = items(result, "domain_error")["_scon[2]"]
    assert result.status is Status.INVALID_NUMBER
    assert (found["operator"], found["arguments"]) == ("sqrt", [-4])
    assert found["variables"] == ["_svar[2]"]


def test_the_diagnosis_names_dependent_and_badly_scaled_rows():
    rows = [(1, X + Y, 1), (0, 1e9 * Z, 0), (5, 2 * X + 2 * Y, 5)]
    result, _ = solved(Nl([0, 0, 0], X**2, rows))
    assert set(items(result, "dependent_rows")) == {"_scon[1]", "_scon[3]"}
    assert set(items(result, "bad_scaling")) == {"_scon[2]", "_svar[3]"}


def test_the_diagnosis_names_crossed_bounds():
    result, _ = solved(Nl([0, 0], X, bounds=[(0, 1), (3, 2)]))
    assert set(items(result, "crossed_bounds")) == {"_svar[2]"}


def test_equations_with_no_objective_get_duals_of_zero():
    """The row's gradient vanishes at its root, so no other multiplier means anything."""
    result, _ = solved(Nl([3, 1], None, [(0, (X - 1) ** 2, 0), (0, Y, INF)]))
    assert result.status.solved
    assert (result.duals.tolist(), result.residuals.dual) == ([0, 0], 0)


def test_a_stable_set_by_complementary_products():
    # On the sphere with xᵢ·xⱼ = 0 along edges, (Σx)² is at most the size of the largest stable set.
    x = variables(n := 45)
    edges = [(0, x[i] * x[(i + 1) % n], 0) for i in range(n)]
    sphere = (1, op("sum", *(v**2 for v in x)), 1)
    nl = Nl([1 + i / 100 for i in range(n)], -(op("sum", *x) ** 2), [*edges, sphere])
    result, _ = solved(nl, retry=False, max_iter=300)
    assert result.status.solved
    assert round(-result.objective, 4) in range(15, 23)  # the maximal ones of this cycle
