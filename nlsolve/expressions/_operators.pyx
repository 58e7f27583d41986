# cython: boundscheck=False, wraparound=False, cdivision=True, auto_pickle=False
"""The table of operators. All that is known of one stands together, in its family's file."""

from libc cimport math as m
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_PI, copysign, fabs, isnan

from nlsolve.expressions._interval cimport (
    below, between, clamped, factor, hull, magnitude, meet, negated, outward, plus, product,
    ratio, times, whole,
)

from array import array

NAMES, TRAITS = {}, {}


cdef Operator* define(
    int code, str name, int arity, int traits, Value value, Slopes slopes, Seconds seconds,
    Image image, Preimage preimage, Curvature curvature, Estimators estimators,
):
    cdef Operator* entry = &OPERATORS[code]
    entry.code, entry.arity, entry.traits = code, arity, traits
    entry.value, entry.slopes, entry.seconds = value, slopes, seconds
    entry.image, entry.preimage, entry.curvature = image, preimage, curvature
    entry.estimators, NAMES[code], TRAITS[code] = estimators, name, traits
    return entry


cdef Interval anywhere(const Over* o, int position, Interval result) noexcept nogil:
    """The preimage of an operator whose value says little of its arguments."""
    return whole()


cdef int no_curvature(const Over* o, int position) noexcept nogil:
    return 0


cdef inline bint is_point(Interval x) noexcept nogil:
    return x.low == x.high


include "_estimators.pxi"
include "_elementary.pxi"
include "_products_and_powers.pxi"
include "_kinks.pxi"
include "_steps.pxi"

for code, arity in {ADD: 2, SUBTRACT: 2, NEGATE: 1, SUM: COUNTED, LINEAR: 0}.items():
    define(code, "sum", arity, MERGED, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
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
    return e.code, e.arity, has_value and has_more and e.curvature != NULL and e.estimators != NULL


cdef class OnBox:
    """An operation whose arguments lie in those intervals, each a pair of ends."""

    cdef Over o
    cdef object box, given

    def __init__(self, int code, arguments):
        if not (entry(code)[2] and arguments):
            raise ValueError(f"operator {code} has no entry, or no arguments")
        self.box = array("d", [end for low, high in arguments for end in (low, high)])
        self.given = array("i", range(len(arguments)))
        cdef size_t box = self.box.buffer_info()[0], given = self.given.buffer_info()[0]
        self.o = over(code, <Interval*>box, <int*>given, len(arguments))

    def image(self):
        cdef Interval found = self.o.entry.image(&self.o)
        return found.low, found.high

    def preimage(self, position, double low, double high):
        cdef int i = self.given[position]
        cdef Interval result = Interval(low, high)
        cdef Interval x = meet(self.o.box[i], self.o.entry.preimage(&self.o, i, result))
        return x.low, x.high

    def curvature(self, position):
        return self.o.entry.curvature(&self.o, self.given[position])

    def planes(self, double side, double a, double b):
        """The estimators on that side, and the best at the point (a, b) if there is one."""
        cdef Plane[3] found
        cdef int count = self.o.entry.estimators(&self.o, self.o.entry.image(&self.o), side, found)
        count += separate(&self.o, side, a, b, found + count)
        return [found[i] for i in range(count)]
