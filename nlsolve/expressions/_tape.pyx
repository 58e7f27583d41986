# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""Turns a Graph into a Tape: drops what is unused and merges linear operations.

Every operation has an *owner*, the tape node that it ends up in. A linear operation whose value
flows only into one weighted sum is absorbed by that sum; any other is its own owner.
"""

cimport cython
from libc.math cimport isfinite

from nlsolve.expressions cimport _operators as ops

import numpy as np

from nlsolve.support._buffers import MAX_ENTRIES
from nlsolve.expressions.tape import Tape
from nlsolve.errors import ModelError


cdef enum:
    UNUSED = -1


def record_tape(graph, functions):
    return Recorder(graph, functions).record()


@cython.final
cdef class Recorder:
    cdef int variables, size, outputs
    cdef const int[::1] operators, starts, arguments, roots, rows, columns
    cdef const double[::1] constants, coefficients

    # For each operation; the outputs are numbered after them, as further owners.
    cdef int[::1] owner
    cdef double[::1] weight  # its coefficient in its owner
    cdef unsigned char[::1] literal  # feeds a rounding or a comparison, so must not be reordered
    cdef int[::1] node_of

    # The tape. Edges are visited twice: to count them, and to write them.
    cdef bint writing
    cdef int first_node, constant_count
    cdef int[::1] tape_operators, cursor, tape_arguments
    cdef double[::1] tape_constants, tape_coefficients

    def __init__(self, graph, functions):
        self.variables, self.operators, self.starts, self.arguments, self.constants = graph
        self.roots, self.rows, self.columns, self.coefficients = functions
        self.size, self.outputs = len(graph.operators), len(functions.roots)
        if self.variables + len(graph.arguments) + len(functions.rows) + self.outputs > MAX_ENTRIES:
            raise ModelError(f"the model has more than {MAX_ENTRIES:,} operands")
        self.owner = np.full(self.size + self.outputs, UNUSED, np.int32)
        self.weight = np.zeros(self.size)
        self.literal = np.zeros(self.size, np.uint8)
        self.node_of = np.empty(self.size + self.outputs, np.int32)

    cdef object record(self):
        cdef int k, nodes = 0
        with nogil:
            self.find_owners()
            for k in range(self.size + self.outputs):
                self.node_of[k] = nodes
                nodes += self.owner[k] == k
        self.tape_operators = np.full(nodes, ops.LINEAR, np.int32)

        starts = np.zeros(nodes + 1, np.int32)
        self.cursor = starts[1:]
        with nogil:
            self.visit_edges()
        np.cumsum(starts, out=starts)

        self.writing = True
        self.cursor = starts.copy()
        self.first_node = self.variables + self.constant_count
        self.tape_constants = np.ones(self.constant_count)
        self.tape_arguments = np.empty(starts[nodes], np.int32)
        self.tape_coefficients = np.zeros(starts[nodes])
        with nogil:
            self.visit_edges()
        return Tape(
            self.variables,
            self.outputs,
            np.asarray(self.tape_constants),
            np.asarray(self.tape_operators),
            starts,
            np.asarray(self.tape_arguments),
            np.asarray(self.tape_coefficients),
        )

    cdef inline double constant(self, int operand) noexcept nogil:
        return self.constants[~operand]

    cdef inline bint is_linear(self, int k) noexcept nogil:
        cdef int op = self.operators[k]
        cdef const int* given = &self.arguments[self.starts[k]]
        if op == ops.MULTIPLY:
            return given[0] < 0 or given[1] < 0
        if op == ops.DIVIDE:
            return given[1] < 0 and not self.literal[k] and isfinite(1 / self.constant(given[1]))
        return op in (ops.ADD, ops.SUBTRACT, ops.NEGATE, ops.SUM)

    cdef inline int linear_terms(self, int k, const int** terms, double* factor) noexcept nogil:
        """Write a linear operation as factor·Σ terms, where a difference negates its second."""
        cdef int op = self.operators[k]
        cdef const int* given = &self.arguments[self.starts[k]]
        terms[0] = given
        factor[0] = 1.0 if self.owner[k] == k else self.weight[k]
        if op == ops.MULTIPLY and given[0] < 0:
            terms[0] = given + 1
            factor[0] *= self.constant(given[0])
        elif op == ops.MULTIPLY:
            factor[0] *= self.constant(given[1])
        elif op == ops.DIVIDE:
            factor[0] /= self.constant(given[1])
        elif op == ops.NEGATE:
            factor[0] = -factor[0]
        else:
            return self.starts[k + 1] - self.starts[k]
        return 1

    cdef void find_owners(self) noexcept nogil:
        """Walk from the outputs down, so that each operation is seen after all its users."""
        cdef int i, k, op, child
        cdef const int* terms
        cdef double factor
        for i in range(self.outputs):
            self.owner[self.size + i] = self.size + i
            self.flow_into(self.size + i, self.roots[i], 1.0)
        for k in range(self.size - 1, -1, -1):
            if self.owner[k] == UNUSED:
                continue
            op = self.operators[k]
            if self.literal[k] or not self.is_linear(k):
                self.owner[k] = k
                for i in range(self.starts[k + 1] - self.starts[k]):
                    child = self.arguments[self.starts[k] + i] - self.variables
                    if child >= 0:
                        self.owner[child] = child
                        self.literal[child] |= self.literal[k] or not ops.passes_derivative(op, i)
            else:
                for i in range(self.linear_terms(k, &terms, &factor)):
                    self.flow_into(self.owner[k], terms[i], with_sign(op, i, factor))

    cdef inline void flow_into(self, int owner, int operand, double factor) noexcept nogil:
        cdef int k = operand - self.variables
        if k >= 0:
            self.owner[k] = owner if self.owner[k] == UNUSED or self.owner[k] == owner else k
            self.weight[k] += factor

    cdef void visit_edges(self) noexcept nogil:
        cdef int i, k
        cdef const int* terms
        cdef double factor
        self.constant_count = 1  # the first is the 1 that the constant terms of sums multiply
        for k in range(self.size):
            if self.owner[k] == UNUSED:
                continue
            if self.is_linear(k):
                for i in range(self.linear_terms(k, &terms, &factor)):
                    self.add_term(self.owner[k], terms[i], with_sign(self.operators[k], i, factor))
            else:
                self.add_operation(k)
        for i in range(self.outputs):
            self.add_term(self.size + i, self.roots[i], 1.0)
        for i in range(self.rows.shape[0]):
            if self.coefficients[i] != 0:
                self.add_term(self.size + self.rows[i], self.columns[i], self.coefficients[i])

    cdef inline void add_term(self, int owner, int operand, double factor) noexcept nogil:
        cdef int k = operand - self.variables
        if operand < 0:
            if self.constant(operand) != 0:
                self.add_edge(owner, self.variables, factor * self.constant(operand))
        elif k < 0 or self.owner[k] == k:
            self.add_edge(owner, self.slot_of(operand), factor)

    cdef void add_operation(self, int k) noexcept nogil:
        cdef int i, op = self.operators[k], arity = self.starts[k + 1] - self.starts[k]
        cdef const int* given = &self.arguments[self.starts[k]]
        if op == ops.POWER and given[1] < 0:
            op = ops.POWER_CONSTANT
            if self.constant(given[1]) == 2:
                op, arity = ops.SQUARE, 1
        self.tape_operators[self.node_of[k]] = op
        for i in range(arity):
            self.add_edge(k, self.slot_of(given[i]), 0.0)

    cdef inline int slot_of(self, int operand) noexcept nogil:
        """The slot of an operand. A constant is given a new one."""
        if operand >= self.variables:
            return self.first_node + self.node_of[operand - self.variables]
        if operand >= 0:
            return operand
        if self.writing:
            self.tape_constants[self.constant_count] = self.constant(operand)
        self.constant_count += 1
        return self.variables + self.constant_count - 1

    cdef inline void add_edge(self, int owner, int slot, double coefficient) noexcept nogil:
        cdef int node = self.node_of[owner]
        if self.writing:
            self.tape_arguments[self.cursor[node]] = slot
            self.tape_coefficients[self.cursor[node]] = coefficient
        self.cursor[node] += 1


cdef inline double with_sign(int op, int position, double factor) noexcept nogil:
    return -factor if op == ops.SUBTRACT and position == 1 else factor
