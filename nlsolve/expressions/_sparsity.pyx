# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Works out, once for a tape, where its gradients and its Hessian have entries."""

cimport cython

from nlsolve.support._buffers cimport IntBuffer, sort
from nlsolve.expressions cimport _operators as ops

import numpy as np

from nlsolve.expressions.dense_blocks import dense_blocks
from nlsolve.expressions.tape import GradientPlan, HessianPlan
from nlsolve.errors import ModelError

MAX_HESSIAN_NONZEROS = 500_000_000
TOO_DENSE = (
    f"the Hessian is over the limit of {MAX_HESSIAN_NONZEROS:,} nonzeros; "
    "hessian_approximation=limited-memory does without it"
)


cdef enum:
    BLOCK_WIDTH = 16  # the least for a dense block: of variables,
    BLOCK_HEIGHT = 32  # and of gradients
    LONG_SUM = 128  # the fewest variables in one
    SLOPED = 1
    CURVED = 2


cdef object differentiated_slots(tape):
    """Mark the slots from which a derivative can reach an output, and a second derivative."""
    cdef const int[::1] operators = tape.operators, starts = tape.starts, arguments = tape.arguments
    cdef int k, edge, mark, first_node = tape.first_node
    cdef int slots = first_node + operators.shape[0]
    cdef unsigned char[::1] wanted = np.zeros(slots, np.uint8)
    wanted[slots - <int>tape.outputs:] = SLOPED
    for k in range(operators.shape[0] - 1, -1, -1):
        if wanted[first_node + k]:
            is_curved = ops.OPERATORS[operators[k]].traits & ops.CURVED
            mark = wanted[first_node + k] | (CURVED if is_curved else 0)
            for edge in range(starts[k], starts[k + 1]):
                if ops.passes_derivative(operators[k], edge - starts[k]):
                    wanted[arguments[edge]] |= mark
    return wanted


cdef double least_long_sum(tape, wanted):
    """Where many long sums share their variables, as in a regression, a dense block is cheaper."""
    lengths = np.diff(tape.starts)
    long_ones = np.flatnonzero(lengths >= LONG_SUM)
    curved = long_ones[np.asarray(wanted)[tape.first_node + long_ones] & CURVED != 0]
    overlap = np.minimum(lengths[curved], tape.variables).sum() / max(1, tape.variables)
    return max(LONG_SUM, 4 * overlap)


def plan_gradients(tape, bint lift):
    """Without `lift`, no sum counts as a long one."""
    return GradientPlanner(tape, lift).plan()


