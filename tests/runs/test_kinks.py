"""Models whose answer lies on a kink, against optima worked out by hand or by enumeration."""

from itertools import combinations

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of, solved

import nlsolve
from nlsolve import Status
from nlsolve.local.nonsmooth.answers import judge_any_answer

X, Y, Z = variables(3)
POSITIVE = (0, INF)


def size(operand):
    return op("abs", operand)


def up_to(limit, operand, then, otherwise):
    return op("if", op("le", operand, limit), then, otherwise)


def quick(nl, **options):
    result, recorder = solved(nl, **options)
    assert result.status is Status.OPTIMAL
    assert result.iterations < 50
    assert all(len(row.x) == len(nl.start) for row in recorder.rows)
    assert len(result.duals) == len(nl.rows)
    return result


def test_least_absolute_deviations():
    """Some best line passes through two of the points."""
    t = np.linspace(0, 10, 31)
    y = 2 * t + 1 + np.random.default_rng(0).standard_t(2, len(t))
    lines = (np.polyfit(t[[i, j]], y[[i, j]], 1) for i, j in combinations(range(len(t)), 2))
    least = min(np.abs(np.polyval(line, t) - y).sum() for line in lines)
    misses = (size(X * a + Y - b) for a, b in zip(t.tolist(), y.tolist(), strict=True))
    assert quick(Nl([0, 0], op("sum", *misses))).objective == pytest.approx(least)


def test_a_minimax_fit():
    """By Chebyshev, the quadratic nearest to t³ on [−1, 1] is ¾·t, and is ¼ away."""
    misses = (size(X + Y * t + Z * t**2 - t**3) for t in np.linspace(-1, 1, 41).tolist())
    result = quick(Nl([1, 1, 1], op("max", *misses)))
    assert result.objective == pytest.approx(0.25)
    assert result.x == pytest.approx([0, 0.75, 0], abs=1e-7)


TARIFFS = {
    "if": up_to(100, X, 0.1 * X, 10 + 0.3 * (X - 100)),
    "not": op("if", op("not", op("gt", X, 100)), 0.1 * X, 0.3 * X - 20),
    "max": 0.1 * X + 0.2 * op("max", X - 100, 0),
    "min": 0.3 * X - 0.2 * op("min", X, 100),
    "less": 0.1 * X + 0.2 * op("less", X, 100),
    "piecewise": op("piecewise", 0.1, 100, 0.3, X),
    "nonconvex piecewise": op("piecewise", 0.15, 50, 0.05, 100, 0.3, X),
    "three rates": up_to(50, X, 0.05 * X, up_to(100, X, 0.15 * X - 5, 0.3 * X - 20)),
    "curved": up_to(100, X, X**2 / 2000 + 5, 0.003 * X**2 - 20),
}


@pytest.mark.parametrize("name", TARIFFS)
@pytest.mark.parametrize("place", ["objective", "maximised", "defined", "equality"])
def test_a_tariff(name, place):
    """Buy at the low rate, and make the rest at 0.2, which is also the price of the demand."""
    nl = Nl([0, 0], TARIFFS[name] + 0.2 * Y, [(150, X + Y, 150)], [POSITIVE] * 2)
    sign = -1 if place == "maximised" else 1
    if place == "maximised":
        nl.objective, nl.maximise = -nl.objective, True
    elif place == "defined":
        nl.defined, nl.objective = [({1: 0.2}, TARIFFS[name])], Z
    elif place == "equality":
        nl = Nl([0] * 3, Z + 0.2 * Y, [*nl.rows, (0, Z - TARIFFS[name], 0)], [POSITIVE] * 3)
    result = quick(nl)
    assert result.x[:2] == pytest.approx([100, 50])
    assert (result.objective, result.duals[0]) == pytest.approx((20 * sign, 0.2 * sign))


NEAREST = (X - 2) ** 2 + (Y - 0.5) ** 2 + (Z + 0.1) ** 2
OTHERS = {
    "ball": (Nl([0, 0, 0], NEAREST, [(-INF, size(X) + size(Y) + size(Z), 1)]), [1, 0, 0]),
    "sphere": (Nl([1, 1, 1], NEAREST, [(1, size(X) + size(Y) + size(Z), 1)]), [1, 0, 0]),
    "maximin": (Nl([0, 0], op("min", X, Y, 3 - X - 2 * Y), maximise=True), [0.75, 0.75]),
    "nested": (Nl([3, 1], size(size(X) - 1) + size(Y - X) + 0.1 * X**2), [1, 1]),
    "valley": (Nl([-1.2, 1], 8 * size(X**2 - Y) + (1 - X) ** 2), [1, 1]),
    "max in an equality": (
        Nl([1, 2, 3], Z + (X - 0.1) ** 2 + Y**2, [(0, Z - op("max", X, Y, -X - Y), 0)]),
        [0, 0, 0],
    ),
    "guarded power": (Nl([3], up_to(0, X, -X, X**1.5 + X)), [0]),
    "range": (
        Nl(
            [0.3], op("if", op("and", op("le", 0, X), op("le", X, 1)), X - X**2, 0) + (X - 0.1) ** 2
        ),
        [0],
    ),
}


