# cython: cdivision=True
# The value and the partial derivatives of each nonlinear operator.
#
# An undefined value is NaN, and NaN spreads to whatever uses it. Only a branch that is not taken
# (of `if`, `and`, `or`, `forall` or `exists`) can be undefined without harm.
#
# Throughout, `value` holds all slots and `given` the `arity` slots that are the arguments.

from libc.math cimport (
    M_LN10, NAN, acos, acosh, asin, asinh, atan, atan2, atanh, ceil, copysign, cos, cosh, exp,
    fabs, floor, fma, fmax, fmin, fmod, isfinite, isnan, log, log10, pow, rint, sin, sinh, sqrt,
    tan, tanh, trunc,
)

from nlsolve.expressions cimport _opcodes as ops


cdef struct Curvature:
    # Second derivatives with respect to the first argument a and the second b.
    double aa
    double ab
    double bb


cdef inline double evaluate(
    int op, const double* value, const int* given, int arity
) noexcept nogil:
    cdef double a = value[given[0]], b = value[given[arity - 1]], result
    if op == ops.MULTIPLY:
        result = a * b
    elif op == ops.SQUARE:
        result = a * a
    elif op == ops.DIVIDE:
        result = a / b
    elif op == ops.SIN:
        result = sin(a)
    elif op == ops.COS:
        result = cos(a)
    elif op == ops.EXP:
        result = exp(a)
    elif op == ops.LOG:
        result = log(a)
    elif op == ops.SQRT:
        result = sqrt(a)
    elif op == ops.POWER_CONSTANT and b == 3:
        result = a * a * a
    elif op == ops.POWER_CONSTANT or op == ops.POWER:
        result = NAN if isnan(a) or isnan(b) else pow(a, b)
    elif op == ops.ABS:
        result = fabs(a)
    elif op == ops.TAN:
        result = tan(a)
    elif op == ops.TANH:
        result = tanh(a)
    elif op == ops.SINH:
        result = sinh(a)
    elif op == ops.COSH:
        result = cosh(a)
    elif op == ops.LOG10:
        result = log10(a)
    elif op == ops.ATAN:
        result = atan(a)
    elif op == ops.ASIN:
        result = asin(a)
    elif op == ops.ACOS:
        result = acos(a)
    elif op == ops.ATANH:
        result = atanh(a)
    elif op == ops.ASINH:
        result = asinh(a)
    elif op == ops.ACOSH:
        result = acosh(a)
    elif op == ops.ATAN2:
        result = atan2(a, b)
    elif op == ops.LOGISTIC:
        result = 1 / (1 + exp(-a))
    elif op == ops.SIGNED_POWER:
        result = NAN if isnan(a) or isnan(b) else copysign(pow(fabs(a), b), a)
    elif op == ops.REMAINDER:
        result = fmod(a, b)
    elif op == ops.EXCESS:
        result = 0 if a < b else a - b
    elif op == ops.IF_ELSE or op == ops.MINIMUM or op == ops.MAXIMUM:
        result = value[given[selected(op, value, given, arity)]]
    elif op == ops.PIECEWISE:
        result = piecewise(value, given, arity)
    elif op == ops.AND or op == ops.FOR_ALL or op == ops.OR or op == ops.EXISTS:
        result = short_circuit(op == ops.OR or op == ops.EXISTS, value, given, arity)
    else:
        result = step(op, value, given, arity)
    return result if isfinite(result) else NAN


cdef inline int selected(int op, const double* value, const int* given, int arity) noexcept nogil:
    """The position of the argument that `if`, `min` or `max` returns; the first of a tie."""
    cdef int i, best = 0
    cdef double sign = 1 if op == ops.MAXIMUM else -1
    if op == ops.IF_ELSE:
        return 0 if isnan(value[given[0]]) else 1 if value[given[0]] != 0 else 2
    for i in range(arity):
        if isnan(value[given[i]]):
            return i
        if sign * value[given[i]] > sign * value[given[best]]:
            best = i
    return best


cdef inline double piecewise(const double* value, const int* given, int arity) noexcept nogil:
    """The integral of the slopes from 0 to the operand."""
    cdef double x = value[given[arity - 1]], low = fmin(x, 0), high = fmax(x, 0)
    cdef double begin, end, total = 0
    cdef int i
    for i in range(0, arity, 2):
        begin = fmax(low, value[given[i - 1]]) if i else low
        end = fmin(high, value[given[i + 1]]) if i < arity - 2 else high
        if begin < end:
            total += value[given[i]] * (end - begin)
    return NAN if isnan(x) else total if x >= 0 else -total


