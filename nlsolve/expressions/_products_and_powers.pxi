# Smooth functions of two arguments, a and b.

cdef double product_value(const At* p) noexcept nogil:
    return p.a * p.b

cdef void product_slopes(const At* p, double* partial) noexcept nogil:
    partial[0], partial[1] = p.b, p.a

cdef Second product_seconds(const At* p, const double* partial) noexcept nogil:
    return Second(0, 1, 0)

cdef Interval product_image(const Over* o) noexcept nogil:
    return product(o.a, o.b)

cdef Interval product_preimage(const Over* o, int position, Interval result) noexcept nogil:
    result = outward(result.low, result.high)
    return factor(o.b, o.a, result) if position else factor(o.a, o.b, result)

cdef int product_curvature(const Over* o, int position) noexcept nogil:
    cdef bint is_linear = is_point(o.a) or is_point(o.b)
    return by_signs(o.a if position else o.b, Interval(0, 0) if is_linear else whole())

cdef int mccormick(Interval a, Interval b, double side, Plane* planes) noexcept nogil:
    """(a − p)(b − q) has a known sign for each corner (p, q). Only the constant is rounded."""
    cdef int corner, count = 0
    cdef double p, q
    for corner in range(2):
        p, q = a.high if corner else a.low, b.high if corner == (side > 0) else b.low
        if isfinite(p * q):
            planes[count] = Plane(side, 0, -side * q, 1, -side * p, below(times(-side * p, q)))
            count += 1
    return count

cdef int product_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    return mccormick(o.a, o.b, side, planes)

define(
    MULTIPLY, "product", 2, CURVED, product_value, product_slopes, product_seconds, product_image,
    product_preimage, product_curvature, product_planes,
)


cdef double ratio_value(const At* p) noexcept nogil:
    return p.a / p.b

cdef void ratio_slopes(const At* p, double* partial) noexcept nogil:
    partial[0], partial[1] = 1 / p.b, -p.result / p.b

cdef Second ratio_seconds(const At* p, const double* partial) noexcept nogil:
    return Second(0, -partial[0] * partial[0], -2 * partial[1] * partial[0])

cdef Interval ratio_image(const Over* o) noexcept nogil:
    return ratio(o.a, o.b)

cdef Interval ratio_preimage(const Over* o, int position, Interval result) noexcept nogil:
    result = outward(result.low, result.high)
    return factor(o.b, result, o.a) if position else product(result, o.b)

cdef int ratio_curvature(const Over* o, int position) noexcept nogil:
    if o.b.low <= 0 <= o.b.high:
        return 0
    cdef Interval second = product(o.a, o.b) if is_point(o.a) else whole()
    return by_signs(negated(o.a) if position else o.b, Interval(0, 0) if is_point(o.b) else second)

cdef int ratio_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    """Those of a = result·b, which hold across 0 too."""
    cdef int i, count = mccormick(result, o.b, -side if o.b.high > 0 else side, planes)
    for i in range(count):
        planes[i] = Plane(planes[i].a, 0, planes[i].own, 1, planes[i].b, planes[i].limit)
    return count

define(
    DIVIDE, "division", 2, CURVED, ratio_value, ratio_slopes, ratio_seconds, ratio_image,
    ratio_preimage, ratio_curvature, ratio_planes,
)


# aᵇ, in which a negative base needs a whole exponent; and signpow, which is odd for any.

cdef double power_value(const At* p) noexcept nogil:
    if isnan(p.a) or isnan(p.b):
        return NAN
    return m.pow(p.a, p.b) if p.entry.code == POWER else copysign(m.pow(fabs(p.a), p.b), p.a)

cdef double constant_power_value(const At* p) noexcept nogil:
    return p.a * p.a * p.a if p.b == 3 else power_value(p)

cdef inline double power_slope(double a, double b, double power) noexcept nogil:
    """b·aᵇ⁻¹, given power = aᵇ."""
    if b == 0:
        return 0
    return b * power / a if fabs(power) > 1e-290 and a != 0 else b * m.pow(a, b - 1)

cdef void base_slope(const At* p, double* partial) noexcept nogil:
    partial[0] = power_slope(p.a, p.b, p.result)

cdef Second base_second(const At* p, const double* partial) noexcept nogil:
    return Second(p.b * power_slope(p.a, p.b - 1, partial[0] / p.b) if p.b != 0 else 0, 0, 0)

cdef void power_slopes(const At* p, double* partial) noexcept nogil:
    cdef bint is_signed = p.entry.code == SIGNED_POWER
    cdef double a = fabs(p.a) if is_signed else p.a
    partial[0] = power_slope(a, p.b, fabs(p.result) if is_signed else p.result)
    partial[1] = 0 if a == 0 and p.b > 0 else p.result * m.log(a)

cdef Second power_seconds(const At* p, const double* partial) noexcept nogil:
    cdef double sign = -1 if p.entry.code == SIGNED_POWER and p.a < 0 else 1
    cdef double a = sign * p.a, b = p.b, slope = partial[0], logarithm = m.log(a)
    cdef double aa = sign * b * power_slope(a, b - 1, slope / b) if b != 0 else 0
    if a == 0:
        return Second(aa, 0 if b > 1 else NAN, 0 if b > 0 else NAN)
    return Second(aa, sign * p.result / a + slope * logarithm, partial[1] * logarithm)

cdef Interval raised(Interval a, Interval b) noexcept nogil:
    """Of the part of a that is not negative. The extremes are at corners."""
    a = clamped(a, 0, INFINITY)
    cdef Interval found = between(m.pow(a.low, b.low), m.pow(a.high, b.low))
    if not is_point(b):
        found = hull(found, between(m.pow(a.low, b.high), m.pow(a.high, b.high)))
    return Interval(found.low, max(found.high, DBL_MIN if a.high else 0))

