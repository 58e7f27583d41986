# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""Writes a model's tape anew for relaxing it, so that equal terms are one node with one column.

A *form* maps operands to their weights. Operands are numbered as in a Graph, and ONE is the
constant 1. Constant factors move out of products, whose factors are put in order.
"""

from nlsolve.expressions cimport _operators as ops

import numpy as np

from nlsolve.expressions.tape import Tape

cdef enum:
    ONE = -1
    LONG = 64  # terms of a shared sum, from which it is a node and is not written out


cdef class Lifting:
    """`outputs` has a form for each function. `pairs` has the factors of products and squares."""

    cdef int n
    cdef list operators, starts, arguments, coefficients, constants, is_binary
    cdef dict known, factors
    cdef readonly list outputs
    cdef readonly dict pairs, sums

    def __init__(self, tape, const double[:, ::1] ranges, list is_binary, check):
        """`ranges` encloses each slot of the tape. A variable whose range is a point is fixed."""
        cdef const int[::1] operators = tape.operators, starts = tape.starts
        cdef const int[::1] arguments = tape.arguments
        cdef const double[::1] coefficients = tape.coefficients
        cdef int k, edge, first = tape.first_node
        cdef const Py_ssize_t[::1] uses = np.bincount(tape.arguments, minlength=len(ranges))
        self.n, self.is_binary = tape.variables, is_binary
        self.operators, self.starts, self.arguments, self.coefficients = [], [0], [], []
        self.constants, self.known, self.factors, self.pairs, self.sums = [1.0], {}, {}, {}, {}
        forms = [
            {ONE: ranges[k, 0]} if ranges[k, 0] == ranges[k, 1] or k >= self.n else {k: 1.0}
            for k in range(first)
        ]
        for k in range(operators.shape[0]):
            if not k % 8192:
                check()
            if operators[k] == ops.LINEAR:
                form = {}
                for edge in range(starts[k], starts[k + 1]):
                    add_to(form, coefficients[edge], forms[arguments[edge]])
                if len(form) > LONG and uses[first + k] > 1:
                    form = {self.operand(form): 1.0}
            else:
                given = [forms[arguments[edge]] for edge in range(starts[k], starts[k + 1])]
                form = self.applied(operators[k], given, ranges[arguments[starts[k]], 0] > 0)
            forms.append(form)
        self.outputs = forms[len(forms) - tape.outputs:]

    cdef dict applied(self, int op, list given, bint is_positive):
        """`is_positive` is of the first argument."""
        cdef dict a = given[0], b = given[len(given) - 1]
        if op == ops.MULTIPLY or op == ops.SQUARE:
            return self.times(a, b)
        if op == ops.DIVIDE and is_constant(b) and b.get(ONE):
            return add_to({}, 1 / b[ONE], a)
        if op == ops.DIVIDE and is_constant(a) and a.get(ONE):
            return add_to({}, a[ONE], self.power(b, -1))
        if op == ops.DIVIDE:
            (above, p), (below, q) = self.core(a), self.core(b)
            return {self.node(op, (above, below)): p / q}
        if op in (ops.POWER, ops.POWER_CONSTANT) and is_constant(b):
            return self.power(a, b.get(ONE, 0.0))
        if op in (ops.POWER, ops.SIGNED_POWER) and is_positive:
            if not (is_constant(a) or is_constant(b)):
                logarithm = self.applied(ops.LOG, [a], True)
                return self.applied(ops.EXP, [self.times(logarithm, b)], False)
        if op == ops.EXCESS:
            return self.applied(ops.MAXIMUM, [add_to(dict(a), -1, b), {}], False)
        if op in (ops.MINIMUM, ops.MAXIMUM) and len(given) != 2:
            for b in given[1:]:
                a = self.applied(op, [a, b], False)
            return a
        operands = tuple([self.operand(form) for form in given])
        if op == ops.IF_ELSE and (extreme := self.extreme(operands)):
            op, operands = extreme, operands[1:]
        return {self.node(op, operands): 1.0}

    cdef int extreme(self, tuple operands) except -1:
        """MINIMUM or MAXIMUM, if the branches are the two sides of the condition; or else 0."""
        condition, then, otherwise = operands
        cdef int k = condition - self.n, op = self.operators[k] if k >= 0 else 0
        if op not in (ops.LESS, ops.LESS_EQUAL, ops.GREATER, ops.GREATER_EQUAL):
            return 0
        sides = self.arguments[self.starts[k]:self.starts[k + 1]]
        if sorted(sides) != sorted([then, otherwise]):
            return 0
        return ops.MINIMUM if (op <= ops.LESS_EQUAL) == (sides[0] == then) else ops.MAXIMUM

    cpdef dict times(self, dict a, dict b):
        if is_constant(a) or is_constant(b):
            return add_to({}, a.get(ONE, 0.0), b) if is_constant(a) else self.times(b, a)
        (left, p), (right, q) = self.core(a), self.core(b)
        powers = dict(self.factors.get(left) or {left: 1})
        add_to(powers, 1, self.factors.get(right) or {right: 1})
        return {self.monomial(powers): p * q}

    cdef dict power(self, dict a, double exponent):
        if exponent == 1 or exponent == 2:
            return a if exponent == 1 else self.times(a, a)
        base, factor = self.core(a)
        if not 1e-30 < factor < 1e30 or abs(exponent) > 9:
            base, factor = self.operand(a), 1.0
        if exponent > 0 and exponent % 1 == 0 and base not in self.factors:
            return {self.monomial({base: exponent}): factor ** exponent}
        return {self.node(ops.POWER_CONSTANT, (base, self.constant(exponent))): factor ** exponent}

    cdef int monomial(self, dict powers) except? -1:
        """The product of those operands, each to a whole power."""
        cdef int product = ONE, base, factor
        cdef dict so_far = {}
        for base in sorted(powers):
            exponent = 1 if 0 <= base < self.n and self.is_binary[base] else powers[base]
            factor, so_far[base] = base, exponent
            if exponent == 2:
                factor = self.node(ops.SQUARE, (base,))
                self.pairs[factor] = base, base
            elif exponent > 2:
                factor = self.node(ops.POWER_CONSTANT, (base, self.constant(exponent)))
            if product != ONE:
                pair = min(product, factor), max(product, factor)
                factor = self.node(ops.MULTIPLY, pair)
                self.pairs[factor] = pair
            product = factor
            if product != base and product not in self.factors:
                self.factors[product] = dict(so_far)
        return product

    cdef tuple core(self, dict form):
        """An operand, and the factor that makes it the form."""
        if len(form) == 1:
            for operand, weight in form.items():
                if operand != ONE and weight:
                    return operand, weight
        return self.operand(form), 1.0

    cdef int operand(self, dict form) except? -1:
        if is_constant(form):
            return self.constant(form.get(ONE, 0.0))
        terms = tuple(sorted([term for term in form.items() if term[1]]))
        if len(terms) == 1 and terms[0][1] == 1:
            return terms[0][0]
        if terms not in self.known:
            self.known[terms] = self.append(ops.LINEAR, terms)
            self.sums[self.known[terms]] = dict(terms)
        return self.known[terms]

    cdef int constant(self, double value) except? -1:
        if value not in self.known:
            self.known[value] = ~len(self.constants)
            self.constants.append(value)
        return self.known[value]

    cdef int node(self, int op, tuple operands) except? -1:
        key = op, operands
        if key not in self.known:
            self.known[key] = self.append(op, [(operand, 0.0) for operand in operands])
        return self.known[key]

    cdef int append(self, int op, terms) except? -1:
        for operand, weight in terms:
            self.arguments.append(operand)
            self.coefficients.append(weight)
        self.operators.append(op)
        self.starts.append(len(self.arguments))
        return self.n + len(self.operators) - 1

    def tape(self, list outputs):
        """With those forms as its functions. Nothing can be added afterwards."""
        for form in outputs:
            self.append(ops.LINEAR, [term for term in form.items() if term[1]])
        given, count = np.array(self.arguments, np.int32), len(self.constants)
        slots = np.where(given < 0, self.n + ~given, given + count * (given >= self.n))
        return Tape(
            self.n, len(outputs), np.array(self.constants), np.array(self.operators, np.int32),
            np.array(self.starts, np.int32), slots.astype(np.int32),
            np.array(self.coefficients, float),
        )


cdef inline bint is_constant(dict form) except -1:
    return len(form) == (ONE in form)


cdef dict add_to(dict total, weight, dict form):
    for operand, value in form.items():
        total[operand] = total.get(operand, 0) + weight * value
    return total
