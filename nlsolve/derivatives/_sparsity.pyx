# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Works out, once for a tape, where its gradients and its Hessian have entries."""

cimport cython

from nlsolve.support._buffers cimport IntBuffer, sort
from nlsolve.derivatives cimport _opcodes as ops

import numpy as np

from nlsolve.derivatives.dense_blocks import dense_blocks
from nlsolve.derivatives.tape import GradientPlan, HessianPlan
from nlsolve.errors import ModelError

MAX_HESSIAN_NONZEROS = 500_000_000
TOO_DENSE = (
    f"the Hessian is over the limit of {MAX_HESSIAN_NONZEROS:,} nonzeros; "
    "hessian_approximation=limited-memory does without it"
)


cdef enum:
    BLOCK_WIDTH = 16  # the least for a dense block: of variables,
    BLOCK_HEIGHT = 32  # and of gradients


cdef object differentiated_slots(tape):
    """Mark the slots from which a derivative can reach an output."""
    cdef const int[::1] operators = tape.operators, starts = tape.starts, arguments = tape.arguments
    cdef int k, edge, first_node = tape.first_node
    cdef int slots = first_node + operators.shape[0]
    cdef unsigned char[::1] wanted = np.zeros(slots, np.uint8)
    wanted[slots - <int>tape.outputs:] = True
    for k in range(operators.shape[0] - 1, -1, -1):
        if wanted[first_node + k]:
            for edge in range(starts[k], starts[k + 1]):
                if ops.passes_derivative(operators[k], edge - starts[k]):
                    wanted[arguments[edge]] = True
    return wanted


def plan_gradients(tape):
    cdef const int[::1] operators = tape.operators, starts = tape.starts, arguments = tape.arguments
    cdef int n = tape.variables, first_node = tape.first_node
    cdef int slots = first_node + operators.shape[0], first_output = slots - tape.outputs
    cdef unsigned char[::1] wanted = differentiated_slots(tape)
    cdef unsigned char[::1] varies = np.zeros(slots, np.uint8)
    cdef int[::1] bases = np.full(slots, -1, np.int32)
    cdef int[::1] begin = np.full(slots + 1, n, np.int32)
    cdef int[::1] seen_in = np.full(n, -1, np.int32)
    cdef IntBuffer variables = IntBuffer()
    cdef IntBuffer constant_nodes = IntBuffer(), varying_nodes = IntBuffer()
    cdef int j, k, p, edge, slot, base

    for j in range(n):
        bases[j] = begin[j] = j
        variables.push(j)
    for k in range(operators.shape[0]):
        slot = first_node + k
        if slot >= first_output:
            bases[slot] = slot
        for edge in range(starts[k], starts[k + 1] if wanted[slot] else 0):
            base = bases[arguments[edge]]
            if base >= 0 and ops.passes_derivative(operators[k], edge - starts[k]):
                bases[slot] = base if bases[slot] < 0 or bases[slot] == base else slot
                varies[slot] |= operators[k] != ops.LINEAR or varies[arguments[edge]]
        if bases[slot] == slot:
            for edge in range(starts[k], starts[k + 1]):
                base = bases[arguments[edge]]
                if base >= 0 and ops.passes_derivative(operators[k], edge - starts[k]):
                    for p in range(begin[base], begin[base + 1]):
                        j = variables.data[p]
                        if seen_in[j] != slot:
                            seen_in[j] = slot
                            variables.push(j)
            sort(variables.data + begin[slot], variables.size - begin[slot])
        begin[slot + 1] = variables.size
        if varies[slot]:
            varying_nodes.push(k)
        elif bases[slot] >= 0:
            constant_nodes.push(k)
    return GradientPlan(
        np.asarray(bases),
        np.asarray(begin),
        variables.take(),
        constant_nodes.take(),
        varying_nodes.take(),
    )


def plan_hessian(tape, gradients):
    return HessianPlanner(tape, gradients).plan()


