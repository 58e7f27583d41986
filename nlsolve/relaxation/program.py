"""A mixed-integer linear program as it is put together, column by column and row by row."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nlsolve.expressions.quadratics import ONE, Form
from nlsolve.model.domain import INTEGRAL
from nlsolve.support.arrays import Box, Indices, Mask, Vector

LARGEST_BOUND = 1e6  # that may become a coefficient; HiGHS's tolerances make a larger one unsafe


class Rows(NamedTuple):
    """lower ≤ A·z ≤ upper, with A in triplets."""

    rows: Indices
    columns: Indices
    values: Vector
    lower: Vector
    upper: Vector

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.lower)

    def only(self, kept: Mask) -> "Rows":
        entries, numbers = kept[self.rows], np.cumsum(kept) - 1
        triplets = numbers[self.rows[entries]], self.columns[entries], self.values[entries]
        return Rows(*triplets, self.lower[kept], self.upper[kept])

    def largest(self) -> Vector:
        """The magnitude of each row's largest coefficient."""
        sizes = np.zeros(self.count)
        np.maximum.at(sizes, self.rows, np.abs(self.values))
        return sizes

    def scaled(self, factors: Vector) -> "Rows":
        values = self.values * factors[self.rows]
        return Rows(self.rows, self.columns, values, self.lower * factors, self.upper * factors)


def stacked(parts: Iterable[Rows]) -> Rows:
    parts = [rows_of([]), *parts]
    firsts = np.cumsum([0, *(part.count for part in parts)])
    shifted = [p._replace(rows=p.rows + first) for p, first in zip(parts, firsts, strict=False)]
    return Rows(*map(np.concatenate, zip(*shifted, strict=True)))


def rows_of(given: list[tuple[float, Form, float]]) -> Rows:
    entries = [
        (i, j, value)
        for i, (_, form, _) in enumerate(given)
        for j, value in form.items()
        if j != ONE and value
    ]
    rows, columns, values = np.array(entries, float).reshape(-1, 3).T
    limits = [(low - f.get(ONE, 0.0), high - f.get(ONE, 0.0)) for low, f, high in given]
    lower, upper = np.array(limits, float).reshape(-1, 2).T
    return Rows(rows.astype(int), columns.astype(int), values, lower, upper)


class Program:
    """Its first columns are the model's variables."""

    def __init__(self, box: Box, integers: Indices) -> None:
        self.lower: list[float] = box[0].tolist()
        self.upper: list[float] = box[1].tolist()
        self.integers: set[int] = set(integers.tolist())
        self.definitions: list[tuple[float, Form, float]] = []  # of the columns in `defined`
        self.whole: set[int] = set()  # not integers, but whole wherever those are
        self.defined: list[int] = []
        self.rows: list[tuple[float, Form, float]] = []

    def column(self, lower: float, upper: float, *, integer: bool = False) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        if integer:
            self.integers.add(len(self.lower) - 1)
        return len(self.lower) - 1

    def row(self, lower: float, form: Form, upper: float) -> None:
        self.rows.append((lower, form, upper))

    def column_for(self, form: Form) -> int:
        """A column that equals the form."""
        j = self.column(-math.inf, math.inf)
        self.row(0.0, form | {j: -1.0}, 0.0)
        self.definitions.append((0.0, form, 0.0))
        self.defined.append(j)
        return j

    def find_whole(self, rows: Rows) -> None:
        """Note the continuous variables that an equality makes a sum of whole numbers."""
        is_integer = np.zeros(len(self.lower), bool)
        is_integer[list(self.integers)] = True
        is_loose = ~is_integer[rows.columns] & (rows.values != 0)
        is_odd = np.where(is_loose, np.abs(rows.values) != 1, rows.values % 1 != 0)
        loose, odd = (np.bincount(rows.rows, marks, rows.count) for marks in (is_loose, is_odd))
        defines = (rows.lower == rows.upper) & (rows.lower % 1 == 0) & (loose == 1) & (odd == 0)
        for j in rows.columns[is_loose & defines[rows.rows]].tolist():
            self.whole.add(j)
            self.lower[j] = float(np.ceil(self.lower[j] - INTEGRAL))
            self.upper[j] = float(np.floor(self.upper[j] + INTEGRAL))

    def is_bounded(self, j: int) -> bool:
        return max(-self.lower[j], self.upper[j]) <= LARGEST_BOUND


def add_to(total: Form, weight: float, form: Form) -> Form:
    for j, value in form.items():
        total[j] = total.get(j, 0.0) + weight * value
    return total
