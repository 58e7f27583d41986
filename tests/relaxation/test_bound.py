"""The bound from multipliers, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from nlsolve.relaxation._bound import safe_bound
from nlsolve.relaxation.program import Rows

pytestmark = pytest.mark.emulated


def rows_of(matrix, lower, upper):
    places = np.nonzero(matrix)
    return Rows(*places, matrix[places], np.array(lower, float), np.array(upper, float))


@pytest.mark.parametrize("seed", range(30))
def test_it_is_just_under_the_exact_value(seed):
    rng, exact = np.random.default_rng(seed), np.vectorize(Fraction, [object])

    def draw(*shape):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-12, 13, shape)

    matrix, y, limits, box = draw(4, 5), draw(4), np.sort(draw(2, 4), 0), np.sort(draw(2, 5), 0)
    costs = matrix.T @ y  # so that the reduced costs are nothing but rounding
    reduced = exact(costs) - exact(matrix).T @ exact(y)
    value = (exact(limits) * exact(y)).min(0).sum() + (exact(box) * reduced).min(0).sum()
    size = np.abs(limits * y).sum() + np.abs(box).max(0) @ np.abs(matrix.T) @ np.abs(y)
    bound = safe_bound(rows_of(matrix, *limits), tuple(box), costs, y)
    assert value - 1e-13 * size <= Fraction(bound) <= value


def test_a_free_column_must_cancel_exactly():
    rows, free = (
        rows_of(np.array([[3.0]]), [6], [np.inf]),
        (np.array([-np.inf]), np.array([np.inf])),
    )
    assert safe_bound(rows, free, np.array([1.5]), [0.5]) == pytest.approx(3)
    assert safe_bound(rows, free, np.array([1.0]), [1 / 3]) == -np.inf


def test_a_ray_proves_only_a_real_clash():
    box = np.zeros(2), np.ones(2)
    assert safe_bound(rows_of(np.ones((1, 2)), [2.001], [np.inf]), box, None, [1.0]) > 0
    assert safe_bound(rows_of(np.ones((1, 2)), [2], [np.inf]), box, None, [1.0]) <= 0
