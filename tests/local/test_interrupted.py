"""What a solve returns when it is stopped early, after a feasible start on a curved row."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

import nlsolve
from nlsolve import cyipopt

TARGET, START = np.array([3.0, 4.0]), [1.0, 0.0]  # the circle is nearest to it at (0.6, 0.8)
FUNCTIONS = {
    "objective": lambda x: ((x - TARGET) ** 2).sum(),
    "gradient": lambda x: 2 * (x - TARGET),
    "constraints": lambda x: [x @ x],
    "jacobian": lambda x: [2 * x],
}
CIRCLE = nlsolve.CallbackProblem(
    x_start=START,
    hessian=lambda x, weight, y: 2 * (weight + y[0]) * np.eye(2),
    c_lower=1,
    c_upper=1,
    **FUNCTIONS,
)


def stopped(**options):
    log = []
    return nlsolve.solve(CIRCLE, callback=log.append, **{"max_iter": 2} | options), log


@pytest.mark.parametrize("options", [{"point_at_limit": "last"}, {"method": "ipopt"}])
def test_the_last_iterate_on_request(options):
    result, log = stopped(**options)
    assert (result.status.code, list(result.x)) == (400, list(log[-1].x))
    assert result.errors[1].constraint_violation == pytest.approx(abs(result.x @ result.x - 1))


@pytest.mark.parametrize("tolerance", [1e-9, 1e-4, 0.1, 10])
@pytest.mark.parametrize("limit", [1, 2, 3, 4])
def test_the_best_is_the_lowest_within_the_tolerance(tolerance, limit):
    result, log = stopped(constr_viol_tol=tolerance, max_iter=limit)
    feasible = [row.objective for row in log if row.primal_infeasibility <= tolerance]
    assert result.objective == pytest.approx(min(feasible))


def test_minimize_and_cyipopt_return_the_last_iterate():
    seen = []
    row = {"type": "eq", "fun": lambda x: x @ x - 1}
    found = nlsolve.minimize(
        FUNCTIONS["objective"], START, constraints=row, callback=seen.append, maxiter=2
    )
    assert list(found.x) == list(seen[-1]) != START

    def intermediate(mode, number, objective, *_):
        seen.append(objective)
        return number < 2

    owner = SimpleNamespace(**FUNCTIONS, intermediate=intermediate)
    info = cyipopt.Problem(2, 1, owner, cl=[1], cu=[1]).solve(START)[1]
    assert (info["status"], info["obj_val"]) == (5, pytest.approx(seen[-1]))


def test_single_iterations_add_up_to_a_solve():
    solver, result = nlsolve.Solver(CIRCLE, max_iter=1), None
    for _ in range(12):
        result = solver.solve(start=result)
    assert (result.status.solved, result.x) == (True, pytest.approx([0.6, 0.8]))


def test_a_point_that_the_user_has_changed_is_the_start():
    log, shifted = [], dataclasses.replace(stopped()[0], x=np.array([0.0, 1.0]))
    nlsolve.solve(CIRCLE, start=shifted, callback=log.append)
    assert list(log[0].x) == [0, 1]
