"""Whatever the magnitudes and the options, a solve ends with a status that is true."""

import random

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import problem_of

from nlsolve.barrier.filters import FILTERS
from nlsolve.options.table import Options
from nlsolve.report.log import Log
from nlsolve.solver import solve

CHOICES = {
    "filter": list(FILTERS),
    "mu_strategy": ["monotone", "adaptive"],
    "hessian_approximation": ["exact", "exact", "limited-memory"],
    "nlp_scaling_method": ["gradient-based", "none"],
    "warm_start_init_point": [False, False, True],
    "bound_relax_factor": [1e-8, 0],
    "fixed_variable_treatment": ["make_parameter", "relax_bounds"],
    "linear_solver": ["multifrontal", "multifrontal", "feral"],
}


def extreme_model(rng):
    x = variables(n := rng.randint(1, 4))

    def number():
        exponent = rng.choice([0, 0, 0, rng.uniform(-20, 20), rng.uniform(-300, 300)])
        return rng.uniform(-3, 3) * 10**exponent * (rng.random() > 0.1)

    def term():
        a, b = rng.choice(x), rng.choice(x)
        functions = (op(name, a) for name in ("exp", "log", "sqrt", "sin", "abs"))
        return number() * rng.choice([a, a, a * b, a**2, a**3, a / b, *functions])

    def limits():
        low, high = sorted(max(-1e18, min(number(), 1e18)) for _ in "ab")
        return rng.choice([(low, high), (low, low), (low, INF), (-INF, high), (-INF, INF)])

    rows = [
        (low, term() + term(), high) for low, high in (limits() for _ in range(rng.randint(0, 4)))
    ]
    return Nl([number() for _ in x], term() + term() + term(), rows, [limits() for _ in range(n)])


@pytest.mark.parametrize("seed", range(100))
def test_an_extreme_model(seed):
    rng = random.Random(seed)
    nl, chosen = extreme_model(rng), {name: rng.choice(v) for name, v in CHOICES.items()}
    options = Options(max_iter=200, **{name: v for name, v in chosen.items() if rng.random() < 0.6})
    log = Log(len, options, 6)
    log.end(result := solve(problem_of(nl), options, log))
    assert result.iterations <= 200
    assert all(low <= x <= high for x, (low, high) in zip(result.x, nl.bounds, strict=True))
    assert not result.status.solved or max(result.residuals) <= 1e-4
