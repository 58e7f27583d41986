# Functions of one argument. Most are monotone on either side of 0, and curve one way there.

cdef enum:
    UP_CONVEX = RISING | CONVEX, UP_CONCAVE = RISING | CONCAVE
    DOWN_CONVEX = FALLING | CONVEX, DOWN_CONCAVE = FALLING | CONCAVE


cdef Operator* unary(
    int code, str name, Real f, Derivative derivative, Real inverse, int left, int right,
    double low=-INFINITY, double high=INFINITY,
):
    """One that falls and then rises must be even. `inverse` is that of its right side."""
    cdef Operator* e = define(
        code, name, 1, CURVED, NULL, NULL, unary_second, unary_image, unary_preimage,
        unary_curvature, curve_planes,
    )
    e.f, e.derivative, e.inverse = f, derivative, inverse
    e.left, e.right, e.domain = left, right, Interval(low, high)
    return e


cdef Second unary_second(const At* p, const double* partial) noexcept nogil:
    return Second(p.entry.derivative(p.a, p.result, partial), 0, 0)


cdef inline bint is_even(const Operator* e) noexcept nogil:
    return e.left & FALLING and e.right & RISING


cdef Interval unary_image(const Over* o) noexcept nogil:
    cdef const Operator* e = o.entry
    cdef Interval x = magnitude(o.a) if is_even(e) else clamped(o.a, e.domain.low, e.domain.high)
    if e.code == ABS or e.code == SQUARE:
        return x if e.code == ABS else product(x, x)
    cdef Interval found = between(e.f(x.low), e.f(x.high))
    if found.high == 0 and x.high < 0:  # an underflow
        found.high = DBL_MIN
    return found


cdef Interval unary_preimage(const Over* o, int position, Interval result) noexcept nogil:
    cdef const Operator* e = o.entry
    cdef Interval values = between(e.f(0 if is_even(e) else e.domain.low), e.f(e.domain.high))
    values = meet(values, outward(result.low, result.high + (DBL_MIN if result.high == 0 else 0)))
    if values.low > values.high:
        return values
    cdef Interval x = outward(e.inverse(values.low), e.inverse(values.high))
    if e.right & FALLING:
        x = outward(e.inverse(values.high), e.inverse(values.low))
    return hull(meet(o.a, x), meet(o.a, negated(x))) if is_even(e) else meet(x, e.domain)


cdef int unary_curvature(const Over* o, int position) noexcept nogil:
    cdef const Operator* e = o.entry
    cdef int found = e.right if o.a.low >= 0 else e.left if o.a.high <= 0 else e.left & e.right
    cdef double low = e.domain.low, high = e.domain.high
    if e.code == ABS and o.a.high == 0:  # where its slope is taken as 1
        found &= ~FALLING
    if o.a.low < low or o.a.low == low > -INFINITY and m.isinf(e.f(low)):
        found |= NEEDS_LOWER
    if o.a.high > high or o.a.high == high < INFINITY and m.isinf(e.f(high)):
        found |= NEEDS_UPPER
    return found


cdef double square(double a) noexcept nogil:
    return a * a

cdef double d_square(double a, double f, const double* slope) noexcept nogil:
    return 2 if slope else 2 * a

unary(SQUARE, "square", square, d_square, m.sqrt, DOWN_CONVEX, UP_CONVEX)

cdef double d_sqrt(double a, double f, const double* slope) noexcept nogil:
    return -0.5 * slope[0] / a if slope else 0.5 / f

unary(SQRT, "sqrt", m.sqrt, d_sqrt, square, UP_CONCAVE, UP_CONCAVE, 0)

cdef double d_exp(double a, double f, const double* slope) noexcept nogil:
    return f

unary(EXP, "exp", m.exp, d_exp, m.log, UP_CONVEX, UP_CONVEX)

cdef double d_log(double a, double f, const double* slope) noexcept nogil:
    return -slope[0] / a if slope else 1 / a

cdef double inverse_log(double f) noexcept nogil:
    return max(m.exp(f), DBL_MIN)