@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.parametrize("kinks", ["auto", "rewrite"])
def test_other_positions(name, kinks):
    nl, answer = OTHERS[name]
    assert quick(nl, kinks=kinks).x == pytest.approx(answer, abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "pairs"),
    [
        (op("exp", size(X)) + size(Y) * Z, 0),
        (1 / (1 - op("tanh", op("max", X, Y)) + 2) - op("min", X, Y), 1),
        (size(X) * Y, 1),
        ((size(X) - 1) ** 2, 1),
        (op("sqrt", size(X) - 0.5), 1),  # an overstated |x| would hide the domain's edge
        (-size(X), 1),
    ],
)
def test_only_a_nonconvex_position_needs_a_pair(objective, pairs):
    nl = Nl([1, 2, 1], objective, bounds=[(-2, 2), (-2, 2), (1, 2)])
    _, recorder = solved(nl, kinks="rewrite", max_iter=0)
    assert ("inequalities" if not pairs else f"{pairs} complementary") in recorder.messages[0]


def test_a_model_whose_answer_is_off_its_kinks_takes_the_same_steps():
    nl = Nl([3, 3], size(X) + op("max", X, Y) + (X - 5) ** 4 + (Y - 1) ** 2)
    (result, recorder), (kept, _) = solved(nl), solved(nl, kinks="keep")
    assert not recorder.messages
    assert (result.iterations, result.x.tolist()) == (kept.iterations, kept.x.tolist())


def test_smooth_joints_are_left_alone():
    huber = up_to(1, X, X**2 / 2, X - 0.5)
    _, recorder = solved(Nl([3, 3], huber + Y * size(Y) + size(Y) ** 3), kinks="rewrite")
    assert not any(message.startswith("Kinks") for message in recorder.messages)


@pytest.mark.parametrize(
    ("objective", "operator", "height"),
    [(up_to(1, X, 5 - X, X), "if-then-else", 3), (X - 3 * op("floor", X), "floor", 1)],
)
def test_a_jump_is_named(objective, operator, height):
    result, _ = solved(Nl([1.5], objective, bounds=[(-5, 1.9)]), max_iter=10)
    (finding,) = result.diagnosis
    assert (finding.kind, finding.items[0]["operator"]) == ("jump", operator)
    assert finding.items[0]["variables"] == ["_svar[1]"]
    assert np.ptp(finding.items[0]["values"]) == pytest.approx(height, rel=1e-2)


def test_infeasible_and_unbounded():
    rows = [(-INF, size(X - Y) + size(X + Y - 2), 0.5), (-INF, size(X - Y - 2) + size(X + Y), 0.5)]
    result, _ = solved(Nl([1, 1], X, rows))
    assert result.status is Status.INFEASIBLE
    assert {item["name"] for item in result.diagnosis[0].items} <= {"_scon[1]", "_scon[2]"}
    assert solved(Nl([1, 1], size(X) - size(Y)))[0].status is Status.UNBOUNDED


@pytest.mark.parametrize(("slope", "optimal"), [(0.9, True), (-0.9, True), (1.1, False)])
def test_an_answer_is_judged_by_subgradients(slope, optimal):
    problem = problem_of(Nl([1, 1], size(X - 1) + slope * X + op("max", Y, -Y, Y - 1)))
    answer, _ = judge_any_answer(problem, np.array([1.0, 0.0]), np.zeros(0))
    assert answer.optimal(1e-4) is optimal
    assert not judge_any_answer(problem, np.array([1.0, 0.1]), np.zeros(0))[0].optimal(1e-4)


def test_warm_starts_limits_and_many_starts():
    problem = problem_of(OTHERS["ball"][0])
    first = nlsolve.solve(problem)
    assert nlsolve.solve(problem, start=first).iterations <= 3
    for limit in range(first.iterations - 2):
        result = nlsolve.solve(problem, max_iter=limit)
        assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, limit)
    two_valleys = problem_of(Nl([3], size(size(X) - 1) + 0.1 * X, bounds=[(-4, 4)]))
    assert nlsolve.solve(two_valleys, multistart=8).x == pytest.approx([-1])


def test_a_kink_inside_an_argument_that_is_not_chosen():
    """Left loose, |x| could stay above 1 for ever, and the rest would hold x at 0.3."""
    nl = Nl([3, 1], op("min", size(X), 1) + size(Y) + 0.1 * (X - 0.3) ** 2)
    assert quick(nl, kinks="rewrite").x == pytest.approx([0, 0], abs=1e-7)


def test_a_kink_whose_weight_vanishes():
    """At y = 0 any overstated |x| is free, and would make y = 0 seem best."""
    nl = Nl([9, 0], Y * size(X) - Y + (X - 0.5) ** 2, bounds=[(-10, 10), (0, 1)])
    assert solved(nl, kinks="rewrite")[0].x == pytest.approx([0, 1], abs=1e-3)
