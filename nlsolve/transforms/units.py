"""The units in which the method works: found from the model, or as Ipopt chooses them."""

import copy
from enum import Enum
from typing import Self

import numpy as np

from nlsolve.model.limits import excess
from nlsolve.model.problem import Scales
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector, chain, clip, defined, every, filled
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.sizes import natural_sizes

# A model's own units are trusted if this share of its variables is within that factor of 1.
_USUAL_SHARE, _USUAL = 0.85, 150.0
_ODD = 3e3  # a variable that is further from 1 gets a unit of its own all the same
_LEAST_SLOPE, _MOST_SLOPE = 0.01, 100.0  # of a function that is then left alone
_ROW_SLOPE, _OBJECTIVE_SLOPE = 3.0, 10.0  # where the model's units are not trusted
_MOST_VIOLATION = 1e4
_NOTEWORTHY = 2  # powers of ten
_PROBE, _NEARBY = 1e-2, 0.1
_OUTGROWN, _MOST_FALL = 30.0, 1e-4


class Sizing(Enum):
    """What automatic scaling rests on."""

    BEST = "whichever fits"
    OWN = "the model's own units"  # with gradient-based scaling
    NATURAL = "natural sizes"  # even if the model's units seem well chosen


class Units:
    """Chooses scale factors: for the variables at once, and for the functions at a given point."""

    def __init__(self, judge: Judge, options: Options, sizing: Sizing = Sizing.BEST) -> None:
        self._judge, self._options, self._problem = judge, options, judge.problem
        self._method = options.nlp_scaling_method
        if self._method == "automatic" and sizing is Sizing.OWN:
            self._method = "gradient-based"
        self.automatic = self._method == "automatic"
        self.variables = filled(len(judge.start), 1.0)  # what 1 is in the user's units
        self.trusted = True
        self.origin = judge.origin if self.automatic else np.zeros(len(judge.start))
        self.lengths = judge.natural if self.automatic else None
        given = self._problem.extras.scales
        if self.automatic:
            free = self._problem.x_lower != self._problem.x_upper
            oddness = np.where(free, np.maximum(judge.sizes, 1 / judge.sizes), 1.0)
            usual = np.count_nonzero(oddness[free] <= _USUAL)
            self.trusted = sizing is Sizing.BEST and bool(
                usual >= _USUAL_SHARE * np.count_nonzero(free)
            )
            kept = oddness <= _ODD if self.trusted else ~free
            if not every(kept):
                self.variables = np.where(kept, 1.0, _power_of_two(judge.sizes))
        elif self._method == "user-scaling" and given and given.variables is not None:
            self.variables = 1 / given.variables

    def found_again(self, x: Vector) -> Self:
        """The units for iterates that have moved to x."""
        units, away = copy.copy(self), np.abs(x - self.origin)
        if self.trusted:
            sizes = np.where(away > _OUTGROWN * self.variables, away, self.variables)
        else:
            sizes = natural_sizes(self._problem, self._judge.slopes, x).variables
            sizes = np.maximum(sizes, np.maximum(away, _MOST_FALL * self.variables))
        units.variables = _power_of_two(sizes)
        return units

    def scales(self, x: Vector) -> Scales:
        """All are positive: a negative factor on the objective has already flipped its sense."""
        options, given = self._options, self._problem.extras.scales
        factors = filled(
            len(self._problem.c_lower) + 1, 1.0
        )  # for each row, then for the objective
        if self.automatic:
            factors = self._balanced(x)
        elif self._method == "gradient-based":
            factors = self._gradient_based(x)
        elif self._method == "user-scaling" and given:
            factors = np.append(given.rows, given.objective)
        variables = None if every(self.variables == 1) else 1 / self.variables
        return Scales(abs(float(factors[-1]) * options.obj_scaling_factor), factors[:-1], variables)

    def _balanced(self, x: Vector) -> Vector:
        slopes, units = self._judge.slopes, self.variables
        values = slopes.at(x)
        # A slope that merely passes through 0 here is no sign of a small function.
        nearby = np.abs(slopes.rates(x, values, _NEARBY * units, _PROBE))
        values = defined(values)
        terms = np.maximum(np.abs(values), nearby)
        if self.trusted:
            sizes = slopes.row_sums(terms, units)  # a mean has many small terms, and is not small
            capping = _MOST_SLOPE / np.maximum(slopes.row_maxima(values, units), _MOST_SLOPE)
            factors = np.where(sizes < _LEAST_SLOPE, 1 / sizes, capping)
        else:
            sizes = slopes.row_maxima(terms, units)
            factors = chain(filled(slopes.m, _ROW_SLOPE), _OBJECTIVE_SLOPE) / sizes
        # A row that is flat here, but far from its limit, is not small either.
        problem = self._problem
        missed = np.abs(defined(excess(problem.constraints(x), problem.c_lower, problem.c_upper)))
        unenlarged = np.minimum(factors[:-1], float(self.trusted))
        factors[:-1] = clip(_MOST_VIOLATION / missed, unenlarged, factors[:-1])
        return np.where((sizes > 1e-200) & (sizes < np.inf), factors, 1.0)

    def _gradient_based(self, x: Vector) -> Vector:
        """Factors that cap the gradients at x (Wächter and Biegler, section 3.8)."""
        slopes, cap = self._judge.slopes, self._options.nlp_scaling_max_gradient
        largest = slopes.row_maxima(defined(slopes.at(x)), self.variables)
        return np.maximum(cap / np.maximum(largest, cap), self._options.nlp_scaling_min_value)


def describe_scaling(scales: Scales) -> str:
    """A line for the log, if any variable is rescaled or any function by a large factor."""
    variables = np.zeros(0) if scales.variables is None else scales.variables
    rows, objective = (
        np.count_nonzero(np.abs(np.log10(factors)) >= _NOTEWORTHY)
        for factors in (scales.rows, scales.objective)
    )
    parts = [
        f"{count} {kind}(s)"
        for count, kind in ((np.count_nonzero(variables != 1), "variable"), (rows, "row"))
        if count
    ] + ["the objective"] * bool(objective)
    return f"Rescaled to natural sizes: {', '.join(parts)}." if parts else ""


def _power_of_two(sizes: Vector) -> Vector:
    """So that scaling a variable does not round it, and it stays inside its bounds."""
    return np.exp2(np.rint(np.log2(sizes)))
