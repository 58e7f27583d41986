import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of, solved

import nlsolve
from nlsolve.model.checked import as_stated
from nlsolve.result import Status
from nlsolve.transforms.presolve import tightened_bounds

X, Y, Z = variables(3)
FREE = (-INF, INF)


@pytest.mark.parametrize("sign", [1, -1])
def test_rows_that_become_bounds_keep_their_duals(sign):
    rows = [(2, -2 * X + 8, INF), (-INF, 3 * Y, 30), (-INF, X, 4), (-5, Y, INF)]
    nl = Nl([0, 0], sign * ((X - 5) ** 2 + (Y - 1) ** 2), rows, maximise=sign < 0)
    result, log = solved(nl)
    assert log.messages == ["Presolve: 4 row(s) turned into bounds."]
    assert result.x == pytest.approx([3, 1], abs=1e-7)
    assert result.duals == pytest.approx([2 * sign, 0, 0, 0], abs=1e-6)
    assert not result.z_lower.any()
    assert not result.z_upper.any()


def test_a_chain_of_fixed_variables_needs_no_iteration():
    rows = [(2, 2 * X, 2), (5, X + 2 * Y, 5), (0, Z - Y - X, 0)]
    result, _ = solved(Nl([0, 0, 0], X**2 + Y**2 + Z**2, rows))
    assert (result.status, result.iterations) == (Status.OPTIMAL, 0)
    assert result.x == pytest.approx([1, 2, 3])
    jacobian = [[2, 0, 0], [1, 2, 0], [-1, -1, 1]]
    assert result.duals == pytest.approx(np.linalg.solve(np.transpose(jacobian), [2, 4, 6]))


def test_a_stated_bound_that_is_tighter_keeps_its_multiplier():
    result, _ = solved(Nl([0], (X - 5) ** 2, [(-INF, X, 4)], [(0, 3)]))
    assert (result.duals[0], result.z_upper[0]) == pytest.approx((0, -4), abs=1e-6)


def test_redundant_and_fixed_rows_are_dropped():
    rows = [(-INF, X + Y, 2), (4, Z**2, 4), (-INF, X + Y, 1)]
    nl = Nl([0, 0, 2], (X - 1) ** 2 + (Y - 1) ** 2, rows, [(0, 1), (0, 1), (2, 2)])
    result, log = solved(nl)
    assert log.messages == ["Presolve: 2 row(s) dropped as redundant."]
    assert result.duals == pytest.approx([0, 0, -1], abs=1e-6)
    assert not solved(nl, presolve=False)[1].messages


def test_a_row_of_steps_is_not_taken_for_a_constant():
    result, _ = solved(Nl([0], (X - 3.5) ** 2, [(-INF, op("floor", X), 1)]), max_iter=50)
    assert not result.status.solved or result.x[0] < 2


def test_a_warm_start_knows_the_rows_that_became_bounds():
    problem = problem_of(Nl([0, 0], (X - 5) ** 2 + (Y - X) ** 4 + Y**2, [(-INF, 2 * X, 2)]))
    assert nlsolve.solve(problem, start=nlsolve.solve(problem)).iterations <= 1


def test_bounds_are_tightened_through_the_expressions():
    rows = [(-INF, X**2 + Y**2, 4), (0, op("log", X) - Z, 0), (1, op("exp", Y), INF)]
    lower, upper = tightened_bounds(
        as_stated(problem_of(Nl([1, 1, 1], X, rows, [FREE, FREE, (0, INF)])))
    )
    assert lower == pytest.approx([1, 0, 0], abs=1e-9)
    assert upper == pytest.approx([2, np.sqrt(3), np.log(2)])


def test_a_named_scaling_leaves_presolve_alone():
    nl = Nl([0], (X - 5) ** 2, [(-INF, X, 4)])
    assert solved(nl, nlp_scaling_method="gradient-based")[1].messages == solved(nl)[1].messages
    assert solved(nl)[1].messages != solved(nl, presolve=False)[1].messages


@pytest.mark.parametrize(("start", "stays"), [(1, True), (1e7, True), (5e3, False), (0, False)])
def test_a_row_that_fixes_a_variable_far_from_its_start_stays(start, stays):
    feed, rate = variables(2)
    nl = Nl([start, 1], rate**2, [(1e4, feed, 1e4), (2e4, feed * rate, INF)])
    result, log = solved(nl)
    assert result.x == pytest.approx([1e4, 2])
    assert any("turned into bounds" in text for text in log.messages) != stays
