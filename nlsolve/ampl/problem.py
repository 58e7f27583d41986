"""The Problem that an .nl model poses."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nlsolve.ampl.discrete import discrete_of
from nlsolve.ampl.model import Model, SuffixTarget
from nlsolve.ampl.nl import parse_nl
from nlsolve.ampl.stub import Stub
from nlsolve.errors import ModelError, OptionError
from nlsolve.expressions.evaluator import Evaluator
from nlsolve.model.limits import limits
from nlsolve.model.problem import Extras, Names, Pairs, Scales, Sparsity
from nlsolve.options.integers import unused_notices
from nlsolve.options.table import Options
from nlsolve.support.arrays import Vector
from nlsolve.support.decoding import plain_bytes, read_bytes

if TYPE_CHECKING:
    from nlsolve.ampl.asl import AslEvaluator

READING_OPTIONS = ("objno", "evaluator", "asl_library")
DIFFERENCE_OPTIONS = ("gradient_approximation", "jacobian_approximation", "findiff_perturbation")


class NlProblem:
    """A model with one of its objectives chosen. Its names are the stub's, unless given.

    `model` is what the file says, but has its functions only if they may have kinks or jumps.
    """

    def __init__(
        self,
        data: bytes,
        options: Options,
        stub: Stub | None = None,
        names: Callable[[], Names] | None = None,
    ) -> None:
        self._names = names
        model = parse_nl(data, stub and stub.nl)
        if model.header.logicals:
            raise ModelError("the model has logical constraints, which nlsolve does not solve")
        header = self.header = model.header
        self._stub, self.discrete = stub, discrete_of(model)
        self.objno = options.objno if header.objectives or "objno" in options.changed else 0
        if self.objno > header.objectives:
            raise OptionError(
                f"objno={self.objno}, but the model has {header.objectives} objective(s)"
            )
        chosen = self.objno - 1 if self.objno else None
        self.maximise = chosen is not None and bool(model.maximise[chosen])
        self.x_lower, self.x_upper = model.x_lower, model.x_upper
        self.c_lower, self.c_upper = model.c_lower, model.c_upper
        if pairs := _pairs(model, self.x_lower, self.x_upper):
            self.c_lower[pairs.rows] = np.where(np.isfinite(pairs.upper), -np.inf, 0.0)
            self.c_upper[pairs.rows] = np.where(np.isfinite(pairs.lower), np.inf, 0.0)
        self.x_start = model.primal_start.dense(np.clip(0.0, model.x_lower, model.x_upper))

        evaluator = self._evaluator = _evaluator(model, data, chosen, options)
        expressions = evaluator if isinstance(evaluator, Evaluator) else None
        self.uses_asl = expressions is None
        smooth = model.graph.is_smooth
        self.model, self.kinks = model.without_functions() if smooth else model, None
        if not (smooth or self.uses_asl):
            from nlsolve.expressions.kinks import Kinks

            self.kinks = Kinks(model.graph, model.constraints, model.objectives, chosen)
        self.notices: list[str] = []  # for the log
        if self.uses_asl:
            self.notices.append("The AMPL Solver Library evaluates the model.")
            if not smooth and options.kinks != "keep":
                self.notices.append("Notice: kinks stay as they are written under evaluator=asl.")
        elif options.asl_library:
            self.notices.append("Notice: asl_library has no effect: it needs evaluator=asl.")
        self.jacobian_sparsity = evaluator.jacobian_sparsity
        self.objective, self.gradient = evaluator.objective, evaluator.gradient
        self.constraints, self.jacobian = evaluator.constraints, evaluator.jacobian
        self.hessian = evaluator.hessian
        if pairs and self.uses_asl:
            moved = _constants_moved_by_asl(model)
            self.constraints = lambda x: evaluator.constraints(x) + moved
        duals = model.dual_start
        self._extras = Extras(
            duals=duals.dense(np.zeros(header.constraints)) if len(duals.indices) else None,
            z_lower=_suffix(model, SuffixTarget.VARIABLE, "ipopt_zL_in", header.variables),
            z_upper=_suffix(model, SuffixTarget.VARIABLE, "ipopt_zU_in", header.variables),
            scales=_scales(model, chosen),
            nonlinear_variables=header.nonlinear_variables,
            nonlinear_rows=header.nonlinear_constraints,
            expressions=expressions,
            kinks=self.kinks,
            find_undefined=expressions.find_undefined if expressions else None,
            discrete=self.discrete,
            protected=_protected(model),
        )
        multipliers = self._extras.duals, self._extras.z_lower, self._extras.z_upper
        self.has_warm_start = any(part is not None for part in multipliers)

    @classmethod
    def read(cls, stub: Stub, options: Options) -> "NlProblem":
        return cls(read_bytes(stub.nl), options, stub)

    def start_at(
        self, x: Vector, duals: Vector | None, z_lower: Vector | None, z_upper: Vector | None
    ) -> None:
        self.x_start, self.has_warm_start = x, True
        self._extras = self._extras._replace(duals=duals, z_lower=z_lower, z_upper=z_upper)

    @property
    def hessian_sparsity(self) -> Sparsity:
        return self._evaluator.hessian_sparsity

    @property
    def extras(self) -> Extras:
        pairs = _pairs(self.model, self.x_lower, self.x_upper)  # a caller may change the bounds
        return self._extras._replace(names=lambda: self.names_and_notices[0], pairs=pairs)

    @cached_property
    def names_and_notices(self) -> tuple[Names, list[str]]:
        """Read only when wanted, as most solves never show a name."""
        if self._names:
            return self._names(), []
        return self._stub.names(self.header, self.objno) if self._stub else (Names(), [])

    def notices_under(self, options: Options) -> list[str]:
        """All that the log of a solve with those options should say of the model."""
        notices = self.notices + [
            f"Notice: {name} has no effect: the model's derivatives are exact."
            for name in DIFFERENCE_OPTIONS
            if name in options.changed
        ]
        if self.discrete and not options.relax_integrality:
            return notices
        unused = unused_notices(options.changed, is_discrete=bool(self.discrete))
        return [*([self.discrete.warning] if self.discrete else []), *notices, *unused]


def _pairs(model: Model, x_lower: Vector, x_upper: Vector) -> Pairs | None:
    if not model.complementarities:
        return None
    rows, flags, variables = model.complements.T
    lower, upper = limits(np.take(x_lower, variables), np.take(x_upper, variables))
    return Pairs(
        rows, variables, np.where(flags & 1, lower, -np.inf), np.where(flags & 2, upper, np.inf)
    )


def _constants_moved_by_asl(model: Model) -> Vector:
    """ASL takes the constant out of a linear row that is in a pair, if the row has a limit."""
    rows, flags, _ = model.complements.T
    roots, moved = model.constraints.roots[rows], np.zeros(model.header.constraints)
    affected = (rows >= model.header.nonlinear_constraints) & (roots < 0) & (flags != 3)
    moved[rows[affected]] = model.graph.constants[~roots[affected]]
    return moved


def _evaluator(
    model: Model, data: bytes, objective: int | None, options: Options
) -> "Evaluator | AslEvaluator":
    if model.imported_functions and options.evaluator == "native":
        names = ", ".join(map(repr, model.imported_functions))
        raise ModelError(f"the model imports functions ({names}), which need evaluator=asl")
    if model.imported_functions or options.evaluator == "asl":
        from nlsolve.ampl import asl

        return asl.load(plain_bytes(data), objective, options.asl_library)
    return Evaluator(model.graph, model.constraints, model.objectives, objective)


def _suffix(model: Model, target: SuffixTarget, name: str, size: int) -> Vector | None:
    entries = model.suffixes.get((target, name))
    return None if entries is None else entries.dense(np.zeros(size))


def _protected(model: Model) -> list[int]:
    firsts = {SuffixTarget.VARIABLE: 0, SuffixTarget.CONSTRAINT: model.header.variables}
    return [
        first + index
        for target, first in firsts.items()
        if (entries := model.suffixes.get((target, "protect"))) is not None
        for index in entries.indices[entries.values != 0].tolist()
    ]


def _scales(model: Model, objective: int | None) -> Scales | None:
    header = model.header
    variables, rows, objectives = (
        _suffix(model, target, "scaling_factor", size)
        for target, size in zip(
            SuffixTarget, (header.variables, header.constraints, header.objectives), strict=False
        )
    )
    if variables is None and rows is None and objectives is None:
        return None

    def positive(factors: Vector) -> Vector:
        return np.where((factors > 0) & np.isfinite(factors), factors, 1.0)

    factor = 1.0 if objectives is None or objective is None else float(objectives[objective])
    return Scales(
        factor if 0 < abs(factor) < np.inf else 1.0,
        np.ones(header.constraints) if rows is None else positive(rows),
        None if variables is None else positive(variables),
    )
