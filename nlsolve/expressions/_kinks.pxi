# Functions that are made of smooth pieces.

cdef double d_abs(double a, double f, const double* slope) noexcept nogil:
    return 0 if slope else -1 if a < 0 else 1

cdef int abs_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    if side > 0:
        planes[0], planes[1] = Plane(1, 0, -1, 0, 0, 0), Plane(1, 0, 1, 0, 0, 0)
        return 2
    planes[0] = Plane(-1, 0, 1 if o.a.low >= 0 else -1, 0, 0, 0)
    return 1 if o.a.low >= 0 or o.a.high <= 0 else curve_planes(o, result, side, planes)

unary(ABS, "abs", fabs, d_abs, fabs, DOWN_CONVEX, UP_CONVEX).estimators = abs_planes
OPERATORS[ABS].traits = TRAITS[ABS] = KINK


cdef int selected(const At* p) noexcept nogil:
    """The position of the argument that `if`, `min` or `max` returns; the first of a tie."""
    cdef int i, best = 0
    cdef double sign = 1 if p.entry.code == MAXIMUM else -1
    if p.entry.code == IF_ELSE:
        return 0 if isnan(p.a) else 1 if p.a != 0 else 2
    for i in range(p.arity):
        if isnan(p.value[p.given[i]]):
            return i
        if sign * p.value[p.given[i]] > sign * p.value[p.given[best]]:
            best = i
    return best

cdef double selected_value(const At* p) noexcept nogil:
    return p.value[p.given[selected(p)]]

cdef void selected_slopes(const At* p, double* partial) noexcept nogil:
    cdef int i, chosen = -1 if isnan(p.result) else selected(p)
    for i in range(p.arity):
        partial[i] = i == chosen

cdef Interval extreme_image(const Over* o) noexcept nogil:
    cdef Interval found = o.a, x
    cdef int i
    for i in range(1, o.arity):
        x = o.box[o.given[i]]
        if o.entry.code == MINIMUM:
            found = Interval(min(found.low, x.low), min(found.high, x.high))
        else:
            found = Interval(max(found.low, x.low), max(found.high, x.high))
    return found

cdef Interval extreme_preimage(const Over* o, int position, Interval result) noexcept nogil:
    """An argument lies in the result if no other can."""
    cdef Interval x
    cdef bint is_least = o.entry.code == MINIMUM
    cdef int i
    for i in range(o.arity):
        x = o.box[o.given[i]]
        if i != position and (x.low <= result.high if is_least else x.high >= result.low):
            return Interval(result.low, INFINITY) if is_least else Interval(-INFINITY, result.high)
    return result

cdef int extreme_curvature(const Over* o, int position) noexcept nogil:
    return UP_CONCAVE if o.entry.code == MINIMUM else UP_CONVEX

cdef bint hinge_chord(Interval d, double* slope, double* constant) noexcept nogil:
    """max(d, 0) ≤ slope·d + constant. The slope has few digits, so that 1 − slope is exact."""
    slope[0] = 0 if d.high <= 0 or m.isinf(d.low) else 1
    if -INFINITY < d.low < 0 < d.high < INFINITY:
        slope[0] = m.rint(d.high / (d.high - d.low) * 2.0 ** 40) / 2.0 ** 40
    constant[0] = -below(min(times(slope[0], d.low), times(slope[0] - 1, d.high), 0))
    return isfinite(constant[0])

cdef int extreme_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    cdef double sign = 1 if o.entry.code == MAXIMUM else -1, s, constant
    cdef Interval d = plus(o.a, negated(o.b))
    if side == sign:
        planes[0] = Plane(side, 0, -side, 0, 0, 0)
        planes[1] = Plane(side, o.arity - 1, -side, 0, 0, 0)
        return 2
    if o.arity != 2 or not hinge_chord(d if sign > 0 else negated(d), &s, &constant):
        return 0
    planes[0] = Plane(side, 0, sign * s, 1, sign * (1 - s), -constant)
    return 1

for code, name in {MINIMUM: "min", MAXIMUM: "max"}.items():
    define(
        code, name, COUNTED, KINK | SELECTS, selected_value, selected_slopes, NULL, extreme_image,
        extreme_preimage, extreme_curvature, extreme_planes,
    )


cdef double excess_value(const At* p) noexcept nogil:
    return 0 if p.a < p.b else p.a - p.b

cdef void excess_slopes(const At* p, double* partial) noexcept nogil:
    partial[0] = p.a >= p.b
    partial[1] = -partial[0]

cdef Interval excess_image(const Over* o) noexcept nogil:
    return clamped(plus(o.a, negated(o.b)), 0, INFINITY)

cdef Interval excess_preimage(const Over* o, int position, Interval result) noexcept nogil:
    result = outward(result.low if result.low > 0 else -INFINITY, result.high)
    return plus(o.a, negated(result)) if position else plus(o.b, result)

cdef int excess_curvature(const Over* o, int position) noexcept nogil:
    return DOWN_CONVEX if position else UP_CONVEX

cdef int excess_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    cdef double s = 1, constant = 0
    cdef bint exists = side > 0 or hinge_chord(plus(o.a, negated(o.b)), &s, &constant)
    planes[0] = Plane(side, 0, -side * s, 1, side * s, -constant)
    return exists

define(
    EXCESS, "less", 2, KINK | SELECTS, excess_value, excess_slopes, NULL, excess_image,
    excess_preimage, excess_curvature, excess_planes,
)


