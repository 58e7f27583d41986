"""Covariances of both kinds, against SciPy, NumPy and formulas."""

import json

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import needs_asl, problem_of, run
from scipy.optimize import curve_fit

import nlsolve
from nlsolve import ModelError, Sensitivity, SensitivityError
from nlsolve.ampl.nl import parse_nl
from nlsolve.sensitivity.squares import count_squares

A, B, C = variables(3)
FREE = (-INF, INF)
TIMES = np.arange(1.0, 13.0)
NOISE = np.random.default_rng(1).normal(size=20)
HEIGHTS = 5 * np.exp(-0.3 * TIMES) + 0.3 * NOISE[:12]
DEVIATIONS = 1 + TIMES / 6

both_kinds = pytest.mark.parametrize("gauss_newton", [False, True])
all_forms = pytest.mark.parametrize("form", ["written out", "residuals", "predictions"])


def sensitivity(nl, **options):
    problem = problem_of(nl, **options)
    return Sensitivity(problem, nlsolve.solve(problem))


def kinds(found):
    return {cause.kind for cause in found.causes}


def fit(models, heights, start, form="written out", bounds=None, deviations=None, sign=1):
    """In two of the forms, rows define a further variable for each observation."""
    more, heights = variables(len(models), len(start)), heights.tolist()
    triples = list(zip(models, heights, more, strict=True))
    misses, rows = {
        "written out": ([model - h for model, h, _ in triples], []),
        "residuals": (more, [(h, model + v, h) for model, h, v in triples]),
        "predictions": ([v - h for _, h, v in triples], [(0, m - v, 0) for m, _, v in triples]),
    }[form]
    variances = [1.0] * len(models) if deviations is None else (deviations**2).tolist()
    total = op("sum", *(miss**2 / v for miss, v in zip(misses, variances, strict=True)))
    bounds = (bounds or [FREE] * len(start)) + [FREE] * len(rows)
    return Nl(start + [0] * len(rows), sign * total, rows, bounds, maximise=sign < 0)


def decay(offset=0.0):
    return [A * op("exp", B * t) + offset for t in TIMES.tolist()]


def scipys_decay(offset=0.0, deviations=None):
    def slopes(t, a, b):
        return np.column_stack([np.exp(b * t), a * t * np.exp(b * t)])

    def model(t, a, b):
        return a * np.exp(b * t) + offset

    return curve_fit(
        model, TIMES, HEIGHTS, [5, -0.3], deviations, jac=slopes, ftol=1e-15, xtol=1e-15
    )


@all_forms
@pytest.mark.parametrize("sign", [1, -1])
def test_a_weighted_fit_has_scipys_covariance_and_that_of_its_hessian(form, sign):
    analysis = sensitivity(fit(decay(), HEIGHTS, [4, -0.2], form, None, DEVIATIONS, sign))
    (a, b), expected = scipys_decay(deviations=DEVIATIONS)
    found = analysis.covariance([0, 1], observations=12, gauss_newton=True)
    assert (found.gauss_newton, found.causes) == (True, ())
    assert found.matrix == pytest.approx(expected, rel=1e-6)

    pulls = (a * np.exp(b * TIMES) - HEIGHTS) * np.exp(b * TIMES) / DEVIATIONS**2
    curvature = np.array([[0, pulls @ TIMES], [pulls @ TIMES, a * pulls @ TIMES**2]])
    exact = np.linalg.inv(np.linalg.inv(expected) + curvature / found.variance)
    assert exact != pytest.approx(expected, rel=1e-3)
    assert analysis.covariance([0, 1], observations=12).matrix == pytest.approx(exact, rel=1e-6)


@all_forms
@pytest.mark.parametrize("bounds", [(1, 1), (1, INF)])
def test_a_variable_that_is_fixed_or_on_a_bound_is_not_fitted(form, bounds):
    nl = fit(decay(C), HEIGHTS, [4, -0.5, 1], form, [FREE, FREE, bounds])
    found = sensitivity(nl).covariance([0, 1, 2], observations=12, gauss_newton=True)
    assert found.matrix[:2, :2] == pytest.approx(scipys_decay(1.0)[1], rel=1e-5)
    assert np.isnan(found.standard_errors[2])
    assert kinds(found) == {"at_bound"}


def test_a_weight_may_be_a_fixed_variable():
    nl = fit(decay(), HEIGHTS, [4, -0.2, 3], bounds=[FREE, FREE, (3, 3)])
    nl.objective = nl.objective / C**2
    found = sensitivity(nl).covariance([0, 1], observations=12, gauss_newton=True)
    assert found.matrix == pytest.approx(scipys_decay()[1], rel=1e-6)


