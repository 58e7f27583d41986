"""Models that fall slowly for a long way: for ever, to a far minimum, or to a limit."""

import math

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import solved

from nlsolve.result import Status

X, Y = variables(2)
LOG, BOUNDS = op("log", X), [(1, INF), (-INF, INF)]


@pytest.mark.parametrize(
    "objective",
    [
        (X - Y - 1) ** 2 - op("log", X + Y),
        (3 * X - 7 * Y - 1) ** 2 - 1e-5 * LOG,
        (X - 1.7 * Y) ** 2 - op("sqrt", X),
        (X * Y - 1) ** 2 - LOG,
        (Y - op("sqrt", X)) ** 2 - LOG,
    ],
    ids=["log", "gentle", "root", "hyperbola", "parabola"],
)
def test_a_valley_that_falls_for_ever_is_unbounded(objective):
    assert solved(Nl([1, 1], objective, bounds=BOUNDS))[0].status is Status.UNBOUNDED


def test_a_fall_that_rounding_hides_is_no_solution():
    nl = Nl([3, 1], (X - 1.3 * Y) ** 2 - op("log", LOG), bounds=[(3, INF), (0, INF)])
    assert not solved(nl)[0].status.solved


@pytest.mark.parametrize("far", [1e9, 1e12])
def test_a_valley_that_ends_at_a_far_row_is_followed_to_it(far):
    nl = Nl([1, 1], (X - 1.3 * Y) ** 2 - LOG, [(-INF, X + 0 * Y * Y, far)], BOUNDS)
    result, _ = solved(nl)
    assert result.status is not Status.UNBOUNDED
    assert result.objective == pytest.approx(-math.log(far), abs=0.01)


@pytest.mark.parametrize("far", [1e10, 1e12])
def test_a_slack_row_does_not_slow_the_way_to_a_far_minimum(far):
    result, _ = solved(Nl([1, 1], X / far - LOG + Y, [(2, X + Y, INF)], [(1, INF), (0, 1)]))
    assert (result.status, result.x[0]) == (Status.OPTIMAL, pytest.approx(far, rel=1e-3))
    assert result.iterations < 100


def test_a_valley_that_levels_off_is_solved_near_its_limit():
    result, _ = solved(Nl([1, 1], (X - 1.3 * Y) ** 2 + 1 + 1e6 / X, bounds=BOUNDS))
    assert result.status.solved
    assert result.objective == pytest.approx(1, abs=1e-4)


def test_one_step_beyond_the_limit_of_divergence_is_no_solution():
    """The objective falls along a turned line, and rounding hides every residual out there."""
    cos, sin = 0.7631849175246932, 0.646180146447434
    along = {0: -0.6461801464474342, 1: cos}
    nl = Nl([0, 0], (cos * X + sin * Y - 1) ** 2, [(1, 0, INF)], linear_rows={0: along})
    nl.linear_objective = {0: 6.461801464474341e-08, 1: -7.631849175246932e-08}
    assert solved(nl)[0].status is Status.UNBOUNDED
