# cython: cdivision=True
# The operators' numbers, as in .nl files, and the form of an entry in their table.
#
# An undefined value is NaN, and NaN spreads to whatever uses it. Only a branch that is not taken
# (of `if`, `and`, `or`, `forall` or `exists`) can be undefined without harm.

from libc.math cimport NAN, isfinite

from nlsolve.expressions._interval cimport Interval


cpdef enum:
    ADD = 0, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, POWER, EXCESS
    MINIMUM = 11, MAXIMUM, FLOOR, CEIL, ABS, NEGATE
    OR = 20, AND, LESS, LESS_EQUAL, EQUAL
    GREATER_EQUAL = 28, GREATER, NOT_EQUAL
    NOT = 34, IF_ELSE
    TANH = 37, TAN, SQRT, SINH, SIN, LOG10, LOG, EXP, COSH, COS, ATANH, ATAN2, ATAN
    ASINH = 50, ASIN, ACOSH, ACOS, SUM, QUOTIENT, PRECISION, ROUND, TRUNCATE, COUNT
    NUMBER_OF = 60, NUMBER_OF_STRING, AT_LEAST, AT_MOST, PIECEWISE, IF_STRING, EXACTLY
    NOT_AT_LEAST = 67, NOT_AT_MOST, NOT_EXACTLY, FOR_ALL, EXISTS, IMPLIES, IFF, ALL_DIFFERENT
    SOME_SAME = 75, POWER_CONSTANT, SQUARE, CONSTANT_POWER, LOGISTIC, SIGNED_POWER
    CALL, LINEAR  # in no file: an imported function, and a weighted sum on the tape
    OPCODES  # their count

cpdef enum:
    COUNTED = -1  # as an arity: the file gives it

cpdef enum:  # the traits of an operator
    CURVED = 1  # it has second derivatives, and one or two arguments
    STEP = 2  # it is piecewise constant, so that no derivative passes through it
    SELECTS = 4  # it follows some of its arguments, and disregards the others
    KINK = 8, JUMP = 16  # what makes a model nonsmooth
    MERGED = 32  # the tape has it in a weighted sum, so its entry needs no functions

cpdef enum:  # its curvature on a box, in all arguments together; and the rest for one of them
    CONVEX = 1, CONCAVE = 2, RISING = 4, FALLING = 8
    NEEDS_LOWER = 16, NEEDS_UPPER = 32  # its domain ends within the box, on that side


cdef struct At:  # an operation at a point: argument i is value[given[i]]
    const Operator* entry
    const double* value
    const int* given
    int arity
    double a, b, result  # the first and the last argument, and the value if it is known


cdef struct Over:  # the same on a box
    const Operator* entry
    const Interval* box
    const int* given
    int arity
    Interval a, b


cdef struct Second:  # derivatives, in the first argument a and the second b
    double aa, ab, bb


cdef struct Plane:  # own·result + a·argument[i] + b·argument[j] ≥ limit
    double own
    int i
    double a
    int j
    double b, limit


ctypedef double (*Real)(double) noexcept nogil
# The first derivative, or if that is known as `slope`, the second.
ctypedef double (*Derivative)(double a, double f, const double* slope) noexcept nogil
ctypedef double (*Value)(const At*) noexcept nogil
ctypedef void (*Slopes)(const At*, double* partial) noexcept nogil
ctypedef Second (*Seconds)(const At*, const double* partial) noexcept nogil
ctypedef Interval (*Image)(const Over*) noexcept nogil
ctypedef Interval (*Preimage)(const Over*, int position, Interval result) noexcept nogil
ctypedef int (*Curvature)(const Over*, int position) noexcept nogil
ctypedef int (*Estimators)(const Over*, Interval result, double side, Plane*) noexcept nogil


cdef struct Operator:
    int code  # another's, if this only spells that one differently
    int arity, traits
    Value value
    Slopes slopes
    Seconds seconds
    Image image  # encloses the values, wherever it is defined
    Preimage preimage  # encloses one argument, wherever the value is in `result`
    Curvature curvature
    Estimators estimators  # writes up to two planes under side·result, and counts them
    # A function of one argument is described by these, from which the above follow.
    Real f, inverse
    Derivative derivative
    Interval domain
    int left, right  # its curvature on either side of 0
    double phase, period  # of its inflections, if it has others than at 0


cdef Operator OPERATORS[OPCODES]

cdef bint separate(const Over* o, double side, double a, double b, Plane* plane) noexcept nogil


cdef inline bint passes_derivative(int op, int position) noexcept nogil:
    return not (OPERATORS[op].traits & STEP or op == IF_ELSE and position == 0)


cdef inline At at(int op, const double* value, const int* given, int n, double f) noexcept nogil:
    return At(&OPERATORS[op], value, given, n, value[given[0]], value[given[n - 1]], f)


cdef inline Over over(int op, const Interval* box, const int* given, int n) noexcept nogil:
    return Over(&OPERATORS[op], box, given, n, box[given[0]], box[given[n - 1]])


# Most nodes are products and squares, for which a call would take longer than the work.

cdef inline double evaluate(int op, const double* value, const int* given, int n) noexcept nogil:
    cdef At p
    cdef double result
    if op == MULTIPLY or op == SQUARE:
        result = value[given[0]] * value[given[n - 1]]
    elif OPERATORS[op].f:
        result = OPERATORS[op].f(value[given[0]])
    else:
        p = at(op, value, given, n, NAN)
        result = p.entry.value(&p)
    return result if isfinite(result) else NAN


cdef inline void differentiate(
    int op, const double* value, const int* given, int n, double result, double* partial
) noexcept nogil:
    cdef At p
    if op == MULTIPLY:
        partial[0], partial[1] = value[given[1]], value[given[0]]
    elif op == SQUARE:
        partial[0] = 2 * value[given[0]]
    elif OPERATORS[op].f:
        partial[0] = OPERATORS[op].derivative(value[given[0]], result, NULL)
    else:
        p = at(op, value, given, n, result)
        p.entry.slopes(&p, partial)
