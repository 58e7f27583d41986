"""cyipopt's interface, and the order in which callbacks are called."""

from collections import Counter

import numpy as np
import pytest
import scipy.optimize as so

import nlsolve
from nlsolve import cyipopt


class Disc:
    """Minimise Σ (xᵢ − aᵢ)² for a = (6, 8, −1, 4), with x₀² + x₁² ≤ 25, x₂ ≥ 0 and x₃ ≤ 1.

    The answer is (3, 4, 0, 1), where the row's multiplier is 1, and the bounds' are 2 and 6.
    """

    target, in_row = np.array([6, 8, -1, 4]), np.array([1, 1, 0, 0])

    def objective(self, x):
        return ((x - self.target) ** 2).sum()

    def gradient(self, x):
        return 2 * (x - self.target)

    def constraints(self, x):
        return [x[0] ** 2 + x[1] ** 2]

    def jacobian(self, x):
        return 2 * x * self.in_row

    def hessian(self, x, lagrange, obj_factor):
        return np.diag(2 * obj_factor + 2 * lagrange[0] * self.in_row)[np.tril_indices(4)]


LIMITS = {"lb": [-2e19, -2e19, 0, -2e19], "ub": [2e19, 2e19, 2e19, 1], "cu": [25]}
START, ANSWER = [1, 1, 1, 0], pytest.approx([3, 4, 0, 1], abs=1e-6)


def posed(callbacks=None, **changes):
    callbacks = callbacks or Disc()
    vars(callbacks).update(changes)
    return cyipopt.Problem(4, 1, callbacks, **LIMITS)


def multipliers(info):
    return [*info["mult_g"], *info["mult_x_L"], *info["mult_x_U"]]


SPARSE = {
    "jacobianstructure": lambda: ([0, 0], [1, 0]),
    "jacobian": lambda x: [2 * x[1], 2 * x[0]],
    "hessianstructure": lambda: (range(4), range(4)),
    "hessian": lambda x, y, weight: 2 * weight + 2 * y[0] * Disc.in_row,
}


@pytest.mark.parametrize("changes", [{}, SPARSE, {"hessian": None}])
def test_the_answer_has_ipopts_signs(changes):
    x, info = posed(**changes).solve(START)
    assert (x, info["status"]) == (ANSWER, 0)
    assert [info["obj_val"], *info["g"]] == pytest.approx([35, 25])
    assert multipliers(info) == pytest.approx([1, 0, 0, 2, 0, 0, 0, 0, 6], abs=1e-5)


class Curious(cyipopt.Problem, Disc):
    def intermediate(self, *figures):
        views = self.get_current_iterate, self.get_current_violations
        self.seen.append([views[0](scaled) | views[1](scaled) for scaled in (False, True)])


def test_intermediate_sees_the_iterate_and_its_violations():
    problem = Curious(4, 1, **LIMITS)
    problem.seen = []
    problem.set_problem_scaling(2, [1, 1, 4, 1], [8])
    problem.add_option("nlp_scaling_method", "user-scaling")
    problem.solve([5, 5, 1, 0])
    (first, _), (last, scaled) = problem.seen[0], problem.seen[-1]
    assert [*first["x"], *first["g"], *first["g_violation"]] == [5, 5, 1, 0, 50, 25]
    for at, _ in problem.seen:
        x, lower, upper = at["x"], at["mult_x_L"], at["mult_x_U"]
        slopes = problem.gradient(x) + at["mult_g"] * problem.jacobian(x) - lower + upper
        assert at["grad_lag_x"] == pytest.approx(slopes, abs=1e-9)
        assert at["compl_x_L"] == pytest.approx([0, 0, x[2] * lower[2], 0])
        assert at["compl_x_U"] == pytest.approx([0, 0, 0, (1 - x[3]) * upper[3]])
    assert multipliers(last) == pytest.approx([1, 0, 0, 2, 0, 0, 0, 0, 6], abs=1e-5)
    assert multipliers(scaled) == pytest.approx([0.25, 0, 0, 1, 0, 0, 0, 0, 12], abs=1e-5)
    assert [*scaled["g"], *scaled["compl_g"]] == pytest.approx([200, 0], abs=1e-5)
    with pytest.raises(RuntimeError, match="during a call to solve"):
        problem.get_current_iterate()


