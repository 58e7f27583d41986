# Roundings, comparisons and logic, which are piecewise constant; and the remainder.

cdef step(
    int code, str name, int arity, Value value, Image image, Preimage preimage,
    Estimators planes, int jump=0,
):
    define(code, name, arity, STEP | jump, value, NULL, NULL, image, preimage, no_curvature, planes)


cdef double rounded(double a, double decimals) noexcept nogil:
    """The nearest number with that many decimals; of two, the even one."""
    cdef double scale = m.pow(10, fabs(decimals)), scaled = a * scale
    if decimals < 0:
        return m.rint(a / scale) * scale if isfinite(scale) else 0
    if not fabs(scaled) < 4e15:
        return a
    if fabs(scaled - m.rint(scaled)) == 0.5 and m.fma(a, scale, -scaled) != 0:
        # 0.35·10 rounds to 3.5, yet the double nearest 0.35 is below it: that is no tie.
        scaled += copysign(0.25, m.fma(a, scale, -scaled))
    return m.rint(scaled) / scale

cdef double rounding(int code, double a, double b) noexcept nogil:
    if isnan(a) or isnan(b) or m.isinf(a):
        return NAN if isnan(b) else a
    if code == FLOOR or code == CEIL:
        return m.floor(a) if code == FLOOR else m.ceil(a)
    if code == PRECISION:
        return a if a == 0 or b < 1 else rounded(a, m.trunc(b) - 1 - m.floor(m.log10(fabs(a))))
    cdef double decimals = m.trunc(b), nearest = rounded(a, decimals)
    # To truncate is not trunc(a·10ᵈ)/10ᵈ, which takes 0.29 to 0.28 because 0.29·100 < 29.
    if code == ROUND or fabs(nearest) <= fabs(a):
        return nearest
    return rounded(nearest - copysign(m.pow(10, -decimals), a), decimals)

cdef double rounding_value(const At* p) noexcept nogil:
    return rounding(p.entry.code, p.a, p.b)

cdef Interval rounding_image(const Over* o) noexcept nogil:
    cdef int code = o.entry.code
    if o.arity == 2 and not is_point(o.b):  # no rounding more than doubles a number
        return product(o.a, Interval(0, 2))
    return Interval(rounding(code, o.a.low, o.b.low), rounding(code, o.a.high, o.b.low))

cdef Interval whole_preimage(const Over* o, int position, Interval result) noexcept nogil:
    cdef double shift = o.entry.code == CEIL
    return outward(m.ceil(result.low) - shift, m.floor(result.high) + 1 - shift)

cdef int whole_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    planes[0] = Plane(side, 0, -side, 0, 0, -1 if (side > 0) == (o.entry.code == FLOOR) else 0)
    return 1

for code, name in {FLOOR: "floor", CEIL: "ceil"}.items():
    step(code, name, 1, rounding_value, rounding_image, whole_preimage, whole_planes, JUMP)
for code, name in {ROUND: "round", TRUNCATE: "trunc", PRECISION: "precision"}.items():
    step(code, name, 2, rounding_value, rounding_image, anywhere, range_alone, JUMP)


cdef double quotient_value(const At* p) noexcept nogil:
    return m.trunc(p.a / p.b)

cdef Interval quotient_image(const Over* o) noexcept nogil:
    cdef Interval exact = ratio(o.a, o.b)
    return Interval(m.trunc(exact.low), m.trunc(exact.high))

step(QUOTIENT, "div", 2, quotient_value, quotient_image, anywhere, range_alone, JUMP)


cdef double remainder_value(const At* p) noexcept nogil:
    return m.fmod(p.a, p.b)

cdef void remainder_slopes(const At* p, double* partial) noexcept nogil:
    partial[0], partial[1] = 1, m.rint((p.result - p.a) / p.b)

cdef Interval remainder_image(const Over* o) noexcept nogil:
    cdef double most = magnitude(o.b).high
    cdef Interval found = clamped(hull(o.a, Interval(0, 0)), -most, most), count = quotient_image(o)
    if not is_point(count):
        return found
    return clamped(plus(o.a, negated(product(count, o.b))), found.low, found.high)

cdef int remainder_planes(const Over* o, Interval result, double side, Plane* out) noexcept nogil:
    cdef Interval count = quotient_image(o)
    out[0] = Plane(side, 0, -side, 1, side * count.low, 0)
    return is_point(count) and isfinite(count.low)

define(
    REMAINDER, "mod", 2, JUMP, remainder_value, remainder_slopes, NULL, remainder_image, anywhere,
    no_curvature, remainder_planes,
)


cdef inline Interval denied(Interval holds) noexcept nogil:
    return Interval(1 - holds.high, 1 - holds.low)

