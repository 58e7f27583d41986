# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Turns the prefix expressions of an .nl file into a Graph, without recursion."""

cimport cython
from libc.math cimport ldexp

from nlsolve.support._buffers cimport IntBuffer, RealBuffer
from nlsolve.ampl._scanner cimport UNLIKELY, Scanner
from nlsolve.expressions cimport _operators as ops

import numpy as np

from nlsolve.expressions.graph import Graph


@cython.final
cdef class ExpressionReader:
    def __init__(self, Scanner scanner not None, header):
        self.scanner = scanner
        self.variables = header.variables
        self.functions = header.functions
        self.defined = np.full(header.defined_variables, UNREAD, np.int32)
        self.strings = {}
        self.operators, self.starts, self.arguments = IntBuffer(), IntBuffer(), IntBuffer()
        self.constants = RealBuffer()
        self.operands, self.waiting = IntBuffer(), IntBuffer()
        self.starts.push(0)

    cdef int expression(self) except? UNLIKELY nogil:
        """Read one expression and return its operand."""
        cdef int* top
        while True:
            self._token()
            while self.waiting.size:
                top = self.waiting.data + self.waiting.size - 3
                if self.operands.size - top[2] < top[1]:
                    break
                self.waiting.size -= 3
                self._apply(top[0], top[1])
            if not self.waiting.size:
                self.operands.size -= 1
                return self.operands.data[self.operands.size]

    cdef int definition(self) except -1 nogil:
        """Read a V segment, after its tag: linear terms plus an expression."""
        cdef int last = self.variables + self.defined.shape[0] - 1
        cdef int index = self.scanner.integer(self.variables, last, "defined variable")
        if self.defined[index - self.variables] != UNREAD:
            self.scanner.refuse("variable {number} is defined twice", "", index)
        cdef int _, terms = self.scanner.count(0, "term count")
        self.scanner.integer(0, 2147483647, "use of the defined variable")
        self.scanner.end_line()
        for _ in range(terms):
            self._reference()
            self._push_constant(self.scanner.real())
            self.scanner.end_line()
            self._apply(ops.MULTIPLY, 2)
        self.operands.push(self.expression())
        if terms:
            self._apply(ops.SUM, terms + 1)
        self.operands.size = 0
        self.defined[index - self.variables] = self.operands.data[0]
        return 0

    cdef object graph(self):
        return Graph(
            self.variables,
            self.operators.take(),
            self.starts.take(),
            self.arguments.take(),
            self.constants.take(),
        )

    cdef int _token(self) except -1 nogil:
        cdef int tag = self.scanner.tag()
        if tag == c"o":
            self._operation()
        elif tag == c"v":
            self._reference()
        elif tag == c"n":
            self._push_constant(self.scanner.real())
        elif tag == c"l" or tag == c"s":
            self._push_constant(self.scanner.whole_number(4 if tag == c"l" else 2))
        elif tag == c"h":
            self._string()
        elif tag == c"f":
            self.scanner.integer(0, self.functions - 1, "imported function")
            self._open(ops.CALL, self.scanner.count(0, "argument count"))
        else:
            self.scanner.refuse("expected an expression, found {tag}", "", tag)
        return self.scanner.end_line()

    cdef int _string(self) except -1 with gil:
        """Operators only select and compare strings, so a number unique to each one serves."""
        number = self.strings.setdefault(self.scanner.string(), len(self.strings) + 1)
        return self._push_constant(ldexp(number, 900))

    cdef int _operation(self) except -1 nogil:
        cdef int op = self.scanner.opcode()
        cdef int arity = ops.OPERATORS[op].arity if 0 <= op < ops.OPCODES else 0
        if arity == 0:
            self.scanner.refuse("unknown operator {number}", "", op)
        if arity == ops.COUNTED:
            self.scanner.end_line()
            arity = self.scanner.count(1, "argument count")
            if op == ops.PIECEWISE:
                arity *= 2
        return self._open(ops.OPERATORS[op].code, arity)

    cdef int _open(self, int op, int arity) except -1 nogil:
        self.waiting.push(op)
        self.waiting.push(arity)
        return self.waiting.push(self.operands.size)

    cdef int _reference(self) except -1 nogil:
        cdef int last = self.variables + self.defined.shape[0] - 1
        cdef int index = self.scanner.integer(0, last, "variable")
        if index < self.variables:
            return self.operands.push(index)
        if self.defined[index - self.variables] == UNREAD:
            self.scanner.refuse("defined variable {number} is used before its V segment", "", index)
        return self.operands.push(self.defined[index - self.variables])

    cdef int _push_constant(self, double value) except -1 nogil:
        self.operands.push(~<int>self.constants.size)
        return self.constants.push(value)

    cdef int _apply(self, int op, int arity) except -1 nogil:
        """Replace the last `arity` operands by the operation on them."""
        cdef int i
        self.operands.size -= arity
        cdef int* given = self.operands.data + self.operands.size
        for i in range(arity):
            if op == ops.PIECEWISE and i < arity - 1 and given[i] >= 0:
                self.scanner.refuse("a piecewise-linear term needs constant slopes and breakpoints")
            self.arguments.push(given[i])
        self.starts.push(self.arguments.size)
        self.operands.push(self.variables + self.operators.size)
        return self.operators.push(op)
