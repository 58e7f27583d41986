# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""The table of operators. All that is known of one stands together, in its family's file."""

from libc cimport math as m
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_PI, copysign, fabs, isnan
from libc.stdlib cimport free, malloc

from nlsolve.expressions._interval cimport (
    below, between, clamped, factor, hull, magnitude, meet, negated, outward, plus, product,
    ratio, whole,
)

NAMES, TRAITS = {}, {}


cdef Operator* define(
    int code, str name, int arity, int traits, Value value, Slopes slopes, Seconds seconds,
    Image image, Preimage preimage, Curvature curvature,
):
    cdef Operator* entry = &OPERATORS[code]
    entry.code, entry.arity, entry.traits = code, arity, traits
    entry.value, entry.slopes, entry.seconds = value, slopes, seconds
    entry.image, entry.preimage, entry.curvature = image, preimage, curvature
    NAMES[code], TRAITS[code] = name, traits
    return entry


cdef Interval anywhere(const Over* o, int position, Interval result) noexcept nogil:
    """The preimage of an operator whose value says little of its arguments."""
    return whole()


cdef int no_curvature(const Over* o, int position) noexcept nogil:
    return 0


include "_elementary.pxi"
include "_products_and_powers.pxi"
include "_kinks.pxi"
include "_steps.pxi"

for code, arity in {ADD: 2, SUBTRACT: 2, NEGATE: 1, SUM: COUNTED, LINEAR: 0}.items():
    define(code, "sum", arity, MERGED, NULL, NULL, NULL, NULL, NULL, NULL)
# What a file's reader turns into another operator. A tape has POWER_CONSTANT all the same.
for code, same in {
    IF_STRING: IF_ELSE, IMPLIES: IF_ELSE, CONSTANT_POWER: POWER, POWER_CONSTANT: POWER,
    NUMBER_OF_STRING: NUMBER_OF, AT_LEAST: LESS_EQUAL, AT_MOST: GREATER_EQUAL, EXACTLY: EQUAL,
    NOT_AT_LEAST: GREATER, NOT_AT_MOST: LESS, NOT_EXACTLY: NOT_EQUAL,
}.items():
    OPERATORS[code], NAMES[code] = OPERATORS[same], NAMES[same]
OPERATORS[POWER_CONSTANT].slopes, OPERATORS[POWER_CONSTANT].seconds = base_slope, base_second
OPERATORS[POWER_CONSTANT].value = constant_power_value


def entry(int code):
    """The operator that it stands for, its arity, and whether it has all the functions it needs."""
    cdef Operator* e = &OPERATORS[range(OPCODES)[code]]
    cdef bint has_value = e.f and e.derivative or e.value and (e.slopes or e.traits & STEP)
    cdef bint has_more = (e.seconds or ~e.traits & CURVED) and e.image and e.preimage
    return e.code, e.arity, has_value and has_more and e.curvature != NULL


def on_box(int code, list arguments, int position=0, result=(-INFINITY, INFINITY)):
    """The range, and for one argument its part that can give `result`, and the curvature."""
    cdef int i, n = len(arguments)
    if not (entry(code)[2] and 0 <= position < n):
        raise ValueError(f"operator {code} has no such argument, or no entry")
    cdef Interval* box = <Interval*>malloc(n * (sizeof(Interval) + sizeof(int)))
    cdef int* given = <int*>(box + n)
    cdef Over o
    try:
        for i in range(n):
            given[i], box[i] = i, Interval(arguments[i][0], arguments[i][1])
        o = over(code, box, given, n)
        image = o.entry.image(&o)
        part = meet(box[position], o.entry.preimage(&o, position, Interval(result[0], result[1])))
        return (image.low, image.high), (part.low, part.high), o.entry.curvature(&o, position)
    finally:
        free(box)
