"""Traces an undefined function or gradient back to the operation that caused it."""

import numpy as np

from nlsolve.expressions import _operators as ops
from nlsolve.expressions.evaluator import Undefined
from nlsolve.expressions.tape import GradientPlan, Tape
from nlsolve.support.arrays import Vector


def find_undefined(
    tape: Tape, plan: GradientPlan, values: Vector, partials: Vector, rows: int
) -> Undefined | None:
    """Search from each function in turn, first for a missing value and then for a derivative."""
    first_node = tape.first_node
    outputs = range(len(values) - tape.outputs, len(values))

    def edges(slot: int) -> range:
        """Those of a node's edges that its result depends on."""
        begin, end = tape.starts[slot - first_node : slot - first_node + 2]
        if tape.operators[slot - first_node] != ops.IF_ELSE:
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
            operator=ops.NAMES[tape.operators[slot - first_node]],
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
