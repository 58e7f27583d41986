"""The method on models whose answers are known."""

import math
from itertools import pairwise

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, both_filters, hs071, solved

import nlsolve
from nlsolve.options.table import Options
from nlsolve.result import Status
from nlsolve.solver import solve

X, Y, Z = variables(3)
ROSENBROCK = Nl([-1.2, 1], 100 * (Y - X**2) ** 2 + (1 - X) ** 2)


def test_the_preset_follows_ipopt_row_for_row():
    """The rows are those of Ipopt 3.14.19 on the same model."""
    _, log = solved(hs071(), method="ipopt")
    objectives = [16.109693, 16.982239, 17.318411, 16.849424, 17.051199, 17.011979, 17.014271]
    assert [row.objective for row in log.rows[:7]] == pytest.approx(objectives, abs=1e-6)
    mus = [-1.0, -1.0, -1.0, -1.7, -1.7, -3.8, -3.8, -5.7, -8.6]
    assert [round(math.log10(row.mu), 1) for row in log.rows] == mus
    assert log.rows[0].dual_infeasibility == pytest.approx(0.528, abs=1e-3)
    assert log.rows[1].step.alpha_dual == pytest.approx(0.0719, abs=1e-4)
    assert log.letters == "fhhhhhhh"


@pytest.mark.parametrize("options", [{"filter": "classic"}, {}, {"method": "paper"}])
def test_hs071(options):
    result, log = solved(hs071(), **options)
    solution = result
    assert result.status is Status.OPTIMAL
    assert solution.objective == pytest.approx(17.0140173, abs=1e-7)
    assert solution.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)
    assert solution.duals == pytest.approx([0.55229366, -0.16146856], abs=1e-6)
    assert solution.z_lower[0] == pytest.approx(1.0878712, abs=1e-6)
    single = all(row.step.alpha_dual == row.step.alpha_primal for row in log.rows)
    assert single == (options == {"method": "paper"})


@both_filters
@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("hs071", 17.0140173),
        ("rosenbrock", 0),
        ("box", 4),
        ("dice", 1.6135811),  # this one and the last two are Ipopt's values
        ("robot_arm", 0),
        ("decay_fit", 0),
        ("chain", -0.9111760),  # with bound_relax_factor=0
        ("oscillator", 3.6207552),
    ],
)
def test_samples(name, objective, filter_name):
    result = solve(nlsolve.read(SAMPLES / f"{name}.nl"), Options(filter=filter_name))
    assert result.status is Status.OPTIMAL
    assert result.objective == pytest.approx(objective, abs=2e-6)


@both_filters
@pytest.mark.parametrize("sign", [1, -1])
def test_signs_of_the_multipliers(sign, filter_name):
    """∇f = Jᵀy + zL + zU in both senses. The third variable is fixed."""
    objective = sign * ((X - 3) ** 2 + (Y + 2) ** 2 + 5 * Z + (variables(4)[3] - 9) ** 2)
    bounds = [(-INF, INF), (0, INF), (1, 1), (0, 4)]
    nl = Nl([0] * 4, objective, [(-INF, X + Z, 2), (-5, Y, 5)], bounds, maximise=sign < 0)
    solution = solved(nl, filter=filter_name)[0]
    assert solution.x == pytest.approx([1, 0, 1, 4], abs=1e-6)
    assert sign * solution.duals == pytest.approx([-4, 0], abs=1e-6)
    assert sign * solution.z_lower == pytest.approx([0, 4, 9, 0], abs=1e-6)
    assert sign * solution.z_upper == pytest.approx([0, 0, 0, -10], abs=1e-6)


@both_filters
def test_a_domain_error_shortens_the_step(filter_name):
    """From 5, Newton's step for x − log x lands at −15."""
    result, log = solved(Nl([5], X - op("log", X)), filter=filter_name)
    assert log.rows[1].step.alpha_primal == 0.125
    assert result.x == pytest.approx([1])


@both_filters
def test_an_undefined_gradient_shortens_the_step_too(filter_name):
    """The full step lands on 1, where the value exists but the slope does not."""
    spike = op("if", op("eq", X, 1), op("sqrt", X - 1), 0)
    _, log = solved(Nl([3], (X - 1) ** 2 + spike), filter=filter_name, max_iter=1)
    assert log.rows[1].step.alpha_primal == 0.5


@both_filters
def test_negative_curvature_is_corrected(filter_name):
    result, log = solved(Nl([0.1], X**4 - 2 * X**2), filter=filter_name)
    assert log.rows[1].step.regularization > 4 - 12 * 0.1**2
    assert result.x == pytest.approx([1])


