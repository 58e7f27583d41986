"""Puts the conditions of `pyomo.mpec` in the form that an .nl file needs, for one solve."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core.base.block import Block, BlockData
from pyomo.core.base.constraint import Constraint
from pyomo.core.base.var import Var
from pyomo.mpec import Complementarity
from pyomo.mpec.plugins.mpec4 import MPEC4_Transformation

_ADDED = ("c", "bc", "e", "bv", "v")  # to each condition, by Pyomo's `mpec.nl`


class _Transformation(MPEC4_Transformation):  # type: ignore[misc]
    """`mpec.nl`, which may be repeated, and takes a free expression against two bounds."""

    def to_common_form(self, condition: Any, free_variables: dict[int, Any]) -> None:
        for name in _ADDED:
            if condition.component(name) is not None:
                condition.del_component(name)
        sides = [condition._canonical_expression(side) for side in condition._args]
        bounds = [sum(end is not None for end in side[::2]) for side in sides]
        if sorted(bounds) != [0, 2] or any(len(side) != 3 for side in sides):
            super().to_common_form(condition, free_variables)
            return
        (lower, body, upper), (_, function, _) = sides if bounds[0] else sides[::-1]
        condition.bv, condition.v = Var(), Var(bounds=(lower, upper))
        condition.v.set_value(body(exception=False), skip_validation=True)
        condition.bc = Constraint(expr=condition.bv == function)
        condition.e = Constraint(expr=condition.v == body)
        condition.c = Constraint(expr=condition.bv >= 0)  # the writer replaces this limit
        condition.c._vid, condition.c._complementarity = id(condition.v), 3


@contextmanager
def writable_pairs(model: Any) -> Iterator[bool]:
    """Yields whether the model has pairs, if only because its user has transformed it."""
    if not isinstance(model, BlockData):  # a model of pyomo.kernel, or just a file
        yield False
        return
    conditions = list(model.component_objects(Complementarity, active=True, descend_into=Block))
    try:
        if conditions:
            _Transformation().apply_to(model)
        yield bool(conditions) or "mpec.nl" in getattr(
            getattr(model, "_transformation_data", None), "_data", ()
        )
    finally:
        for condition in conditions:
            if condition.ctype is not Complementarity:
                condition.parent_block().reclassify_component_type(condition, Complementarity)
