"""Verdicts, limits and options of the search, on models whose answers are plain."""

import itertools
import math
import threading

import numpy as np
import pytest
from helpers.integer_models import market_split
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, needs_asl, problem_of

import nlsolve
from nlsolve import Status
from nlsolve.search import stages, tree

X, Y, Z = variables(3)
GENERATORS = SAMPLES / "integer/generators.nl"
both_searches = pytest.mark.parametrize("search", ["auto", "tree"])


def solve(nl, **options):
    return nlsolve.solve(problem_of(nl), **options)


@both_searches
def test_the_sample_has_the_duals_of_its_fixed_problem(search):
    problem = nlsolve.read(GENERATORS)
    result, names = nlsolve.solve(problem, integer_search=search), problem.extras.names()
    x, duals = dict(zip(names.variables, result.x, strict=True)), result.duals
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(5988))
    assert [x[f"runs[{g}]"] for g in ("coal", "oil", "gas", "diesel")] == [1, 0, 1, 0]
    assert duals[names.rows.index("demand")] == pytest.approx(10 + 2 * 0.02 * 120)  # gas's margin
    assert result.bound <= result.objective
    assert result.gap == pytest.approx(1 - result.bound / result.objective)
    assert result.gap <= 1e-4


def test_a_linear_model_gets_a_vertex_without_the_barrier_method():
    nl = Nl([0, 0], 3 * X + 4 * Y, [(-INF, 2 * X + 2 * Y, 7)], [(0, 9)] * 2, True, integers=1)
    result = solve(nl)
    assert (result.x.tolist(), result.duals.tolist(), result.iterations) == ([0.5, 3], [1.5], 0)


@both_searches
def test_infeasibility_is_proved_only_with_convexity(search):
    ball = (X - 0.5) ** 2 + (Y - 0.5) ** 2 + (Z - 0.5) ** 2
    convex = solve(Nl([0] * 3, X, [(-INF, ball, 0.7)], integers=3), integer_search=search)
    assert (convex.status, convex.proved_infeasible) == (Status.INFEASIBLE, True)
    assert np.isnan(convex.x).all()
    waves = Nl([0], X, [(1.42, op("sin", X) + op("cos", X), INF)], [(0, 300)], integers=1)
    other = solve(waves, integer_search=search)
    assert (other.status, other.proved_infeasible) == (Status.NO_POINT_FOUND, False)


@both_searches
def test_failed_subproblems_prove_nothing(search):
    """One iteration solves none of them."""
    nl = Nl(
        [3, 0.5],
        op("exp", X) - 2 * X + Y,
        [(-INF, X * X - 9 * Y, 0.1)],
        [(-9, 9), (0, 1)],
        integers=1,
    )
    result = solve(nl, max_iter=1, integer_search=search)
    assert not any([result.proved_infeasible, result.proved_optimal, result.status.solved])
    assert result.bound is None or result.bound <= math.exp(0.1**0.5) - 2 * 0.1**0.5


@both_searches
@pytest.mark.parametrize("objective", [-X, -Y, (X - 1) ** 2 - Y])
def test_unbounded(objective, search):
    result = solve(Nl([0, 0], objective, [], [(0, INF)] * 2, integers=1), integer_search=search)
    assert (result.status, result.bound) == (Status.UNBOUNDED, None)


def test_an_unbounded_relaxation_that_a_set_bounds():
    suffixes = [(0, "sosno", {0: 1, 1: 1}), (4, "ref", {0: 1, 1: 2})]
    rows = [(-2, X - Y, 3)]
    result = solve(Nl([0, 0], X + Y, rows, [(0, INF)] * 2, True, suffixes=suffixes))
    assert (result.status, result.x) == (Status.OPTIMAL, pytest.approx([3, 0]))


@both_searches
def test_a_huge_constant_does_not_let_a_binary_leak(search):
    """With y = 1e-8 the relaxation gets x = 10 for nothing."""
    nl = Nl(
        [0, 0], (X - 10) ** 2 + 60 * Y, [(-INF, X - 1e9 * Y, 0)], [(0, INF), (0, 1)], integers=1
    )
    result = solve(nl, integer_search=search)
    assert (result.status, result.x) == (Status.OPTIMAL, pytest.approx([10, 1]))