cdef inline double piecewise_slope(const double* value, const int* given, int arity) noexcept nogil:
    """At a breakpoint, the slope on the side nearer to 0; at 0, the one on the right."""
    cdef double x = value[given[arity - 1]]
    cdef int i = 0
    while i < arity - 2 and (value[given[i + 1]] < x or value[given[i + 1]] == x <= 0):
        i += 2
    return value[given[i]]


cdef inline double short_circuit(
    bint decisive, const double* value, const int* given, int arity
) noexcept nogil:
    cdef int i
    for i in range(arity):
        if isnan(value[given[i]]):
            return NAN
        if (value[given[i]] != 0) == decisive:
            return decisive
    return not decisive


cdef inline double step(int op, const double* value, const int* given, int arity) noexcept nogil:
    """The piecewise-constant operators that use all their arguments."""
    cdef double a = value[given[0]], b = value[given[arity - 1]]
    cdef int i, j, count = 0
    for i in range(arity):
        if isnan(value[given[i]]):
            return NAN
    if op == ops.FLOOR:
        return floor(a)
    elif op == ops.CEIL:
        return ceil(a)
    elif op == ops.QUOTIENT:
        return trunc(a / b)
    elif op == ops.ROUND:
        return rounded(a, trunc(b))
    elif op == ops.PRECISION:
        return a if a == 0 or b < 1 else rounded(a, trunc(b) - 1 - floor(log10(fabs(a))))
    elif op == ops.TRUNCATE:
        return truncated(a, trunc(b))
    elif op == ops.LESS:
        return a < b
    elif op == ops.LESS_EQUAL:
        return a <= b
    elif op == ops.EQUAL:
        return a == b
    elif op == ops.GREATER_EQUAL:
        return a >= b
    elif op == ops.GREATER:
        return a > b
    elif op == ops.NOT_EQUAL:
        return a != b
    elif op == ops.NOT:
        return a == 0
    elif op == ops.IFF:
        return (a != 0) == (b != 0)
    elif op == ops.COUNT:
        for i in range(arity):
            count += value[given[i]] != 0
        return count
    elif op == ops.NUMBER_OF:
        for i in range(1, arity):
            count += value[given[i]] == a
        return count
    for i in range(arity):  # ALL_DIFFERENT or SOME_SAME
        for j in range(i):
            if value[given[i]] == value[given[j]]:
                return op == ops.SOME_SAME
    return op == ops.ALL_DIFFERENT


cdef inline double rounded(double a, double decimals) noexcept nogil:
    """The nearest number with that many decimals; of two, the even one."""
    cdef double scale = pow(10, fabs(decimals)), scaled = a * scale
    if decimals < 0:
        return rint(a / scale) * scale if isfinite(scale) else 0
    if not fabs(scaled) < 4e15:
        return a
    if fabs(scaled - rint(scaled)) == 0.5 and fma(a, scale, -scaled) != 0:
        # 0.35·10 rounds to 3.5, yet the double nearest 0.35 is below it: that is no tie.
        scaled += copysign(0.25, fma(a, scale, -scaled))
    return rint(scaled) / scale


cdef inline double truncated(double a, double decimals) noexcept nogil:
    # Not trunc(a·10ᵈ)/10ᵈ, which takes 0.29 to 0.28 because 0.29·100 < 29.
    cdef double nearest = rounded(a, decimals)
    if fabs(nearest) <= fabs(a):
        return nearest
    return rounded(nearest - copysign(pow(10, -decimals), a), decimals)


