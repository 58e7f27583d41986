"""`nlsolve.minimize`. The optima of the numbered problems are Hock and Schittkowski's."""

import math
import sys

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
from helpers.shorthands import SAMPLES, run
from scipy.sparse.linalg import aslinearoperator

import nlsolve
from nlsolve import minimize

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def distance(x, target=(1, 3)):
    return ((x - target) ** 2).sum()


def slope(x, target=(1, 3)):
    return 2 * (x - target)


def undefined(x):
    raise nlsolve.EvaluationError


def test_hs71_as_a_method_of_scipy():
    found = so.minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        method=minimize,
        bounds=[(1, 5)] * 4,
        constraints=[
            {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
            so.NonlinearConstraint(lambda x: x @ x, 40, 40),
        ],
        options={"maxiter": 50},
    )
    assert isinstance(found, so.OptimizeResult)
    assert (found.success, found.status, found.fun) == (True, 0, pytest.approx(17.0140173))


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x: 2 - x.sum()},
        {"type": "ineq", "fun": lambda x: 2 - x.sum(), "jac": lambda x: [-1, -1]},
        {"type": "ineq", "fun": lambda x: (2 - x.sum(), sp.coo_array([[-1, -1]])), "jac": True},
        so.LinearConstraint([-1, -1], lb=-2),
        [so.LinearConstraint(sp.csr_array([[-1, -1], [1, 0]]), [-2, -9], np.inf)],
        (so.NonlinearConstraint(lambda x: -x.sum(), -2, 7, jac="cs"),),
    ],
)
def test_every_form_of_constraint(constraints):
    found = minimize(distance, [5, 5], constraints=constraints)
    assert [*found.x, found.multipliers[0], *found.jac] == pytest.approx(
        [0, 2, 2, -2, -2], abs=1e-5
    )


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ([(2, None), (None, 2)], [2, 2]),
        (so.Bounds(1.5, 2.5), [1.5, 2.5]),
        (np.array([[0, 0], [-np.inf, np.inf]]), [0, 3]),
        ([(0, 1e-7), (4, 5)], [1e-7, 4]),
        (np.array([[2, None], [None, 2]], float), [2, 2]),
    ],
)
def test_every_form_of_bounds_holds_at_every_call(bounds, expected):
    points = []
    found = minimize(lambda x: points.append(x) or distance(x), [9, -9], bounds=bounds)
    assert (found.x, found.nfev) == (pytest.approx(expected, abs=1e-6), len(points))
    lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else np.array(bounds, float).T
    assert not ((points < lower) | (points > upper)).any()


@pytest.mark.parametrize(
    "curvature",
    [
        {"hess": lambda x, target: 2 * np.eye(2)},
        {"hess": lambda x, target: 2 * sp.identity(2)},
        {"hess": lambda x, target: aslinearoperator(2 * np.eye(2))},
        {"hessp": lambda x, p, target: 2 * p},
    ],
)
def test_a_hessian_gives_newtons_one_step(curvature):
    found = minimize(
        lambda x, target: (distance(x, target), slope(x, target)),
        [0, 0],
        args=([4, 5],),
        jac=True,
        constraints=so.LinearConstraint([1, -1], 1, 1),
        **curvature,
    )
    assert (found.x, found.nit) == (pytest.approx([5, 4]), 1)


def test_a_large_sparse_problem():
    """The nearest point to 2 with xᵢ² ≤ 1."""
    n = 3000
    squares = so.NonlinearConstraint(
        np.square, -np.inf, 1, jac=lambda x: sp.diags(2 * x), hess=lambda x, v: sp.diags(2 * v)
    )
    found = minimize(
        distance, np.zeros(n), 2, None, slope, lambda *_: 2 * sp.identity(n), constraints=squares
    )
    assert [*found.x, *found.multipliers] == pytest.approx([1] * n + [-1] * n)


