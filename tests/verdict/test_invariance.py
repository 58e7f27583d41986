"""No claim depends on where 0 lies, on rounding in the data, or on noise in the start."""

import math

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of, solved

import nlsolve
from nlsolve.result import Status

X, Y, Z = variables(3)
FREE, POSITIVE = (-INF, INF), (0, INF)
seeds = pytest.mark.parametrize("seed", range(12))
offsets = pytest.mark.parametrize("offset", [0, -101325, 5e6, 1.7e9])


def planted(seed, offset=0.0, limit_error=0.0, curved=True):
    """A convex model built around its solution, in which bounds and rows are active or idle."""
    rng = np.random.default_rng(seed)
    n, m = 6, 4
    best = rng.integers(1, 4, n) * (np.arange(n) >= 2) + 0.0
    a = rng.integers(-3, 4, (m, n)) + 0.0
    a[0] = [1, 1, 0, 0, 0, 0]  # a row that only the two bounds meet, whose limit is 0
    duals, z = np.array([0, 1.5, -2, 0]), np.array([1, 2, 0, 0, 0, 0])
    shift = offset * (rng.random(n) < 0.7)
    x = [v - s for v, s in zip(variables(n), shift.tolist(), strict=True)]
    slopes = a.T @ duals + z
    terms = [g * (v - b) for g, v, b in zip(slopes.tolist(), x, best.tolist(), strict=True)]
    if curved:
        terms += [op("cosh", v - b) - 1 for v, b in zip(x, best.tolist(), strict=True)]
    values = (a @ (best + shift) - limit_error).tolist()
    sides = [(-INF, 0), (0, INF), (0, 0), (-3, 2)]
    nl = Nl(
        (1 + shift).tolist(),
        op("sum", *terms),
        [(v + low, 0, v + high) for v, (low, high) in zip(values, sides, strict=True)],
        [(s, INF) for s in shift.tolist()],
        linear_rows={i: dict(enumerate(row)) for i, row in enumerate(a)},
    )
    return nl, best + shift


@seeds
@offsets
def test_a_shift_of_the_variables(seed, offset):
    nl, best = planted(seed, offset)
    result, _ = solved(nl)
    assert result.status.solved
    assert result.x - best == pytest.approx(0, abs=1e-4)


@seeds
@pytest.mark.parametrize("error", [0.1 + 0.2 - 0.3, 2.2e-16, (4e5 + 0.1) + 0.2 - (4e5 + 0.3)])
@pytest.mark.parametrize("curved", [True, False])
def test_rounding_in_the_limits(seed, error, curved):
    result, _ = solved(planted(seed, limit_error=abs(error), curved=curved)[0])
    assert result.status.solved
    assert result.objective == pytest.approx(0, abs=1e-6)


@seeds
@pytest.mark.parametrize("curved", [True, False])
@pytest.mark.parametrize("warm", [True, False])
def test_a_restart_from_the_answer(seed, curved, warm):
    problem = problem_of(planted(seed, curved=curved)[0])
    first = nlsolve.solve(problem)
    problem.x_start = first.x
    again = nlsolve.solve(problem, start=first if warm else None)
    assert again.status is Status.OPTIMAL
    assert again.objective == pytest.approx(0, abs=1e-6)
    assert again.iterations <= first.iterations + (0 if warm else 3)


@offsets
def test_the_push_from_a_bound(offset):
    def pushed(t):
        return solved(Nl([t], (X - t - 5) ** 2, [], [(t, INF)]), max_iter=0)[1].rows[0].x[0] - t

    assert 0 < pushed(offset) == pytest.approx(pushed(0), rel=1e-2)


@offsets
@pytest.mark.parametrize("presolve", [True, False])
def test_a_clash_beside_an_offset(offset, presolve):
    rows = [(12, Y - X, INF), (-INF, Y - X, 9)]
    nl = Nl([offset] * 2, X, rows, [(offset, offset + 600)] * 2)
    assert solved(nl, presolve=presolve)[0].status is Status.INFEASIBLE


@pytest.mark.parametrize("trace", [0, 1e-30, 1e-14, 1e-9])
def test_a_trace_in_the_start(trace):
    gain = op("log", 2 + X) + op("sqrt", 1 + Y)
    result, _ = solved(Nl([trace] * 2, gain, [(-INF, X + Y, 5)], [POSITIVE] * 2, maximise=True))
    assert result.x == pytest.approx([2, 3], abs=1e-6)  # where both slopes are 1/4
    assert result.iterations <= 12


def test_a_variable_that_starts_at_its_optimum():
    result, _ = solved(Nl([math.asinh(2), 0], op("cosh", X) - 2 * X + (Y - 1) ** 2))
    assert result.x == pytest.approx([math.asinh(2), 1])


@seeds
def test_a_direction_of_no_cost_is_neither_followed_nor_unbounded(seed):
    a = np.random.default_rng(seed).integers(1, 8, 3).tolist()
    e = a[0] * X - a[1] * Y + a[2] * Z
    result, _ = solved(Nl([0] * 3, 3 * e, [(-4, e, 6)], [FREE, POSITIVE, FREE]))
    assert result.objective == pytest.approx(-12)
    assert abs(result.x).max() < 1e7


@seeds
def test_a_linear_program_with_a_planted_ray_is_unbounded(seed):
    rng = np.random.default_rng(seed)
    ray, a = np.array([1, 2, 0, 0, 1.0]), rng.integers(-4, 5, (4, 5)) + 0.0
    a[:, 0] -= a @ ray
    values, cost = (a @ rng.integers(1, 4, 5)).tolist(), rng.integers(-3, 4, 5) + 0.0
    cost[0] -= cost @ ray + 1
    nl = Nl(
        [0] * 5,
        0,
        [(v - i, 0, v) for i, v in enumerate(values)],
        [FREE, POSITIVE, (0, 5), POSITIVE, POSITIVE],
        linear_rows={i: dict(enumerate(row)) for i, row in enumerate(a)},
        linear_objective=dict(enumerate(cost)),
    )
    assert solved(nl)[0].status is Status.UNBOUNDED


@pytest.mark.parametrize("method", ["automatic", "gradient-based"])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-9, 1e-12])
def test_a_tolerance_that_is_set_is_met_exactly(method, tolerance):
    nl = Nl([0, 0], -X - Y, [(-INF, X**2 + Y**2, 900)])
    result, _ = solved(nl, constr_viol_tol=tolerance, nlp_scaling_method=method)
    assert result.status is Status.OPTIMAL
    assert result.constraints[0] - 900 <= tolerance


def test_a_line_against_dates_gets_its_slope():
    days, readings = 2.46e6 + np.arange(12) / 4, np.sin(np.arange(12.0)) + np.arange(12)
    fit = op("sum", *((X + t * Y - r) ** 2 for t, r in np.c_[days, readings].tolist()))
    slope = np.polyfit(days - days[0], readings, 1)[0]
    assert solved(Nl([0, 0], fit))[0].x[1] == pytest.approx(slope, rel=1e-4)


def test_a_row_may_fix_a_variable_where_its_slope_is_infinite():
    rows = [(0, X, 0), (2, Y + op("sqrt", X) - Z, 2)]
    result, _ = solved(Nl([1] * 3, Y**2 + Z**2, rows, [POSITIVE, FREE, FREE]))
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx([0, 1, -1])


@pytest.mark.parametrize("side", [1, -1])
def test_a_start_on_a_kink_with_one_side_that_falls(side):
    result, _ = solved(Nl([0], X**2 + 3 * op("min", side * X, 0)))
    assert result.x == pytest.approx([-1.5 * side], abs=1e-6)
