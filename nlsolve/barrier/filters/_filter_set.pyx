"""The set of prohibited measures."""


cdef class FilterSet:
    """A union of corners. A corner prohibits whatever is at least as large in every measure."""

    cdef readonly list corners

    def __init__(self):
        self.corners = []

    def __contains__(self, measures):
        for corner in self.corners:
            if is_beyond(measures, corner):
                return True
        return False

    def add(self, corner):
        self.corners = [old for old in self.corners if not is_beyond(old, corner)] + [corner]

    def clear(self):
        self.corners = []


cdef bint is_beyond(measures, corner) except -1:
    cdef Py_ssize_t k
    for k in range(min(len(measures), len(corner))):
        if not <double>measures[k] >= <double>corner[k]:
            return False
    return True
