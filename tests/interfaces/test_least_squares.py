"""`nlsolve.least_squares`, beside SciPy's and beside linear algebra."""

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp

import nlsolve
from nlsolve import least_squares

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

T = np.linspace(0, 4, 40)
NOISE = 0.03 * np.random.default_rng(0).normal(size=40)
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}
POWERS = np.vander(T, 3)
START = [2, 1, 0.1]


def curve(t, a, b, c):
    return a * np.exp(-b * t) + c


DATA = curve(T, 2.5, 1.3, 0.5) + NOISE


def misfit(p, data=DATA):
    return curve(T, *p) - data


def jacobian(p):
    return np.column_stack([np.exp(-p[1] * T), -p[0] * T * np.exp(-p[1] * T), np.ones(40)])


@pytest.mark.parametrize(
    "given",
    [
        {},
        TIGHT,
        {"jac": jacobian},
        {"jac": lambda p: sp.csr_array(jacobian(p))},
        {"jac": "3-point", "x_scale": "jac"},
        {"jac": "cs", "x_scale": [2, 1, 0.1]},
        {"diff_step": 1e-6, "ftol": None},
        {"bounds": (0, [9, 1.1, 9])},
        {"bounds": so.Bounds([-np.inf, 0, 0.6], np.inf), "x0": [2, 1, 0.6]},
        {"args": (DATA + 1,)},
        {"kwargs": {"data": 2 * DATA}},
    ],
)
def test_the_answer_is_scipys(given):
    given = {"fun": misfit, "x0": START} | given
    found, wanted = least_squares(**given), so.least_squares(**given | TIGHT)
    assert (found.success, found.cost) == (True, pytest.approx(wanted.cost, rel=1e-7))
    assert set(wanted) <= set(found)
    assert list(found.active_mask) == list(wanted.active_mask)
    assert sp.issparse(found.jac) == sp.issparse(wanted.jac)
    for name in "x", "fun", "grad":
        assert found[name] == pytest.approx(wanted[name], abs=2e-4)
    assert abs(found.jac - wanted.jac).max() < 2e-4


@pytest.mark.parametrize(
    "loss",
    ["huber", "soft_l1", "cauchy", "arctan", lambda z: np.array([z + z**2, 1 + 2 * z, 2 + 0 * z])],
)
def test_each_loss_is_scipys(loss):
    given = {"args": (DATA + 3 * (np.arange(40) % 9 == 4),), "loss": loss, "f_scale": 0.1}
    found = least_squares(misfit, START, **given)
    wanted = so.least_squares(misfit, START, **given, **TIGHT)
    assert (found.cost, found.x) == (pytest.approx(wanted.cost), pytest.approx(wanted.x, abs=2e-3))


def test_it_takes_about_scipys_calls():
    counts = []
    for solver in least_squares, so.least_squares:
        counts.append(points := [])
        for start in np.random.default_rng(1).uniform(0.2, 4, (8, 3)):
            solver(lambda p, points=points: points.append(p) or misfit(p), start)
    assert len(counts[0]) <= 1.4 * len(counts[1])


def test_equations_are_solved_to_rounding():
    found = least_squares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1])
    assert (found.success, found.x) == (True, pytest.approx([1, 1], abs=1e-10))


def test_the_covariance_is_that_of_curve_fit():
    found = least_squares(misfit, START)
    assert found.covariance == pytest.approx(so.curve_fit(curve, T, DATA, START)[1], rel=1e-3)
    assert found.standard_errors**2 == pytest.approx(found.covariance.diagonal())


@pytest.mark.parametrize(
    "row",
    [
        so.LinearConstraint([1, 1, 1], 0, 0),
        {"type": "ineq", "fun": lambda p: -np.expm1(p.sum())},
        so.NonlinearConstraint(
            lambda p: np.exp(p.sum()), 1, 1, hess=lambda p, v: v * np.exp(p.sum()) * np.ones((3, 3))
        ),
    ],
)
def test_a_constraint_takes_one_parameter_away(row):
    slack = so.LinearConstraint([1, 0, 0], -99, 99)
    found = least_squares(lambda p: POWERS @ p - DATA, np.zeros(3), constraints=[row, slack])
    basis = np.array([[1, 0], [0, 1], [-1, -1]])
    rest, (squares,), *_ = np.linalg.lstsq(design := POWERS @ basis, DATA)
    assert (found.success, found.x) == (True, pytest.approx(basis @ rest, abs=1e-6))
    wanted = squares / 38 * basis @ np.linalg.inv(design.T @ design) @ basis.T
    assert (found.covariance, found.optimality) == (
        pytest.approx(wanted, rel=1e-4),
        pytest.approx(0, abs=1e-3),
    )


def test_what_the_data_or_a_bound_leave_open_has_no_error():
    found = least_squares(lambda p: (p[0] + p[1]) * T + p[2] - DATA, [1, 2, 3])
    intercept = np.sqrt(np.polyfit(T, DATA, 1, cov=True)[1][1, 1])
    assert found.standard_errors == pytest.approx([np.nan, np.nan, intercept], nan_ok=True)
    held = least_squares(misfit, START, bounds=(0, [9, 1.1, 9])).standard_errors
    assert list(np.isnan(held)) == [False, True, False]


def test_a_large_sparse_system():
    """Broyden's tridiagonal one."""

    def residuals(x):
        calls.append(1)
        return (3 - x) * x + 1 - np.append(0, x[:-1]) - 2 * np.append(x[1:], 0)

    n, calls = 5000, []
    pattern = sp.diags([1.0] * 3, [-1, 0, 1], (n, n))
    found = least_squares(residuals, -np.ones(n), jac_sparsity=pattern)
    assert (found.success, sp.issparse(found.jac), found.covariance) == (True, True, None)
    assert (abs(found.fun).max() < 1e-6, len(calls) < 80) == (True, True)


def test_single_precision():
    found = least_squares(lambda p: misfit(p).astype(np.float32), START)
    assert (found.success, found.x) == (
        True,
        pytest.approx(so.least_squares(misfit, START).x, 1e-3),
    )


def test_how_a_fit_is_cut_short(capsys):
    def stop(intermediate_result):
        assert intermediate_result.fun == pytest.approx(misfit(intermediate_result.x))
        raise StopIteration

    assert least_squares(misfit, START, callback=stop).status == -2
    spent = least_squares(misfit, START, max_nfev=2, verbose=1)
    assert (spent.success, spent.status, spent.nfev) == (False, 0, 2)
    assert "max_nfev" in capsys.readouterr().out
    apart = so.LinearConstraint([1, 1, 1], -9, -8)
    assert least_squares(misfit, START, bounds=(0, 9), constraints=apart).status == -1


@pytest.mark.parametrize(
    ("said", "given"),
    [
        ("loss must", {"loss": "hubert"}),
        ("shape", {"loss": lambda z: z}),
        ("f_scale", {"f_scale": 0}),
        ("ftol", {"ftol": "tight"}),
        ("x_scale", {"x_scale": [1, 0, 1]}),
        ("bounds", {"bounds": [(0, 1)] * 3}),
        ("method", {"method": "newton"}),
        ("sparsity of fun", {"jac_sparsity": np.eye(3)}),
        ("no residuals", {"fun": lambda p: []}),
    ],
)
def test_bad_input(said, given):
    with pytest.raises(nlsolve.NlsolveError, match=said):
        least_squares(**{"fun": misfit, "x0": START} | given)


def test_what_has_no_effect_gets_a_warning():
    with pytest.warns(UserWarning, match="tr_solver"):
        assert least_squares(misfit, START, tr_solver="lsmr").success