cdef inline void differentiate(
    int op, const double* value, const int* given, int arity, double result, double* partial
) noexcept nogil:
    """Set the partial derivative with respect to each argument."""
    cdef double a = value[given[0]], b = value[given[arity - 1]]
    cdef int i
    if op == ops.MULTIPLY:
        partial[0], partial[1] = b, a
    elif op == ops.SQUARE:
        partial[0] = 2 * a
    elif op == ops.DIVIDE:
        partial[0], partial[1] = 1 / b, -result / b
    elif op == ops.SIN:
        partial[0] = cos(a)
    elif op == ops.COS:
        partial[0] = -sin(a)
    elif op == ops.EXP:
        partial[0] = result
    elif op == ops.LOG:
        partial[0] = 1 / a
    elif op == ops.SQRT:
        partial[0] = 0.5 / result
    elif op == ops.POWER_CONSTANT:
        partial[0] = power_slope(a, b, result)
    elif op == ops.POWER:
        partial[0] = power_slope(a, b, result)
        partial[1] = 0 if a == 0 and b > 0 else result * log(a)
    elif op == ops.ABS:
        partial[0] = -1 if a < 0 else 1
    elif op == ops.TAN:
        partial[0] = 1 + result * result
    elif op == ops.TANH:
        partial[0] = pow(cosh(a), -2)
    elif op == ops.SINH:
        partial[0] = cosh(a)
    elif op == ops.COSH:
        partial[0] = sinh(a)
    elif op == ops.LOG10:
        partial[0] = 1 / (a * M_LN10)
    elif op == ops.ATAN:
        partial[0] = 1 / (1 + a * a)
    elif op == ops.ASIN:
        partial[0] = 1 / sqrt((1 - a) * (1 + a))
    elif op == ops.ACOS:
        partial[0] = -1 / sqrt((1 - a) * (1 + a))
    elif op == ops.ATANH:
        partial[0] = 1 / ((1 - a) * (1 + a))
    elif op == ops.ASINH:
        partial[0] = 1 / sqrt(a * a + 1)
    elif op == ops.ACOSH:
        partial[0] = 1 / sqrt((a - 1) * (a + 1))
    elif op == ops.ATAN2:
        partial[0], partial[1] = b / (a * a + b * b), -a / (a * a + b * b)
    elif op == ops.LOGISTIC:
        partial[0] = result / (1 + exp(a))
    elif op == ops.SIGNED_POWER:
        partial[0] = power_slope(fabs(a), b, fabs(result))
        partial[1] = 0 if a == 0 and b > 0 else result * log(fabs(a))
    elif op == ops.REMAINDER:
        partial[0], partial[1] = 1, rint((result - a) / b)
    elif op == ops.EXCESS:
        partial[0] = a >= b
        partial[1] = -partial[0]
    elif op == ops.PIECEWISE:
        partial[arity - 1] = piecewise_slope(value, given, arity)
    else:
        for i in range(arity):
            partial[i] = 0
        if not isnan(result):
            partial[selected(op, value, given, arity)] = 1


cdef inline double power_slope(double a, double b, double power) noexcept nogil:
    """b·aᵇ⁻¹, given power = aᵇ."""
    if b == 0:
        return 0
    return b * power / a if fabs(power) > 1e-290 and a != 0 else b * pow(a, b - 1)


cdef inline Curvature curvature(
    int op, double a, double b, double result, const double* partial
) noexcept nogil:
    """The second derivatives of a curved operator, given its value and first derivatives."""
    cdef Curvature second = Curvature(0, 0, 0)
    cdef double slope = partial[0], sign, logarithm
    if op == ops.MULTIPLY:
        second.ab = 1
    elif op == ops.SQUARE:
        second.aa = 2
    elif op == ops.DIVIDE:
        second.ab, second.bb = -slope * slope, -2 * partial[1] * slope
    elif op == ops.SIN or op == ops.COS:
        second.aa = -result
    elif op == ops.EXP or op == ops.SINH or op == ops.COSH:
        second.aa = result
    elif op == ops.LOG or op == ops.LOG10:
        second.aa = -slope / a
    elif op == ops.SQRT:
        second.aa = -0.5 * slope / a
    elif op == ops.POWER_CONSTANT:
        second.aa = b * power_slope(a, b - 1, slope / b) if b != 0 else 0
    elif op == ops.POWER or op == ops.SIGNED_POWER:
        sign = -1 if op == ops.SIGNED_POWER and a < 0 else 1
        a *= sign
        second.aa = sign * b * power_slope(a, b - 1, slope / b) if b != 0 else 0
        if a == 0:
            second.ab, second.bb = 0 if b > 1 else NAN, 0 if b > 0 else NAN
        else:
            logarithm = log(a)
            second.ab = sign * result / a + slope * logarithm
            second.bb = partial[1] * logarithm
    elif op == ops.TAN:
        second.aa = 2 * result * slope
    elif op == ops.TANH:
        second.aa = -2 * result * slope
    elif op == ops.ATAN:
        second.aa = -2 * a * slope * slope
    elif op == ops.ATANH:
        second.aa = 2 * a * slope * slope
    elif op == ops.ASIN or op == ops.ACOS:
        second.aa = a * slope * slope * slope
    elif op == ops.ASINH or op == ops.ACOSH:
        second.aa = -a * slope * slope * slope
    elif op == ops.ATAN2:
        second.aa = 2 * slope * partial[1]
        second.ab, second.bb = partial[1] * partial[1] - slope * slope, -second.aa
    elif op == ops.LOGISTIC:
        second.aa = -slope * tanh(a / 2)
    return second
