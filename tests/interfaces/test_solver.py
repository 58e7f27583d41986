"""nlsolve.Solver: many solves of one problem, with other limits and starts."""

import gc
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, problem_of

import nlsolve
from nlsolve import ModelError, OptionError, Solver, Status

TARGET = np.array([1.0, 2.0, 3.0])


def projection():
    """The point nearest to TARGET with a given sum: each free variable moves equally far."""
    x = variables(3)
    distance = op("sum", *((v - t) ** 2 for v, t in zip(x, TARGET.tolist(), strict=True)))
    return problem_of(Nl([0, 0, 0], distance, [(3, 0, 3)], linear_rows={0: {0: 1, 1: 1, 2: 1}}))


@pytest.mark.parametrize("warm", [False, True])
def test_a_rows_limit_is_a_parameter(warm):
    solver, last = Solver(projection()), None
    for total in 3, 9, 0, -1e4, 1e-3, 6:
        last = solver.solve(c_lower=total, c_upper=total, start=last if warm else None)
        assert last.status is Status.OPTIMAL
        assert last.x == pytest.approx(TARGET + (total - 6) / 3, abs=1e-6)
        assert last.duals == pytest.approx([2 * (total - 6) / 3], abs=1e-6)


@pytest.mark.parametrize("warm", [False, True])
def test_new_limits_may_fix_and_free_variables_and_rows(warm):
    solver, last = Solver(projection()), None
    for limits, expected in [
        ({"x_lower": [2, -INF, -INF], "x_upper": [2, INF, INF]}, [2, 0, 1]),
        ({}, [0, 1, 2]),
        ({"x_lower": [1, 1, 1], "x_upper": [1, 1, 1]}, [1, 1, 1]),
        ({"c_upper": INF}, [1, 2, 3]),
        ({"x_upper": [INF, INF, 1]}, [0.5, 1.5, 1]),
    ]:
        last = solver.solve(**limits, start=last if warm else None)
        assert last.status is Status.OPTIMAL
        assert last.x == pytest.approx(expected, abs=1e-6)


def test_an_infeasible_solve_does_not_spoil_the_next():
    solver = Solver(projection())
    failed = solver.solve(x_upper=0, start=solver.solve())
    assert failed.status is Status.INFEASIBLE
    assert solver.solve(start=failed).x == pytest.approx([0, 1, 2], abs=1e-6)


def test_the_problem_is_never_changed():
    problem = projection()
    names = "x_start", "x_lower", "x_upper", "c_lower", "c_upper"
    before = [getattr(problem, name).copy() for name in names]
    Solver(problem).solve(x_lower=-1, x_upper=9, c_lower=4, c_upper=5, start=[1, 1, 1])
    assert all(map(np.array_equal, before, (getattr(problem, name) for name in names)))


def test_a_problem_of_callbacks_takes_new_limits_too():
    problem = nlsolve.CallbackProblem(
        x_start=[1.0], objective=lambda x: (x[0] - 2) ** 2, gradient=lambda x: 2 * (x - 2)
    )
    solver = Solver(problem)
    assert solver.solve(x_upper=1.5).x == pytest.approx([1.5])
    assert solver.solve().x == pytest.approx([2])


def test_a_start_may_be_a_point():
    (x,) = variables(1)
    solver = Solver(problem_of(Nl([0.5], (x**2 - 1) ** 2)))
    assert [solver.solve(start=at).x[0] for at in ([-0.7], None)] == pytest.approx([-1, 1])


@pytest.mark.parametrize("sample", ["robot_arm.nl", "chain.nl"])
def test_the_analysis_is_done_once(sample):
    solver = Solver(SAMPLES / sample)
    first, second = solver.solve(), solver.solve()
    assert (first.counts["analysis"], second.counts.get("analysis", 0)) == (1, 0)
    assert np.array_equal(first.x, second.x)


@pytest.mark.parametrize(
    "given", [{"x_lower": [0, 0]}, {"c_upper": np.nan}, {"start": [0, INF, 0]}, {"start": "near"}]
)
def test_bad_limits_and_starts_are_named(given):
    with pytest.raises(ModelError, match=next(iter(given))):
        Solver(projection()).solve(**given)


def test_options_are_checked_at_once():
    with pytest.raises(OptionError, match="tol"):
        Solver(projection(), tol=-1)


def test_threads_may_share_a_solver():
    solver, totals = Solver(projection()), range(40)
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda total: solver.solve(c_lower=total, c_upper=total).x, totals)
    for total, x in zip(totals, found, strict=True):
        assert x == pytest.approx(TARGET + (total - 6) / 3, abs=1e-6)


def test_a_result_can_be_stored_and_started_from():
    solver = Solver(projection())
    stored = pickle.loads(pickle.dumps(solver.solve()))
    assert solver.solve(start=stored).iterations == 0


def test_the_collector_may_take_a_solver_apart_in_any_order():
    for _ in range(20):
        solver = Solver(SAMPLES / "hs071.nl", max_iter=1)
        assert solver.solve().iterations == 1
        del solver
        gc.collect(1)


def test_the_processor_time_of_other_threads_does_not_count():
    done = threading.Event()

    def spin():
        while not done.is_set():
            np.sort(np.arange(100_000.0)[::-1])

    def wait(_):
        """Until the process as a whole is past the limit."""
        deadline = time.monotonic() + 60
        while time.process_time() < began + 0.6 and time.monotonic() < deadline:
            time.sleep(0.02)

    neighbour, began = threading.Thread(target=spin), time.process_time()
    neighbour.start()
    try:
        result = nlsolve.solve(SAMPLES / "hs071.nl", max_cpu_time=0.4, callback=wait)
    finally:
        done.set()
        neighbour.join(60)
    assert result.status is Status.OPTIMAL
