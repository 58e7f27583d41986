# Operators, numbered as in .nl files.

cdef enum:
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    REMAINDER = 4
    POWER = 5
    EXCESS = 6  # AMPL's `less`: max(a - b, 0)
    MINIMUM = 11
    MAXIMUM = 12
    FLOOR = 13
    CEIL = 14
    ABS = 15
    NEGATE = 16
    OR = 20
    AND = 21
    LESS = 22
    LESS_EQUAL = 23
    EQUAL = 24
    GREATER_EQUAL = 28
    GREATER = 29
    NOT_EQUAL = 30
    NOT = 34
    IF_ELSE = 35
    TANH = 37
    TAN = 38
    SQRT = 39
    SINH = 40
    SIN = 41
    LOG10 = 42
    LOG = 43
    EXP = 44
    COSH = 45
    COS = 46
    ATANH = 47
    ATAN2 = 48
    ATAN = 49
    ASINH = 50
    ASIN = 51
    ACOSH = 52
    ACOS = 53
    SUM = 54
    QUOTIENT = 55
    PRECISION = 56
    ROUND = 57
    TRUNCATE = 58
    COUNT = 59
    NUMBER_OF = 60
    NUMBER_OF_STRING = 61
    AT_LEAST = 62
    AT_MOST = 63
    PIECEWISE = 64  # arguments: slope, breakpoint, ..., slope, operand
    IF_STRING = 65
    EXACTLY = 66
    NOT_AT_LEAST = 67
    NOT_AT_MOST = 68
    NOT_EXACTLY = 69
    FOR_ALL = 70
    EXISTS = 71
    IMPLIES = 72
    IFF = 73
    ALL_DIFFERENT = 74
    SOME_SAME = 75
    POWER_CONSTANT = 76
    SQUARE = 77
    CONSTANT_POWER = 78
    LOGISTIC = 79
    SIGNED_POWER = 80
    # Not in files.
    CALL = 81  # an imported function
    LINEAR = 82  # a weighted sum on the tape


cdef inline bint is_step(int op) noexcept nogil:
    """Is the operator piecewise constant, so that no derivative passes through it?"""
    return op in (
        FLOOR, CEIL, OR, AND, LESS, LESS_EQUAL, EQUAL, GREATER_EQUAL, GREATER, NOT_EQUAL, NOT,
        QUOTIENT, PRECISION, ROUND, TRUNCATE, COUNT, NUMBER_OF, FOR_ALL, EXISTS, IFF,
        ALL_DIFFERENT, SOME_SAME,
    )


cdef inline bint is_selection(int op) noexcept nogil:
    """Does the operator follow some of its arguments and disregard the others?"""
    return op in (IF_ELSE, MINIMUM, MAXIMUM, EXCESS)


cdef inline bint passes_derivative(int op, int position) noexcept nogil:
    return not is_step(op) and not (op == IF_ELSE and position == 0)


cdef inline bint is_curved(int op) noexcept nogil:
    """Has the operator a second derivative other than zero? All such have one or two arguments."""
    return not (is_step(op) or is_selection(op) or op in (LINEAR, ABS, REMAINDER, PIECEWISE))