@cython.final
cdef class HessianPlanner:
    cdef int n, slots
    cdef const int[::1] operators, starts, arguments, bases, begin, variables, varying_nodes

    # Updates are visited twice: to count them by column, and to write them.
    cdef bint writing
    cdef long long[::1] cursor
    cdef long long largest_block  # the entries of one outer product: a bound known in advance
    cdef int[:, ::1] updates
    cdef list groups  # of bases for dense blocks

    def __init__(self, tape, gradients):
        self.n, self.slots = tape.variables, len(gradients.bases)
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.bases, self.begin, self.variables, _, self.varying_nodes = gradients

    cdef object plan(self):
        update_starts = np.zeros(self.n + 1, np.longlong)
        self.cursor = update_starts[1:]
        self.visit_products()
        np.cumsum(update_starts, out=update_starts)
        if max(update_starts[self.n], self.largest_block) > MAX_HESSIAN_NONZEROS:
            raise ModelError(TOO_DENSE)

        self.writing = True
        self.cursor = update_starts.copy()
        self.updates = np.empty((update_starts[self.n], 4), np.int32)
        self.visit_products()
        update_starts = update_starts.astype(np.int32)
        pattern = self.pattern(update_starts)
        starts, variables = np.asarray(self.begin), np.asarray(self.variables)
        blocks = dense_blocks(self.groups, starts, variables, *pattern)
        return HessianPlan(update_starts, np.asarray(self.updates), *pattern, blocks)

    cdef int visit_products(self) except -1:
        cdef unsigned char[::1] squared = np.zeros(self.slots, np.uint8)
        cdef int i, k, op, left, right, base
        for i in range(self.varying_nodes.shape[0]):
            k = self.varying_nodes[i]
            op = self.operators[k]
            if not ops.is_curved(op):
                continue
            left = self.bases[self.arguments[self.starts[k]]]
            right = -1
            if self.starts[k + 1] - self.starts[k] == 2:
                right = self.bases[self.arguments[self.starts[k] + 1]]
            if left >= 0 and (left == right or op != ops.MULTIPLY and op != ops.DIVIDE):
                squared[left] = True
            if right >= 0 and op != ops.MULTIPLY:
                squared[right] = True
            if left >= 0 and right >= 0 and left != right:
                self.add_product(self.slots + k, left, right)
                self.add_product(self.slots + k, right, left)
        if not self.writing:
            self.groups = self.find_groups(squared)
        for group in self.groups:
            for base in group[1:]:
                squared[base] = False
        for base in range(self.slots):
            if squared[base]:
                self.add_product(base, base, base)
        return 0

    cdef list find_groups(self, const unsigned char[::1] squared):
        """The sets of many long gradients that have the same variables."""
        cdef int base, width
        groups = {}
        for base in range(self.slots):
            width = self.begin[base + 1] - self.begin[base]
            if squared[base] and width >= BLOCK_WIDTH:
                key = (<const char*>&self.variables[self.begin[base]])[:width * sizeof(int)]
                groups.setdefault(key, []).append(base)
        return [group for group in groups.values() if len(group) >= BLOCK_HEIGHT]

    cdef void add_product(self, int weight, int left, int right) noexcept:
        """Add the lower triangle of the outer product of two bases' gradients."""
        cdef int p, column, first = self.begin[right], end = self.begin[right + 1]
        cdef int* update
        cdef long long block = 0
        for p in range(self.begin[left], self.begin[left + 1]):
            column = self.variables[p]
            while first < end and self.variables[first] < column:
                first += 1
            if first == end:
                break
            if self.writing:
                update = &self.updates[self.cursor[column], 0]
                update[0], update[1], update[2], update[3] = weight, p, first, end
            self.cursor[column] += 1
            block += end - first
        self.largest_block = max(self.largest_block, block)

    cdef tuple pattern(self, const int[::1] update_starts):
        cdef int[::1] column_starts = np.zeros(self.n + 1, np.int32)
        cdef int[::1] seen_in = np.full(self.n, -1, np.int32)
        cdef IntBuffer rows = IntBuffer()
        cdef int column, update, p, row
        cdef Py_ssize_t limit = MAX_HESSIAN_NONZEROS
        for column in range(self.n):
            for update in range(update_starts[column], update_starts[column + 1]):
                if rows.size - column_starts[column] == self.n - column:
                    break  # the column is full
                for p in range(self.updates[update, 2], self.updates[update, 3]):
                    row = self.variables[p]
                    if seen_in[row] != column:
                        seen_in[row] = column
                        rows.push(row)
            sort(rows.data + column_starts[column], rows.size - column_starts[column])
            column_starts[column + 1] = rows.size
            if rows.size > limit:
                raise ModelError(TOO_DENSE)
        return np.asarray(column_starts), rows.take()
