"""Lets the judge of a solve begin with what an earlier one has found out about the model."""

import numpy as np

from nlsolve.model.checked import CheckedProblem
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector, every, some
from nlsolve.verdict.judge import Judge

_DRIFT = 1e3  # of a limit or a width, at which the sizes are found again


def judge_of(model: CheckedProblem, options: Options) -> Judge:
    judge = Judge(model, stated_sizes=options.nlp_scaling_method == "user-scaling")
    first = model.kept.recall("judge", lambda old: _sizes_hold(old, model), lambda: judge)
    if first is not judge:
        judge.learn_from(first)
    return judge


def _sizes_hold(old: Judge, new: CheckedProblem) -> bool:
    """Are the new limits of the same orders of magnitude as those that the sizes came from?"""
    was = old.problem
    return (
        new.is_same_model(was)
        and not some((was.x_lower == was.x_upper) & (new.x_lower != new.x_upper))
        and _alike((was.x_lower, was.x_upper), (new.x_lower, new.x_upper), old.natural.variables)
        and _alike((was.c_lower, was.c_upper), (new.c_lower, new.c_upper), old.natural.rows)
    )


def _alike(old: tuple[Vector, Vector], new: tuple[Vector, Vector], sizes: Vector) -> bool:
    moved = ((old[0] != new[0]) | (old[1] != new[1])).nonzero()[0]
    if not len(moved):
        return True
    before, after = (
        np.abs([lower[moved], upper[moved], upper[moved] - lower[moved]])
        for lower, upper in (old, new)
    )
    ratios = after / np.where((before > 0) & (before < np.inf), before, sizes[moved])
    return every((after == 0) | (after == before) | ((ratios < _DRIFT) & (ratios > 1 / _DRIFT)))
