"""Sensitivities for people, as tables, and for programs, as the fields of a JSON object."""

import math
from collections.abc import Callable, Iterable, Iterator
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from nlsolve.model.problem import Names
from nlsolve.sensitivity.answers import Covariance, Derivatives, Estimate, ReducedHessian
from nlsolve.sensitivity.causes import Cause
from nlsolve.support.arrays import Vector

_STILL = 1e-9  # a relative move, beside the largest
_WIDEST = 6  # columns of a matrix in one table


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


class Moves(NamedTuple):
    """What is needed to say which variables move most, for their sizes."""

    x: Vector
    objective: float
    names: Names
    sizes: Vector
    shown: int

    def largest(self, changes: Vector) -> list[int]:
        shares = np.nan_to_num(np.abs(changes) / self.sizes)
        order = np.argsort(-shares, kind="stable")[: self.shown]
        return [int(j) for j in order if shares[j] > _STILL * shares[order[0]]]


def derivative_tables(found: Derivatives, moves: Moves) -> Iterator[Table]:
    def row(name: str, value: float, rate: float, parameter: float) -> list[str]:
        elasticity = rate * parameter / value if value and parameter else math.nan
        return [name, _number(value), _number(rate), _number(elasticity, 3)]

    x, names = moves.x, moves.names
    for k, (name, value) in enumerate(zip(found.parameters, found.values.tolist(), strict=True)):
        rates = found.x[:, k].copy()
        rates[[j for j in np.flatnonzero(rates == 1).tolist() if names.variable(j) == name]] = 0.0
        rows = [row(names.objective, moves.objective, found.objective[k], value)]
        rows += [row(names.variable(j), x[j], rates[j], value) for j in moves.largest(rates)]
        title = f"What moves with {name} = {_number(value)}"
        yield Table(title, ["", "Value", "Derivative", "% for 1%"], rows)


def estimate_table(found: Estimate, moves: Moves) -> Table:
    old, changes = moves.x, found.x - moves.x
    rows = [
        [moves.names.variable(j), *map(_number, (old[j], found.x[j], changes[j]))]
        for j in moves.largest(changes)
    ]
    return Table("Estimate for the new values", ["", "Value", "Estimate", "Change"], rows)


def covariance_tables(found: Covariance, other: Covariance | None) -> Iterator[Table]:
    """The standard errors of the `other` kind are shown too."""
    kinds = sorted(filter(None, (found, other)), key=lambda kind: kind.gauss_newton)
    headings = ["Gauss-Newton" if kind.gauss_newton else "Standard error" for kind in kinds]
    rows = [
        [name, _number(found.values[j]), *(_number(kind.standard_errors[j], 4) for kind in kinds)]
        for j, name in enumerate(found.variables)
    ]
    yield Table("Fit", ["", "Value", *headings], rows)
    yield Table("Residuals", [], [["variance", _number(found.variance)]])
    title = "Correlations (Gauss-Newton)" if found.gauss_newton else "Correlations"
    yield from _matrix_tables(title, found.variables, found.correlations, 4)


def hessian_tables(found: ReducedHessian) -> Iterator[Table]:
    yield from _matrix_tables("Reduced Hessian", found.variables, found.matrix, 6)
    yield from _matrix_tables("Its inverse", found.variables, found.inverse, 6)
    rows = [[str(k), _number(value)] for k, value in enumerate(found.eigenvalues, 1)]
    yield Table("Its eigenvalues", [], rows)


def derivative_fields(found: Derivatives, names: Names) -> dict[str, object]:
    return {
        name: {
            "value": found.values[k],
            "objective": found.objective[k],
            **_solution_fields(found, names, k),
        }
        for k, name in enumerate(found.parameters)
    }


def estimate_fields(found: Estimate, names: Names) -> dict[str, object]:
    return _solution_fields(found, names, ...)


def matrix_fields(found: Covariance | ReducedHessian) -> dict[str, object]:
    return {
        name: value.tolist() if isinstance(value, np.ndarray) else value
        for name, value in vars(found).items()
        if name != "causes"
    }


def cause_fields(causes: Iterable[Cause]) -> list[dict[str, object]]:
    return [
        {**cause._asdict(), "parameter": cause.parameter or None, "text": str(cause)}
        for cause in causes
    ]


def _solution_fields(
    found: Derivatives | Estimate, names: Names, column: int | EllipsisType
) -> dict[str, object]:
    def named(name: Callable[[int], str], values: Vector) -> dict[str, float]:
        return {name(i): value for i, value in enumerate(values[:, column].tolist())}

    return {
        "variables": named(names.variable, found.x),
        "constraints": named(names.row, found.constraints),
        "duals": named(names.row, found.duals),
        "z_lower": named(names.variable, found.z_lower),
        "z_upper": named(names.variable, found.z_upper),
    }


def _matrix_tables(title: str, names: list[str], matrix: Vector, digits: int) -> Iterator[Table]:
    for first in range(0, len(names), _WIDEST):
        part = slice(first, first + _WIDEST)
        rows = [
            [name, *(_number(value, digits) for value in values[part])]
            for name, values in zip(names, matrix, strict=True)
        ]
        yield Table(title, ["", *names[part]], rows)


def _number(value: float, digits: int = 6) -> str:
    return f"{value + 0.0:.{digits}g}" if math.isfinite(value) else "-"