@pytest.mark.parametrize(
    ("unit", "factor", "offset"),
    [(1, 1, 0), (1, 1e8, 0), (1, 1e-8, 0), (1, 1, 1e5), (1e-6, 1, 0), (1e-4, 1, 0)],
)
def test_differences_reach_rosenbrocks_minimum_in_any_units(unit, factor, offset):
    found = minimize(lambda x: factor * so.rosen(x / unit) + offset, [-1.2 * unit, unit])
    assert found.success
    assert found.x / unit == pytest.approx([1, 1], abs=2e-3 if offset else 1e-4)


@pytest.mark.parametrize(
    "spoil",
    [np.float32, lambda f: f + 1e-9 * (hash(f) % 997) / 997, lambda f: f + 1e9],
    ids=["single precision", "noise", "offset"],
)
def test_differences_outgrow_the_error_of_the_function(spoil):
    found = minimize(lambda x: spoil(distance(x) + 100), [5, 5], options={"maxiter": 100})
    assert (found.success, found.x) == (True, pytest.approx([1, 3], abs=2e-3))


def test_differences_are_fitted_again_where_the_function_is_finer_than_at_the_start():
    """The bend is narrower than the first steps."""
    found = minimize(lambda x: np.hypot(x[0], 1e-6) + x[0] * 0.6, 1)
    assert found.x == pytest.approx([-0.75e-6], rel=1e-3)


def test_differences_turn_back_from_where_the_function_is_undefined():
    found = minimize(lambda x: (x[0] - 1) ** 2 if x[0] >= 0 else math.nan, 0)
    assert found.x == pytest.approx([1])


def test_failures_are_told():
    apart = [{"type": "ineq", "fun": lambda x: [x[0] - 2, 1 - x @ x]}]
    assert minimize(distance, [0, 0], constraints=apart).status == nlsolve.Status.INFEASIBLE.code
    short = minimize(so.rosen, [-1.2, 1], options={"maxiter": 3})
    assert (short.success, short.nit) == (False, 3)


def test_the_three_forms_of_callback():
    def stop_at_2(intermediate_result):
        if intermediate_result.nit == 2:
            raise StopIteration

    points = []
    found = minimize(so.rosen, [-1.2, 1], jac=so.rosen_der, callback=points.append)
    assert (len(points), points[-1]) == (found.nit, pytest.approx(found.x))
    for callback in stop_at_2, lambda x, state: state.nit == 2:
        found = minimize(so.rosen, [-1.2, 1], callback=callback)
        assert (found.success, found.nit) == (False, 2)


def test_the_state_is_that_of_trust_constr():
    states, disc = [], so.NonlinearConstraint(lambda x: x @ x, -np.inf, 2.5)
    minimize(distance, [3, 3], constraints=disc, callback=lambda x, state: states.append(state))
    for state in states:
        assert state.constr_violation == pytest.approx(max(state.x @ state.x - 2.5, 0), abs=1e-9)
        assert [*state.grad, *state.jac[0][0]] == pytest.approx([*slope(state.x), *2 * state.x])
    assert [states[-1].optimality, *states[-1].v[0]] == pytest.approx([0, 1], abs=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"bounds": [(np.zeros(1), np.full(1, 9.0)), (None, np.full(1, 2.0))]},
        {"bounds": zip(np.zeros((2, 1)), np.array([[9], [2]]), strict=True)},
        {"bounds": so.Bounds(np.zeros((2, 1)), [[np.nan], [2]]), "x0": np.ones((2, 1))},
        {"bounds": [], "constraints": so.NonlinearConstraint(lambda x: x, None, [None, 2])},
        {"bounds": (0, 2), "options": {"maxiter": np.float32(99), "disp": None, "ftol": None}},
        {"bounds": (0, 2), "options": {"gtol": 0, "disp": np.False_}},
        {
            "bounds": (0, 2),
            "options": {"disp": -1, "eps": np.full(1, 1e-6)},
            "tol": np.ones(1) / 1e9,
        },
    ],
)
def test_arguments_as_people_write_them(arguments, capsys):
    found = minimize(**{"fun": distance, "x0": [0, 0]} | arguments)
    assert (found.success, found.x) == (True, pytest.approx([1, 2], abs=1e-5))
    assert not capsys.readouterr().out


