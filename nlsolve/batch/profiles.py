"""Dolan and Moré's performance profiles, with Costa and Fernandes's ratio."""

import math
from collections.abc import Sequence
from enum import StrEnum

from nlsolve.batch.runs import Run
from nlsolve.errors import NlsolveError

EPSILON = 1e-5
SUBJECTS = {
    "solver_seconds": "Time inside the solver",
    "wall_seconds": "Wall time",
    "iterations": "Iterations",
    "evaluations": "Objective evaluations",
}


class Metric(StrEnum):
    TIME = "time"
    ITERATIONS = "iterations"
    EVALUATIONS = "evaluations"


def ratio(cost: float, best: float) -> float:
    """r = m / min m, or 1 + m − min m where the best is under ε. A failure's is infinite."""
    if math.isinf(cost):
        return math.inf
    return 1 + cost - best if best < EPSILON else cost / best


def column_of(metric: Metric, runs: Sequence[Run]) -> str:
    """The solvers' own clocks leave out start-up, but are comparable only if all have one."""
    if metric is not Metric.TIME:
        return metric.value
    timed = {run.solver for run in runs if run.solver_seconds is not None}
    inside = all(run.solver in timed for run in runs if run.solved)
    return "solver_seconds" if inside else "wall_seconds"


def performance_ratios(runs: Sequence[Run], column: str) -> dict[str, list[float]]:
    """For each solver, its ratios on the problems for which all have a figure or a failure."""
    solvers = list(dict.fromkeys(run.solver for run in runs))
    table: dict[str, dict[str, float]] = {}
    for run in runs:
        if (cost := getattr(run, column) if run.solved else math.inf) is not None:
            table.setdefault(run.problem, {})[run.solver] = cost
    for solver in solvers:
        figures = [getattr(run, column) for run in runs if run.solver == solver and run.solved]
        if set(figures) == {None}:
            raise NlsolveError(f"{solver} reports no {column}; choose the others with --solver")
    rows = [row for row in table.values() if len(row) == len(solvers)]
    if not rows:
        raise NlsolveError("there is no problem that every solver has run")
    return {s: [ratio(row[s], min(row.values())) for row in rows] for s in solvers}


def share_within(ratios: Sequence[float], tau: float) -> float:
    """ρ(τ), the share of the problems solved within a factor τ of the best."""
    return sum(r <= tau and r < math.inf for r in ratios) / len(ratios)