unary(LOG, "log", m.log, d_log, inverse_log, UP_CONCAVE, UP_CONCAVE, 0)

cdef double d_log10(double a, double f, const double* slope) noexcept nogil:
    return -slope[0] / a if slope else 1 / (a * m.M_LN10)

cdef double inverse_log10(double f) noexcept nogil:
    return max(m.pow(10, f), DBL_MIN)

unary(LOG10, "log10", m.log10, d_log10, inverse_log10, UP_CONCAVE, UP_CONCAVE, 0)

cdef double logistic(double a) noexcept nogil:
    return 1 / (1 + m.exp(-a))

cdef double d_logistic(double a, double f, const double* slope) noexcept nogil:
    return -slope[0] * m.tanh(a / 2) if slope else f / (1 + m.exp(a))

cdef double logit(double f) noexcept nogil:
    return m.log(f / (1 - f))

unary(LOGISTIC, "logistic", logistic, d_logistic, logit, UP_CONVEX, UP_CONCAVE)

cdef double d_sinh(double a, double f, const double* slope) noexcept nogil:
    return f if slope else m.cosh(a)

unary(SINH, "sinh", m.sinh, d_sinh, m.asinh, UP_CONCAVE, UP_CONVEX)

cdef double d_cosh(double a, double f, const double* slope) noexcept nogil:
    return f if slope else m.sinh(a)

unary(COSH, "cosh", m.cosh, d_cosh, m.acosh, DOWN_CONVEX, UP_CONVEX)

cdef double d_tanh(double a, double f, const double* slope) noexcept nogil:
    return -2 * f * slope[0] if slope else m.pow(m.cosh(a), -2)

unary(TANH, "tanh", m.tanh, d_tanh, m.atanh, UP_CONVEX, UP_CONCAVE)

cdef double d_asinh(double a, double f, const double* slope) noexcept nogil:
    return -a * slope[0] * slope[0] * slope[0] if slope else 1 / m.sqrt(a * a + 1)

unary(ASINH, "asinh", m.asinh, d_asinh, m.sinh, UP_CONVEX, UP_CONCAVE)

cdef double d_acosh(double a, double f, const double* slope) noexcept nogil:
    return -a * slope[0] * slope[0] * slope[0] if slope else 1 / m.sqrt((a - 1) * (a + 1))

unary(ACOSH, "acosh", m.acosh, d_acosh, m.cosh, UP_CONCAVE, UP_CONCAVE, 1)

cdef double d_atanh(double a, double f, const double* slope) noexcept nogil:
    return 2 * a * slope[0] * slope[0] if slope else 1 / ((1 - a) * (1 + a))

unary(ATANH, "atanh", m.atanh, d_atanh, m.tanh, UP_CONCAVE, UP_CONVEX, -1, 1)

cdef double d_asin(double a, double f, const double* slope) noexcept nogil:
    return a * slope[0] * slope[0] * slope[0] if slope else 1 / m.sqrt((1 - a) * (1 + a))

unary(ASIN, "asin", m.asin, d_asin, m.sin, UP_CONCAVE, UP_CONVEX, -1, 1)

cdef double d_acos(double a, double f, const double* slope) noexcept nogil:
    return d_asin(a, f, slope) if slope else -d_asin(a, f, slope)

unary(ACOS, "acos", m.acos, d_acos, m.cos, DOWN_CONVEX, DOWN_CONCAVE, -1, 1)

cdef double d_atan(double a, double f, const double* slope) noexcept nogil:
    return -2 * a * slope[0] * slope[0] if slope else 1 / (1 + a * a)

cdef double inverse_atan(double f) noexcept nogil:
    return m.tan(f) if fabs(f) < M_PI / 2 else copysign(INFINITY, f)

unary(ATAN, "atan", m.atan, d_atan, inverse_atan, UP_CONVEX, UP_CONCAVE)


# The periodic ones have ranges and curvatures of their own.

