# cython: auto_pickle=False
"""Two wrappers around calls, of which an iteration makes too many to spare Python's overhead."""

from time import perf_counter


cdef class lazy:
    """An attribute that is computed when it is first read."""

    cdef object compute, name

    def __init__(self, compute):
        self.compute, self.name = compute, compute.__name__

    def __get__(self, instance, owner):
        if instance is None:
            return self
        value = self.compute(instance)
        setattr(instance, self.name, value)
        return value


cdef class Meter:
    """Counts and times the parts of a solve."""

    cdef readonly dict counts, seconds
    cdef double accounted

    def __init__(self):
        self.counts, self.seconds = {}, {}

    def call(self, name, function, *arguments):
        return self.timed(name, function, arguments)

    def call_method(self, owner, name, *arguments):
        return self.timed(name, getattr(owner, name), arguments)

    cdef timed(self, name, function, tuple arguments):
        self.counts[name] = self.counts.get(name, 0) + 1
        cdef double began = perf_counter(), accounted = self.accounted
        result = function(*arguments)
        # Less the calls within it.
        cdef double own = <double>perf_counter() - began - (self.accounted - accounted)
        self.seconds[name] = <double>self.seconds.get(name, 0.0) + own
        self.accounted += own
        return result
