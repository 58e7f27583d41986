import random

import numpy as np
import pytest
from helpers.nl_writer import Nl, op, variables
from helpers.shorthands import problem_of

from nlsolve.model.problem import extras_of

pytestmark = pytest.mark.emulated

UNARY = ("abs", "sqrt", "exp", "log", "log10", "sin", "tanh", "atan", "sinh", "cosh", "floor")
BINARY = ["add", "sub", "mul", "div", "mul", "div", "min", "max", "less", "pow"]
POWERS = (2, 3, 4, -1, -2, -3, 0.5, 1.5, -0.5, 0)


def expression(rng, depth):
    if depth == 0:
        return rng.choice([*variables(3), *variables(3), rng.uniform(-2, 2)])
    a, b, c = (expression(rng, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            op(rng.choice(UNARY), a),
            op(rng.choice(BINARY), a, b),
            op(rng.choice(BINARY), a, b),
            op("pow", a, rng.choice(POWERS)),
            op("if", op("le", a, 0), b, c),
        ]
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_feasible_point_is_never_cut_off(seed):
    rng, narrowed = random.Random(seed), 0
    for _ in range(400):
        problem = problem_of(Nl([0] * 3, None, [(0, expression(rng, 3), 0) for _ in range(2)]))
        x = np.array([rng.choice([0, 1, -1, rng.gauss(0, 3), rng.gauss(0, 3)]) for _ in range(3)])
        values = problem.constraints(x := x.astype(float))
        if not np.isfinite(values).all():
            continue

        def around(centre):
            return [
                centre + side * np.array([rng.choice([0, 0.1, 5, np.inf]) for _ in centre])
                for side in (-1, 1)
            ]

        bounds = around(x)
        lower, upper = extras_of(problem).expressions.narrow(bounds, around(values), 10)
        assert (lower <= x).all()
        assert (x <= upper).all()
        narrowed += (lower > bounds[0]).any() or (upper < bounds[1]).any()
    assert narrowed > 50


def test_a_wrapper_with_functions_of_its_own_has_no_structure():
    problem = problem_of(Nl([0], None, [(0, variables(1)[0], 0)]))
    assert extras_of(problem).expressions
    problem.constraints = lambda x: x + 1
    assert extras_of(problem).expressions is None