def polynomial(first, degree):
    """Its models and heights, and its coefficients and their covariance, the constant first.

    Those come from the well-conditioned fit in t − first, by the binomial theorem.
    """
    steps = np.arange(20.0)
    heights = 3 + steps / 10 + steps**2 / 100 + 0.3 * NOISE
    terms = list(enumerate(variables(degree + 1)))
    models = [op("sum", 0, *(t**k * v for k, v in terms)) for t in (first + steps).tolist()]
    values, covariance = np.polyfit(steps, heights, degree, cov=True)
    change = np.zeros((degree + 1, degree + 1))
    for k in range(degree + 1):
        change[: k + 1, degree - k] = np.poly([first] * k)[::-1] if k else 1
    return models, heights, change @ values, change @ covariance @ change.T


@all_forms
@both_kinds
@pytest.mark.parametrize(
    ("first", "degree", "error"),
    [(2000, 2, 1e-9), (2000, 3, 1e-6), (2000, 4, 1e-4), (2459000.5, 1, 1e-9), (1.7e9, 1, 1e-6)],
)
def test_an_ill_conditioned_fit_loses_only_the_digits_of_its_jacobian(
    form, gauss_newton, first, degree, error
):
    models, heights, values, expected = polynomial(first, degree)
    analysis = sensitivity(fit(models, heights, [0] * (degree + 1), form))
    found = analysis.covariance(range(degree + 1), observations=20, gauss_newton=gauss_newton)
    assert not found.causes
    assert found.matrix == pytest.approx(expected, rel=2 * error, abs=0)
    assert (np.abs(found.values - values) < 10 * error * found.standard_errors).all()


@all_forms
def test_a_bound_that_holds_an_ill_conditioned_fit_is_found(form):
    models, heights, values, _ = polynomial(2000, 3)
    held = (0, INF) if values[3] < 0 else (-INF, 0)
    analysis = sensitivity(fit(models, heights, [0] * 4, form, [FREE] * 3 + [held]))
    found = analysis.covariance(range(4), observations=20)
    assert kinds(found) == {"at_bound"}
    assert found.matrix[:3, :3] == pytest.approx(polynomial(2000, 2)[3], rel=1e-7, abs=0)


@all_forms
@both_kinds
@pytest.mark.parametrize(
    "model",
    [
        lambda t: A * C * op("exp", B * t),
        lambda t: A * op("exp", B * t + C),
        lambda t: A * op("exp", B * t),
    ],
)
def test_a_fit_without_full_rank_has_no_standard_errors(form, gauss_newton, model):
    nl = fit([model(t) for t in TIMES.tolist()], HEIGHTS, [4, -0.2, 1], form)
    with pytest.raises(SensitivityError, match="singular"):
        sensitivity(nl).covariance([2], observations=12, gauss_newton=gauss_newton)


def test_columns_that_are_dependent_but_for_rounding():
    models = [A + B * t + C * (0.3 + 0.7 * t) for t in (2000 + TIMES).tolist()]
    with pytest.raises(SensitivityError, match="singular"):
        sensitivity(fit(models, HEIGHTS, [0, 0, 0])).covariance([2], observations=12)


@both_kinds
def test_what_a_fit_without_full_rank_does_determine_is_given(gauss_newton):
    nl = fit([C * model for model in decay()], HEIGHTS, [4, -0.2, 1])
    analysis = sensitivity(nl)
    found = analysis.covariance([0, 1, 2], variance=1, gauss_newton=gauss_newton)
    regular = sensitivity(fit(decay(), HEIGHTS, [4, -0.2]))
    (rate,) = regular.covariance([1], variance=1, gauss_newton=gauss_newton).standard_errors
    assert found.standard_errors == pytest.approx([np.nan, rate, np.nan], nan_ok=True)
    assert "singular" in kinds(found)


@all_forms
def test_the_curvature_of_an_ill_conditioned_fit_keeps_its_digits(form):
    """The error of the rate in exp(a + b·t) does not depend on where t has its zero."""
    (a, b), _ = scipys_decay()
    models = [op("exp", A + B * t) for t in (1e8 + TIMES).tolist()]
    analysis = sensitivity(fit(models, HEIGHTS, [np.log(a) - 1e8 * b, b], form))
    found = analysis.covariance([1], observations=12)
    heights = a * np.exp(b * TIMES)
    terms = np.column_stack([np.ones(12), TIMES])
    hessian = terms.T * heights * (2 * heights - HEIGHTS) @ terms
    assert found.matrix[0, 0] == pytest.approx(found.variance * np.linalg.inv(hessian)[1, 1], 1e-5)


@both_kinds
def test_a_jacobian_that_loses_rank_only_at_the_solution(gauss_newton):
    nl = Nl([0, 3], (A - 1) ** 2 + (A - 3) ** 2 + ((B - 1) ** 2) ** 2)
    found = sensitivity(nl).covariance([0, 1], variance=2, gauss_newton=gauss_newton)
    assert found.standard_errors == pytest.approx([1, np.nan], nan_ok=True)
    assert "singular" in kinds(found)