def test_a_subclass_stops_itself_and_a_warm_start_is_at_once():
    class Own(cyipopt.Problem, Disc):
        def intermediate(self, mode, number, *figures):
            self.last = number
            return number < self.most

    problem = Own(4, 1, **LIMITS)
    problem.most = 2
    assert (problem.solve(START)[1]["status"], problem.last) == (5, 2)
    problem.most = 99
    x, info = problem.solve(START)
    problem.add_option(b"warm_start_init_point", b"yes")
    again, _ = problem.solve(x, info["mult_g"], info["mult_x_L"], info["mult_x_U"])
    assert again == ANSWER
    assert problem.last <= 1


def test_a_negative_scale_maximises():
    disc, seen = Disc(), []
    problem = posed(
        objective=lambda x: -disc.objective(x),
        gradient=lambda x: -disc.gradient(x),
        hessian=lambda x, y, weight: disc.hessian(x, y, -weight),
        intermediate=lambda *figures: seen.append(figures[2]),
    )
    problem.set_problem_scaling(-2, [1, 2, 3, 4], [0.1])
    problem.add_option("nlp_scaling_method", "user-scaling")
    x, info = problem.solve(START)
    assert (x, [info["obj_val"], seen[-1]]) == (ANSWER, pytest.approx([-35, -35]))


def test_a_detailed_log_shows_the_scaling(tmp_path, capsys):
    problem, path = posed(), tmp_path / "log"
    problem.set_problem_scaling(x_scaling=[1, 2, 3, 4], g_scaling=[0.5])
    problem.add_option("nlp_scaling_method", "user-scaling")
    problem.add_option("output_file", str(path))
    problem.add_option("file_print_level", 8)
    problem.solve(START), problem.solve(START)
    for line in "x scaling vector[    3]= 3.0", "d scaling vector[    1]= 5.0", "EXIT: Optimal":
        assert path.read_text().count(line) == 1
    assert "scaling vector" not in capsys.readouterr().out


def test_options_come_from_ipopts_file_too(tmp_path, monkeypatch, capsys):
    (tmp_path / "ipopt.opt").write_text("max_iter 1")
    monkeypatch.chdir(tmp_path)
    assert posed().solve(START)[1]["status"] == -1
    assert "EXIT: Maximum Number" in capsys.readouterr().out
    with pytest.raises(TypeError, match="Did you mean tol"):
        posed().add_option("toll", 1)


def test_an_evaluation_error_shortens_the_step_and_any_other_is_the_callers():
    class Barrier:
        errors = 0

        def objective(self, x):
            if x[0] <= 0:
                self.errors += 1
                raise cyipopt.CyIpoptEvaluationError
            return x[0] - np.log(x[0])

        def gradient(self, x):
            return 1 - 1 / x

        def hessian(self, x, y, weight):
            return weight / x**2

    barrier = Barrier()
    assert cyipopt.Problem(1, 0, barrier).solve([3])[0] == pytest.approx([1])
    assert barrier.errors  # Newton's first step ends at −3
    with pytest.raises(ZeroDivisionError):
        posed(objective=lambda x: 1 / 0).solve(START)


def test_an_evaluation_error_in_a_derivative_ends_the_solve_as_cyipopt_documents():
    def gradient(x):
        if x[1] > 3.9:
            raise cyipopt.CyIpoptEvaluationError
        return Disc().gradient(x)

    with pytest.warns(UserWarning, match="gradient is undefined"):
        x, info = posed(gradient=gradient).solve(START)
    assert info["status"] == -13
    assert x[1] <= 3.9


@pytest.mark.parametrize(
    ("name", "returned", "status"),
    [
        ("jacobian", [1, 2, 3], -13),
        ("objective", None, -13),
        ("jacobianstructure", ([0], [4]), -100),
        ("jacobianstructure", ([0], [1, 2]), -100),
        ("hessianstructure", ([0], [1]), -12),
    ],
)
def test_a_bad_callback_is_named_and_gets_cyipopts_status(name, returned, status):
    with pytest.warns(UserWarning, match=name):
        assert posed(**{name: lambda *_: returned}).solve(START)[1]["status"] == status


