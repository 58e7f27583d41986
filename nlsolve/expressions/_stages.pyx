# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Orders the nodes of a tape so that threads can share a forward sweep.

The tape is cut into stretches of equal work. A node belongs to the first stage in which it needs
nothing but its own stretch and earlier stages. Each is computed as ever, so no result changes.
"""

import numpy as np


def plan_stages(tape, int stretches):
    """The nodes by stage and then by stretch, and where each such task begins among them."""
    cdef const int[::1] starts = tape.starts, arguments = tape.arguments
    cdef int count = len(tape.operators), first_node = tape.first_node
    cdef int k, edge, node, stretch, stage, first = 0, last_stretch = 0
    cdef int[::1] stages = np.empty(count, np.int32), tasks = np.empty(count, np.int32)
    cdef int[::1] order = np.empty(count, np.int32)
    cdef long long edges = starts[count] + 1
    with nogil:
        for k in range(count):
            stretch, stage = <long long>starts[k] * stretches // edges, 0
            if stretch != last_stretch:
                first, last_stretch = k, stretch
            for edge in range(starts[k], starts[k + 1]):
                node = arguments[edge] - first_node
                if node >= 0:
                    stage = max(stage, stages[node] + (node < first))
            stages[k], tasks[k] = stage, stage * stretches + stretch

    sizes = np.bincount(tasks, minlength=(np.max(stages, initial=0) + 1) * stretches)
    task_starts = np.append(0, sizes.cumsum()).astype(np.int32)
    cdef int[::1] ends = task_starts.copy()
    for k in range(count):
        order[ends[tasks[k]]] = k
        ends[tasks[k]] += 1
    return np.asarray(order), task_starts