def test_curvature_alone_gives_no_gauss_newton_error():
    analysis = sensitivity(Nl([0, 1], (A - 1) ** 2 + ((B - 2) ** 2 + 2) ** 2))
    assert analysis.covariance([0, 1], variance=1).standard_errors == pytest.approx([1, 0.5])
    found = analysis.covariance([0, 1], variance=1, gauss_newton=True)
    assert found.standard_errors == pytest.approx([1, np.nan], nan_ok=True)
    assert found.causes == (("rank_deficient", ("_svar[2]",), ""),)


@pytest.mark.parametrize(
    "miss", [lambda t: A * op("exp", B * t) - 0.7, lambda t: 0.1 * A + t * B - 0.3, lambda t: A]
)
@pytest.mark.parametrize(
    "square",
    [
        lambda r: r * r * 0.3,
        lambda r: 0.3 * r * r,
        lambda r: r * (r * 0.3),
        lambda r: r * r / (1 / 0.3),
        lambda r: -(0.3 * r) * -r,
    ],
)
def test_a_product_of_a_residual_with_itself_is_a_square(miss, square):
    def errors(term):
        nl = Nl([1, 0], op("sum", *(term(miss(t)) for t in TIMES.tolist()), (B + 0.1) ** 2))
        assert count_squares(parse_nl(nl.to_bytes()), 0) == 13
        return sensitivity(nl).covariance([0, 1], variance=1, gauss_newton=True).standard_errors

    assert errors(square) == pytest.approx(errors(lambda r: 0.3 * r**2))


def test_every_one_of_many_products_is_counted():
    misses = [A * op("exp", B * (t % 700)) - op("sin", B + t) for t in range(1, 2001)]
    nl = Nl([1, 0], op("sum", *(2.5 * miss * miss for miss in misses)))
    assert count_squares(parse_nl(nl.to_bytes()), 0) == 2000


@pytest.mark.parametrize(
    "product",
    [
        (A - 1) * (A - 1.000001),
        (A - B) * (B - A),
        A * B * A,
        op("sin", A) * op("cos", A),
        A * A / B,
    ],
)
def test_other_products_are_no_squares(product):
    assert count_squares(parse_nl(Nl([0, 0], product).to_bytes()), 0) is None


def test_gauss_newton_needs_the_residuals():
    with pytest.raises(ModelError, match="sum of squares"):
        sensitivity(Nl([1], A**2 + A)).covariance([0], variance=1, gauss_newton=True)
    problem = nlsolve.CallbackProblem(
        x_start=[1.0],
        objective=lambda x: x @ x,
        gradient=lambda x: 2 * x,
        hessian=lambda x, weight, y: [[2 * weight]],
    )
    with pytest.raises(ModelError, match="made of functions"):
        Sensitivity(problem, nlsolve.solve(problem)).covariance([0], variance=1, gauss_newton=True)


@needs_asl
def test_asl_gives_only_the_exact_kind(tmp_path):
    Nl([0], op("sum", *((A - y) * (A - y) for y in (1, 2, 6)))).write(tmp_path / "m.nl")
    done = run("sensitivity", "m", "--fit", "evaluator=asl", cwd=tmp_path)
    assert done.returncode == 0
    assert done.stdout.splitlines()[2].split() == ["_svar[1]", "3", f"{(7 / 3) ** 0.5:.4g}"]
    done = run("sensitivity", "m", "--gauss-newton", "evaluator=asl", cwd=tmp_path)
    assert done.returncode == 2
    assert "Solver Library" in done.stderr


def test_the_command_gives_the_kind_asked_for_and_shows_both(tmp_path):
    fit(decay(), HEIGHTS, [4, -0.2]).write(tmp_path / "m.nl")
    expected = np.sqrt(scipys_decay()[1].diagonal())
    exact, found = (
        json.loads(run("sensitivity", "m", flag, "--json", cwd=tmp_path).stdout)["covariance"]
        for flag in ("--fit", "--gauss-newton")
    )
    assert (exact["gauss_newton"], found["gauss_newton"]) == (False, True)
    assert found["standard_errors"] == pytest.approx(expected, rel=1e-6)
    lines = run("sensitivity", "m", "--fit", cwd=tmp_path).stdout.splitlines()
    assert lines[1].split() == ["Value", "Standard", "error", "Gauss-Newton"]
    assert lines[2].split()[2:] == [f"{exact['standard_errors'][0]:.4g}", f"{expected[0]:.4g}"]


def test_a_variable_that_rows_determine_has_a_cause_for_its_correlations():
    nl = Nl([0, 0], (A - B) ** 2 + (A - 1) ** 2, [(2, B, 2)])
    found = sensitivity(nl).covariance([0, 1], variance=2)
    assert found.standard_errors == pytest.approx([1, 0])
    assert np.isnan(found.correlations).tolist() == [[False, True], [True, True]]
    assert found.causes == (("no_spread", ("_svar[2]",), ""),)


def test_a_row_with_no_limit_has_a_cause_for_its_value():
    found = sensitivity(Nl([0], (A - 1) ** 2, [(-INF, A, INF)])).derivatives([1])
    assert np.isnan(found.values).all()
    assert kinds(found) == {"no_limit"}