def test_differences_do_not_know_the_slope_of_a_fixed_variable():
    found = minimize(distance, [0, 0], bounds=[(0, 0), (0, 2)])
    assert found.jac == pytest.approx([np.nan, -2], nan_ok=True)


def test_eps_is_the_step():
    points = []
    minimize(lambda x: points.append(x[0]) or x[0] ** 2, 3, options={"eps": 0.25})
    assert {2.75, 3.25} <= set(points)


@pytest.mark.parametrize(
    ("named", "arguments"),
    [
        ("SLSQP", {"method": "SLSQP"}),
        ("ftol", {"options": {"ftol": 1e-9}}),
        ("rhobeg", {"options": {"rhobeg": 1.0}}),
        ("'name'", {"constraints": {"type": "ineq", "fun": sum, "name": "total"}}),
        ("eps", {"jac": slope, "options": {"eps": 1e-3}}),
        ("keep_feasible", {"constraints": so.LinearConstraint([1, 1], 0, 9, keep_feasible=True)}),
        ("has none", {"hess": np.diag, "constraints": {"type": "ineq", "fun": sum}}),
    ],
)
def test_what_has_no_effect_gets_a_warning(named, arguments):
    with pytest.warns(UserWarning, match=named):
        assert minimize(distance, [0, 0], **arguments).x == pytest.approx([1, 3], abs=1e-5)


@pytest.mark.parametrize(
    ("said", "arguments"),
    [
        ("x0 must", {"x0": [[1, 2], [3, 4]]}),
        ("one number", {"fun": lambda x: x}),
        ("must return numbers", {"fun": lambda x: None}),
        ("undefined at x0", {"constraints": {"type": "eq", "fun": undefined}}),
        ("value and its derivative", {"jac": True}),
        ("shape", {"jac": lambda x: [1, 2, 3]}),
        ("2 pairs", {"bounds": [(0, 1)] * 3}),
        ("'eq' or 'ineq'", {"constraints": {"type": "le", "fun": sum}}),
        ("3 columns", {"constraints": so.LinearConstraint([1, 1, 1], 0, 1)}),
        ("lower limit", {"constraints": so.NonlinearConstraint(sum, [0, 0], 1)}),
        ("Did you mean max_iter", {"options": {"max_itr": 1}}),
        ("tol must", {"tol": -1}),
    ],
)
def test_bad_input(said, arguments):
    with pytest.raises(nlsolve.NlsolveError, match=said):
        minimize(**{"fun": distance, "x0": [0, 0]} | arguments)


def test_scipy_is_not_needed(tmp_path):
    script = f"""
import sys, nlsolve
nlsolve.solve({str(SAMPLES / "hs071.nl")!r}), nlsolve.cyipopt
assert "scipy" not in sys.modules
sys.modules["scipy"] = None
print(round(nlsolve.minimize(lambda x: (x[0] - 2) ** 2, 0).x[0], 6))
"""
    assert run("-c", script, cwd=tmp_path, executable=sys.executable).stdout == "2.0\n"


@pytest.mark.parametrize("model", ["limited-memory", "dense"])
def test_a_model_of_the_hessian_crosses_a_long_concave_slope(model):
    def slope_of_wave(x):
        return -1e-5 * np.sin(1e-5 * x)

    options = {"jac": slope_of_wave, "nlp_scaling_method": "none", "retry": False}
    options["hessian_approximation"] = model
    found = minimize(lambda x: np.cos(1e-5 * x[0]), [5e4], bounds=[(0, 6e5)], **options)
    assert found.success
    assert found.x == pytest.approx([1e5 * math.pi], rel=1e-4)
