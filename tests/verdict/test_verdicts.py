"""Each verdict on small models whose answers are known, at many magnitudes."""

import math

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import solved

from nlsolve.result import Status

pytestmark = pytest.mark.emulated

X, Y, Z = variables(3)
FREE, POSITIVE = (-INF, INF), (0, INF)
magnitudes = pytest.mark.parametrize("s", [1e-12, 1e-6, 1e-3, 1.0, 1e4, 1e9, 1e15])


def answer(nl, **options):
    result, _ = solved(nl, **options)
    assert result.status.solved
    return result


def near(value, rel=1e-5):
    return pytest.approx(value, rel=rel, abs=0)


@magnitudes
def test_a_linear_program_with_amounts_of_any_size(s):
    """Stock is carried forward for nothing, so all is bought in the first, cheapest period."""
    buy, keep = variables(4), [0, *variables(4, 4)]
    rows = [(3 * s, keep[t] + buy[t] - keep[t + 1], 3 * s) for t in range(4)]
    cost = op("sum", *((2 + t) * b for t, b in enumerate(buy)))
    assert answer(Nl([0] * 8, cost, rows, [POSITIVE] * 8)).objective == near(24 * s)


@magnitudes
def test_a_circle_of_any_radius(s):
    nl = Nl([0, 0], (5 * X + 12 * Y) / s, [(-INF, X**2 + Y**2, s * s if s < 1e9 else 1e18)])
    radius = min(s, 1e9)
    assert answer(nl).x == near([-5 / 13 * radius, -12 / 13 * radius])


@magnitudes
@pytest.mark.parametrize("start", [0, 1, "near"])
def test_a_misfit_in_a_variable_of_any_size(s, start):
    nl = Nl([s if start == "near" else start], (X / s - 3) ** 2 + (X / s - 4) ** 2)
    assert answer(nl).x == near([3.5 * s])


@magnitudes
def test_an_objective_of_any_size(s):
    nl = Nl([0.3] * 3, s * (X**2 + 2 * Y**2 + 4 * Z**2), [(1, X + Y + Z, 1)], [(0, 1)] * 3)
    assert answer(nl).x == near([4 / 7, 2 / 7, 1 / 7])


@magnitudes
@pytest.mark.parametrize("inside", [False, True], ids=["limit", "constant"])
def test_an_exponential_equation_of_any_size(s, inside):
    body = 1e-6 * s * op("exp", 25 * X)
    nl = Nl([0], None, [(0, body - s, 0) if inside else (s, body, s)])
    assert answer(nl).x == near([math.log(1e6) / 25])


@pytest.mark.parametrize("s", [3.7e2, 6.1e4, 2.3e7])
@pytest.mark.parametrize("method", ["automatic", "gradient-based"])
def test_rounding_in_a_huge_row_is_no_failure(s, method):
    nl = Nl([s / 9], None, [(0, 3 * X**4 - s**4 - (s / 7) ** 4, 0)], [(1, INF)])
    root = ((s**4 + (s / 7) ** 4) / 3) ** 0.25
    assert answer(nl, nlp_scaling_method=method).x == near([root])


@pytest.mark.parametrize("s", [1e-25, 1e22, 3e30])
def test_a_root_beyond_ipopts_limit_of_divergence(s):
    assert answer(Nl([s / 3], None, [(2, X / s, 2)], [POSITIVE])).x == near([2 * s])


@pytest.mark.parametrize("big", [1e4, 1e7, 1e9, 1e12])
def test_the_relaxation_does_not_open_a_closed_big_m(big):
    rows = [(-INF, X - big * Y, 0), (-INF, Y, 0)]
    assert answer(Nl([0, 0], (X - 7) ** 2, rows, [(0, 50), (0, 1)])).objective == near(49)


@pytest.mark.parametrize("s", [1e-4, 1.0, 1e3])
def test_the_relaxation_does_not_widen_a_cusp(s):
    nl = Nl([3 * s, s], (X**2 + Y**2) / s**2, [(-INF, (X + Y - 2 * s) ** 2, 0)])
    assert answer(nl).objective == near(2)


@pytest.mark.parametrize("price", [1e3, 1e6, 1e9, 1e12])
def test_a_huge_price_on_an_unused_slack_excuses_nothing(price):
    rows = [(-INF, X - Z, 1), (-INF, Y - Z, 1)]
    nl = Nl([0] * 3, (X - 3) ** 2 + (Y - 0.5) ** 2 + price * Z, rows, [POSITIVE] * 3)
    result = answer(nl)
    assert result.objective == near(4)
    assert result.x[:2] == near([1, 0.5], 1e-4)


def test_the_whole_duality_gap_is_small():
    n = 4000
    slopes = np.linspace(-1, 1, n) / n
    nl = Nl([0] * n, 0, [], [(0, 1)] * n, linear_objective=dict(enumerate(slopes.tolist())))
    assert answer(nl).objective == near(slopes[slopes < 0].sum(), 1e-6)


