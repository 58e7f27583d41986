# cython: boundscheck=False, wraparound=False, auto_pickle=False
"""The tokens of an .nl file's body, from text or from binary in either byte order.

Text is scanned without bounds checks: `bytes` end in a NUL, which stops every loop here. Only what
is rare takes the GIL, so that the command can import the solver while it reads.
"""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport isnan
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memchr, memcpy

from nlsolve.errors import ModelError


cdef extern from "Python.h":
    # Correctly rounded and, unlike strtod, the same in every locale.
    double PyOS_string_to_double(const char* text, char** end, void* overflow) except? -1


cdef enum:
    MOST_DIGITS = 19  # that 64 bits can hold
    MOST_POWER = 27  # of ten, that they hold exactly

cdef double[23] POWERS_OF_TEN
cdef long double[MOST_POWER + 1] LONG_POWERS_OF_TEN
cdef int power
for power in range(MOST_POWER + 1):
    LONG_POWERS_OF_TEN[power] = 10 * LONG_POWERS_OF_TEN[power - 1] if power else 1
    if power < 23:
        POWERS_OF_TEN[power] = <double>LONG_POWERS_OF_TEN[power]


cdef inline bint is_blank(unsigned char byte) noexcept nogil:
    return byte in b" \t\r"


cdef inline bint is_digit(unsigned char byte) noexcept nogil:
    return c"0" <= byte <= c"9"


cdef inline bint ends_field(unsigned char byte) noexcept nogil:
    return byte in b" \t\r\n#\0"


@cython.cdivision(True)
cdef inline const unsigned char* short_decimal(
    const unsigned char* text, double* value
) noexcept nogil:
    """Where the number ends, or NULL unless one operation is sure to round it correctly."""
    cdef const unsigned char* first = text
    cdef uint64_t digits = 0
    cdef int length = 0, exponent = 0, written = 0, sign
    cdef bint after_point = False
    cdef long double exact
    while (is_digit(text[0]) or text[0] == c"." and not after_point) and text - first < 40:
        if text[0] == c".":
            after_point = True
        else:
            digits = 10 * digits + (text[0] - c"0")
            length, exponent = length + (length > 0 or text[0] != c"0"), exponent - after_point
        text += 1
    if text - first == after_point or length > MOST_DIGITS:
        return NULL
    if text[0] == c"e" and text[1] in b"+-" and is_digit(text[2]):
        sign, text = -1 if text[1] == c"-" else 1, text + 2
        while is_digit(text[0]) and written < 1000:
            written, text = 10 * written + (text[0] - c"0"), text + 1
        exponent += sign * written
    if not ends_field(text[0]) or not -MOST_POWER <= exponent <= 0:
        return NULL
    if exponent == 0 and length < 16:
        value[0] = <double><int64_t>digits
        return text
    if length < 16 and exponent > -23:  # both operands are exact
        value[0] = <double>digits / POWERS_OF_TEN[-exponent]
        return text
    # They are in a long double too, but rounding twice is wrong close to a tie.
    exact = <long double>digits / LONG_POWERS_OF_TEN[-exponent]
    value[0] = <double>(exact + exact * 3e-19)
    if exact + exact * 3e-19 == exact:  # some systems have no more digits, and ASL turns them off
        return NULL
    return text if value[0] == <double>(exact - exact * 3e-19) else NULL


