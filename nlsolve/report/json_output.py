"""A result and a trace as strict JSON, in which a number that is not finite is null."""

import json
import math
from collections.abc import Callable

import numpy as np

from nlsolve.model.problem import Names
from nlsolve.report.optima import optima_fields
from nlsolve.report.search import search_fields
from nlsolve.result import Iteration, Result
from nlsolve.support.arrays import Vector

FORMAT_VERSION = 1


def format_result(result: Result, names: Names, model: str, reading_seconds: float) -> str:
    def named(name: Callable[[int], str], values: Vector) -> dict[str, float]:
        return dict(zip(map(name, range(len(values))), values.tolist(), strict=True))

    return format_object(
        model=model,
        status=result.status.name.lower(),
        code=result.status.code,
        message=result.message,
        objective=result.objective,
        iterations=result.iterations,
        residuals=result.residuals._asdict(),
        timings={"reading": reading_seconds, **result.seconds},
        counts=result.counts,
        variables=named(names.variable, result.x),
        duals=named(names.row, result.duals),
        z_lower=named(names.variable, result.z_lower),
        z_upper=named(names.variable, result.z_upper),
        diagnosis=[finding._asdict() for finding in result.diagnosis],
        **({"proved_infeasible": True} if result.proved_infeasible else {}),
        **({"stationarity": result.stationarity} if result.stationarity else {}),
        **optima_fields(result, names),
        **search_fields(result),
    )


def format_iteration(iteration: Iteration, model: str, filter_name: str) -> str:
    step = iteration.step
    return format_object(
        iteration=iteration.number,
        restoration=iteration.restoration,
        objective=iteration.objective,
        primal_infeasibility=iteration.primal_infeasibility,
        dual_infeasibility=iteration.dual_infeasibility,
        mu=iteration.mu,
        theta=iteration.theta,
        phi=iteration.phi,
        reason=step.reason,
        letter=step.letter.strip(),
        trials=step.trials,
        alpha_primal=step.alpha_primal,
        alpha_dual=step.alpha_dual,
        step_norm=step.norm,
        regularization=step.regularization,
        filter_entries=iteration.filter_entries,
        filter=iteration.filter_corners,
        model=model,
        filter_name=filter_name,
    )


def format_object(**fields: object) -> str:
    """One line of ASCII."""
    return json.dumps(_finite({"format_version": FORMAT_VERSION, **fields}), allow_nan=False) + "\n"


def _finite(value: object) -> object:
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return value