@pytest.mark.parametrize("smoothing", [1e-6, 1e-10, 1e-14])
def test_a_smoothed_norm_is_not_unbounded(smoothing):
    nl = Nl([0, 0], 2 + op("sqrt", smoothing + (X - 0.3) ** 2 + (Y + 1.7) ** 2))
    assert answer(nl).objective == near(2 + math.sqrt(smoothing))


@pytest.mark.parametrize("feature", [800, 1e4, 1e7])
def test_a_start_that_overflows(feature):
    loss = 2 * op("log", 1 + op("exp", -feature * X)) + op("log", 1 + op("exp", feature * X))
    assert answer(Nl([1], loss)).x == near([math.log(2) / feature], 1e-4)


@pytest.mark.parametrize("s", [1e-3, 1.0, 1e3])
def test_a_start_without_slope_or_curvature(s):
    nl = Nl([0] * 3, X * Y * Z, [(-INF, X**2 + Y**2 + Z**2, 12 * s * s)], maximise=True)
    assert answer(nl).objective == near(8 * s**3)


def test_a_flat_minimum_is_left_alone():
    assert answer(Nl([0], X**4)).x == [0]


@pytest.mark.parametrize("s", [1e-2, 1.0, 1e3])
def test_a_symmetric_start_does_not_end_where_both_factors_vanish(s):
    gain = 6 * (X + Y) / s - (X**2 + Y**2) / s**2
    nl = Nl([0, 0], gain, [(0, X * Y, 0)], [(0, 10 * s)] * 2, maximise=True)
    assert answer(nl).objective == near(9)


@pytest.mark.parametrize(
    "nl",
    [
        *(Nl([1, 1], X, [(-gap, X**2 + Y**2, -gap)]) for gap in (1e-3, 1e-6, 1e-7)),
        Nl([1, 1], X * X, [(1, X + Y, 1), (1 + 1e-6, X + Y, 1 + 1e-6)]),
        Nl([0, 0], X, [(-INF, X + Y, 1e-9), (3e-9, X + Y, INF)], [POSITIVE] * 2),
        Nl([0, 0], X, [(-INF, X + Y, 1e9), (1.001e9, X + Y, INF)], [POSITIVE] * 2),
        Nl([0, 0], -1 * X, [(1, X - Y, 1), (2, X - Y, 2)]),
    ],
)
def test_infeasible(nl):
    assert solved(nl)[0].status is Status.INFEASIBLE


@pytest.mark.parametrize("gap", [1e-9, 1e-10])
def test_a_gap_below_tol_is_at_best_acceptable(gap):
    result, _ = solved(Nl([1, 1], X, [(-gap, X**2 + Y**2, -gap)]))
    assert result.status in (Status.INFEASIBLE, Status.ACCEPTABLE)


@pytest.mark.parametrize(
    "nl",
    [
        *(Nl([0] * 3, -slope * (X + Y), [(2, X - Y + Z, 2), (-1, Z, 1)]) for slope in (1, 1e-9)),
        *(Nl([1, 1], -1 * X, [(-INF, s * X**2 - Y, 0)]) for s in (1e-4, 1, 1e4)),
        Nl([1, 0], -1 * Y, [(0, op("sqrt", X) - Y, INF)], [POSITIVE, FREE]),
        Nl([1, 1], -1 * X, [(1, X * Y, 1)]),
        Nl([1], -1 * op("log", X), [], [(1, INF)]),
        Nl([1], -1 * op("exp", X)),
    ],
)
def test_unbounded(nl):
    assert solved(nl)[0].status is Status.UNBOUNDED


@pytest.mark.parametrize(
    "nl",
    [
        Nl([1], 1 / X, [], [(1, INF)]),
        Nl([1], op("exp", -1 * X)),
        Nl([1], -1 * op("exp", X), [(-INF, X, 90)]),
        Nl([1], 1e-90 * X**4 - X),
        Nl([0, 0], -1 * X, [(0, Y - X, INF), (-INF, Y - (1 - 1e-7) * X, 1)]),
    ],
)
def test_a_large_value_is_not_unboundedness(nl):
    assert solved(nl)[0].status is not Status.UNBOUNDED


def test_a_distant_feasible_set_is_not_infeasibility():
    nl = Nl([0, 0], X, [(1, Y - X, INF), (-INF, Y - (1 + 1e-6) * X, 0)])
    assert answer(nl).objective == near(1e6)


@pytest.mark.parametrize("cos", [0.2, 0.58, 0.91, 0.92, 0.96])
@pytest.mark.parametrize("slope", [1e-6, 1e-7, 1e-8])
def test_the_floor_of_a_valley_that_falls_for_ever_has_no_optimum(cos, slope):
    sin = math.sqrt(1 - cos**2)
    floor = slope * sin * X - slope * cos * Y
    nl = Nl([0, 0], op("sum", cos * X, sin * Y, -1) ** 2 + floor, [(1, cos * Y - sin * X, INF)])
    assert not solved(nl)[0].status.solved
