"""The work of a local solve, as a Budget counts it."""

from nlsolve.model.problem import Problem, extras_of

SETTING_UP = 6  # iterations' worth


def iteration_work(problem: Problem) -> float:
    expressions = extras_of(problem).expressions
    size = expressions.size if expressions else 4 * len(problem.jacobian_sparsity.rows)
    return 0.45 + (size + 3 * len(problem.c_lower)) / 6000
