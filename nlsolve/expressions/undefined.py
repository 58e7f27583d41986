"""Traces an undefined function or gradient back to the operation that caused it."""

import numpy as np

from nlsolve.expressions.evaluator import Undefined
from nlsolve.expressions.tape import GradientPlan, Tape
from nlsolve.support.arrays import Vector

_IF_ELSE = 35
# The operators that can fail, by their numbers in _opcodes.pxd.
# fmt: off
_NAMES = {
    2: "product", 3: "division", 4: "mod", 5: "power", 37: "tanh", 38: "tan", 39: "sqrt",
    40: "sinh", 41: "sin", 42: "log10", 43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh",
    48: "atan2", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh", 53: "acos", 55: "div",
    76: "power", 77: "square", 80: "signpow", 82: "sum",
}
# fmt: on


def find_undefined(
    tape: Tape, plan: GradientPlan, values: Vector, partials: Vector, rows: int
) -> Undefined | None:
    """Search from each function in turn, first for a missing value and then for a derivative."""
    first_node = tape.first_node
    outputs = range(len(values) - tape.outputs, len(values))

    def edges(slot: int) -> range:
        """Those of a node's edges that its result depends on."""
        begin, end = tape.starts[slot - first_node : slot - first_node + 2]
        if tape.operators[slot - first_node] != _IF_ELSE:
            return range(begin, end)
        condition = values[tape.arguments[begin]]
        taken = begin + (0 if np.isnan(condition) else 1 if condition else 2)
        return range(taken, taken + 1)

    def variables_of(base: int) -> set[int]:
        listed = plan.variables[plan.starts[base] : plan.starts[base + 1]]
        long_sums = plan.long_sums[listed[listed >= tape.variables] - tape.variables]
        within = (variables_of(other) for other in long_sums.tolist() if other != base)
        return set(listed[listed < tape.variables].tolist()).union(*within)

    def blame(output: int, slot: int, has_value: bool) -> Undefined:
        arguments, base = tape.arguments[edges(slot)], plan.bases[slot]
        return Undefined(
            row=output - outputs[0] if output - outputs[0] < rows else None,
            operator=_NAMES.get(tape.operators[slot - first_node], "an operation"),
            arguments=tuple(values[arguments[:2]].tolist()),
            variables=tuple(sorted(variables_of(base))) if base >= 0 else (),
            has_value=has_value,
        )

    missing = ~np.isfinite(values)
    missing[:first_node] = False
    if missing[outputs.start :].any():
        slot = output = outputs.start + int(missing[outputs.start :].argmax())
        while causes := [s for s in tape.arguments[edges(slot)] if missing[s]]:
            slot = causes[0]
        return blame(output, slot, has_value=False)

    steep = ~np.isfinite(partials) & (plan.bases[tape.arguments] >= 0)
    seen: set[int] = set()
    for output in outputs if steep.any() else ():
        pending = [output]
        while pending:
            slot = pending.pop()
            if slot >= first_node and slot not in seen and plan.bases[slot] >= 0:
                seen.add(slot)
                if steep[edges(slot)].any():
                    return blame(output, slot, has_value=True)
                pending += tape.arguments[edges(slot)].tolist()
    return None
