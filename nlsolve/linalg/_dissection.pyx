# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Nested dissection by level sets (George and Liu, 1978). It is quick, and suits meshes."""

cimport cython

from nlsolve.support._buffers cimport IntBuffer

import numpy as np


cdef enum:
    SMALLEST_PART = 4


def dissect(const int[::1] starts, const int[::1] neighbours):
    """An elimination order for the graph, which lists each edge from both its ends."""
    return Dissection(starts, neighbours).run()


@cython.final
cdef class Dissection:
    """A *part* is a range of `order`. Splitting it puts two smaller parts before a separator."""

    cdef const int[::1] starts, neighbours
    cdef int[::1] order, queue, level, level_starts
    cdef IntBuffer parts

    def __init__(self, starts, neighbours):
        self.starts, self.neighbours = starts, neighbours
        self.order = np.arange(len(starts) - 1, dtype=np.int32)
        self.queue, self.level_starts = np.zeros((2, len(starts) + 1), np.int32)
        self.level = np.zeros(len(starts), np.int32)  # −1 for what a search has yet to reach
        self.parts = IntBuffer()

    cdef object run(self):
        self.add_components(0, self.order.shape[0])
        while self.parts.size:
            self.parts.size -= 2
            self.split(self.parts.data[self.parts.size], self.parts.data[self.parts.size + 1])
        return np.asarray(self.order)

    cdef int add_components(self, int begin, int end) except -1:
        """Make each connected piece of the range a part."""
        cdef int k, size, done = begin
        self.open(begin, end)
        for k in range(begin, end):
            if self.level[self.order[k]] < 0:
                size = self.level_starts[self.search(self.order[k], done)] - done
                if size > SMALLEST_PART:
                    self.parts.push(done)
                    self.parts.push(done + size)
                done += size
        for k in range(begin, end):
            self.order[k] = self.queue[k]
        return 0

    cdef int split(self, int begin, int end) except -1:
        cdef int k, edge, node, levels = 0, best = 0, front = begin, back = end
        cdef int root = self.order[end - 1]  # the farthest from where the last search began
        cdef double before, after, merit, best_merit = 0
        cdef bint separates
        for _ in range(2):
            self.open(begin, end)
            levels = self.search(root, begin)
            root = self.queue[end - 1]
        for k in range(1, levels - 1):
            before, after = self.level_starts[k] - begin, end - self.level_starts[k + 1]
            merit = before * after / (end - begin - before - after)
            if merit > best_merit and 10 * min(before, after) >= max(before, after):
                best, best_merit = k, merit
        if best == 0:
            return 0
        for k in range(self.level_starts[best + 1], self.level_starts[best + 2]):
            self.level[self.queue[k]] = -1
        for k in range(begin, end):
            node, separates = self.queue[k], False
            if self.level[node] == best:  # and only if it touches the next level
                for edge in range(self.starts[node], self.starts[node + 1]):
                    separates |= self.level[self.neighbours[edge]] == -1
            if separates:
                back -= 1
                self.order[back] = node
            else:
                self.order[front] = node
                front += 1
        return self.add_components(begin, back)

    cdef void open(self, int begin, int end) noexcept:
        cdef int k
        for k in range(begin, end):
            self.level[self.order[k]] = -1

    cdef int search(self, int root, int first) noexcept:
        """Breadth first through the open nodes, into `queue` from `first`. Return the levels."""
        cdef int edge, node, other, head = first, tail = first + 1, levels = 0
        self.queue[first], self.level[root] = root, 0
        while head < tail:
            node = self.queue[head]
            if self.level[node] == levels:
                self.level_starts[levels] = head
                levels += 1
            for edge in range(self.starts[node], self.starts[node + 1]):
                other = self.neighbours[edge]
                if self.level[other] < 0:
                    self.level[other], self.queue[tail] = levels, other
                    tail += 1
            head += 1
        self.level_starts[levels] = tail
        return levels
