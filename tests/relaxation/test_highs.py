import numpy as np
import pytest

from nlsolve.model.problem import Sparsity
from nlsolve.relaxation.highs import LinearProgram

pytestmark = pytest.mark.emulated

INF = np.inf


def add(program, lower, entries, upper):
    columns, values = map(np.array, zip(*entries, strict=True))
    limits = np.array([lower], float), np.array([upper], float)
    program.add_rows(Sparsity(0 * columns, columns), values.astype(float), limits)


def program_of(*costs, **options):
    bounds = np.zeros(len(costs)), np.full(len(costs), INF)
    return LinearProgram(np.array(costs, float), bounds, **options)


def test_rows_are_added_between_solves_and_repeated_entries_add_up():
    program = program_of(1, 3)
    add(program, 4, [(0, 1), (1, 2), (0, 1)], INF)
    status, x, objective, duals, reduced_costs = program.solve()
    assert (status, objective) == ("optimal", 2)
    assert [*x, *duals, *reduced_costs] == pytest.approx([2, 0, 0.5, 0, 2])
    add(program, -INF, [(0, 1)], 1)
    assert program.solve().x == pytest.approx([1, 1])
    add(program, -INF, [(1, 1)], 0.5)
    assert program.solve().status == "infeasible"


@pytest.mark.parametrize("value", [np.nan, 1e30])
def test_data_that_highs_cannot_hold_is_not_left_out(value):
    program = program_of(1)
    add(program, 1, [(0, value)], INF)
    assert program.solve().status == "failed"


def test_a_solve_can_be_stopped():
    random, program = np.random.default_rng(0), program_of(*[1] * 30, presolve="off")
    for _ in range(30):
        add(program, 1, list(enumerate(random.random(30))), INF)
    assert program.solve(lambda: True).status == "stopped"
    assert program.solve(lambda: False).status == "optimal"
