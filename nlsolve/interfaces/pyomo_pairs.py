"""Puts the conditions of `pyomo.mpec` in the form that an .nl file needs, for one solve.

The file pairs a row with a variable, whose bounds are those of the condition. Pyomo's own `mpec.nl`
mistakes a variable's tighter bound for the condition's, and cannot be undone.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from pyomo.core import Block, Constraint, Objective, RangeSet, Suffix, Var, is_fixed, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.mpec import Complementarity
from pyomo.util.vars_from_expressions import get_vars_from_components

_ADDED = "nlsolve"  # the name of a block in each condition


class _Side(NamedTuple):
    lower: float | None
    body: Any
    upper: float | None

    @property
    def limits(self) -> int:
        return (self.lower is not None) + (self.upper is not None)


@contextmanager
def writable_pairs(model: Any) -> Iterator[bool]:
    """Yields whether the model has pairs, if only because its user has transformed it."""
    if not isinstance(model, BlockData):  # a model of pyomo.kernel, or just a file
        yield False
        return
    components = list(model.component_objects(Complementarity, active=True))
    if not components:
        rows = model.component_objects(Constraint, active=True)
        yield any(hasattr(row, "_complementarity") for row in rows)
        return
    with ExitStack() as undo:
        for component in components:
            parent = component.parent_block()
            parent.reclassify_component_type(component, Block)
            undo.callback(parent.reclassify_component_type, component, Complementarity)
        conditions = [one for component in components for one in component.values() if one.active]
        blocks = [_added_block(condition, undo) for condition in conditions]
        undo.callback(forget, model, blocks)
        sides = [_add_function(block) for block in blocks]
        # The writer leaves out a variable that is in no row and no objective.
        written = get_vars_from_components(model, (Constraint, Objective), active=True)
        unpaired = set(map(id, written))
        for block, side in zip(blocks, sides, strict=True):
            if side:
                _add_pair(block, side, unpaired, undo)
        yield True


def _added_block(condition: Any, undo: ExitStack) -> Any:
    for row in list(condition.component_data_objects(Constraint, active=True)):
        row.deactivate()  # another solver's transformation has left it
        undo.callback(row.activate)
    condition.add_component(_ADDED, block := Block())
    undo.callback(condition.del_component, block)
    return block


def _add_function(block: Any) -> _Side | None:
    """Give one side to `block.slack`, and return the other. An equality needs no pair."""
    condition = block.parent_block()
    for given in condition._args:
        if isinstance(given, EqualityExpression):
            block.function = Constraint(expr=given)
            return None
    sides = map(_side, condition._args)
    function, side = sorted(sides, key=lambda one: (one.limits, _is_variable(one.body)))
    if function.limits + side.limits != 2:
        raise RuntimeError(f"the condition {condition.name} must have two limits in all")
    body = function.body
    if function.limits:
        room = body - function.lower if function.upper is None else function.upper - body
        body = room if side.upper is None else -room
    block.slack = Var()
    block.function = Constraint(expr=block.slack == body)
    return side


def _add_pair(block: Any, side: _Side, unpaired: set[int], undo: ExitStack) -> None:
    lower = -math.inf if side.lower is None else side.lower
    upper = math.inf if side.upper is None else side.upper
    variable = side.body
    if _is_variable(variable) and id(variable) in unpaired and _may_take(variable, side):
        unpaired.remove(id(variable))
        # Unlike bounds, which may be parameters, a domain can be put back as it was.
        undo.callback(setattr, variable, "domain", variable.domain)
        least, most = variable.bounds
        variable.domain = RangeSet(
            least if side.lower is None else lower, most if side.upper is None else upper, 0
        )
    else:
        variable = block.copy = Var(bounds=(lower, upper))
        variable.set_value(value(side.body, exception=False), skip_validation=True)
        block.link = Constraint(expr=variable == side.body)
    block.pair = Constraint(expr=block.slack >= 0)  # the writer replaces this limit
    block.pair._vid = id(variable)
    block.pair._complementarity = (lower > -math.inf) + 2 * (upper < math.inf)


def _side(given: Any) -> _Side:
    if isinstance(given, RangedExpression):
        lower, body, upper = given.args
        if not (is_fixed(lower) and is_fixed(upper)):
            raise RuntimeError(f"in a condition, the limits of {given} must be constant")
        return _Side(value(lower), body, value(upper))
    if not isinstance(given, InequalityExpression):
        return _Side(None, given, None)
    less, more = given.args
    if is_fixed(less):
        return _Side(value(less), more, None)
    return _Side(None, less, value(more)) if is_fixed(more) else _Side(0.0, more - less, None)


def _is_variable(body: Any) -> bool:
    return isinstance(body, VarData) and not body.fixed and body.is_continuous()


def _may_take(variable: Any, side: _Side) -> bool:
    """Can the condition's limits be the variable's bounds? Not if it has tighter ones."""
    least, most = variable.bounds
    if side.lower is not None and any(
        (least is not None and least > side.lower, most is not None and most <= side.lower)
    ):
        return False
    return side.upper is None or not any(
        (most is not None and most < side.upper, least is not None and least >= side.upper)
    )


def forget(model: Any, blocks: list[Any]) -> None:
    """Take what was added out of the suffixes that the solve has filled."""
    added = [part for block in blocks for part in block.component_data_objects((Var, Constraint))]
    for suffix in model.component_objects(Suffix):
        for part in added:
            suffix.pop(part, None)
