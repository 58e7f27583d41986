"""Judges any solver's answer to a model that may have integers or sets."""

import math
from dataclasses import replace

import numpy as np

from nlsolve.ampl.problem import NlProblem
from nlsolve.local.nonsmooth.answers import judge_any_answer
from nlsolve.model.checked import as_stated
from nlsolve.model.domain import Domain, hold_at_zero
from nlsolve.model.view import with_bounds
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector
from nlsolve.verdict.optimality import Answer


@np.errstate(all="ignore")
def judge_with_integers(
    problem: NlProblem, x: Vector, duals: Vector
) -> tuple[Answer, str | None, float]:
    """As `judge_any_answer`, with the discrete choices fixed; and how far x is from making them."""
    domain = Domain(as_stated(problem))
    box, missed = domain.fixed(x), np.nan_to_num(domain.violations(x), nan=math.inf)
    for members, _ in domain.sets:  # which of the zeros were free to move is not known
        is_zero = (np.abs(x) <= Options.unscaled_tol) & (box[0] <= 0) & (box[1] >= 0)
        hold_at_zero(box, members[is_zero[members]])
    answer, stationarity = judge_any_answer(with_bounds(problem, box), x, duals)

    # A big integer has no more right to a fraction than a small one.
    errors, worst = answer.errors.copy(), float(missed.max())
    errors[-len(x) :] = np.maximum(errors[-len(x) :], missed)
    residuals = answer.solution.residuals
    solution = replace(
        answer.solution, residuals=residuals._replace(primal=max(residuals.primal, worst))
    )
    accuracy = answer.accuracy._replace(rows=max(answer.accuracy.rows, worst))
    return Answer(solution, accuracy, errors), stationarity, worst
