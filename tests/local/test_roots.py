"""Solutions at which a root is 0: the tip of a norm's cone, and the foot of a concave cost."""

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import solved

from nlsolve.result import Status

X, Y, Z = variables(3)


def norm(u, v):
    return op("sqrt", u**2 + v**2)


@pytest.mark.parametrize(
    ("nl", "objective"),
    [
        (Nl([0, 0], norm(X - 1, Y - 2), bounds=[(-3, 3)] * 2), 0),
        (Nl([5, 5], norm(X - 1, Y - 2) + X / 2), 0.5),
        (Nl([3, 3], 5 - norm(X * Y - 2, Y - 2), maximise=True), 5),
        # A site that weighs more than the others together is the best place.
        (Nl([3, 3], 3 * norm(X - 1, Y - 2) + norm(X - 4, Y - 6) + norm(X + 2, Y - 6)), 10),
        (Nl([3, 3, 9], Z, [(-INF, norm(X - 1, Y - 2) - Z, 0)]), 0),
        (Nl([3, 3, 3], norm(X - 1, Y - 2) + op("abs", Z - 1) + Z * Z / 10), 0.1),
    ],
    ids=["alone", "pulled", "maximised", "weber", "epigraph", "with a kink"],
)
def test_a_norm_that_is_zero_at_the_solution(nl, objective):
    result, _ = solved(nl)
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(objective, abs=1e-6))
    assert result.x[:2] == pytest.approx([1, 2], abs=1e-6)
    assert result.iterations < 400


@pytest.mark.parametrize("sign", [1, -1])
def test_a_concave_cost_leaves_all_but_one_plant_at_zero(sign):
    cost = 3 * X**0.6 + 4 * Y**0.6 + 5 * Z**0.7
    nl = Nl([1] * 3, sign * cost, [(10, X + Y + Z, 10)], [(0, INF)] * 3, maximise=sign < 0)
    result, _ = solved(nl)
    assert result.status is Status.OPTIMAL
    vertices = 3 * 10**0.6, 4 * 10**0.6, 5 * 10**0.7  # each is a local minimum
    assert sign * result.objective == pytest.approx(vertices[result.x.argmax()], rel=1e-8)
    assert result.iterations < 300