@cython.final
cdef class Scanner:
    def __init__(self, bytes data not None, header):
        self.data = data
        self.text = data
        self.size = len(data)
        self.at = self.mark = header.size
        self.binary = header.binary
        self.swapped = header.swapped
        self.integer_width = 8 if header.format == "h" else 4
        self.opcode_width = 4 if header.format == "b" else 2

    cdef int fail(self, str message) except -1:
        """Raise a ModelError that points at the last token."""
        if self.binary:
            raise ModelError(f"byte {self.mark}: {message}")
        line = self.data.count(b"\n", 0, self.mark) + 1
        raise ModelError(f"line {line}: {message}")

    cdef int refuse(
        self, const char* message, const char* what="", long long number=0
    ) except -1 with gil:
        """The same, from a message with those fields. A `tag` is the number as a character."""
        tag = ascii(chr(number & 255))
        return self.fail(message.decode().format(what=what.decode(), number=number, tag=tag))

    cdef bint finished(self) noexcept nogil:
        """Is there no further segment?"""
        if not self.binary:
            while is_blank(self.text[self.at]) or self.text[self.at] == c"\n":
                self.at += 1
        self.mark = self.at
        return self.at >= self.size

    cdef int tag(self) except -1 nogil:
        """The byte that says what follows."""
        if self.finished():
            self.refuse("the file ends too early")
        self.at += 1
        return self.text[self.at - 1]

    cdef int end_line(self) except -1 nogil:
        cdef const unsigned char* newline
        if self.binary:
            return 0
        while is_blank(self.text[self.at]):
            self.at += 1
        if self.text[self.at] == c"#":
            newline = <const unsigned char*>memchr(self.text + self.at, c"\n", self.size - self.at)
            self.at = newline - self.text if newline else self.size
        self.mark = self.at
        if self.text[self.at] != c"\n":
            self._unexpected("the end of the line")
        self.at += 1
        return 0

    cdef int integer(self, int low, int high, const char* what) except? UNLIKELY nogil:
        """An integer from `low` to `high` inclusive."""
        cdef long long value = self._integer(self.integer_width, what)
        if value < low or value > high:
            self._out_of_range(what, value, low, high)
        return <int>value

    cdef int count(self, int low, const char* what) except? UNLIKELY nogil:
        """The number of items that follow, each of which takes at least a byte."""
        cdef int value = self.integer(low, INT_MAX // 2, what)
        if value > self.size - self.at:
            self.refuse("the file ends too early for {what} {number}", what, value)
        return value

    cdef int opcode(self) except -1 nogil:
        cdef long long value = self._integer(self.opcode_width, "operator")
        if value < 0 or value > 255:
            self.refuse("unknown operator {number}", "", value)
        return <int>value

    cdef double real(self) except? UNLIKELY nogil:
        cdef double value = self.real_or_nan()
        if isnan(value):
            self.refuse("expected a number, found NaN")
        return value

    cdef double real_or_nan(self) except? UNLIKELY nogil:
        cdef double value
        cdef const unsigned char* cursor
        if self.binary:
            self._raw(&value, 8)
            return value
        self._start_field("number")
        cdef bint negative = self.text[self.at] == c"-"
        cursor = short_decimal(self.text + self.at + negative, &value)
        if cursor == NULL:
            return self._any_decimal()
        self.at = cursor - self.text
        return -value if negative else value

    cdef double _any_decimal(self) except? UNLIKELY with gil:
        cdef double value
        cdef char* end
        try:
            value = PyOS_string_to_double(<const char*>self.text + self.at, &end, NULL)
        except ValueError:
            return self._unexpected("a number")
        if not ends_field(end[0]):
            self._unexpected("a number")
        self.at = <const unsigned char*>end - self.text
        return value

    cdef double whole_number(self, int width) except? UNLIKELY nogil:
        """A constant that binary files store as an integer of `width` bytes."""
        return <double>self._integer(width, "constant") if self.binary else self.real()

    cdef bytes name(self):
        cdef Py_ssize_t end
        if self.binary:
            return self.string()
        self._start_field("name")
        end = self.at
        while not ends_field(self.text[end]):
            end += 1
        return self._take(end - self.at)

    cdef bytes string(self):
        """A string that its length precedes."""
        cdef long long length = 0
        if self.binary:
            return self._take(self._integer(self.integer_width, "string length"))
        self.mark = self.at
        while is_digit(self.text[self.at]) and length <= self.size:
            length = 10 * length + (self.text[self.at] - c"0")
            self.at += 1
        if self.text[self.at] != c":":
            self._unexpected("a string such as 3:abc")
        self.at += 1
        return self._take(length)

    cdef bytes _take(self, Py_ssize_t length):
        if length < 0 or length > self.size - self.at:
            self.fail(f"the file ends too early for a string of length {length}")
        self.at += length
        return self.data[self.at - length:self.at]

    cdef int _raw(self, void* target, int width) except -1 nogil:
        cdef int i
        self.mark = self.at
        if width > self.size - self.at:
            self.refuse("the file ends too early")
        if self.swapped:
            for i in range(width):
                (<unsigned char*>target)[i] = self.text[self.at + width - 1 - i]
        else:
            memcpy(target, self.text + self.at, width)
        self.at += width
        return 0

    cdef inline long long _integer(self, int width, const char* what) except? UNLIKELY nogil:
        cdef int16_t narrow
        cdef int32_t plain
        cdef int64_t value = 0
        if self.binary:
            if width == 2:
                self._raw(&narrow, 2)
                return narrow
            if width == 4:
                self._raw(&plain, 4)
                return plain
            self._raw(&value, 8)
            return value
        self._start_field(what)
        cdef const unsigned char* first = self.text + self.at
        cdef bint negative = first[0] == c"-"
        first += first[0] in b"+-"
        cdef const unsigned char* cursor = first
        while is_digit(cursor[0]) and cursor - first < 18:
            value, cursor = 10 * value + (cursor[0] - c"0"), cursor + 1
        self.at = cursor - self.text
        if cursor == first or not ends_field(cursor[0]):
            self._unexpected("an integer ({})", what)
        return -value if negative else value

    cdef inline int _start_field(self, const char* what) except -1 nogil:
        while is_blank(self.text[self.at]):
            self.at += 1
        self.mark = self.at
        if self.text[self.at] in b"\n#":
            self.refuse("the {what} is missing", what)
        return 0

    cdef int _out_of_range(
        self, const char* what, long long value, int low, int high
    ) except -1 with gil:
        allowed = f"it must be from {low} to {high}" if low <= high else "the header has none"
        return self.fail(f"{what.decode()} {value} is out of range: {allowed}")

    cdef int _unexpected(self, const char* expected, const char* what="") except -1 with gil:
        if self.mark >= self.size:
            cut = "" if self.data.endswith(b"\n") else ": its last line has no newline"
            self.fail(f"the file ends too early{cut}")
        found = self.data[self.mark:self.mark + 40].split(b"\n")[0].strip()
        hint = "; numbers need a decimal point, not a comma" if b"," in found else ""
        wanted = expected.decode().format(what.decode())
        return self.fail(f"expected {wanted}, found {ascii(found.decode('latin-1'))}{hint}")
