"""A model as a list of conditions, any of which can be left out."""

from functools import cached_property

import numpy as np

from nlsolve.expressions.nodes import Nodes
from nlsolve.model.checked import checked
from nlsolve.model.limits import excess
from nlsolve.model.problem import Problem, Sparsity
from nlsolve.options.table import Options
from nlsolve.result import Observer
from nlsolve.search.conflicts.explanation import Member, Side
from nlsolve.support._calls import Meter
from nlsolve.support.arrays import Box, Indices, Mask, Vector, defined, expand, sum_by
from nlsolve.verdict.judge import Judge
from nlsolve.verdict.tolerances import FEASIBLE, NEARLY_FEASIBLE, PROOF_MARGIN

_LOWER, _EQUAL, _UPPER, _PAIR = 1, 2, 3, 4  # AMPL's low, fix, upp and mem
_SIDES: dict[int, Side] = {_LOWER: "lower", _EQUAL: "equal", _UPPER: "upper", _PAIR: "pair"}
DATA_ROUNDING = 1e-13  # times a number's size

_FAR, _SHARE = 1e3, 0.1  # times a variable's size; and of a row's terms


class Conditions:
    """A condition is an equality, one side of an inequality or a complementarity pair.

    Its *place* is a variable or, numbered after those, a row. A set of them is an array of indices.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        model = self.model = checked(problem, options, Meter(), Observer())
        self.n, self.pairs, self.judge = len(model.x_start), model.extras.pairs, Judge(model)
        lower = np.append(model.x_lower, model.c_lower)
        upper = np.append(model.x_upper, model.c_upper)
        paired = np.isin(np.arange(len(lower)) - self.n, self.pairs.rows if self.pairs else [])
        equal = (lower == upper) & ~paired
        loose = ~equal & ~paired
        present = np.array([loose & (lower > -np.inf), equal, loose & (upper < np.inf), paired])
        self.places, sides = np.nonzero(present.T)
        self._sides = sides + 1
        self.lower = np.where(self._sides == _UPPER, -np.inf, lower[self.places])
        self.upper = np.where(self._sides == _LOWER, np.inf, upper[self.places])
        self.limits = np.nan_to_num(
            np.where(self._sides == _UPPER, self.upper, self.lower), neginf=0
        )
        self.all, self.is_pair = np.arange(len(self.places)), self._sides == _PAIR
        self.is_row = self.places >= self.n
        self._tolerance = max(NEARLY_FEASIBLE, PROOF_MARGIN * options.tol)
        self._most_violation = options.constr_viol_tol
        # What a proof must exceed: a violation that the tolerance could excuse is no conflict.
        self.margins = PROOF_MARGIN * options.tol * self.is_row + DATA_ROUNDING * np.abs(
            self.limits
        )

    @cached_property
    def nodes(self) -> Nodes | None:
        """The expressions, unless callbacks or ASL evaluate the model."""
        return Nodes(self.model.expressions.tape) if self.model.expressions else None

    @cached_property
    def sizes(self) -> Vector:
        """The natural ones."""
        return np.append(self.judge.sizes, self.judge.natural.rows)[self.places]

    @cached_property
    def is_linear(self) -> Mask:
        rows = np.zeros(len(self.model.c_lower), bool)
        if self.model.expressions:
            rows = self.model.expressions.plain_rows[0]
        elif (nonlinear := self.model.extras.nonlinear_rows) is not None:
            rows[nonlinear:] = True
        return np.append(np.ones(self.n, bool), rows)[self.places]

    @cached_property
    def binaries(self) -> Indices:
        """The integers that the header or their bounds confine to 0 and 1."""
        model = self.model
        if not (discrete := model.extras.discrete):
            return self.all[:0]
        j = discrete.integers
        return np.union1d(discrete.binaries, j[(model.x_lower[j] == 0) & (model.x_upper[j] == 1)])

    @cached_property
    def _is_bound(self) -> Mask:
        """With the rows that give a free variable its sign, which a margin would take away."""
        (rows, columns), model = self.entries(self.all)[0], self.model
        is_free = np.isinf(model.x_lower) & np.isinf(model.x_upper)
        single = np.bincount(rows, np.where(is_free[columns], 1, 2), len(self.all)) == 1
        result: Mask = ~self.is_row | (single & self.is_linear & (self.limits == 0))
        return result

    def box(self, kept: Indices, *, widened: bool = False) -> Box:
        """The limits that those conditions put on every place."""
        size, margins = self.n + len(self.model.c_lower), self.margins[kept] * widened
        margins *= ~self._is_bound[kept]
        lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
        np.maximum.at(lower, self.places[kept], self.lower[kept] - margins)
        np.minimum.at(upper, self.places[kept], self.upper[kept] + margins)
        if pairs := self.pairs:
            held = np.isin(self.n + pairs.rows, self.places[kept])
            np.maximum.at(lower, pairs.variables[held], pairs.lower[held])
            np.minimum.at(upper, pairs.variables[held], pairs.upper[held])
        return lower, upper

    def values(self, x: Vector) -> Vector:
        """Of every place."""
        return np.append(x, self.model.constraints(x))

    def excess(self, x: Vector) -> Vector:
        """For each condition; NaN where it is undefined."""
        return excess(self.values(x)[self.places], self.lower, self.upper)

    def are_linear(self, kept: Indices) -> bool:
        return bool((self.is_linear & ~self.is_pair)[kept].all())

    def hold(self, x: Vector, kept: Indices, *, strictly: bool = False) -> bool:
        """Do they hold at x, in the model's units and in natural sizes? Pairs are not judged.

        A linear one may not miss by the margin at which a conflict counts as proved. `strictly`
        asks that of all, with no excuse of rounding. It also measures a row by its terms at x,
        for wide bounds can make its natural size huge.
        """
        kept, judge = kept[~self.is_pair[kept]], self.judge
        x = np.clip(x, *np.array(self.box(kept))[:, : self.n])
        body, slopes = self.model.constraints(x), defined(judge.slopes.at(x))
        rounding = np.append(np.zeros(self.n), judge.rounding(x, body, slopes))[self.places]
        most = np.where(self.is_linear | strictly, self.margins, self._most_violation)[kept]
        rounding, allowed = rounding[kept], self._tolerance * self.sizes[kept]
        if strictly:
            (rows, columns), picked = self.entries(kept)
            terms = sum_by(rows, np.abs(self.slopes(x)[picked] * x[columns]), len(kept))
            allowed = np.minimum(np.minimum(allowed, FEASIBLE * terms) + rounding, most)
        else:
            allowed = np.minimum(allowed, most) + rounding
        is_met = (np.abs(self.excess(x))[kept] <= allowed).all()
        return bool(is_met) and not self._magnifies_tolerance(x, kept)

    def _magnifies_tolerance(self, x: Vector, kept: Indices) -> bool:
        """Far out, a huge factor can meet a row with a flow that a balance cannot tell from 0."""
        judge = self.judge
        if not (np.abs(x - judge.start) > _FAR * np.maximum(judge.sizes, 1.0)).any():
            return False
        (rows, columns), picked = self.entries(kept)
        slopes = np.abs(defined(self.slopes(x)[picked]))
        terms = sum_by(rows, slopes * np.abs(x[columns]), len(kept))
        values = np.append(x, self.model.constraints(x))[self.places]
        room = np.minimum(np.abs(values - self.lower), np.abs(values - self.upper))[kept]
        binds = (self.is_linear[kept] & (room <= FEASIBLE * terms))[rows] & (slopes > 0)
        blur = np.zeros(self.n)
        np.maximum.at(blur, columns[binds], FEASIBLE * terms[rows[binds]] / slopes[binds])
        unsure = sum_by(
            rows, slopes * np.where(blur > np.abs(x), np.abs(x), 0.0)[columns], len(kept)
        )
        return bool((~self.is_linear[kept] & (unsure > np.maximum(room, _SHARE * terms))).any())

    def slopes(self, x: Vector) -> Vector:
        """The derivatives of every place, from which `entries` picks."""
        return np.append(np.ones(self.n), self.model.jacobian(x))

    def entries(self, chosen: Indices) -> tuple[Sparsity, Indices]:
        """The Jacobian with a row for each of those conditions, and where in `slopes` it is."""
        order, starts, columns = self._by_place
        firsts, ends = starts[self.places[chosen]], starts[self.places[chosen] + 1]
        own_starts = np.append(0, np.cumsum(ends - firsts))
        rows = expand(own_starts)
        picked = order[np.arange(len(rows)) + (firsts - own_starts[:-1])[rows]]
        return Sparsity(rows, columns[picked]), picked

    @cached_property
    def _by_place(self) -> tuple[Indices, Indices, Indices]:
        own, (rows, columns) = np.arange(self.n), self.model.jacobian_sparsity
        places = np.append(own, self.n + rows)
        counts = np.bincount(places, minlength=self.n + len(self.model.c_lower))
        starts = np.append(0, np.cumsum(counts))
        return np.argsort(places, kind="stable"), starts, np.append(own, columns)

    def member(self, k: int) -> Member:
        names, place, side = self.model.extras.names(), int(self.places[k]), int(self._sides[k])
        limit = None if side == _PAIR else float(self.limits[k])
        if place < self.n:
            return Member(names.variable(place), "variable", place, _SIDES[side], limit)
        return Member(names.row(place - self.n), "row", place - self.n, _SIDES[side], limit)

    def marks(self, kept: Indices) -> Indices:
        """For the suffix iis. The marks of a lower and an upper limit add up to mem."""
        marks = np.zeros(self.n + len(self.model.c_lower), int)
        np.add.at(marks, self.places[kept], self._sides[kept])
        return marks
