# cython: boundscheck=False, wraparound=False, initializedcheck=False, auto_pickle=False
"""Reads the segments that follow an .nl file's header, and checks that none is missing."""

cimport cython
from libc.limits cimport INT_MAX, INT_MIN
from libc.math cimport INFINITY, isinf, isnan

from nlsolve.support._buffers cimport IntBuffer, RealBuffer
from nlsolve.ampl._expressions cimport UNREAD, ExpressionReader
from nlsolve.ampl._scanner cimport Scanner

import numpy as np

from nlsolve.ampl.model import Entries, Model, SuffixTarget
from nlsolve.expressions.graph import Functions


def read_segments(bytes data not None, header):
    return SegmentReader(data, header).read()


@cython.final
cdef class FunctionGroup:
    """The constraints, the objectives or the logical constraints, as their segments arrive."""

    cdef Scanner scanner
    cdef const char* noun
    cdef int[::1] roots
    cdef unsigned char[::1] has_linear_part
    cdef IntBuffer rows, columns
    cdef RealBuffer coefficients

    def __init__(self, Scanner scanner, int size):
        self.scanner = scanner
        self.roots = np.full(size, UNREAD, np.int32)
        self.has_linear_part = np.zeros(size, np.uint8)
        self.rows, self.columns, self.coefficients = IntBuffer(), IntBuffer(), RealBuffer()

    cdef int new_index(self) except -1 nogil:
        cdef int row = self.scanner.integer(0, self.roots.shape[0] - 1, self.noun)
        if self.roots[row] != UNREAD:
            self.scanner.refuse("{what} {number} is stated twice", self.noun, row)
        return row

    cdef int linear_part(self, int variables) except -1 nogil:
        cdef double coefficient
        cdef int row = self.scanner.integer(0, self.roots.shape[0] - 1, self.noun)
        if self.has_linear_part[row]:
            self.scanner.refuse(
                "the linear part of {what} {number} is stated twice", self.noun, row
            )
        self.has_linear_part[row] = True
        cdef int _, terms = self.scanner.count(0, "term count")
        self.scanner.end_line()
        for _ in range(terms):
            self.rows.push(row)
            self.columns.push(self.scanner.integer(0, variables - 1, "variable"))
            coefficient = self.scanner.real()
            if isinf(coefficient):
                self.scanner.refuse("{what} {number} has an infinite coefficient", self.noun, row)
            self.coefficients.push(coefficient)
            self.scanner.end_line()
        return 0

    cdef object complete(self, int nonzeros):
        roots = np.asarray(self.roots)
        missing = np.flatnonzero(roots == UNREAD)
        if missing.size:
            self.scanner.refuse("the file ends without {what} {number}", self.noun, missing[0])
        if self.rows.size != nonzeros:
            self.scanner.fail(
                f"the file ends with {self.rows.size} {self.noun.decode()} coefficients, "
                f"but its header announces {nonzeros}"
            )
        return Functions(roots, self.rows.take(), self.columns.take(), self.coefficients.take())


