"""The core, against derivatives worked out by hand."""

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, problem_of

import nlsolve
from nlsolve import ModelError, OptionError, Sensitivity, SensitivityError

X, Y, Z, P = variables(4)
FREE = (-INF, INF)
both_senses = pytest.mark.parametrize("sign", [1, -1])


def sensitivity(nl, **options):
    problem = problem_of(nl)
    return Sensitivity(problem, nlsolve.solve(problem, **options), **options)


def kinds(found):
    return {cause.kind for cause in found.causes}


def dispatch(sign=1, x_unit=1.0, row_unit=1.0, money=1.0):
    """With X < 320: X = (2d + 10P − 400)/3 and Y = d − 100 − X, at a marginal cost of 20 + X/10."""
    coal = x_unit * X
    cost = 20 * coal + 0.05 * coal**2 + P * Y + 0.1 * Y**2 + 5 * Z
    return Nl(
        [0, 0, 0, 30],
        sign * money * cost,
        [(500 * row_unit, row_unit * (coal + Y + Z), INF), (-INF, Y - Z, 1000)],
        [(0, 320 / x_unit), (0, 400), (0, 100), (30, 30)],
        maximise=sign < 0,
    )


@both_senses
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tol": 1e-4},
        {"nlp_scaling_method": "none"},
        {"hessian_approximation": "limited-memory"},
    ],
)
def test_a_row_a_fixed_variable_and_an_inactive_row(sign, options):
    found = sensitivity(dispatch(sign), **options).derivatives(["_scon[1]", 3, "_scon[2]"])
    assert not found.causes
    assert found.values.tolist() == [500, 30, 1000]
    expected = np.array([[2, 10, 0], [1, -10, 0], [0, 0, 0], [0, 3, 0]]) / 3
    assert found.x == pytest.approx(expected, abs=1e-9)
    assert found.constraints == pytest.approx(np.array([[3, 0, 0], [1, -10, 0]]) / 3, abs=1e-9)
    assert found.objective == pytest.approx(sign * np.array([50, 100, 0]))
    price = sign * np.array([1 / 15, 1 / 3, 0])
    assert found.duals == pytest.approx(np.array([price, [0, 0, 0]]))
    assert found.z_upper[2] == pytest.approx(-price)
    assert found.z_lower[3] == pytest.approx(sign * expected[1])


@pytest.mark.parametrize("units", [(1e6, 1e-7, 1e5), (1e-6, 1e6, 1e-8), (1e-5, 1e-5, 1e9)])
def test_units_change_neither_the_verdict_nor_the_answer(units):
    found = sensitivity(dispatch(1, *units)).derivatives([4])
    assert not found.causes
    assert found.x[:2, 0] * [units[0], 1] * units[1] == pytest.approx([2 / 3, 1 / 3])


@both_senses
def test_the_curvature_of_a_row_counts(sign):
    """The point of x² + y² ≤ r nearest to (3, 4) is √r·(0.6, 0.8), with a dual of 1 − 5/√r."""
    distance = (X - 3) ** 2 + (Y - 4) ** 2
    nl = Nl([0, 0], sign * distance, [(-INF, X**2 + Y**2, 4)], maximise=sign < 0)
    found = sensitivity(nl).derivatives([2])
    assert found.x[:, 0] == pytest.approx([0.15, 0.2], rel=1e-9)
    assert found.duals[0, 0] == pytest.approx(sign * 5 / 16, rel=1e-9)


def test_a_start_at_the_solution_of_equations():
    found = sensitivity(Nl([2, 3], None, [(6, X * Y, 6), (1, Y - X, 1)])).derivatives([2, 3])
    assert found.x == pytest.approx(np.linalg.inv([[3, 2], [-1, 1]]))


def test_a_weakly_active_bound_spoils_only_the_parameter_that_moves_it():
    nl = Nl([1, 0, 0], (X - Y) ** 2 + Z**2, [(0, Y, 0), (1, Z, 1)], [(0, INF), FREE, FREE])
    analysis = sensitivity(nl)
    found = analysis.derivatives([3, 4])
    assert found.causes == (("weakly_active", ("_svar[1]",), "_scon[1]"),)
    assert np.isnan(found.x[:, 0]).all()
    assert found.x[:, 1] == pytest.approx([0, 0, 1])
    assert [analysis.estimate({3: y}).x[0] for y in (-2, 2)] == pytest.approx([0, 2])