@cython.final
cdef class GradientPlanner:
    cdef int n, first_node, slots, first_output
    cdef double least_width
    cdef const int[::1] operators, starts, arguments
    cdef const unsigned char[::1] wanted
    cdef int[::1] bases, begin, seen_begin, seen_in
    cdef IntBuffer variables, long_sums, expansions

    def __init__(self, tape, bint lift):
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.n, self.first_node = tape.variables, tape.first_node
        self.slots = self.first_node + len(tape.operators)
        self.first_output = self.slots - tape.outputs
        self.wanted = differentiated_slots(tape)
        self.least_width = least_long_sum(tape, self.wanted) if lift else np.inf
        self.bases = np.full(self.slots, -1, np.int32)
        self.begin, self.seen_begin = np.full((2, self.slots + 1), self.n, np.int32)
        self.seen_in = np.full(self.n + len(tape.arguments) // LONG_SUM, -1, np.int32)
        self.variables, self.long_sums, self.expansions = IntBuffer(), IntBuffer(), IntBuffer()

    cdef object plan(self):
        cdef unsigned char[::1] varies = np.zeros(self.slots, np.uint8)
        cdef IntBuffer constant_nodes = IntBuffer(), varying_nodes = IntBuffer()
        cdef int[::1] expansion_starts = np.zeros(self.slots - self.first_output + 1, np.int32)
        with nogil:
            self.sweep(varies, constant_nodes, varying_nodes, expansion_starts)
        starts, seen_starts = np.array(self.begin), np.array(self.seen_begin)
        return GradientPlan(
            np.asarray(self.bases),
            starts,
            self.variables.take(),
            constant_nodes.take(),
            varying_nodes.take(),
            seen_starts if self.long_sums.size else starts,
            self.long_sums.take(),
            np.asarray(expansion_starts),
            self.expansions.take(),
        )

    cdef int sweep(
        self, unsigned char[::1] varies, IntBuffer constant_nodes, IntBuffer varying_nodes,
        int[::1] expansion_starts,
    ) except -1 nogil:
        cdef int* bases = &self.bases[0]
        cdef int j, k, op, edge, slot, base
        for j in range(self.n):
            bases[j] = self.begin[j] = self.seen_begin[j] = j
            self.variables.push(j)
        for k in range(self.operators.shape[0]):
            op, slot = self.operators[k], self.first_node + k
            if slot >= self.first_output:
                bases[slot] = slot
            for edge in range(self.starts[k], self.starts[k + 1] if self.wanted[slot] else 0):
                base = bases[self.arguments[edge]]
                if base >= 0 and ops.passes_derivative(op, edge - self.starts[k]):
                    bases[slot] = base if bases[slot] < 0 or bases[slot] == base else slot
                    varies[slot] |= op != ops.LINEAR or varies[self.arguments[edge]]
            if bases[slot] == slot:
                self.lay_out(k, slot)
            if slot >= self.first_output:
                expansion_starts[slot - self.first_output + 1] = self.expansions.size
            self.begin[slot + 1] = self.seen_begin[slot + 1] = self.variables.size
            if varies[slot]:
                varying_nodes.push(k)
            elif bases[slot] >= 0:
                constant_nodes.push(k)
        return 0

    cdef int lay_out(self, int k, int slot) except -1 nogil:
        """List the variables in the gradient of a node that is its own base."""
        cdef int edge, base, first = self.begin[slot], p = first
        for edge in range(self.starts[k], self.starts[k + 1]):
            base = self.bases[self.arguments[edge]]
            if base >= 0 and ops.passes_derivative(self.operators[k], edge - self.starts[k]):
                self.gather(slot, self.seen_begin[base], self.begin[base + 1])
        while slot >= self.first_output and self.long_sums.size and p < self.variables.size:
            if self.variables.data[p] >= self.n:
                base = self.long_sums.data[self.variables.data[p] - self.n]
                self.gather(slot, self.begin[base], self.seen_begin[base])
            p += 1
        sort(self.variables.data + first, self.variables.size - first)
        if slot >= self.first_output:
            p = self.variables.size
            while p > first and self.variables.data[p - 1] >= self.n:
                p -= 1
                self.expansions.push(self.variables.data[p])
            self.variables.size = p
        elif self.wanted[slot] & CURVED and self.least_width <= min(
            self.variables.size - first, self.starts[k + 1] - self.starts[k]
        ):
            self.seen_begin[slot] = self.variables.size
            self.variables.push(self.n + self.long_sums.size)
            self.long_sums.push(slot)
        return 0

    cdef inline int gather(self, int slot, int first, int end) except -1 nogil:
        cdef int p, j
        for p in range(first, end):
            j = self.variables.data[p]
            if self.seen_in[j] != slot:
                self.seen_in[j] = slot
                self.variables.push(j)
        return 0


def classify_rows(tape, int rows):
    """Which of the first outputs are linear, and which have no step such as floor(x) in them."""
    cdef const int[::1] operators = tape.operators, starts = tape.starts, arguments = tape.arguments
    cdef int k, edge, mark, first_node = tape.first_node
    cdef unsigned char[::1] marks = np.zeros(first_node + operators.shape[0], np.uint8)
    for k in range(operators.shape[0]):
        mark = (operators[k] != ops.LINEAR) + 2 * (not ops.passes_derivative(operators[k], 1))
        for edge in range(starts[k], starts[k + 1]):
            mark |= marks[arguments[edge]]
        marks[first_node + k] = mark
    found = np.asarray(marks)[len(marks) - tape.outputs:][:rows]
    return found == 0, found < 2


def plan_hessian(tape, gradients):
    return HessianPlanner(tape, gradients).plan()


@cython.final
cdef class HessianPlanner:
    cdef int n, slots
    cdef const int[::1] operators, starts, arguments, bases, variables, varying_nodes
    cdef const int[::1] begin, end  # of what is seen of each gradient

    # Updates are visited twice: to count them by column, and to write them.
    cdef bint writing
    cdef long long[::1] cursor
    cdef long long largest_block  # the entries of one outer product: a bound known in advance
    cdef int[:, ::1] updates
    cdef list groups  # of bases for dense blocks
    cdef object starts_of_gradients

    def __init__(self, tape, gradients):
        self.n, self.slots = tape.variables + len(gradients.long_sums), len(gradients.bases)
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.bases, self.variables = gradients.bases, gradients.variables
        self.begin, self.end = gradients.seen_starts, gradients.starts[1:]
        self.varying_nodes, self.starts_of_gradients = gradients.varying_nodes, gradients.starts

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
        blocks = dense_blocks(self.groups, self.starts_of_gradients, self.variables.base, *pattern)
        return HessianPlan(update_starts, np.asarray(self.updates), *pattern, blocks)

    cdef int visit_products(self) except -1:
        cdef unsigned char[::1] squared = np.zeros(self.slots, np.uint8)
        cdef int i, k, op, left, right, base
        for i in range(self.varying_nodes.shape[0]):
            k = self.varying_nodes[i]
            op = self.operators[k]
            if not ops.OPERATORS[op].traits & ops.CURVED:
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
            width = self.end[base] - self.begin[base]
            if squared[base] and width >= BLOCK_WIDTH:
                key = (<const char*>&self.variables[self.begin[base]])[:width * sizeof(int)]
                groups.setdefault(key, []).append(base)
        return [group for group in groups.values() if len(group) >= BLOCK_HEIGHT]

    cdef void add_product(self, int weight, int left, int right) noexcept:
        """Add the lower triangle of the outer product of two bases' gradients."""
        cdef int p, column, first = self.begin[right], end = self.end[right]
        cdef int* update
        cdef long long block = 0
        for p in range(self.begin[left], self.end[left]):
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