def test_second_order_correction_overcomes_the_maratos_effect():
    start = [math.cos(0.5), math.sin(0.5)]
    nl = Nl(start, 2 * (X**2 + Y**2 - 1) - X, [(1, X**2 + Y**2, 1)])
    with_it, without = (solved(nl, filter="classic", max_soc=count)[1] for count in (4, 0))
    assert (with_it.letters[0], with_it.rows[1].step.alpha_primal) == ("F", 1)
    assert without.rows[1].step.alpha_primal < 1


@both_filters
def test_restoration_solves_the_example_of_waechter_and_biegler(filter_name):
    """No method that only shortens Newton steps gets past the bounds here."""
    rows = [(-1, X**2 - Y, -1), (1, X - Z, 1)]
    nl = Nl([-2, 3, 1], X, rows, [(-INF, INF), (0, INF), (0, INF)])
    result, log = solved(nl, method="ipopt", filter=filter_name)
    assert any(row.restoration for row in log.rows)
    assert [row.number for row in log.rows] == list(range(result.iterations + 1))
    assert result.x == pytest.approx([1, 2, 0], abs=1e-6)


def test_the_watchdog_takes_full_steps_and_returns_if_they_fail():
    """Far from 0, Newton's step for √(1 + x²) always overshoots."""
    nl = Nl([10], op("sqrt", 1 + X**2))
    options = {"watchdog_shortened_iter_trigger": 1, "watchdog_trial_iter_max": 2}
    result, log = solved(nl, filter="classic", **options)
    assert log.letters[1:3] == "ww"
    assert log.rows[3].objective > log.rows[1].objective > log.rows[4].objective
    assert result.x == pytest.approx([0], abs=1e-7)
    assert "w" not in solved(nl, filter="classic", watchdog_shortened_iter_trigger=0)[1].letters


def test_the_fallback_takes_over_where_the_kkt_filter_would_crawl():
    """The Jacobian vanishes at the solution, so y grows without limit and θ with it."""
    nl = Nl([1, 0], (Y - 1) ** 2, [(0, X**2, 0), (0, X**3, 0)])
    (result, log), (_, plain) = (
        solved(nl, kkt_step="single", root_finding=False, max_iter=300, **more)
        for more in ({}, {"kkt_fallback_step": 0})
    )
    assert result.status is Status.OPTIMAL
    assert "k" in log.letters
    assert "k" not in plain.letters
    assert len(log.rows) < len(plain.rows)


def test_mu_is_raised_out_of_a_jam():
    """A discretised beam buckles away from a saddle, against a wall of bounds."""
    n = 150
    h, (t, x) = 1 / n, (variables(n + 1, first) for first in (0, n + 1))
    slopes = [(t[i + 1] - t[i]) ** 2 / h + 350 * h * op("cos", t[i]) for i in range(n)]
    rows = [(0, x[i + 1] - x[i] - h * op("sin", t[i]), 0) for i in range(n)]
    bounds = [side for b in (1, 0.05) for side in [(0, 0), *[(-b, b)] * (n - 1), (0, 0)]]
    nl = Nl([0.05 * math.cos(i * h) for i in range(n + 1)] * 2, op("sum", *slopes), rows, bounds)
    options = {"mu_init": 1e-2, "barrier_tol_factor": 1e5}
    (result, log), (_, plain) = (
        solved(nl, method="ipopt", mu_jam_trigger=trigger, **options) for trigger in (8, 0)
    )
    assert result.status is Status.OPTIMAL
    assert any(after.mu > before.mu for before, after in pairwise(log.rows))
    assert all(after.mu <= before.mu for before, after in pairwise(plain.rows))
    assert len(log.rows) < len(plain.rows)


def test_tiny_steps_end_a_solve_that_rounding_has_stalled():
    result, log = solved(Nl([1], (X * X - 2) ** 2), tol=1e-300, acceptable_iter=0)
    assert log.letters.count("T") > 0
    assert result.status.solved
    assert result.x == pytest.approx([math.sqrt(2)], abs=1e-15)


def test_acceptable_termination():
    result, log = solved(Nl([2], (X - 1) ** 4), tol=1e-300, acceptable_iter=3)
    assert result.status is Status.ACCEPTABLE
    assert all(row.dual_infeasibility <= 1e-6 for row in log.rows[-3:])
    longer, _ = solved(Nl([2], (X - 1) ** 4), tol=1e-300, acceptable_iter=5)
    assert longer.iterations == result.iterations + 2


@both_filters
def test_local_infeasibility(filter_name):
    nl = Nl([1, 1], X, [(-INF, X**2 + Y**2, 1), (3, X + Y, INF)])
    result, _ = solved(nl, filter=filter_name, presolve=False)
    assert result.status is Status.INFEASIBLE
    assert result.x == pytest.approx([math.sqrt(0.5)] * 2, abs=1e-4)