def test_dependent_rows_cannot_move_apart_and_have_no_duals_of_their_own():
    rows = [(0.3, 0.1 * X + 0.2 * Y, 0.3), (0.9, 0.3 * X + 0.6 * Y, 0.9), (0, Z, 0)]
    found = sensitivity(Nl([0, 0, 0], (X - Z) ** 2 + Y**2, rows)).derivatives([3, 5])
    assert kinds(found) == {"dependent"}
    assert set(found.causes[0].names) == {"_scon[1]", "_scon[2]"}
    assert np.isnan([*found.x[:, 0], found.objective[0], *found.duals[:2, 1]]).all()
    assert found.x[:, 1] == pytest.approx([0.8, -0.4, 1])


@pytest.mark.parametrize(
    "flat", [(X + Y - Z) ** 2, (X**2 + Y**2 - Z) ** 2, (X - Z) ** 4 + 2 * (Y + X) ** 4]
)
def test_a_flat_minimum_leaves_its_variables_undetermined(flat):
    nl = Nl([2, 1, 0, 0], flat + (P - 3 * Z) ** 2, [(1, Z, 1)])
    found = sensitivity(nl).derivatives([4])
    assert kinds(found) == {"singular"}
    assert set(found.causes[0].names) == {"_svar[1]", "_svar[2]"}
    assert np.isnan(found.x[:2]).all()
    assert np.isnan(found.x[3, 0]) or found.x[3, 0] == pytest.approx(3)


def test_what_does_not_depend_on_a_flat_direction_is_still_given():
    """Y is any number. Z = P·Y is 0 for all, but its derivative is Y."""
    nl = Nl([0, 2, 0, 0], (X - 3 * P) ** 2, [(0, Z - P * Y, 0)], [FREE] * 3 + [(0, 0)])
    found = sensitivity(nl).derivatives([3])
    assert found.x[:, 0] == pytest.approx([3, np.nan, np.nan, 1], nan_ok=True)
    assert "singular" in kinds(found)


def test_a_stationary_point_that_is_no_minimum_is_refused():
    with pytest.raises(SensitivityError, match="indefinite"):
        sensitivity(Nl([0, 0], X**2 - Y**2), retry=False)


@pytest.mark.parametrize("corner", [op("abs", X), op("max", X, 0) ** 2 + X**2])
def test_a_kink_at_the_answer_is_refused(corner):
    problem = problem_of(Nl([0, 0], corner + (Y - 1) ** 2))
    smooth = nlsolve.solve(problem_of(Nl([0, 0], X**2 + (Y - 1) ** 2)))
    with pytest.raises(SensitivityError, match=r"jump at the answer \(_svar\[1\]\)"):
        Sensitivity(problem, smooth)


def test_complementarity_is_refused():
    problem = nlsolve.read(SAMPLES / "nonsmooth/leader.nl")
    with pytest.raises(ModelError, match="complementarity"):
        Sensitivity(problem, nlsolve.solve(problem))


def test_a_kink_elsewhere_does_no_harm():
    nl = Nl([3, 0], op("abs", X) + (X - Y) ** 2, [(5, Y, 5)])
    assert sensitivity(nl).derivatives([2]).x[:, 0] == pytest.approx([1, 1])


@pytest.mark.parametrize("target", [op("abs", Y), op("floor", Y)])
def test_a_parameter_at_a_kink_or_a_jump(target):
    found = sensitivity(Nl([1, 0], None, [(0, X - target, 0)], [FREE, (0, 0)])).derivatives([1])
    assert kinds(found) == {"kink"}
    assert np.isnan(found.x).all()


def test_a_trace_amount_in_a_logarithm():
    """X = e⁻³⁰·Y at the minimum."""
    energy = X * op("log", X) + Y * op("log", Y) + 30 * X
    found = sensitivity(Nl([1, 1], energy, [(1, X + Y, 1)], [(0, 4)] * 2)).derivatives([2])
    assert found.x[:, 0] == pytest.approx([0, 1], abs=1e-8)


def test_a_parameter_in_which_the_model_has_no_slope():
    nl = Nl([1, 0, 2], (X - op("sqrt", Y) - Z) ** 2, bounds=[FREE, (0, 0), (2, 2)])
    found = sensitivity(nl).derivatives([1, 2])
    assert kinds(found) == {"undefined"}
    assert found.x[0] == pytest.approx([np.nan, 1], nan_ok=True)


@pytest.mark.parametrize(
    ("demand", "within", "x", "price"),
    [
        (560, False, [340, 120, 100], 54),
        (560, True, [320, 140, 100], 58),
        (150, True, [50, 0, 100], 25),
        (60, True, [0, 0, 60], 5),
        (-10, True, [0, 0, 0], 0),
    ],
)
def test_the_estimate_of_a_quadratic_program_is_its_solution(demand, within, x, price):
    found = sensitivity(dispatch()).estimate({4: demand}, within_bounds=within)
    assert found.x[:3] == pytest.approx(x, abs=1e-7)
    assert found.duals[0] == pytest.approx(price, abs=1e-7)
    marginal = np.array([20 + 0.1 * x[0], 30 + 0.2 * x[1], 5])
    assert (found.z_lower + found.z_upper)[:3] == pytest.approx(marginal - price, abs=1e-7)