class Forgetful(Disc):
    """Fails unless each derivative follows what cvxpy computes it from."""

    def __init__(self):
        self.calls, self._last = Counter(), {}
        values = ["objective", "constraints"]
        needs = {"objective": [], "constraints": [], "gradient": values, "jacobian": values}
        for name, earlier in (needs | {"hessian": list(needs)}).items():
            setattr(self, name, self._watched(name, earlier))

    def _watched(self, name, earlier):
        def call(x, *arguments):
            self._last = {k: at for k, at in self._last.items() if (at == x).all()} | {name: x}
            assert set(earlier) <= set(self._last)
            self.calls[name] += 1
            return getattr(Disc, name)(self, x, *arguments)

        return call


def test_callbacks_come_in_ipopts_order_and_once_an_iteration_but_for_a_few_checks():
    disc, rows = Forgetful(), []
    assert posed(disc, intermediate=lambda *row: rows.append(row)).solve(START)[0] == ANSWER
    trials = sum(row[-1] for row in rows)
    assert disc.calls["hessian"] <= len(rows)
    assert max(disc.calls.values()) <= trials + 12


def test_a_callback_problem_is_called_afresh_in_each_solve():
    target = np.array([1.0, 2.0])
    problem = nlsolve.CallbackProblem(
        x_start=target.copy(),
        objective=lambda x: ((x - target) ** 2).sum(),
        gradient=lambda x: 2 * (x - target),
    )
    nlsolve.solve(problem)
    target += 1
    assert nlsolve.solve(problem).x == pytest.approx([2, 3])


@pytest.mark.parametrize("method", [None, "SLSQP"])
def test_minimize_ipopt(method):
    found = cyipopt.minimize_ipopt(
        lambda x, a, b: (x[0] - a) ** 2 + (x[1] - b) ** 2,
        [0, 0],
        args=(1,),
        kwargs={"b": 3},
        method=method,
        constraints={"type": "eq", "fun": lambda x, total: x.sum() - total, "kwargs": {"total": 2}},
    )
    assert (found.x, found.status) == (pytest.approx([0, 2], abs=1e-6), 0)
    assert method or found.info["mult_g"] == pytest.approx([2])


def test_minimize_ipopt_reports_rows_as_scipys_old_form_has_them():
    """(3, −3, 3) is held at (1, −1, 2), by pulls of 4, 4 and 2."""
    rows = [
        so.NonlinearConstraint(lambda x: x[[0, 2]], [-1, 2], [1, 2]),
        so.LinearConstraint([0, 1, 0], -1, np.inf),
    ]
    found = cyipopt.minimize_ipopt(
        lambda x: ((x - [3, -3, 3]) ** 2).sum(), [0] * 3, constraints=rows
    )
    assert found.info["g"] == pytest.approx([0, 0, 2, 0], abs=1e-6)
    assert found.info["mult_g"] == pytest.approx([2, -4, 0, -4], abs=1e-5)


def test_minimize_ipopt_has_a_status_for_an_undefined_start():
    def undefined(x):
        raise cyipopt.exceptions.CyIpoptEvaluationError

    found = cyipopt.minimize_ipopt(undefined, [1.0])
    assert (found.success, found.status) == (False, -13)


class Stubbed:
    """The nearest point to 2 with xᵢ² ≤ 1. A derivative works from its function's last x."""

    def __init__(self, n, *stubs):
        self.n, self.points = n, set()
        vars(self).update(dict.fromkeys(stubs, lambda x: np.zeros(n)))

    def objective(self, x):
        self.of_objective = x
        return ((x - 2) ** 2).sum()

    def constraints(self, x):
        self.of_rows = x
        self.points.add(x.tobytes())
        return x**2

    def gradient(self, x):
        return 2 * (self.of_objective - 2)

    def jacobian(self, x):
        return 2 * self.of_rows

    def jacobianstructure(self):
        return np.diag_indices(self.n)


@pytest.mark.parametrize("stubs", [["gradient"], ["jacobian"], ["gradient", "jacobian"]])
def test_differences_take_the_place_of_stubs(stubs):
    n = 50
    problem = cyipopt.Problem(n, n, owner := Stubbed(n, *stubs), [None] * n, None, None, [1] * n)
    for stub in stubs:
        problem.add_option(f"{stub}_approximation", "finite-difference-values")
    x, info = problem.solve(np.linspace(0, 0.5, n), lagrange=None)
    assert [info["status"], *x, *info["mult_g"]] == pytest.approx([0] + [1] * 2 * n, abs=1e-5)
    assert len(owner.points) < 2 * n  # which two dense Jacobians would take
