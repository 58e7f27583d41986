# Linear estimators of a function in which only one argument varies. Any slope will do, because
# the intercept is then found with its rounding accounted for.

cdef enum:
    MOST_PIECES = 5


cdef struct Curve:  # side·f as a function of one argument, in pieces that each curve one way
    int code, position, arity, pieces
    double side
    double value[2]
    double ends[MOST_PIECES + 1]
    bint convex[MOST_PIECES]


cdef double height(Curve* c, double x, double* slope) noexcept nogil:
    cdef int[2] given = [0, 1]
    cdef double[2] partial
    c.value[c.position] = x
    cdef double f = evaluate(c.code, c.value, given, c.arity)
    if slope:
        differentiate(c.code, c.value, given, c.arity, f, partial)
        slope[0] = c.side * partial[c.position]
    return c.side * f


cdef bint trace(const Over* o, double side, Curve* c) noexcept nogil:
    """Divide the interval at the points of inflection. False if it has a pole, or too many."""
    cdef const Operator* e = o.entry
    if o.arity > 2 or o.arity == 2 and is_point(o.a) == is_point(o.b):
        return False
    c.code, c.arity, c.side, c.pieces = e - OPERATORS, o.arity, side, 0
    c.position = o.arity == 2 and is_point(o.a)
    c.value[0], c.value[1] = o.a.low, o.b.low
    cdef Interval x = o.b if c.position else o.a, image = e.image(o)
    cdef int shape = e.curvature(o, c.position)
    if shape & NEEDS_LOWER:
        x.low = max(x.low, e.domain.low if o.arity == 1 else 0)
    if shape & NEEDS_UPPER:
        x.high = min(x.high, e.domain.high)
    if not x.low < x.high or not shape and m.isinf(image.high) and m.isinf(image.low):
        return False
    cdef Over part = o[0]
    cdef Interval* varying = &part.b if c.position else &part.a
    cdef double begin = x.low, end
    while begin < x.high and c.pieces < MOST_PIECES:
        end = x.high
        if not shape & (CONVEX | CONCAVE):
            end = 0 if begin < 0 else x.high
            if e.period:
                end = e.phase + e.period * (m.floor((begin - e.phase) / e.period + 1e-9) + 1)
            end = min(end, x.high)
            varying.low = varying.high = inside(Interval(begin, end), 0.5)
            varying.high += 1e-9 * min(end - varying.low, 1 + fabs(varying.low))
        shape = e.curvature(&part, c.position)
        if not (begin < end and shape & (CONVEX | CONCAVE)):
            return False
        c.ends[c.pieces], c.convex[c.pieces] = begin, shape & (CONVEX if side > 0 else CONCAVE)
        c.pieces, begin, shape = c.pieces + 1, end, 0
    c.ends[c.pieces] = x.high
    return begin >= x.high


cdef inline double inside(Interval x, double share) noexcept nogil:
    """A finite point, at that share of the width if there is one."""
    if m.isinf(x.low) and m.isinf(x.high):
        return 4 * share - 2
    if m.isinf(x.low):
        return x.high - 2 * (1 - share) * (1 + fabs(x.high))
    return x.low + share * (2 * (1 + fabs(x.low)) if m.isinf(x.high) else x.high - x.low)


cdef inline double surely(double f, double slope, double x) noexcept nogil:
    """At most f − slope·x."""
    return f - slope * x - 16 * DBL_EPSILON * (fabs(f) + fabs(slope * x)) - DBL_MIN


