"""Puts a model's SOS sets in the form that an .nl file needs, for one solve.

The file gives each variable one set, and Pyomo's writer keeps the last. It also leaves out a
member that is fixed or in no row. Such a member is replaced by a copy, which a row ties to it.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, ConstraintList, SOSConstraint, Suffix, VarList
from pyomo.core.base.block import BlockData
from pyomo.repn import generate_standard_repn

from nlsolve.interfaces.pyomo_pairs import forget


@contextmanager
def writable_sets(model: Any) -> Iterator[bool]:
    """Yields whether the model has sets, if only by its user's own suffix `sosno`."""
    if not hasattr(model, "component_data_objects"):  # just a file
        yield False
        return
    sets = list(model.component_data_objects(SOSConstraint, active=True))
    members = [variable for one in sets for variable in one.variables]
    if not isinstance(model, BlockData):
        if len(set(map(id, members))) < len(members) or any(v.fixed for v in members):
            raise ValueError("in a model of pyomo.kernel, SOS sets must not share or fix a member")
        yield bool(sets)
        return
    numbered = list(_numbered(model))
    written = _surely_written(model, members + numbered)
    with ExitStack() as undo:
        block = Block(concrete=True)
        block.copies, block.links = VarList(), ConstraintList()
        for one in sets:
            items = [(_own(v, written, block), weight) for v, weight in one.get_items()]
            if any(new is not old for (new, _), old in zip(items, one.variables, strict=True)):
                undo.callback(one.set_items, *zip(*one.get_items(), strict=True))
                one.set_items(*zip(*items, strict=True))
        for variable in numbered:
            if variable.fixed:
                raise ValueError(f"{variable.name} is fixed, so sosno cannot put it in an SOS set")
            _own(variable, written, block)  # the row alone has it written
        if len(block.copies):
            model.add_component(unique_component_name(model, "nlsolve_sets"), block)
            undo.callback(model.del_component, block)
            undo.callback(forget, model, [block])
        yield bool(sets or numbered)


def _numbered(model: Any) -> Iterator[Any]:
    for suffix in model.component_objects(Suffix, active=True):
        if suffix.local_name == "sosno" and suffix.export_enabled():
            for part in (part for part, number in suffix.items() if number):
                yield from part.values() if part.is_indexed() else [part]


def _surely_written(model: Any, variables: list[Any]) -> set[int]:
    """Of those, the ones that a row has a linear term in."""
    wanted = set(map(id, variables))
    missing = wanted.copy()
    for row in model.component_data_objects(Constraint, active=True):
        if not missing:
            break
        if row.has_lb() or row.has_ub():
            terms = generate_standard_repn(row.body, quadratic=False)
            linear = zip(terms.linear_vars, terms.linear_coefs, strict=True)
            missing -= {id(variable) for variable, coefficient in linear if coefficient}
    return wanted - missing


def _own(variable: Any, available: set[int], block: Any) -> Any:
    """A variable with that value which will be written, and which no other set has."""
    if id(variable) in available:
        available.remove(id(variable))
        return variable
    copy = block.copies.add()
    copy.bounds = (variable.value,) * 2 if variable.fixed else variable.bounds
    copy.set_value(variable.value, skip_validation=True)
    block.links.add(copy == variable)
    return copy