def test_there_is_no_estimate_beyond_what_is_feasible():
    with pytest.raises(SensitivityError, match="no solution at the new values"):
        sensitivity(dispatch()).estimate({4: 821}, within_bounds=True)


@both_senses
def test_the_reduced_hessian(sign):
    squares = (X - 1) ** 2 + (Y - 2) ** 2 + (Z - 3) ** 2
    nl = Nl([0, 0, 0], sign * squares, [(0, X + 2 * Y + 3 * Z, 0)], maximise=sign < 0)
    analysis = sensitivity(nl)
    found = analysis.reduced_hessian([1, 2])
    assert found.matrix == pytest.approx(np.array([[10, 12], [12, 20]]))
    assert found.inverse == pytest.approx(np.array([[10, -6], [-6, 5]]) / 28)
    assert found.eigenvalues == pytest.approx([2, 28])
    too_many = analysis.reduced_hessian([0, 1, 2])
    assert kinds(too_many) == {"not_independent"}
    assert np.isnan(too_many.matrix).all()


TIMES, HEIGHTS = [0.0, 1.0, 2.0, 3.0, 5.0], [1.1, 2.9, 5.3, 6.8, 11.2]


def line_fit(offset=Y, **more):
    misses = ((X * t + offset - h) ** 2 for t, h in zip(TIMES, HEIGHTS, strict=True))
    return Nl(**{"start": [0, 0], "objective": op("sum", *misses)} | more)


def test_the_covariance_of_a_line_is_that_of_linear_regression():
    analysis = sensitivity(line_fit())
    values, expected = np.polyfit(TIMES, HEIGHTS, 1, cov=True)
    found, errors = analysis.covariance([0, 1], observations=5), np.sqrt(expected.diagonal())
    assert found.values == pytest.approx(values)
    assert found.matrix == pytest.approx(expected)
    assert found.standard_errors == pytest.approx(errors)
    assert found.correlations == pytest.approx(expected / np.outer(errors, errors))
    unscaled = np.polyfit(TIMES, HEIGHTS, 1, cov="unscaled")[1]
    assert analysis.covariance([0, 1], variance=4).matrix == pytest.approx(4 * unscaled)
    with pytest.raises(SensitivityError, match="leave nothing"):
        analysis.covariance([0], observations=2)
    with pytest.raises(OptionError, match="either"):
        analysis.covariance([0])


def test_a_fit_that_cannot_tell_two_variables_apart():
    analysis = sensitivity(line_fit(Y + Z, start=[0, 0, 0]))
    with pytest.raises(SensitivityError, match="singular"):
        analysis.covariance([0, 1], observations=5)
    slope = np.polyfit(TIMES, HEIGHTS, 1, cov="unscaled")[1][0, 0] ** 0.5
    found = analysis.covariance([0, 1], variance=1)
    assert found.standard_errors == pytest.approx([slope, np.nan], nan_ok=True)


def test_a_variable_on_a_bound_has_no_standard_error():
    found = sensitivity(line_fit(bounds=[FREE, (-INF, 0)])).covariance([0, 1], variance=1)
    assert kinds(found) == {"at_bound"}
    assert found.standard_errors == pytest.approx([39**-0.5, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["demnd"], "Did you mean demand"),
        (["coal"], "not fixed"),
        (["demand", "_scon[1]"], "twice"),
        ([5], "no index"),
    ],
)
def test_what_is_no_parameter(keys, words):
    problem = nlsolve.read(SAMPLES / "dispatch.nl")
    with pytest.raises(ModelError, match=words):
        Sensitivity(problem, nlsolve.solve(problem)).derivatives(keys)


def test_a_result_that_is_no_solution_of_the_problem():
    with pytest.raises(SensitivityError, match="not solved"):
        sensitivity(dispatch(), max_iter=1)
    with pytest.raises(ModelError, match="another size"):
        Sensitivity(problem_of(dispatch()), nlsolve.solve(problem_of(line_fit())))


def test_a_problem_of_functions_needs_its_hessian():
    given = {"x_start": [1.0], "objective": lambda x: x @ x, "gradient": lambda x: 2 * x}
    problem = nlsolve.CallbackProblem(**given, hessian=lambda x, weight, y: [[2 * weight]])
    result = nlsolve.solve(problem)
    assert Sensitivity(problem, result).reduced_hessian([0]).matrix[0, 0] == pytest.approx(2)
    with pytest.raises(ModelError, match="second derivatives"):
        Sensitivity(nlsolve.CallbackProblem(**given), result)