# The arguments of a piecewise-linear term are: slope, breakpoint, ..., slope, operand.

cdef double piecewise_value(const At* p) noexcept nogil:
    """The integral of the slopes from 0 to the operand."""
    cdef double low = m.fmin(p.b, 0), high = m.fmax(p.b, 0), begin, end, total = 0
    cdef int i
    for i in range(0, p.arity, 2):
        begin = m.fmax(low, p.value[p.given[i - 1]]) if i else low
        end = m.fmin(high, p.value[p.given[i + 1]]) if i < p.arity - 2 else high
        if begin < end:
            total += p.value[p.given[i]] * (end - begin)
    return NAN if isnan(p.b) else total if p.b >= 0 else -total

cdef void piecewise_slopes(const At* p, double* partial) noexcept nogil:
    """At a breakpoint, the slope on the side nearer to 0; at 0, the one on the right."""
    cdef int i = 1
    while i < p.arity - 1 and (p.value[p.given[i]] < p.b or p.value[p.given[i]] == p.b <= 0):
        i += 2
    partial[p.arity - 1] = p.value[p.given[i - 1]]

cdef Interval travel(
    const Over* o, double tilt, double start, double end, Interval* value
) noexcept nogil:
    """Move the operand, and with it the `value` less tilt·operand. Return the hull of the way."""
    cdef Interval seen = value[0], piece, ends, slope
    cdef int i, k
    for k in range(0, o.arity, 2):
        i = k if start < end else o.arity - 2 - k
        piece.low = o.box[o.given[i - 1]].low if i else -INFINITY
        piece.high = o.box[o.given[i + 1]].low if i < o.arity - 2 else INFINITY
        ends = clamped(Interval(start, end), piece.low, piece.high)
        if ends.low != ends.high:
            ends = outward(ends.high - ends.low, ends.high - ends.low)
            slope = plus(o.box[o.given[i]], Interval(-tilt, -tilt))
            value[0] = plus(value[0], product(slope, ends))
            seen = hull(seen, value[0])
    return seen

cdef Interval tilted_image(const Over* o, double tilt) noexcept nogil:
    cdef double start = min(max(0, o.b.low), o.b.high)
    cdef Interval down = Interval(0, 0)
    travel(o, tilt, 0, start, &down)
    cdef Interval up = down
    return hull(travel(o, tilt, start, o.b.low, &down), travel(o, tilt, start, o.b.high, &up))

cdef Interval piecewise_image(const Over* o) noexcept nogil:
    return tilted_image(o, 0)

cdef int piecewise_planes(const Over* o, Interval result, double side, Plane* out) noexcept nogil:
    """Their slopes are the mean ones of the two halves, or of the whole on a concave side."""
    cdef bint is_concave = piecewise_curvature(o, 0) & (CONCAVE if side > 0 else CONVEX) != 0
    cdef int k, count = 0
    cdef double begin, end, tilt
    cdef Interval rise, rest
    for k in range(2 - is_concave):
        begin, end = inside(o.b, k / 2.0), inside(o.b, 1 if is_concave else (k + 1) / 2.0)
        rise = Interval(0, 0)
        travel(o, 0, begin, end, &rise)
        tilt = rise.low / (end - begin) if begin < end else 0
        rest = tilted_image(o, tilt)
        out[count] = Plane(
            side, o.arity - 1, -side * tilt, 0, 0, rest.low if side > 0 else -rest.high
        )
        count += isfinite(out[count].limit) != 0
    return count

cdef int piecewise_curvature(const Over* o, int position) noexcept nogil:
    cdef Interval slopes = o.a, changes = Interval(0, 0)
    cdef int i
    for i in range(2, o.arity, 2):
        slopes = hull(slopes, o.box[o.given[i]])
        changes = hull(changes, plus(o.box[o.given[i]], negated(o.box[o.given[i - 2]])))
    return by_signs(slopes, changes)

define(
    PIECEWISE, "piecewise-linear", COUNTED, KINK, piecewise_value, piecewise_slopes, NULL,
    piecewise_image, anywhere, piecewise_curvature, piecewise_planes,
)


cdef inline Interval truth(Interval x) noexcept nogil:
    """Whether it must be other than 0, and whether it can."""
    return Interval(x.low > 0 or x.high < 0, x.low != 0 or x.high != 0)

cdef Interval branch_image(const Over* o) noexcept nogil:
    cdef Interval holds = truth(o.a), then = o.box[o.given[1]]
    return then if holds.low else hull(then, o.b) if holds.high else o.b

cdef Interval branch_preimage(const Over* o, int position, Interval result) noexcept nogil:
    """A branch that may not be taken is free to be anything, even undefined."""
    cdef Interval holds = truth(o.a), then = meet(o.box[o.given[1]], result)
    if position:
        return result if (holds.low == 1 if position == 1 else holds.high == 0) else whole()
    if then.low > then.high:
        return Interval(0, 0)
    cdef bint must_hold = o.b.low > result.high or o.b.high < result.low
    return Interval(5e-324, INFINITY) if must_hold and o.a.low >= 0 else whole()

cdef int branch_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    cdef Interval holds = truth(o.a)
    planes[0] = Plane(side, 1 if holds.low else 2, -side, 0, 0, 0)
    return is_point(holds)

define(
    IF_ELSE, "if-then-else", 3, KINK | SELECTS, selected_value, selected_slopes, NULL,
    branch_image, branch_preimage, no_curvature, branch_planes,
)