cdef double least_of_convex(Curve* c, Interval x, double slope, double* at) noexcept nogil:
    """A bound on f − slope·x, by its tangent at a point near `at` where that is almost flat."""
    cdef double own, f, far
    cdef Interval bracket = x
    cdef double point = min(max(at[0], x.low), x.high)
    for _ in range(12):
        f = height(c, point, &own)
        at[0] = point
        if fabs(own - slope) <= 1e-4 * fabs(slope):
            break
        # With no slope it is at a pole or a cusp, from which it falls inwards.
        if own > slope or not isfinite(own) and point == x.high:
            bracket.high = point
        else:
            bracket.low = point
        if bracket.low == bracket.high and isfinite(own):
            break
        point = inside(bracket if bracket.low < bracket.high else x, 0.5)
    cdef double error = 64 * DBL_EPSILON * fabs(own), bound = surely(f, slope, at[0])
    cdef Interval rest = Interval(own - slope - error, own - slope + error)
    # Beyond a point where it surely rises, an open end does not matter.
    if m.isinf(x.high) and rest.low < 0:
        height(c, at[0] + 1 + fabs(at[0]), &far)
        x.high = at[0] + 1 + fabs(at[0]) if far - 1e-12 * fabs(far) > slope else x.high
    if m.isinf(x.low) and rest.high > 0:
        height(c, at[0] - 1 - fabs(at[0]), &far)
        x.low = at[0] - 1 - fabs(at[0]) if far + 1e-12 * fabs(far) < slope else x.low
    bound += product(rest, outward(x.low - at[0], x.high - at[0])).low
    return below(bound) if isfinite(own) else -INFINITY


cdef double intercept(Curve* c, double slope, double* at) noexcept nogil:
    """At most side·f − slope·x anywhere. `at` guesses where that is least, and is improved."""
    cdef double least = INFINITY, bound, other, guess = at[0], point
    cdef int i
    for i in range(c.pieces):
        if c.convex[i]:
            point = guess
            bound = least_of_convex(c, Interval(c.ends[i], c.ends[i + 1]), slope, &point)
        else:
            bound = surely(height(c, c.ends[i], NULL), slope, c.ends[i])
            other = surely(height(c, c.ends[i + 1], NULL), slope, c.ends[i + 1])
            point = c.ends[i + (other < bound)]
            bound = min(bound, other) if isfinite(bound + other) else -INFINITY
        if not bound >= least:
            least, at[0] = bound if bound == bound else -INFINITY, point
    return least


cdef bint support(Curve* c, double x, Plane* plane) noexcept nogil:
    """The line below side·f that is about the highest at x: a tangent, or else a chord."""
    cdef Interval span = Interval(c.ends[0], c.ends[c.pieces])
    cdef double slope, at, bound, best = -INFINITY, f
    cdef int trial
    x = min(max(x, span.low), span.high)
    f = height(c, x, &slope)
    if not isfinite(f + slope):  # at a pole or a cusp
        x = inside(span, 1e-3 if x - span.low < span.high - x else 1 - 1e-3)
        f = height(c, x, &slope)
    for trial in range(0 if c.pieces > 1 or c.convex[0] else 1, 6 if c.pieces > 1 else 2):
        if trial:
            slope = height(c, span.high, NULL) - height(c, span.low, NULL)
            slope /= span.high - span.low
        if not isfinite(slope):
            break
        at = x
        bound = intercept(c, slope, &at)
        if bound + slope * x > best:
            best = bound + slope * x
            plane[0] = Plane(c.side, c.position, -slope, c.position, 0, bound)
        if best >= f - 1e-6 * (fabs(f) + fabs(slope * x)) or trial and at in (span.low, span.high):
            break
        if trial:  # the chord moves to where the function dips below it
            span = Interval(at, span.high) if at < x else Interval(span.low, at)
    return best > -INFINITY


cdef bint separate(const Over* o, double side, double a, double b, Plane* plane) noexcept nogil:
    """The best estimator at that point, if only one argument varies."""
    cdef Curve c
    return o.entry.estimators == curve_planes and trace(o, side, &c) and support(
        &c, b if c.position else a, plane
    )


cdef int curve_planes(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    cdef Curve c
    if not trace(o, side, &c):
        return 0
    cdef Interval x = Interval(c.ends[0], c.ends[c.pieces])
    if c.pieces == 1 and not c.convex[0]:
        return support(&c, inside(x, 0.5), planes)
    cdef double margin = 0.1 if c.pieces > 1 else 0
    cdef int count = support(&c, inside(x, margin), planes)
    return count + support(&c, inside(x, 1 - margin), planes + count)


cdef int range_alone(const Over* o, Interval result, double side, Plane* planes) noexcept nogil:
    """For an operator of which no plane says more than its range."""
    return 0