cdef Interval compared(int code, Interval a, Interval b) noexcept nogil:
    """Whether it must hold, and whether it can."""
    if code == NOT:
        return denied(truth(a))
    if code == IFF:
        a, b = truth(a), truth(b)
    if code == GREATER or code == GREATER_EQUAL:
        a, b = b, a
    if code == LESS or code == GREATER:
        return Interval(a.high < b.low, a.low < b.high)
    if code == LESS_EQUAL or code == GREATER_EQUAL:
        return Interval(a.high <= b.low, a.low <= b.high)
    cdef Interval same = Interval(a.high <= b.low and b.high <= a.low, meet(a, b).low < INFINITY)
    return denied(same) if code == NOT_EQUAL else same

cdef double comparison_value(const At* p) noexcept nogil:
    cdef double holds = compared(p.entry.code, Interval(p.a, p.a), Interval(p.b, p.b)).low
    return NAN if isnan(p.a) or isnan(p.b) else holds

cdef Interval comparison_image(const Over* o) noexcept nogil:
    return compared(o.entry.code, o.a, o.b)

cdef Interval order_preimage(const Over* o, int position, Interval result) noexcept nogil:
    cdef bint says_less = o.entry.code == LESS or o.entry.code == LESS_EQUAL
    cdef Interval other = o.a if position else o.b
    if result.low <= 0 and result.high >= 1:
        return whole()
    if (says_less == (result.low > 0)) != position:
        return Interval(-INFINITY, other.high)
    return Interval(other.low, INFINITY)

cdef int order_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    """For one result a − b has a known sign, and for the other it is within its range."""
    cdef bint says_less = o.entry.code == LESS or o.entry.code == LESS_EQUAL
    cdef double sign = side if says_less else -side  # of a − b, where side·result is lowest
    cdef Interval d = plus(o.a, negated(o.b))
    cdef double reach = max(-d.low if sign > 0 else d.high, 0)
    if is_point(result):
        planes[0] = Plane(0, 0, sign, 1, -sign, 0)
        return (result.low == 0) == (side > 0)
    planes[0] = Plane(side * reach, 0, sign, 1, -sign, 0 if side > 0 else -reach)
    return isfinite(reach) != 0

for code, name in {LESS: "<", LESS_EQUAL: "<=", GREATER_EQUAL: ">=", GREATER: ">"}.items():
    step(code, name, 2, comparison_value, comparison_image, order_preimage, order_planes)
for code, name in {EQUAL: "=", NOT_EQUAL: "!=", IFF: "iff", NOT: "not"}.items():
    step(code, name, 2 - (code == NOT), comparison_value, comparison_image, anywhere, range_alone)


cdef double logic_value(const At* p) noexcept nogil:
    cdef bint decisive = p.entry.code == OR or p.entry.code == EXISTS
    cdef int i
    for i in range(p.arity):
        if isnan(p.value[p.given[i]]):
            return NAN
        if (p.value[p.given[i]] != 0) == decisive:
            return decisive
    return not decisive

cdef double count_value(const At* p) noexcept nogil:
    cdef int i, j, code = p.entry.code, count = 0
    for i in range(p.arity):
        if isnan(p.value[p.given[i]]):
            return NAN
        count += code == COUNT and p.value[p.given[i]] != 0
        for j in range(0 if code == COUNT else min(i, 1) if code == NUMBER_OF else i):
            count += p.value[p.given[i]] == p.value[p.given[j]]
    return (count > 0) == (code == SOME_SAME) if code in (SOME_SAME, ALL_DIFFERENT) else count

cdef Interval count_image(const Over* o) noexcept nogil:
    """From the least and the most arguments that are true, or pairs that are equal."""
    cdef int i, j, code = o.entry.code
    cdef bint of_pairs = code in (NUMBER_OF, SOME_SAME, ALL_DIFFERENT)
    cdef Interval count = Interval(0, 0), x, holds
    for i in range(o.arity):
        x = o.box[o.given[i]]
        for j in range(min(i, 1) if code == NUMBER_OF else i if of_pairs else 1):
            holds = compared(EQUAL, x, o.box[o.given[j]]) if of_pairs else truth(x)
            count = Interval(count.low + holds.low, count.high + holds.high)
    if code == AND or code == FOR_ALL:
        return Interval(count.low == o.arity, count.high == o.arity)
    if code == COUNT or code == NUMBER_OF:
        return count
    return denied(truth(count)) if code == ALL_DIFFERENT else truth(count)

for code, name in {AND: "and", OR: "or", FOR_ALL: "forall", EXISTS: "exists"}.items():
    arity = 2 if code in (AND, OR) else COUNTED
    step(code, name, arity, logic_value, count_image, anywhere, range_alone)
for code, name in {
    COUNT: "count", NUMBER_OF: "numberof", ALL_DIFFERENT: "alldiff", SOME_SAME: "!alldiff"
}.items():
    step(code, name, COUNTED, count_value, count_image, anywhere, range_alone)


cdef double unknown_value(const At* p) noexcept nogil:
    return NAN

cdef Interval unknown_image(const Over* o) noexcept nogil:
    return whole()

# Only ASL can call an imported function. On a tape it is not even constant.
define(
    CALL, "a call", 0, 0, unknown_value, selected_slopes, NULL, unknown_image, anywhere,
    no_curvature, range_alone,
)
