# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Writes the chain rule for a whole tape as one list of multiply-adds, which has no branches.

They act on one array: 0, scratch numbers, the partial derivatives, the slopes, the gradients.
"""

from nlsolve.support._buffers cimport IntBuffer
from nlsolve.expressions cimport _operators as ops

import numpy as np

STRETCHES = 8  # of a long tape; see `_stages.pyx`
FIRST_PARTIAL = APART * (1 + STRETCHES)


cdef enum:
    APART = 16  # so that each stretch has its scratch number in a cache line of its own
    MOST_PER_EDGE = 4  # on average; wider gradients are better served by loops over them


def list_products(tape, plan, const int[::1] nodes, const int[::1] task_starts):
    """Triples (t, a, b) for w[t] += w[a]·w[b], or (~t, a, b) for w[t] = w[a]·w[b].

    They come with the place where those of each task's `nodes` begin.
    None for a tape that selects among arguments, where 0·NaN must be 0, or that has long sums.
    """
    cdef const int[::1] operators = tape.operators, starts = tape.starts, arguments = tape.arguments
    cdef const int[::1] bases = plan.bases, begin = plan.starts, variables = plan.variables
    cdef int first_node = tape.first_node, partials = FIRST_PARTIAL
    cdef int slopes = partials + len(tape.arguments), gradients = slopes + len(plan.bases)
    cdef int[::1] target = np.empty(tape.variables, np.int32)
    cdef IntBuffer products = IntBuffer()
    cdef int[::1] firsts = np.zeros(task_starts.shape[0], np.int32)
    cdef int i, k, slot, edge, argument, base, factor, p, own
    cdef int task = 0, scratch = APART, stretches = STRETCHES
    cdef Py_ssize_t most = 3 * MOST_PER_EDGE * <Py_ssize_t>len(tape.arguments)
    if len(plan.long_sums) or len(tape.arguments) + len(plan.bases) + len(plan.variables) > 2**26:
        return None
    cdef bint fits = True
    with nogil:
        for i in range(nodes.shape[0]):
            while i == task_starts[task + 1]:
                task += 1
                firsts[task], scratch = products.size, APART * (1 + task % stretches)
            k = nodes[i]
            slot = first_node + k
            if ops.OPERATORS[operators[k]].traits & ops.SELECTS or products.size > most:
                fits = False
                break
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
                        own = ~scratch
                        add(products, &own, factor, slopes + argument)
                        factor = scratch
                    for p in range(begin[base], begin[base + 1]):
                        add(products, &target[variables[p]], factor, gradients + p)
    firsts[task + 1:] = products.size
    return (products.take(), firsts) if fits else None


cdef inline int add(IntBuffer products, int* target, int a, int b) except -1 nogil:
    cdef int* triple = products.extend(3)
    triple[0], triple[1], triple[2] = target[0], a, b
    target[0] = max(target[0], ~target[0])
    return 0