@cython.final
cdef class SegmentReader:
    cdef object header
    cdef int variables, nonzeros
    cdef Scanner scanner
    cdef ExpressionReader expressions
    cdef FunctionGroup constraints, objectives, logicals
    cdef unsigned char[::1] maximise
    cdef dict tables  # the bounds and the starts, by their segments' tags
    cdef dict suffixes
    cdef list imported
    cdef IntBuffer complements

    def __init__(self, bytes data, header):
        self.header = header
        self.variables, self.nonzeros = header.variables, header.jacobian_nonzeros
        self.scanner = Scanner(data, header)
        self.expressions = ExpressionReader(self.scanner, header)
        self.constraints = FunctionGroup(self.scanner, header.constraints)
        self.objectives = FunctionGroup(self.scanner, header.objectives)
        self.logicals = FunctionGroup(self.scanner, header.logicals)
        self.constraints.noun, self.objectives.noun = "constraint", "objective"
        self.logicals.noun = "logical constraint"
        self.maximise = np.zeros(header.objectives, np.uint8)
        self.tables = dict.fromkeys("xd", Entries(np.zeros(0, np.int32), np.zeros(0)))
        self.suffixes, self.imported, self.complements = {}, [], IntBuffer()

    cdef object read(self):
        with nogil:
            while not self.scanner.finished():
                self.segment(self.scanner.tag())
        header = self.header
        x_lower, x_upper = self.required("b", header.variables, "the variables' bounds")
        c_lower, c_upper = self.required("r", header.constraints, "the constraints' bounds")
        self.logicals.complete(0)
        if len(self.imported) != header.functions:
            self.scanner.fail(
                f"the file ends with {len(self.imported)} F segments, "
                f"but its header announces {header.functions}"
            )
        return Model(
            header=header,
            graph=self.expressions.graph(),
            constraints=self.constraints.complete(header.jacobian_nonzeros),
            objectives=self.objectives.complete(header.gradient_nonzeros),
            maximise=np.asarray(self.maximise, dtype=bool),
            x_lower=x_lower,
            x_upper=x_upper,
            c_lower=c_lower,
            c_upper=c_upper,
            primal_start=self.tables["x"],
            dual_start=self.tables["d"],
            suffixes=self.suffixes,
            imported_functions=tuple(self.imported),
            complements=self.complements.take().reshape(-1, 3),
        )

    cdef object required(self, str tag, int size, str what):
        if size and tag not in self.tables:
            self.scanner.fail(f"the file ends without {what} (the {tag} segment)")
        return self.tables.get(tag, np.zeros((2, 0)))

    cdef int segment(self, int tag) except -1 nogil:
        cdef int row
        if tag == c"C":
            self.body(self.constraints, self.constraints.new_index())
        elif tag == c"L":
            self.body(self.logicals, self.logicals.new_index())
        elif tag == c"O":
            row = self.objectives.new_index()
            self.maximise[row] = self.scanner.integer(INT_MIN, INT_MAX, "sense") != 0
            self.body(self.objectives, row)
        elif tag == c"J":
            self.constraints.linear_part(self.variables)
        elif tag == c"G":
            self.objectives.linear_part(self.variables)
        elif tag == c"V":
            self.expressions.definition()
        elif tag == c"S":
            self.suffix()
        elif tag == c"F":
            self.imported_function()
        elif tag == c"k" or tag == c"K":
            self.column_counts()
        elif tag == c"b" or tag == c"r" or tag == c"x" or tag == c"d":
            self.table(tag)
        else:
            self.scanner.refuse("expected a segment, found {tag}", "", tag)
        return 0

    cdef int body(self, FunctionGroup group, int row) except -1 nogil:
        self.scanner.end_line()
        group.roots[row] = self.expressions.expression()
        return 0

    cdef int table(self, int letter) except -1 with gil:
        """As in ASL, a repeated segment overrides what the earlier one said."""
        tag = chr(letter)
        size, noun = (
            (self.variables, "variable") if tag in "bx" else (self.header.constraints, "constraint")
        )
        if tag in "br":
            self.tables[tag] = self.bounds(size, tag == "r")
        else:
            entries = self.entries(
                self.scanner.count(0, "entry count"), size, noun, True, tag == "d"
            )
            self.tables[tag] = Entries(*map(np.append, self.tables[tag], entries))
        return 0

    cdef object bounds(self, int size, bint of_constraints):
        cdef double[:, ::1] limits = np.empty((2, size))
        cdef int i
        self.scanner.end_line()
        if of_constraints:
            self.complements.size = 0
        with nogil:
            for i in range(size):
                self.bound(i, of_constraints, &limits[0, i], &limits[1, i])
        return np.asarray(limits)

    cdef int bound(self, int i, bint of_constraints, double* lower, double* upper) except -1 nogil:
        cdef int kind = self.scanner.tag()
        lower[0], upper[0] = -INFINITY, INFINITY
        if kind == c"0":
            lower[0] = self.scanner.real()
            upper[0] = self.scanner.real()
        elif kind == c"1":
            upper[0] = self.scanner.real()
        elif kind == c"2":
            lower[0] = self.scanner.real()
        elif kind == c"4":
            lower[0] = upper[0] = self.scanner.real()
        elif kind == c"5" and of_constraints:
            self.complements.push(i)
            self.complements.push(self.scanner.integer(0, 3, "complementarity flag"))
            self.complements.push(
                self.scanner.integer(1, self.variables, "complementary variable") - 1
            )
        elif kind != c"3":
            self.scanner.refuse("expected a bound type, found {tag}", "", kind)
        if lower[0] == INFINITY or upper[0] == -INFINITY:
            self.scanner.refuse("a lower bound of +infinity or an upper bound of -infinity")
        return self.scanner.end_line()

    cdef object entries(self, int count, int size, str noun, bint real, bint optional):
        """A start for a multiplier may be NaN, which says that it is unknown."""
        cdef IntBuffer indices = IntBuffer()
        cdef RealBuffer values = RealBuffer()
        cdef bytes name = noun.encode()
        cdef const char* what = name
        cdef double value
        cdef int _
        self.scanner.end_line()
        with nogil:
            for _ in range(count):
                indices.push(self.scanner.integer(0, size - 1, what))
                if optional and real:
                    value = self.scanner.real_or_nan()
                    values.push(0 if isnan(value) else value)
                elif real or not self.scanner.binary:
                    values.push(self.scanner.real())
                else:
                    values.push(self.scanner.integer(INT_MIN, INT_MAX, "suffix value"))
                self.scanner.end_line()
        return Entries(indices.take(), values.take())

    cdef int suffix(self) except -1 with gil:
        cdef int kind = self.scanner.integer(0, 127, "suffix kind")
        cdef int count = self.scanner.count(0, "entry count")
        name = self.scanner.name().decode(errors="replace")
        target = SuffixTarget(kind & 3)
        size = (self.variables, self.header.constraints, self.header.objectives, 1)[kind & 3]
        self.suffixes[target, name] = self.entries(
            count, size, target.name.lower(), kind & 4, name in ("ipopt_zL_in", "ipopt_zU_in")
        )
        return 0

    cdef int imported_function(self) except -1 with gil:
        self.scanner.integer(0, self.header.functions - 1, "imported function")
        self.scanner.integer(0, 1, "function type")
        self.scanner.integer(INT_MIN, INT_MAX, "argument count")
        self.imported.append(self.scanner.name().decode(errors="replace"))
        return self.scanner.end_line()

    cdef int column_counts(self) except -1 nogil:
        """Check and skip them: the J segments say the same."""
        cdef int _, count = self.scanner.integer(
            self.variables - 1, max(self.variables - 1, 0), "number of column counts"
        )
        self.scanner.end_line()
        for _ in range(count):
            self.scanner.integer(0, self.nonzeros, "column count")
            self.scanner.end_line()
        return 0