cdef Interval repeated(Interval x, Interval part, double period) noexcept nogil:
    """The hull of the points of x that are a whole number of periods from one in `part`."""
    cdef double first = m.ceil(below((x.low - part.high) / period) - 8 * DBL_EPSILON)
    cdef double last = m.floor(-below((part.low - x.high) / period) + 8 * DBL_EPSILON)
    cdef Interval shift = outward(first * period - 1e-14, last * period + 1e-14)
    return meet(x, plus(part, shift)) if first <= last else Interval(INFINITY, -INFINITY)

cdef inline bint passes(Interval x, double point, double period) noexcept nogil:
    x = repeated(x, Interval(point, point), period)
    return x.low <= x.high

cdef Interval wave(Interval x, bint is_sine) noexcept nogil:
    cdef double crest = M_PI / 2 * is_sine
    cdef Real f = m.cos
    if is_sine:
        f = m.sin
    cdef Interval ends = clamped(between(f(x.low), f(x.high)), -1, 1)
    return Interval(
        -1 if passes(x, crest - M_PI, 2 * M_PI) else ends.low,
        1 if passes(x, crest, 2 * M_PI) else ends.high,
    )

cdef Interval wave_image(const Over* o) noexcept nogil:
    return wave(o.a, o.entry.code == SIN)

cdef Interval wave_preimage(const Over* o, int position, Interval result) noexcept nogil:
    cdef double crest = M_PI / 2 * (o.entry.code == SIN)
    result = clamped(outward(result.low, result.high), -1, 1)
    cdef Interval angle = Interval(m.acos(result.high), m.acos(result.low))
    return hull(
        repeated(o.a, Interval(crest + angle.low, crest + angle.high), 2 * M_PI),
        repeated(o.a, Interval(crest - angle.high, crest - angle.low), 2 * M_PI),
    )

cdef inline int by_signs(Interval slope, Interval second) noexcept nogil:
    cdef int trend = RISING * (slope.low >= 0) | FALLING * (slope.high <= 0)
    return trend | CONVEX * (second.low >= 0) | CONCAVE * (second.high <= 0)

cdef int wave_curvature(const Over* o, int position) noexcept nogil:
    cdef Interval slope = wave(o.a, False) if o.entry.code == SIN else negated(wave(o.a, True))
    return by_signs(slope, negated(wave_image(o)))

cdef periodic(
    int code, str name, Real f, Derivative derivative, Image image, Preimage preimage,
    Curvature curvature, double phase, double period,
):
    cdef Operator* e = unary(code, name, f, derivative, NULL, 0, 0)
    e.image, e.preimage, e.curvature = image, preimage, curvature
    e.phase, e.period = phase, period

cdef double d_sin(double a, double f, const double* slope) noexcept nogil:
    return -f if slope else m.cos(a)

periodic(SIN, "sin", m.sin, d_sin, wave_image, wave_preimage, wave_curvature, 0, M_PI)

cdef double d_cos(double a, double f, const double* slope) noexcept nogil:
    return -f if slope else -m.sin(a)

periodic(COS, "cos", m.cos, d_cos, wave_image, wave_preimage, wave_curvature, M_PI / 2, M_PI)

cdef double d_tan(double a, double f, const double* slope) noexcept nogil:
    return 2 * f * slope[0] if slope else 1 + f * f

cdef Interval tan_image(const Over* o) noexcept nogil:
    return whole() if passes(o.a, M_PI / 2, M_PI) else between(m.tan(o.a.low), m.tan(o.a.high))

cdef Interval tan_preimage(const Over* o, int position, Interval result) noexcept nogil:
    return repeated(o.a, between(m.atan(result.low), m.atan(result.high)), M_PI)

cdef int tan_curvature(const Over* o, int position) noexcept nogil:
    return 0 if passes(o.a, M_PI / 2, M_PI) else by_signs(Interval(1, 1), tan_image(o))

periodic(TAN, "tan", m.tan, d_tan, tan_image, tan_preimage, tan_curvature, 0, M_PI)
