# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: auto_pickle=False
"""The passes over a tape: values and gradients forward, then second derivatives backward.

Each pass reuses the ones before it, and none is repeated while the point stays the same.
"""

cimport cython
from libc.string cimport memcmp, memcpy, memset

from nlsolve.expressions cimport _operators as ops
from nlsolve.expressions._operators cimport OPERATORS, At, Second, at, differentiate, evaluate
from nlsolve.support._processor cimport Task, run_tasks, start_threads
from nlsolve.support._span cimport Span, reals, span

import numpy as np
from numpy import ascontiguousarray, empty, zeros

from nlsolve.expressions._products import FIRST_PARTIAL, STRETCHES, list_products
from nlsolve.expressions._stages import plan_stages

WORTH_THREADS = 30_000  # edges


@cython.final
cdef class Sweeps:
    cdef int n, outputs, first_node, slots
    cdef const int[::1] operators, starts, arguments
    cdef const int[::1] bases, begin, variables, varying_nodes
    cdef const int[::1] seen_begin, long_sums, expansion_starts, expansions
    cdef const int[::1] update_starts, column_starts, rows
    cdef const int[:, ::1] updates

    # What the forward sweeps go through, and where each of their tasks begins in it.
    cdef const int[::1] nodes, varying, nonlinear, products
    cdef const int[::1] node_starts, varying_starts, nonlinear_starts, product_starts
    cdef const int[::1] column_shares  # the same for the columns of the Hessian
    cdef int stretches, first_task, wanted_threads
    cdef double* entries  # of the Hessian under way

    cdef bint has_values, has_gradients, has_products
    cdef double[::1] work  # which holds the next three, as `list_products` describes
    cdef double[::1] partial  # along each edge
    cdef double[::1] slope  # of each slot, with respect to its base
    cdef double[::1] gradient  # of each base, end to end
    cdef double[::1] value  # of each slot
    cdef double[::1] adjoint  # the derivative of the Lagrangian with respect to each slot
    cdef double[::1] weights  # of the outer products
    cdef double[:, ::1] dense  # for each thread, variable and long sum; all zero between uses
    cdef object hessian_plan

    def __init__(self, tape, gradients):
        self.n, self.outputs = tape.variables, tape.outputs
        self.first_node, self.slots = tape.first_node, len(gradients.bases)
        self.operators, self.starts, self.arguments = tape.operators, tape.starts, tape.arguments
        self.bases, self.begin, self.variables, constant_nodes, self.varying_nodes = gradients[:5]
        self.seen_begin, self.long_sums, self.expansion_starts, self.expansions = gradients[5:]

        self.value = value = np.zeros(self.slots)
        value[self.n:self.first_node] = tape.constants
        ends = FIRST_PARTIAL + np.cumsum([0, len(tape.arguments), self.slots])
        self.work = work = np.ones(ends[2] + len(gradients.variables))
        _, self.partial, self.slope, gradient = np.split(work, ends)
        self.gradient, work[0], work[ends[0]:ends[1]] = gradient, 0, tape.coefficients
        self.plan_tasks(tape, gradients)
        self.wanted_threads, self.dense = 1, np.zeros((1, self.n + len(gradients.long_sums)))
        cdef const int[::1] constant = constant_nodes
        self.gradient_sweep(&constant[0], 0, constant.shape[0], &self.dense[0, 0])

    cdef plan_tasks(self, tape, gradients):
        self.stretches = STRETCHES if len(tape.arguments) >= WORTH_THREADS else 1
        nodes, starts = plan_stages(tape, self.stretches)
        self.nodes, self.node_starts = nodes, starts
        varies = np.zeros(len(nodes), bool)
        varies[gradients.varying_nodes] = True
        self.varying, self.varying_starts = _chosen(nodes, starts, varies)
        products = list_products(tape, gradients, self.varying, self.varying_starts)
        self.has_products = products is not None
        if self.has_products:
            self.products, self.product_starts = products
            varies &= tape.operators != ops.LINEAR
            self.nonlinear, self.nonlinear_starts = _chosen(nodes, starts, varies)

    def use_threads(self, int threads):
        self.wanted_threads = min(threads, self.stretches)
        if self.wanted_threads > self.dense.shape[0]:
            self.dense = np.zeros((self.wanted_threads, self.dense.shape[1]))

    def objective(self, x):
        """The last output."""
        self.move_to(x)
        return self.value[self.slots - 1]

    def constraints(self, x, int count):
        """The first outputs."""
        result = empty(count)
        self.move_to(x)
        memcpy(reals(result, count), &self.value[0] + self.slots - self.outputs, <size_t>count * 8)
        return result

    def gradient_of_last(self, x):
        result = zeros(self.n)
        cdef double* out = reals(result, self.n)
        cdef int p
        self.differentiate_at(x)
        for p in range(self.begin[self.slots - 1], self.begin[self.slots]):
            out[self.variables[p]] = self.gradient[p]
        return result

    def jacobian(self, x, int count):
        """The sparse gradients of the first outputs, end to end."""
        cdef int first = self.begin[self.slots - self.outputs]
        cdef Py_ssize_t size = self.begin[self.slots - self.outputs + count] - first
        result = empty(size)
        self.differentiate_at(x)
        memcpy(reals(result, size), &self.gradient[0] + first, size * 8)
        return result

    def stored_gradients(self):
        """Those of all bases at the last point, in an array that the next call overwrites."""
        return np.asarray(self.gradient)

    def state(self, x):
        """The value of every slot, and the partial derivative along every edge."""
        self.differentiate_at(x)
        return np.asarray(self.value), np.asarray(self.partial)

    def hessian(self, x, multipliers, plan):
        """The entries of the Hessian of Σ multipliers·outputs."""
        if plan is not self.hessian_plan:
            self.update_starts, self.updates, self.column_starts, self.rows, _ = plan
            self.adjoint = np.zeros(self.slots)
            self.weights = np.zeros(self.slots + self.operators.shape[0])
            ends = np.linspace(0, len(plan.updates), self.stretches, endpoint=False)
            shares = np.searchsorted(plan.update_starts, ends)
            self.column_shares = np.append(shares, self.dense.shape[1]).astype(np.int32)
            self.hessian_plan = plan
        if len(multipliers) != self.outputs:
            raise ValueError(f"expected {self.outputs} multipliers, got {len(multipliers)}")
        self.differentiate_at(x)
        entries = empty(self.rows.shape[0])
        self.adjoint_sweep(reals(multipliers, self.outputs))
        weights = np.asarray(self.weights) if plan.blocks else None
        block_weights = [weights[block.bases] for block in plan.blocks]
        for block in plan.blocks:
            weights[block.bases[0]] = 0  # it has updates too, for the sake of the pattern
        self.entries = reals(entries, self.rows.shape[0])
        run_tasks(column_task, <void*>self, self.stretches, start_threads(self.wanted_threads))
        for block, own_weights in zip(plan.blocks, block_weights):
            block.add_to(entries, np.asarray(self.gradient), own_weights)
        return entries

    cdef int move_to(self, x) except -1:
        x = ascontiguousarray(x, float)
        cdef Span point = span(x)
        if point.size != self.n:
            raise ValueError(f"expected {self.n} variables, got {point.size}")
        if not self.has_values or memcmp(point.data, &self.value[0], self.n * sizeof(double)):
            memcpy(&self.value[0], point.data, self.n * sizeof(double))
            self.forward(value_task)
            self.has_values, self.has_gradients = True, False
        return 0

    cdef int differentiate_at(self, x) except -1:
        self.move_to(x)
        if not self.has_gradients:
            self.forward(gradient_task)
            self.has_gradients = True
        return 0

    cdef int forward(self, Task task) except -1:
        cdef int stage, threads = start_threads(self.wanted_threads)
        for stage in range((self.node_starts.shape[0] - 1) // self.stretches):
            self.first_task = stage * self.stretches
            run_tasks(task, <void*>self, self.stretches, threads)
        return 0

    cdef void value_sweep(self, int task) noexcept nogil:
        cdef const int* starts = &self.starts[0]
        cdef const int* arguments = &self.arguments[0]
        cdef const double* partial = &self.partial[0]
        cdef double* value = &self.value[0]
        cdef double total
        cdef int i, k, edge, op
        for i in range(self.node_starts[task], self.node_starts[task + 1]):
            k = self.nodes[i]
            op = self.operators[k]
            if op == ops.LINEAR:
                total = 0
                for edge in range(starts[k], starts[k + 1]):
                    total += partial[edge] * value[arguments[edge]]
            else:
                total = evaluate(op, value, arguments + starts[k], starts[k + 1] - starts[k])
            value[self.first_node + k] = total

    cdef void differentiate_stretch(self, int stretch, int thread) noexcept nogil:
        cdef int task = self.first_task + stretch
        cdef int first = self.varying_starts[task], end = self.varying_starts[task + 1]
        if self.has_products:
            self.product_sweep(task)
        else:
            self.gradient_sweep(&self.varying[0], first, end, &self.dense[thread, 0])

    cdef void product_sweep(self, int task) noexcept nogil:
        """The same as the gradient sweep: all partial derivatives first, then the chain rule."""
        cdef const int* starts = &self.starts[0]
        cdef const int* triple = &self.products[0] + self.product_starts[task]
        cdef const double* value = &self.value[0]
        cdef double* work = &self.work[0]
        cdef int i, k, target
        for i in range(self.nonlinear_starts[task], self.nonlinear_starts[task + 1]):
            k = self.nonlinear[i]
            differentiate(
                self.operators[k], value, &self.arguments[starts[k]], starts[k + 1] - starts[k],
                value[self.first_node + k], &self.partial[starts[k]],
            )
        for _ in range((self.product_starts[task + 1] - self.product_starts[task]) // 3):
            target = triple[0]
            work[max(target, ~target)] = work[max(target, 0)] + work[triple[1]] * work[triple[2]]
            triple += 3

    cdef void gradient_sweep(
        self, const int* nodes, int first, int end, double* dense
    ) noexcept nogil:
        cdef const int* starts = &self.starts[0]
        cdef const int* arguments = &self.arguments[0]
        cdef const int* bases = &self.bases[0]
        cdef const int* begin = &self.begin[0]
        cdef const int* seen_begin = &self.seen_begin[0]
        cdef const int* variables = &self.variables[0]
        cdef double* partial = &self.partial[0]
        cdef double* slope = &self.slope[0]
        cdef double* gradient = &self.gradient[0]
        cdef int i, k, op, slot, edge, base, p
        cdef double factor, total
        cdef bint selects
        for i in range(first, end):
            k = nodes[i]
            op, slot = self.operators[k], self.first_node + k
            if op != ops.LINEAR:
                differentiate(
                    op, &self.value[0], arguments + starts[k], starts[k + 1] - starts[k],
                    self.value[slot], partial + starts[k],
                )
            # An argument that was not selected may be undefined, and 0·NaN is not 0.
            selects = OPERATORS[op].traits & ops.SELECTS
            total = 0
            for edge in range(starts[k], starts[k + 1]):
                base = bases[arguments[edge]]
                if base < 0 or selects and partial[edge] == 0:
                    continue
                factor = partial[edge] * slope[arguments[edge]]
                if bases[slot] != slot:
                    total += factor
                elif base < self.n:
                    dense[base] += factor
                else:
                    for p in range(seen_begin[base], begin[base + 1]):
                        dense[variables[p]] += factor * gradient[p]
            if bases[slot] != slot:
                slope[slot] = total
                continue
            if self.long_sums.shape[0]:
                self.settle_long_sums(slot, dense)
            for p in range(begin[slot], begin[slot + 1]):
                gradient[p] = dense[variables[p]]
                dense[variables[p]] = 0

    cdef void settle_long_sums(self, int slot, double* dense) noexcept nogil:
        """In the gradient being gathered: give a long sum its own entry, or expand an output's."""
        cdef int output = slot - (self.slots - self.outputs), i, p, long_sum
        cdef double factor
        if output < 0:
            if self.seen_begin[slot] != self.begin[slot]:
                dense[self.variables[self.seen_begin[slot]]] = 1
            return
        for i in range(self.expansion_starts[output], self.expansion_starts[output + 1]):
            factor, dense[self.expansions[i]] = dense[self.expansions[i]], 0
            long_sum = self.long_sums[self.expansions[i] - self.n]
            for p in range(self.begin[long_sum], self.seen_begin[long_sum] if factor != 0 else 0):
                dense[self.variables[p]] += factor * self.gradient[p]

    cdef void adjoint_sweep(self, const double* multipliers) noexcept nogil:
        """Find the adjoints, and from them the weight of each outer product."""
        cdef const int* starts = &self.starts[0]
        cdef const int* arguments = &self.arguments[0]
        cdef const double* partial = &self.partial[0]
        cdef double* adjoint = &self.adjoint[0]
        cdef int i, k, edge
        cdef double weight
        memset(adjoint, 0, self.slots * sizeof(double))
        memset(&self.weights[0], 0, self.weights.shape[0] * sizeof(double))
        memcpy(adjoint + self.slots - self.outputs, multipliers, self.outputs * sizeof(double))
        for i in range(self.varying_nodes.shape[0] - 1, -1, -1):
            k = self.varying_nodes[i]
            weight = adjoint[self.first_node + k]
            if weight == 0:
                continue
            for edge in range(starts[k], starts[k + 1]):
                adjoint[arguments[edge]] += weight * partial[edge]
            if OPERATORS[self.operators[k]].traits & ops.CURVED:
                self.add_curvature(k, weight)

    cdef inline void add_curvature(self, int k, double weight) noexcept nogil:
        cdef int first = self.starts[k], last = self.starts[k + 1] - 1
        cdef int a = self.arguments[first], b = self.arguments[last]
        cdef int left = self.bases[a], right = self.bases[b] if last > first else -1
        cdef At p = at(
            self.operators[k], &self.value[0], &self.arguments[first], last - first + 1,
            self.value[self.first_node + k],
        )
        cdef Second second = p.entry.seconds(&p, &self.partial[first])
        cdef double mixed
        if left >= 0 and second.aa != 0:
            self.weights[left] += weight * second.aa * self.slope[a] * self.slope[a]
        if right >= 0 and second.bb != 0:
            self.weights[right] += weight * second.bb * self.slope[b] * self.slope[b]
        if left >= 0 and right >= 0:
            mixed = weight * second.ab * self.slope[a] * self.slope[b]
            if left == right:
                self.weights[left] += 2 * mixed
            else:
                self.weights[self.slots + k] = mixed

    cdef void sum_outer_products(self, int task, double* dense) noexcept nogil:
        cdef const int* variables = &self.variables[0]
        cdef const double* gradient = &self.gradient[0]
        cdef const int* update
        cdef double* entries = self.entries
        cdef int column, i, p, first, length
        cdef double factor
        for column in range(self.column_shares[task], self.column_shares[task + 1]):
            for i in range(self.update_starts[column], self.update_starts[column + 1]):
                update = &self.updates[i, 0]
                if self.weights[update[0]] == 0:
                    continue
                factor = self.weights[update[0]] * gradient[update[1]]
                first, length = update[2], update[3] - update[2]
                if length > 4 and variables[first + length - 1] - variables[first] == length - 1:
                    add_multiple(dense + variables[first], factor, gradient + first, length)
                else:
                    for p in range(first, first + length):
                        dense[variables[p]] += factor * gradient[p]
            for p in range(self.column_starts[column], self.column_starts[column + 1]):
                entries[p] = dense[self.rows[p]]
                dense[self.rows[p]] = 0


cdef void value_task(void* sweeps, int stretch, int thread) noexcept nogil:
    (<Sweeps>sweeps).value_sweep((<Sweeps>sweeps).first_task + stretch)


cdef void gradient_task(void* sweeps, int stretch, int thread) noexcept nogil:
    (<Sweeps>sweeps).differentiate_stretch(stretch, thread)


cdef void column_task(void* sweeps, int task, int thread) noexcept nogil:
    (<Sweeps>sweeps).sum_outer_products(task, &(<Sweeps>sweeps).dense[thread, 0])


cdef _chosen(nodes, task_starts, is_chosen):
    """Those among the nodes, and where the tasks begin among them."""
    places = is_chosen.take(nodes).nonzero()[0]
    return nodes.take(places), places.searchsorted(task_starts).astype(np.int32)


cdef inline void add_multiple(
    double* target, double factor, const double* source, Py_ssize_t length
) noexcept nogil:
    """The case of consecutive variables, which the compiler vectorises."""
    cdef Py_ssize_t i
    for i in range(length):
        target[i] += factor * source[i]