def test_a_row_that_defines_the_objective_is_convex_but_another_equality_is_not():
    row = [(0, op("exp", Y - 1.4) - Y - X, 0)]
    defining = solve(Nl([0, 0], X, row, [(-INF, INF), (-3, 3)], integers=1))
    assert (defining.status, defining.x[1]) == (Status.OPTIMAL, 1)
    # The bound on x cuts off the middle, where the inequality would have x = 0.
    cut = solve(Nl([0, 0], X, row, [(0, INF), (-3, 3)], integers=1))
    assert (cut.status, cut.x[1], cut.bound) == (Status.BEST_FOUND, 0, None)


def test_a_function_that_is_undefined_on_part_of_the_box():
    nl = Nl(
        [1, 2], X + Y, [(1, op("log", X - Y) + op("sqrt", Y - 0.5), INF)], [(-9, 9)] * 2, integers=1
    )
    best = min(2 * y + math.exp(1 - (y - 0.5) ** 0.5) for y in range(1, 9))
    result = solve(nl)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(best))


def test_kinks_that_are_not_convex():
    valley = op("min", op("abs", X - 1) + 1, op("abs", X - 4.5))
    nl = Nl([4, 4], valley + 0.1 * Y, [(-INF, X - Y, 0)], [(0, 6)] * 2, integers=1)
    result = solve(nl)
    assert (result.status, result.x) == (Status.BEST_FOUND, pytest.approx([4.5, 5]))


@needs_asl
def test_hidden_expressions_get_no_claim():
    result = nlsolve.solve(GENERATORS, evaluator="asl")
    assert (result.status, result.objective) == (Status.BEST_FOUND, pytest.approx(5988))


def test_a_negative_objective_factor_flips_the_search():
    nl = Nl([0], X, [(0.5, X, 3.5)], integers=1)
    assert solve(nl, obj_scaling_factor=-1).x == [3]


@both_searches
def test_a_node_limit_keeps_the_best_point_and_repeats_itself(search):
    first, second = (solve(market_split(4), max_nodes=40, integer_search=search) for _ in "12")
    assert (first.status, first.nodes) == (Status.LIMIT_WITH_POINT, 40)
    assert first.residuals.primal <= 1e-8
    assert first.bound < first.objective
    assert (first.x.tolist(), first.bound) == (second.x.tolist(), second.bound)


@pytest.mark.parametrize("limit", ["max_cpu_time", "max_wall_time"])
def test_time_limits_tell_whether_there_is_a_point(limit):
    result = solve(market_split(6, exact=True), **{limit: 0.2})
    assert (result.status, result.has_point) == (Status.LIMIT_WITHOUT_POINT, False)


def test_the_cpu_limit_counts_highs_beside_other_threads():
    results = []
    worker = threading.Thread(
        target=lambda: results.append(solve(market_split(6), max_cpu_time=0.3, max_wall_time=60))
    )
    worker.start()
    worker.join(90)
    assert results[0].status is Status.LIMIT_WITH_POINT
    assert results[0].seconds["total"] < 60  # so it was not the other limit


def test_a_callback_stops_the_search():
    result = nlsolve.solve(GENERATORS, callback=lambda iteration: True)
    assert result.status is Status.STOPPED_WITHOUT_POINT


def test_gaps_cutoffs_and_the_limit_on_solutions():
    assert solve(market_split(5), absolute_gap=1e4).status is Status.OPTIMAL
    assert solve(market_split(5), max_solutions=1).status is Status.LIMIT_WITH_POINT
    assert nlsolve.solve(GENERATORS, relative_gap=0).gap <= 1e-8
    assert nlsolve.solve(GENERATORS, cutoff=6000).objective == pytest.approx(5988)
    beyond = nlsolve.solve(GENERATORS, cutoff=5900)
    assert (beyond.status, beyond.proved_infeasible) == (Status.NO_POINT_FOUND, False)
    assert 5900 <= beyond.bound <= 5988


