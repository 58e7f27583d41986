"""Which variables, rows and entries of a problem its standard form has, and in what order."""

import numpy as np

from nlsolve.barrier.forms.bounds import free_variables
from nlsolve.errors import OptionError
from nlsolve.linalg.matrix import joined
from nlsolve.model.checked import CheckedProblem
from nlsolve.model.problem import Sparsity
from nlsolve.options.table import Options
from nlsolve.support.arrays import Indices, Mask, Vector, chain, every, places
from nlsolve.transforms.presolve import Presolve

_MOST_DENSE = 1e8  # entries in the Hessians of all the functions


class Layout:
    """It depends on no number, so solves with other limits may share it.

    *Picks* are the places of the form's entries among the problem's, or None if it has them all.
    """

    def __init__(
        self, problem: CheckedProblem, is_free: Mask, kept: Mask, is_inequality: Mask, model: str
    ) -> None:
        self.free, self.rows, self.inequalities = map(places, (is_free, kept, is_inequality[kept]))
        self.free_picks, self.row_picks = _picks(is_free), _picks(kept)
        self._slack_rows = self.rows[self.inequalities]
        self.n, self.m = len(self.free) + len(self.inequalities), len(self.rows)
        self.no_multipliers = np.zeros(len(kept))
        structure = problem.structure
        self.has_linear_rows = bool(structure and every(structure.plain_rows[0][kept]))

        own, self.jacobian_picks = _restricted(problem.jacobian_sparsity, kept, is_free)
        self.jacobian = joined(own, Sparsity(self.inequalities, np.arange(len(self.free), self.n)))

        self.long_sums = problem.long_sums if model == "exact" else 0
        if model == "gauss-newton" and not problem.extras.fit:
            raise OptionError("hessian_approximation=gauss-newton is for least_squares alone.")
        if model in ("exact", "gauss-newton"):
            pattern = problem.lifted_sparsity
        else:  # the model's triangle or diagonal, on the variables that can have curvature
            curved = np.arange(problem.extras.nonlinear_variables or len(is_free))
            if model == "dense" and (self.m + 1) * len(curved) ** 2 > _MOST_DENSE:
                raise OptionError("the model is too large for hessian_approximation=dense.")
            pattern = Sparsity(
                *np.tril_indices(len(curved)) if model == "dense" else (curved, curved)
            )
        if self.long_sums:
            is_free = np.append(is_free, np.ones(2 * self.long_sums, bool))
        own, self.hessian_picks = _restricted(pattern, is_free, is_free)
        if self.long_sums:  # these come after the slacks
            first, slacks = len(self.free), len(self.inequalities)
            own = Sparsity(*(part + slacks * (part >= first) for part in own))
        self.hessian = Sparsity(*(np.ascontiguousarray(part, np.int32) for part in own))

    def with_slacks(self, of_variables: Vector, of_rows: Vector) -> Vector:
        """The problem's values for the form's variables."""
        return chain(of_variables.take(self.free), of_rows.take(self._slack_rows))


def layout_of(presolve: Presolve, options: Options) -> Layout:
    problem, model = presolve.problem, options.hessian_approximation
    is_free = free_variables(presolve.x_lower, presolve.x_upper, options)
    masks = is_free, presolve.kept, problem.c_lower != problem.c_upper
    key = model, *(mask.tobytes() for mask in masks)
    _, _, layout = problem.kept.recall(
        "layout",
        lambda old: old[0] is problem.jacobian_sparsity and old[1] == key,
        lambda: (problem.jacobian_sparsity, key, Layout(problem, *masks, model)),
    )
    return layout


def _picks(wanted: Mask) -> Indices | None:
    return None if every(wanted) else places(wanted)


def _restricted(sparsity: Sparsity, rows: Mask, columns: Mask) -> tuple[Sparsity, Indices | None]:
    """The pattern on those rows and columns, numbered among them, and its picks."""
    if every(rows) and every(columns):
        return sparsity, None
    picks = places(rows.take(sparsity.rows) & columns.take(sparsity.columns))
    renumbered = (
        (np.cumsum(mask, dtype=np.int32) - 1).take(part.take(picks))
        for mask, part in zip((rows, columns), sparsity, strict=True)
    )
    return Sparsity(*renumbered), picks
