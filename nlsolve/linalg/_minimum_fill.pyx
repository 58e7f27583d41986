# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Greedy ordering by approximate minimum fill (Rothberg and Eisenstat, 1998).

It works on the quotient graph, with the approximate degrees of Amestoy, Davis and Duff (1996).
An eliminated node becomes a *clique* of its neighbours. Each remaining node lists its cliques and
then its other neighbours, and nodes with the same list are merged.
"""

cimport cython
from libc.math cimport sqrt

from nlsolve.support._buffers cimport IntBuffer

import numpy as np


cdef enum:
    NONE = -1
    GONE = -1  # as the stamp of a clique that a larger one contains
    EXACT_SCORES = 1024  # above this, the queue tells scores apart only roughly
    SCORES = 8192


cdef struct Node:
    int start, length, cliques  # its list in the pool, or as a clique its members
    int weight  # the pivots that it stands for; 0 once merged or eliminated
    int degree  # as a clique, the weight of its members
    int stamp  # the last step that met it: as a member of the new clique, or as a clique
    int outside  # as a clique, its weight outside the new one
    int score, before, after  # its place in the queue; `after` also chains equal hashes
    int follower, last  # the chain of nodes that are merged into it
    int seen


def minimum_fill(const int[::1] starts, const int[::1] neighbours, const int[::1] sizes):
    """An elimination order for the graph, which lists each edge from both its ends."""
    return MinimumFill(starts, neighbours, sizes).run()


@cython.final
cdef class MinimumFill:
    cdef int n, placed, remaining, step, least_score, comparison
    cdef IntBuffer pool
    cdef object memory
    cdef Node* nodes
    cdef int[::1] order, queue, hashed, hashes

    def __init__(self, const int[::1] starts, const int[::1] neighbours, const int[::1] sizes):
        cdef int n = sizes.shape[0], i, k, last = n
        cdef double dense = max(32, 8 * sqrt(n))
        cdef unsigned char[::1] memory = np.zeros((n + 1) * sizeof(Node), np.uint8)
        cdef Node* node
        self.n, self.memory, self.nodes = n, memory, <Node*>&memory[0]
        self.order, self.hashes = np.empty((2, n), np.int32)
        self.queue = np.full(SCORES, NONE, np.int32)
        self.hashed = np.full(1024, NONE, np.int32)
        self.pool = IntBuffer()
        cdef int* pool = self.pool.extend(neighbours.shape[0])
        for i in range(n - 1, -1, -1):
            if starts[i + 1] - starts[i] > dense:  # it would be rescanned at nearly every step
                last -= 1
                self.order[last] = i
            else:
                self.nodes[i].weight = sizes[i]
                self.remaining += sizes[i]
        for i in range(n - 1, -1, -1):
            node = self.nodes + i
            node.start, node.follower, node.last = starts[i], NONE, i
            if not node.weight:
                continue
            for k in range(starts[i], starts[i + 1]):
                if self.nodes[neighbours[k]].weight:
                    pool[node.start + node.length] = neighbours[k]
                    node.length += 1
                    node.degree += self.nodes[neighbours[k]].weight
            self.enqueue(i, node.degree)

    cdef object run(self):
        cdef int pivot
        while self.remaining:
            while self.queue[self.least_score] == NONE:
                self.least_score += 1
            pivot = self.queue[self.least_score]
            self.step += 1
            self.dequeue(pivot)
            self.place(pivot)
            self.form_clique(pivot)
            self.measure_other_cliques(pivot)
            self.update_members(pivot)
            self.merge_twins(pivot)
            self.score_members(pivot)
        return np.asarray(self.order)

    cdef inline void enqueue(self, int i, double score) noexcept:
        cdef Node* node = self.nodes + i
        if score > EXACT_SCORES:
            score = min(EXACT_SCORES + 4 * sqrt(score - EXACT_SCORES), SCORES - 1)
        node.score = <int>max(score, 0)
        node.before, node.after = NONE, self.queue[node.score]
        if node.after != NONE:
            self.nodes[node.after].before = i
        self.queue[node.score], self.least_score = i, min(self.least_score, node.score)

    cdef inline void dequeue(self, int i) noexcept:
        cdef Node* node = self.nodes + i
        if node.after != NONE:
            self.nodes[node.after].before = node.before
        if node.before == NONE:
            self.queue[node.score] = node.after
        else:
            self.nodes[node.before].after = node.after

    cdef inline void place(self, int i) noexcept:
        self.remaining -= self.nodes[i].weight
        self.nodes[i].weight = 0
        while i != NONE:
            self.order[self.placed], i = i, self.nodes[i].follower
            self.placed += 1

    cdef int form_clique(self, int pivot) except -1:
        """The union of the pivot's cliques, which it absorbs, and of its other neighbours."""
        cdef Node* own = self.nodes + pivot
        cdef Node* other
        cdef int start = self.pool.size, k
        own.degree = 0
        for k in range(own.start, own.start + own.cliques):
            other = self.nodes + self.pool.data[k]
            if other.stamp != GONE:
                other.stamp = GONE
                self.admit(own, other.start, other.start + other.length)
        self.admit(own, own.start + own.cliques, own.start + own.length)
        own.start, own.length, own.stamp = start, self.pool.size - start, 0
        return 0

    cdef inline int admit(self, Node* clique, int first, int end) except -1:
        cdef int k, i
        for k in range(first, end):
            i = self.pool.data[k]
            if self.nodes[i].weight and self.nodes[i].stamp != self.step:
                self.nodes[i].stamp = self.step
                clique.degree += self.nodes[i].weight
                self.dequeue(i)
                self.pool.push(i)
        return 0

    cdef void measure_other_cliques(self, int pivot) noexcept:
        cdef const int* pool = self.pool.data
        cdef Node* member
        cdef Node* clique
        cdef int k, e
        for k in range(self.nodes[pivot].start, self.pool.size):
            member = self.nodes + pool[k]
            for e in range(member.start, member.start + member.cliques):
                clique = self.nodes + pool[e]
                if clique.stamp == self.step:
                    clique.outside -= member.weight
                elif clique.stamp != GONE:
                    clique.stamp, clique.outside = self.step, clique.degree - member.weight

    cdef void update_members(self, int pivot) noexcept:
        """Prune their lists, and bound their degrees outside the new clique."""
        cdef int* pool = self.pool.data
        cdef Node* member
        cdef Node* other
        cdef int k, i, e, written, cliques_end
        cdef unsigned int key
        cdef long long degree
        for k in range(self.nodes[pivot].start, self.pool.size):
            i = pool[k]
            member = self.nodes + i
            written, degree, key = member.start, 0, 0
            for e in range(member.start, member.start + member.cliques):
                other = self.nodes + pool[e]
                if other.stamp == GONE or other.outside == 0:
                    other.stamp = GONE
                    continue
                degree += other.outside
                pool[written], written, key = pool[e], written + 1, key + pool[e]
            cliques_end = written
            for e in range(member.start + member.cliques, member.start + member.length):
                other = self.nodes + pool[e]
                if other.weight and other.stamp != self.step:
                    degree += other.weight
                    pool[written], written, key = pool[e], written + 1, key + pool[e]
            if written == member.start:  # it has no other neighbours, so it goes with the pivot
                self.nodes[pivot].degree -= member.weight
                self.place(i)
                continue
            # There is room for the new clique, as it replaces the pivot or one that it absorbed.
            pool[written] = pool[cliques_end]
            pool[cliques_end] = pivot
            member.cliques = cliques_end + 1 - member.start
            member.length = written + 1 - member.start
            member.degree = <int>min(member.degree, degree)
            self.hashes[i] = key % 1024
            member.after, self.hashed[key % 1024] = self.hashed[key % 1024], i

    cdef void merge_twins(self, int pivot) noexcept:
        cdef const int* pool = self.pool.data
        cdef Node* kept
        cdef Node* twin
        cdef int k, i, j, e
        for k in range(self.nodes[pivot].start, self.pool.size):
            if not self.nodes[pool[k]].weight:
                continue
            i, self.hashed[self.hashes[pool[k]]] = self.hashed[self.hashes[pool[k]]], NONE
            while i != NONE and self.nodes[i].after != NONE:
                kept = self.nodes + i
                i = j = kept.after
                if not kept.weight:
                    continue
                self.comparison += 1
                for e in range(kept.start, kept.start + kept.length):
                    self.nodes[pool[e]].seen = self.comparison
                while j != NONE:
                    twin = self.nodes + j
                    if twin.weight and twin.length == kept.length and self.is_all_seen(twin):
                        kept.weight, twin.weight = kept.weight + twin.weight, 0
                        self.nodes[kept.last].follower, kept.last = j, twin.last
                    j = twin.after

    cdef inline bint is_all_seen(self, const Node* node) noexcept:
        cdef int e
        for e in range(node.start, node.start + node.length):
            if self.nodes[self.pool.data[e]].seen != self.comparison:
                return False
        return True

    cdef void score_members(self, int pivot) noexcept:
        """By the fill that eliminating each would cause, over its weight."""
        cdef int* pool = self.pool.data
        cdef Node* clique = self.nodes + pivot
        cdef Node* member
        cdef int k, written = clique.start
        cdef double outside, fill
        for k in range(clique.start, self.pool.size):
            member = self.nodes + pool[k]
            if member.weight:
                outside = min(member.degree, self.remaining - clique.degree)
                fill = outside * (outside - 1 + 2.0 * clique.degree)
                member.degree = <int>outside + clique.degree - member.weight
                self.enqueue(pool[k], fill / (member.weight + 1))
                pool[written], written = pool[k], written + 1
        clique.length, self.pool.size = written - clique.start, written