@both_filters
def test_divergence(filter_name):
    result, _ = solved(Nl([1], -(X**2), bounds=[(0, INF)]), filter=filter_name)
    assert result.status is Status.UNBOUNDED


@pytest.mark.parametrize(
    ("options", "status", "iterations"),
    [
        ({"max_iter": 3}, Status.ITERATION_LIMIT, 3),
        ({"max_iter": 0}, Status.ITERATION_LIMIT, 0),
        ({"max_cpu_time": 1e-12}, Status.CPU_TIME_LIMIT, 0),
        ({"max_wall_time": 1e-12}, Status.WALL_TIME_LIMIT, 0),
    ],
)
def test_limits(options, status, iterations):
    result, _ = solved(ROSENBROCK, **options)
    assert (result.status, result.iterations) == (status, iterations)


def test_gradient_based_scaling_caps_the_first_gradient():
    nl = Nl([1], 1e6 * X**2)
    assert solved(nl)[1].rows[0].dual_infeasibility == pytest.approx(100)
    assert solved(nl, nlp_scaling_method="none")[1].rows[0].dual_infeasibility == 2e6


def test_scaling_does_not_hide_a_large_gradient():
    """Scaled by 1e-8, the gradient passes tol while it is still about 1."""
    result, _ = solved(Nl([1e4], X**4))
    assert result.status.solved
    assert abs(4 * result.x[0] ** 3) <= 1e-4


@both_filters
def test_relaxed_bounds_do_not_hide_a_violated_row(filter_name):
    """x would end 1e-8 below its bound, and moving it back would break the row by 0.1."""
    nl = Nl([1, 1], Y + X, [(0, Y - 1e7 * X, 0)], [(0, INF), (-INF, INF)])
    result, _ = solved(nl, filter=filter_name)
    x, y = result.x
    assert result.status is Status.OPTIMAL
    assert x >= 0
    assert abs(y - 1e7 * x) <= 1e-4


@pytest.mark.parametrize(
    ("nl", "status"),
    [
        (Nl([0], X, bounds=[(3, 2.5)]), Status.INFEASIBLE),
        (Nl([0], X, [(3, X, 2.5)]), Status.INFEASIBLE),
        (Nl([0], X**2, [(0, X, 5)], [(2, 2)]), Status.OPTIMAL),
        (Nl([0], X**2, [(0, X, 1)], [(2, 2)]), Status.INFEASIBLE),
        (Nl([0], op("log", X), bounds=[(0, 0)]), Status.INVALID_NUMBER),
        (Nl([], 7), Status.OPTIMAL),
        (Nl([1], op("log", -1 - X**2)), Status.INVALID_NUMBER),
    ],
)
def test_models_that_need_no_iteration(nl, status):
    result, _ = solved(nl)
    assert (result.status, result.iterations) == (status, 0)


def test_a_fixed_variable_may_sit_where_its_own_derivative_is_undefined():
    result, _ = solved(Nl([0, 0], op("sqrt", X) + (Y - 2) ** 2, bounds=[(0, 0), (-INF, INF)]))
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx([0, 2])


def test_huge_bounds_and_free_rows_are_no_constraints():
    result, _ = solved(Nl([0], (X - 2) ** 2, [(-1e19, X**3, 1e20)], [(-1e19, 1e19)]))
    assert result.x == pytest.approx([2])
    assert result.duals == pytest.approx([0], abs=1e-8)


@both_filters
@pytest.mark.parametrize("seed", range(10))
def test_random_convex_programs_built_around_their_solution(seed, filter_name):
    random = np.random.default_rng(seed)
    n, m = 8, 5
    best, a = random.normal(size=n), random.normal(size=(m, n))
    duals = random.uniform(0.5, 2, m) * [1, -1, 0, 1, -1]  # lower, upper, idle, two equalities
    centre = best - a.T @ duals / 2  # so that ∇f = Aᵀ·duals at `best`
    x, values = variables(n), (a @ best).tolist()
    sides = [(0, INF), (-INF, 0), (-1, 1), (0, 0), (0, 0)]
    nl = Nl(
        start=random.normal(size=n).tolist(),
        objective=op("sum", *((v - c) ** 2 for v, c in zip(x, centre.tolist(), strict=True))),
        rows=[(v + lower, 0, v + upper) for v, (lower, upper) in zip(values, sides, strict=True)],
        linear_rows={i: dict(enumerate(row)) for i, row in enumerate(a)},
    )
    solution = solved(nl, filter=filter_name)[0]
    assert solution.x == pytest.approx(best, abs=1e-6)
    assert solution.duals == pytest.approx(duals, abs=1e-6)