cdef Interval parity(const Over* o) noexcept nogil:
    """The signs that a negative base can give; empty if it gives no value."""
    if o.entry.code == SIGNED_POWER:
        return Interval(-1, -1)
    cdef double first = m.ceil(o.b.low), last = m.floor(o.b.high)
    cdef double sign = -1 if m.fmod(first, 2) else 1
    return Interval(sign, sign) if first == last else Interval(-1, 1 if first < last else -2)

cdef Interval power_image(const Over* o) noexcept nogil:
    cdef Interval signs = parity(o)
    if o.a.low >= 0 or signs.low > signs.high:
        return raised(o.a, o.b)
    cdef Interval left = product(signs, raised(negated(o.a), o.b))
    return left if o.a.high < 0 or o.a.high == 0 > o.b.high else hull(left, raised(o.a, o.b))

cdef Interval logarithm(Interval x) noexcept nogil:
    return outward(m.log(max(x.low, 0)), m.log(max(x.high, DBL_MIN)))

cdef Interval root(Interval result, Interval b) noexcept nogil:
    """The bases, not negative, that can give it."""
    if result.high < 0 or b.low <= 0 <= b.high:
        return Interval(0, INFINITY if result.high >= 0 else -1)
    return raised(Interval(result.low, max(result.high, DBL_MIN)), ratio(Interval(1, 1), b))

cdef Interval power_preimage(const Over* o, int position, Interval result) noexcept nogil:
    result = outward(result.low, result.high)
    if position:
        return factor(o.b, logarithm(o.a), logarithm(result)) if o.a.low > 0 else o.b
    cdef Interval signs = parity(o), right = meet(o.a, root(result, o.b))
    if o.a.low >= 0 or signs.low > signs.high:
        return right
    return hull(right, meet(o.a, negated(root(product(signs, result), o.b))))

cdef int power_curvature(const Over* o, int position) noexcept nogil:
    cdef double b = o.b.low
    cdef Interval a = o.a, signs = parity(o)
    if is_point(a) and a.low > 0:
        return CONVEX | RISING * (a.low >= 1) | FALLING * (a.low <= 1)
    if is_point(a) and a.low < 0 and o.entry.code == SIGNED_POWER:
        return CONCAVE
    if not is_point(o.b) or b == 0:
        return 0
    cdef int right = by_signs(o.b, Interval(b * (b - 1), b * (b - 1))), left = 0
    if a.low >= 0 or signs.low > signs.high:
        return right | NEEDS_LOWER * (a.low < 0 or a.low == 0 > b)
    if signs.low > 0:  # mirrored, and for an odd power upside down too
        left = right & (CONVEX | CONCAVE) | (FALLING if b > 0 else RISING)
    else:
        left = by_signs(o.b, Interval(b * (1 - b), b * (1 - b)))
    return left if a.high < 0 or a.high == 0 < b else left & right if b > 0 else 0

for code, name in {POWER: "power", SIGNED_POWER: "signpow"}.items():
    define(
        code, name, 2, CURVED, power_value, power_slopes, power_seconds, power_image,
        power_preimage, power_curvature, curve_planes,
    )


cdef double angle_value(const At* p) noexcept nogil:
    return m.atan2(p.a, p.b)

cdef void angle_slopes(const At* p, double* partial) noexcept nogil:
    partial[0], partial[1] = p.b / (p.a * p.a + p.b * p.b), -p.a / (p.a * p.a + p.b * p.b)

cdef Second angle_seconds(const At* p, const double* partial) noexcept nogil:
    cdef double aa = 2 * partial[0] * partial[1]
    return Second(aa, partial[1] * partial[1] - partial[0] * partial[0], -aa)

cdef Interval angle_image(const Over* o) noexcept nogil:
    cdef double low = o.a.low + 0.0, high = o.a.high + 0.0
    if low < 0 <= high and o.b.low < 0:  # across the cut
        return outward(-M_PI, M_PI)
    return hull(
        between(m.atan2(low, o.b.low + 0.0), m.atan2(high, o.b.low + 0.0)),
        between(m.atan2(low, o.b.high + 0.0), m.atan2(high, o.b.high + 0.0)),
    )

cdef int angle_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    """The plane at the centre, less what the slopes' ranges allow: the mean value theorem."""
    if o.a.low <= 0 <= o.a.high and o.b.low <= 0:
        return 0
    cdef double a = inside(o.a, 0.5), b = inside(o.b, 0.5), f = side * m.atan2(a, b)
    cdef double p = side * b / (a * a + b * b), q = -side * a / (a * a + b * b)
    cdef Interval x = magnitude(o.a), y = magnitude(o.b), sign = Interval(side, side)
    cdef Interval size = product(sign, plus(product(x, x), product(y, y)))
    cdef Interval by_a = plus(ratio(o.b, size), Interval(-p, -p))
    cdef Interval by_b = plus(ratio(negated(o.a), size), Interval(-q, -q))
    cdef Interval rest = plus(
        product(by_a, plus(o.a, Interval(-a, -a))), product(by_b, plus(o.b, Interval(-b, -b)))
    )
    planes[0] = Plane(side, 0, -p, 1, -q, below(surely(surely(f, p, a), q, b) + rest.low))
    return isfinite(planes[0].limit) != 0

define(
    ATAN2, "atan2", 2, CURVED, angle_value, angle_slopes, angle_seconds, angle_image, anywhere,
    no_curvature, angle_planes,
)
