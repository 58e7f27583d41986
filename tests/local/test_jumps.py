"""A point that is stationary on its own side of a jump may be worse than the other side."""

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import solved

from nlsolve.result import Status

X, Y = variables(2)


def bowl_then(other, switch=X):
    return op("if", op("le", switch, 1), (X - 1) ** 2 + 4, other)


@pytest.mark.parametrize(
    ("nl", "limit"),
    [
        (Nl([3], bowl_then(X)), 1),
        (Nl([2.5], (X - 2) ** 2 + op("floor", X)), 1),
        (Nl([1.5], op("ceil", X) - (X - 2) ** 2, maximise=True), 3),
    ],
)
def test_a_limit_that_is_not_attained_is_no_solution(nl, limit):
    result, _ = solved(nl)
    assert not result.status.solved
    assert result.objective == pytest.approx(limit, abs=1e-4)
    assert "jump" in [found.kind for found in result.diagnosis]


@pytest.mark.parametrize(
    ("nl", "objective"),
    [
        (Nl([-3], bowl_then((X - 2) ** 2)), 0),
        (Nl([-3, -3], bowl_then((Y - 2) ** 2), [(0, X - Y, 0)]), 0),
        (Nl([-3], bowl_then(X + 9)), 4),
        (Nl([-3], bowl_then(X), bounds=[(-9, 1)]), 4),
        (Nl([-3, 0], bowl_then(0, X + Y) + Y**2, [(-INF, X + Y, 1)]), 4),
        (Nl([-3, 0], bowl_then(0, X + Y - 1e-9) + Y**2, [(1, X + Y, 1)]), 4),
    ],
    ids=["further down", "along a row", "higher", "past a bound", "past a limit", "off a row"],
)
def test_the_other_side_counts_only_if_it_is_feasible_and_lower(nl, objective):
    result, _ = solved(nl)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(objective, abs=1e-6))