def test_a_full_tree_goes_depth_first(monkeypatch):
    rng, sizes = np.random.default_rng(1), []
    weights, values = rng.integers(20, 40, (2, 10)).tolist()
    y, take = variables(10), tree.Tree._next
    monkeypatch.setattr(tree, "MEMORY", 1)
    monkeypatch.setattr(
        tree.Tree,
        "_next",
        lambda t: sizes.append(len(t._heap + t._stack)) or take(t),
    )
    total, load = (
        op("sum", *(c * v for c, v in zip(k, y, strict=True))) for k in (values, weights)
    )
    result = solve(
        Nl([0] * 10, total, [(-INF, load, 150)], [(0, 1)] * 10, True, integers=10),
        integer_search="tree",
    )
    choices = np.array(list(itertools.product((0, 1), repeat=10)))
    assert result.objective == (choices @ values)[choices @ weights <= 150].max()
    assert max(sizes) <= 12 < len(sizes)


@pytest.mark.parametrize("urgent", [0, 1])
@pytest.mark.parametrize("direction", [1, -1])
def test_priority_and_direction_choose_the_first_branch(urgent, direction):
    suffixes = [(4, "priority", {urgent: 5}), (0, "direction", {urgent: direction})]
    nl = Nl(
        [0.5] * 2, (X - 2.4) ** 2 + (Y - 2.4) ** 2, [], [(0, 5)] * 2, integers=2, suffixes=suffixes
    )
    seen = []
    solve(
        nl, integer_search="tree", max_nodes=2, callback=lambda iteration: seen.append(iteration.x)
    )
    expected = [2.4, 2.4]
    expected[urgent] = 3 if direction > 0 else 2
    assert seen[-1] == pytest.approx(expected, abs=1e-4)


def test_a_solver_searches_again_within_new_limits():
    solver = nlsolve.Solver(problem_of(Nl([0], (X - 2.4) ** 2, [], [(0, 9)], integers=1)))
    first = solver.solve()
    assert [first.x[0], solver.solve(x_lower=3.5, start=first).x[0]] == [2, 4]
    empty = solver.solve(x_lower=3.2, x_upper=3.8)
    assert empty.proved_infeasible
    with pytest.raises(nlsolve.ModelError, match="found no point"):
        solver.solve(start=empty)


def test_many_starts_serve_a_model_that_is_not_convex():
    """Of the many valleys, the lowest is near 3π/2."""
    height = op("sin", X) + 0.01 * (X - 5) ** 2 + (Y - 0.6) ** 2
    nl = Nl([-14, 0], height, [], [(-20, 20), (0, 1)], integers=1)
    result = solve(nl, multistart=12, multistart_workers=1)
    assert (result.status, result.x) == (Status.BEST_FOUND, pytest.approx([4.718, 1], abs=1e-3))


def test_what_does_not_apply_is_said():
    with pytest.warns(UserWarning, match="max_nodes has no effect: it needs integer variables"):
        assert nlsolve.solve(SAMPLES / "hs071.nl", max_nodes=5).nodes is None
    with pytest.warns(UserWarning, match="ignoring the integrality of 4"):
        assert nlsolve.solve(GENERATORS, relax_integrality=True).objective < 5988
    problem = nlsolve.read(GENERATORS)
    with pytest.raises(nlsolve.SensitivityError, match="integer variables"):
        nlsolve.Sensitivity(problem, nlsolve.solve(problem))


def test_iisfind_names_a_conflict_of_the_relaxation_or_else_of_the_integers():
    rows = [(3, X + Y, INF), (-INF, X + Y, 2)]
    assert solve(Nl([0, 0], X, rows, integers=1), iisfind=True).iis.tolist() == [0, 0, 1, 3]
    between = solve(Nl([0], X, [(0.2, X, 0.8)], integers=1), iisfind=True)
    assert (between.proved_infeasible, between.iis.tolist()) == (True, [0, 4])


def test_a_header_with_too_many_integers_is_refused():
    with pytest.raises(nlsolve.ModelError, match="line 7"):
        problem_of(Nl([0], X, integers=2))


def test_a_large_model_gets_a_first_point_by_rounding(monkeypatch):
    """The relaxation has each plant a fifth on, and the nearest whole point has none."""
    monkeypatch.setattr(stages, "_LARGE", 0)
    a, b, p, q = variables(4)
    rows = [(-INF, a - 10 * p, 0), (-INF, b - 10 * q, 0), (4, a + b, INF)]
    nl = Nl([0] * 4, a * a + b * b + p + q, rows, [(0, 10)] * 2 + [(0, 1)] * 2, integers=2)
    assert solve(nl, integer_search="tree", max_nodes=1).x == pytest.approx([2, 2, 1, 1])
