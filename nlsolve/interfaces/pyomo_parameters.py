"""A copy of a Pyomo model in which mutable Params and fixed Vars are variables with equal bounds.

Pyomo's writer turns both into numbers, with respect to which there is no derivative.
"""

from typing import Any

from pyomo.core import (
    ConcreteModel,
    Constraint,
    ConstraintList,
    Objective,
    ObjectiveList,
    SOSConstraint,
    VarList,
    value,
)
from pyomo.core.base.block import BlockData
from pyomo.core.expr import identify_mutable_parameters, identify_variables, replace_expressions
from pyomo.mpec import Complementarity

from nlsolve.errors import ModelError


class Parametrised:
    """A limit that depends on a parameter becomes part of a row, which is then `name.lb` or `.ub`.

    A row with only one limit, or an equality, keeps its name.
    """

    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise ModelError("sensitivities need a concrete model of pyomo.environ")
        for kind, what in (Complementarity, "complementarity"), (SOSConstraint, "SOS"):
            if any(True for _ in model.component_data_objects(kind, active=True)):
                raise ModelError(f"there are no sensitivities for {what} constraints")
        copy = self.model = ConcreteModel()
        copy.variables, copy.rows, copy.goals = VarList(), ConstraintList(), ObjectiveList()
        self._copies: dict[int, Any] = {}
        self._names: dict[int, str] = {}
        for row in model.component_data_objects(Constraint, active=True):
            self._add_row(row.name, *row.to_bounded_expression(), is_equality=row.equality)
        for goal in model.component_data_objects(Objective, active=True):
            added = copy.goals.add(self._copied(goal.expr), sense=goal.sense)
            self._names[id(added)] = goal.name

    def name_of(self, part: Any) -> str:
        return self._names[id(part)]

    def _add_row(self, name: str, lower: Any, body: Any, upper: Any, *, is_equality: bool) -> None:
        body = self._copied(body)
        if not (_varies(lower) or _varies(upper)):
            rows = {name: (body, lower) if is_equality else (lower, body, upper)}
        elif is_equality:
            rows = {name: (body - self._copied(lower), 0)}
        else:
            rows = self._sides(name, lower, body, upper)
            rows = rows if len(rows) > 1 else dict(zip([name], rows.values(), strict=False))
        self._add_rows(rows)

    def _sides(self, name: str, lower: Any, body: Any, upper: Any) -> dict[str, Any]:
        sides: dict[str, Any] = {}
        if lower is not None and value(lower) > -float("inf"):
            sides[f"{name}.lb"] = 0, body - self._copied(lower), None
        if upper is not None and value(upper) < float("inf"):
            sides[f"{name}.ub"] = None, body - self._copied(upper), 0
        return sides

    def _add_rows(self, rows: dict[str, Any]) -> None:
        for name, row in rows.items():
            self._names[id(self.model.rows.add(row))] = name

    def _copied(self, expression: Any) -> Any:
        for part in *identify_variables(expression), *identify_mutable_parameters(expression):
            if id(part) not in self._copies and hasattr(part, "parent_component"):
                self._add_variable(part)
        return replace_expressions(expression, self._copies)

    def _add_variable(self, part: Any) -> None:
        copy = self._copies[id(part)] = self.model.variables.add()
        self._names[id(copy)] = part.name
        copy.set_value(part.value, skip_validation=True)
        if part.is_fixed():
            if part.value is None:
                raise ModelError(f"{part.name} has no value")
            copy.bounds = part.value, part.value
            return
        copy.domain = part.domain
        lower, upper = (side if _varies(side) else None for side in (part.lower, part.upper))
        copy.bounds = part.lb if lower is None else None, part.ub if upper is None else None
        self._add_rows(self._sides(part.name, lower, copy, upper))


def _varies(limit: Any) -> bool:
    parts = *identify_mutable_parameters(limit), *identify_variables(limit)
    return any(hasattr(part, "parent_component") for part in parts)
