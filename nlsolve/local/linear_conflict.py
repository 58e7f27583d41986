"""Holds a verdict of infeasibility to a proof, where it blames only linear rows."""

from typing import NamedTuple

import numpy as np

from nlsolve.local.starts import Starts
from nlsolve.options.table import Options
from nlsolve.result import Finding, Solution, Status
from nlsolve.support.arrays import Vector
from nlsolve.verdict.diagnosis import proved_conflict
from nlsolve.verdict.farkas import Farkas
from nlsolve.verdict.intervals import proof_margins
from nlsolve.verdict.judge import Judge


class Conflict(NamedTuple):
    status: Status
    is_final: bool = False  # multipliers bear the verdict out, so that no retry is of use
    proof: Finding | None = None  # if the rows are known to be linear, and clash beyond tolerance


def checked_conflict(judge: Judge, at: Solution, weights: Vector, options: Options) -> Conflict:
    """Linear rows have no local minimum of the violation. With no proof, restoration fell short."""
    problem, x = judge.problem, at.x
    known = problem.structure.plain_rows[0] if problem.structure else np.zeros(len(weights), bool)
    farkas = Farkas(judge, x, known)
    if not (is_known := farkas.blames_linear_rows(weights)):
        if not _rows_seem_linear(judge, x):
            return Conflict(Status.INFEASIBLE)
        farkas = Farkas(judge, x, np.ones(len(weights), bool))
    if (certificate := farkas.certificate(weights)) is None:
        return Conflict(Status.RESTORATION_FAILED)
    is_proved = is_known and farkas.proves(certificate, proof_margins(judge, x, options))
    proof = proved_conflict(problem, at, certificate) if is_proved else None
    return Conflict(Status.INFEASIBLE, True, proof)


def _rows_seem_linear(judge: Judge, x: Vector) -> bool:
    """For a model that does not say which rows are, as one of callbacks does not."""
    problem = judge.problem
    far = Starts((problem.x_lower, problem.x_upper), x, judge.sizes, 0).point(1, x)
    here, *others = (problem.jacobian(at) for at in (x, far, judge.start))
    return all(np.array_equal(here, there) for there in others)
