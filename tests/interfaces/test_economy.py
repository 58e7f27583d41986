"""What `minimize` does without derivatives, and how many calls that takes beside SciPy."""

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp

import nlsolve
from nlsolve import minimize

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def quadratic(n, seed):
    random = np.random.default_rng(seed)
    root, centre = random.normal(size=(n, n)), random.normal(size=n)
    matrix = root.T @ root + 0.01 * np.eye(n)
    return (
        lambda x: (x - centre) @ matrix @ (x - centre) / 2,
        lambda x: matrix @ (x - centre),
        centre,
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_quadratic_costs_about_what_bfgs_pays(seed, has_gradient):
    function, gradient, centre = quadratic(8, seed)
    given = {"fun": function, "x0": np.zeros(8), "jac": gradient if has_gradient else None}
    found = minimize(**given)
    assert (found.success, found.x) == (True, pytest.approx(centre, abs=1e-5))
    assert found.nfev <= 1.5 * so.minimize(**given, method="BFGS").nfev


def test_limited_memory_is_for_large_problems_and_on_request(capsys):
    """The log counts the Hessian's entries: a triangle, or only the diagonal."""
    for n, options, entries in (
        (9, {}, 45),
        (9, {"limited_memory_max_history": 9}, 9),
        (300, {}, 300),
    ):
        minimize(lambda x: x @ x, np.ones(n), jac=lambda x: 2 * x, print_level=5, **options)
        line = next(one for one in capsys.readouterr().out.splitlines() if "Hessian." in one)
        assert int(line.split()[-1]) == entries


def test_gauss_newton_is_for_fits_alone():
    with pytest.raises(nlsolve.OptionError, match="least_squares"):
        minimize(so.rosen, [0, 0], hessian_approximation="gauss-newton")


def test_a_pattern_spares_most_calls():
    """With xᵢ₊₁ = xᵢ², all ones is feasible and the nearest point to itself."""
    n, calls = 60, []
    pattern = sp.eye(n - 1, n) + sp.eye(n - 1, n, k=1)
    chain = so.NonlinearConstraint(
        lambda x: calls.append(1) or x[1:] - np.sqrt(x[:-1]), 0, 0, finite_diff_jac_sparsity=pattern
    )
    start = np.linspace(2, 3, n)
    found = minimize(
        lambda x: ((x - 1) ** 2).sum(), start, jac=lambda x: 2 * x - 2, constraints=chain
    )
    assert (found.success, found.x) == (True, pytest.approx(np.ones(n), abs=1e-6))
    assert len(calls) < 8 * (found.nit + 4)


def test_a_wrong_pattern_is_told():
    row = so.NonlinearConstraint(np.cumsum, -9, 9)
    row.finite_diff_jac_sparsity = [[1, 0, 0], [1, 1, 0], [0, 1, 0]]
    with pytest.warns(UserWarning, match="sparsity leaves out"):
        minimize(lambda x: x @ x, [1, 1, 1], constraints=row)


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("offset", [0, 3])
def test_functions_in_single_precision(has_gradient, offset):
    def function(x):
        return so.rosen(x.astype(np.float32)) + np.float32(offset)

    def gradient(x):
        return so.rosen_der(x.astype(np.float32))

    disc = so.NonlinearConstraint(lambda x: np.float32(x @ x), -np.inf, 1)
    found = minimize(function, [-1.2, 1], jac=gradient if has_gradient else None, constraints=disc)
    assert (found.success, found.x) == (True, pytest.approx([0.7864, 0.6177], abs=2e-3))


def test_single_precision_shows_in_the_digits_of_a_float():
    """The die of greatest entropy with a mean of 4.5 has probabilities in a geometric series."""
    faces = np.arange(1, 7)
    rows = {"type": "eq", "fun": lambda p: [p.sum() - 1, p @ faces - 4.5]}
    found = minimize(
        lambda p: float(np.float32(p @ np.log(p))), np.ones(6) / 6, bounds=(0, 1), constraints=rows
    )
    ratio = so.brentq(lambda r: (faces - 4.5) @ r**faces, 1, 2)
    assert (found.success, found.x[1:] / found.x[:-1]) == (True, pytest.approx([ratio] * 5, 1e-2))


def test_single_precision_is_named_when_it_misses_the_tolerance():
    with pytest.warns(UserWarning, match="float32"):
        minimize(lambda x: np.float32(so.rosen(x) + 1), [0, 0], tol=1e-12, maxiter=9)


def test_a_placeholder_gradient_is_not_believed_on_request():
    options = {"gradient_approximation": "finite-difference-values"}
    found = minimize(so.rosen, [0, 0], jac=np.zeros_like, options=options)
    problem = nlsolve.CallbackProblem(x_start=[0, 0], objective=so.rosen, gradient=np.zeros_like)
    assert [*found.x, *nlsolve.solve(problem, **options).x] == pytest.approx([1] * 4, abs=1e-5)


@pytest.mark.parametrize("has_gradient", [True, False])
def test_a_fit_of_absolute_errors_ends_on_its_kinks(has_gradient):
    random = np.random.default_rng(2)
    a, b, unit = random.normal(size=(11, 3)), random.normal(size=11), np.eye(11)
    rows = np.block([[a, -unit], [-a, -unit]])
    exact = so.linprog([0] * 3 + [1] * 11, rows, np.append(b, -b), bounds=(None, None))
    gradient = (lambda x: np.sign(a @ x - b) @ a) if has_gradient else None
    found = minimize(lambda x: abs(a @ x - b).sum(), np.zeros(3), jac=gradient)
    assert (found.success, found.fun) == (True, pytest.approx(exact.fun, rel=1e-5))


def test_the_corner_of_a_row():
    """The distance from (3, 4) to the square of half-width r falls at the rate 10 at r = 1."""
    square = {"type": "ineq", "fun": lambda x: 1 - abs(x).max()}
    found = minimize(lambda x: ((x - [3, 4]) ** 2).sum(), [0, 0.1], constraints=square)
    assert found.success
    assert [*found.x, *found.multipliers] == pytest.approx([1, 1, 10], rel=1e-3)


@pytest.mark.parametrize("model", ["dense", "limited-memory"])
def test_a_table_is_not_left_for_its_plateau(model):
    def cost(x):
        return np.interp(x[0], [0, 1, 2, 3], [3, 1, 2, 4]) + (x[1] - 1) ** 2

    found = minimize(cost, [2.5, 0], hessian_approximation=model)
    assert (found.success, found.fun) == (True, pytest.approx(1, abs=1e-5))
