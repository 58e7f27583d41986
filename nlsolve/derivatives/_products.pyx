# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Writes the chain rule for a whole tape as one list of multiply-adds, which has no branches.

They act on one array: 0, a scratch number, the partial derivatives, the slopes, the gradients.
"""

from nlsolve.support._buffers cimport IntBuffer
from nlsolve.derivatives cimport _opcodes as ops

import numpy as np

FIRST_PARTIAL = 2


cdef enum:
    SCRATCH = 1
    MOST_PER_EDGE = 4  # on average; wider gradients are better served by loops over them


def list_products(tape, plan):
    """Triples (t, a, b) for w[t] += w[a]·w[b], or (~t, a, b) for w[t] = w[a]·w[b].

    None for a tape that selects among arguments, where 0·NaN must be 0, or that has long sums.
    """
    cdef const int[::1] operators = tape.operators, starts = tape.starts, arguments = tape.arguments
    cdef const int[::1] bases = plan.bases, begin = plan.starts, variables = plan.variables
    cdef const int[::1] nodes = plan.varying_nodes
    cdef int first_node = tape.first_node, partials = FIRST_PARTIAL
    cdef int slopes = partials + len(tape.arguments), gradients = slopes + len(plan.bases)
    cdef int[::1] target = np.empty(tape.variables, np.int32)
    cdef IntBuffer products = IntBuffer()
    cdef int i, k, slot, edge, argument, base, factor, p, own
    cdef Py_ssize_t most = 3 * MOST_PER_EDGE * <Py_ssize_t>len(tape.arguments)
    if len(plan.long_sums) or len(tape.arguments) + len(plan.bases) + len(plan.variables) > 2**26:
        return None
    for i in range(nodes.shape[0]):
        k = nodes[i]
        slot = first_node + k
        if ops.is_selection(operators[k]) or products.size > most:
            return None
        own = ~(slopes + slot)
        for p in range(begin[slot], begin[slot + 1]):
            target[variables[p]] = ~(gradients + p)
        for edge in range(starts[k], starts[k + 1]):
            argument, factor = arguments[edge], partials + edge
            base = bases[argument]
            if base < 0:
                continue
            if bases[slot] != slot:
                add(products, &own, factor, slopes + argument)
            elif base < target.shape[0]:
                add(products, &target[base], factor, slopes + argument)
            else:
                if argument != base:
                    own = ~SCRATCH
                    add(products, &own, factor, slopes + argument)
                    factor = SCRATCH
                for p in range(begin[base], begin[base + 1]):
                    add(products, &target[variables[p]], factor, gradients + p)
    return products.take()


cdef inline int add(IntBuffer products, int* target, int a, int b) except -1:
    cdef int* triple = products.extend(3)
    triple[0], triple[1], triple[2] = target[0], a, b
    target[0] = max(target[0], ~target[0])
    return 0
