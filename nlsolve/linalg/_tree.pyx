# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The symbolic part of a multifrontal factorisation: its tree of fronts, and their rows."""

from nlsolve.support._buffers cimport IntBuffer, sort

import numpy as np

# What one more front costs, in multiply-adds.
cdef double FRONT_OVERHEAD = 250


def group_into_fronts(
    const int[::1] starts, const int[::1] neighbours, const int[::1] order, const int[::1] sizes
):
    """For a graph and an elimination order, whose nodes in turn stand for `sizes` pivots.

    Returns the front of each of those, the parent of each front or −1, and the multiply-adds of
    a factorisation. Fronts are numbered so that each directly follows its descendants.
    """
    cdef int n = sizes.shape[0], node, k, other, above
    cdef int[::1] parent = np.full(n, -1, np.int32), seen = np.full(n, -1, np.int32)
    cdef int[::1] below = np.zeros(n, np.int32), pivots = np.array(sizes)
    cdef int[::1] place = np.full(n, n, np.int32)

    # Row `node` of L has an entry at each step of the way from its neighbours up the tree.
    for node in range(n):
        seen[node] = place[order[node]] = node
        for k in range(starts[order[node]], starts[order[node] + 1]):
            other = place[neighbours[k]]
            while other < n and seen[other] != node:
                seen[other] = node
                below[other] += sizes[node]
                if parent[other] < 0:
                    parent[other] = node
                other = parent[other]

    # A node joins its parent's front if the zeros that this stores cost less than a front does.
    cdef int[::1] owner = np.arange(n, dtype=np.int32)
    cdef double extra, work = 0
    for node in range(n):
        above = parent[node]
        if above >= 0:
            extra = cost(pivots[node], pivots[above] + below[above])
            extra -= cost(pivots[node], below[node])
            if extra <= FRONT_OVERHEAD + 4.0 * below[node] * below[node]:
                owner[node] = above
                pivots[above] += pivots[node]
                continue
        work += cost(pivots[node], below[node])
    for node in range(n - 1, -1, -1):
        owner[node] = owner[owner[node]]
    return (*postorder(owner, parent), work)


cdef inline double cost(double pivots, double below) noexcept:
    """Multiply-adds of a dense front, plus a charge for each entry that is stored and read."""
    cdef double entries = pivots * (pivots / 2 + below)
    return pivots * (pivots * pivots / 6 + below * (pivots + below) / 2) + 8 * entries


cdef tuple postorder(const int[::1] owner, const int[::1] parent):
    cdef int n = owner.shape[0], node, above, fronts = 0
    cdef int[::1] subtree = np.zeros(n, np.int32), number = np.empty(n, np.int32)
    cdef int[::1] next_free = np.empty(n, np.int32), parents = np.full(n, -1, np.int32)
    for node in range(n):
        if owner[node] == node:
            subtree[node] += 1
            if parent[node] >= 0:
                subtree[owner[parent[node]]] += subtree[node]
    # From the roots down, each subtree takes the last numbers that its parent's has left.
    for node in range(n - 1, -1, -1):
        if owner[node] != node:
            number[node] = number[owner[node]]
            continue
        if parent[node] < 0:
            fronts += subtree[node]
            number[node] = fronts - 1
        else:
            above = owner[parent[node]]
            number[node] = next_free[above]
            next_free[above] -= subtree[node]
            parents[number[node]] = number[above]
        next_free[node] = number[node] - 1
    return np.asarray(number), np.array(parents[:fronts])


def subtree_totals(own, const int[::1] parents):
    """For each front, the sum of `own` over it and all its descendants."""
    cdef double[::1] totals = own.copy()
    cdef int front
    for front in range(parents.shape[0]):
        if parents[front] >= 0:
            totals[parents[front]] += totals[front]
    return totals.base


def front_boundaries(
    const int[::1] starts, const int[::1] rows, const int[::1] pivot_starts, const int[::1] parents
):
    """For each front, the ascending rows below its pivots, given the matrix in its final order."""
    cdef int fronts = parents.shape[0], front, child, k, row, end
    cdef int[::1] boundary_starts = np.zeros(fronts + 1, np.int32)
    cdef int[::1] seen = np.full(starts.shape[0], -1, np.int32)
    cdef IntBuffer boundary = IntBuffer(), waiting = IntBuffer()
    for front in range(fronts):
        end = pivot_starts[front + 1]
        while waiting.size and parents[waiting.data[waiting.size - 1]] == front:
            waiting.size -= 1
            child = waiting.data[waiting.size]
            for k in range(boundary_starts[child], boundary_starts[child + 1]):
                row = boundary.data[k]
                if row >= end and seen[row] != front:
                    seen[row] = front
                    boundary.push(row)
        for k in range(starts[pivot_starts[front]], starts[end]):
            row = rows[k]
            if row >= end and seen[row] != front:
                seen[row] = front
                boundary.push(row)
        sort(boundary.data + boundary_starts[front], boundary.size - boundary_starts[front])
        boundary_starts[front + 1] = boundary.size
        waiting.push(front)
    return np.asarray(boundary_starts), boundary.take()
