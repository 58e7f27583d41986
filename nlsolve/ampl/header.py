"""The ten text lines that begin every .nl file."""

import re
import sys
from typing import NamedTuple

from nlsolve.errors import ModelError
from nlsolve.support._buffers import MAX_ENTRIES

# For lines 2 to 10: how many counts each must have, and how many it may have.
_FIELDS = ((3, 6), (2, 6), (2, 2), (2, 3), (2, 4), (2, 5), (2, 2), (2, 2), (5, 5))
_BYTE_ORDERS = {0: sys.byteorder, 1: "little", 2: "big"}
_MAX_OPTIONS = 9


class Header(NamedTuple):
    format: str  # g for text; b, z or h for binary
    size: int  # in bytes
    swapped: bool  # binary, and not in this machine's byte order
    options: tuple[int, ...]  # AMPL's own, which the .sol file echoes
    bound_tolerance: float | None  # AMPL's vbtol, echoed too
    variables: int
    constraints: int
    objectives: int
    logicals: int
    functions: int
    wants_suffixes: bool  # and the result code, in the .sol file
    nonlinear_constraints: int  # they come first
    nonlinear_variables: int  # they come first
    integer_variables: int
    integer_runs: tuple[tuple[int, int], ...]  # the first and the end of each; see `_integer_runs`
    jacobian_nonzeros: int
    gradient_nonzeros: int
    defined_variables: int

    @property
    def binary(self) -> bool:
        return self.format != "g"


def read_header(data: bytes) -> Header:
    """Parse the header, and check its counts before anything is allocated for them."""
    if not data:
        raise ModelError("line 1: the file is empty")
    if not re.match(rb"(?i)[gbzh][\d\s]", data):
        raise ModelError(f"line 1: {_what_it_is(data)}")
    lines, size = _split_lines(data)
    file_format = data[:1].decode().lower()
    options, bound_tolerance = _ampl_options(lines[0][1:].split())
    sizes, curved, _, nonlinear, flags, discrete, nonzeros, _, defined = (
        _counts(line, number, *fields)
        for number, (line, fields) in enumerate(zip(lines[1:], _FIELDS, strict=True), start=2)
    )
    if file_format != "g" and flags[2] not in _BYTE_ORDERS:
        raise ModelError(f"line 6: unknown kind of binary arithmetic {flags[2]}")
    # Each item takes at least a byte of the body.
    for number, count, noun in (
        (2, sizes[0], "variables"),
        (2, sizes[1], "constraints"),
        (2, sizes[2], "objectives"),
        (2, sizes[5], "logical constraints"),
        (6, flags[1], "imported functions"),
        (8, sum(nonzeros), "nonzeros"),
        (10, sum(defined), "defined variables"),
    ):
        if count > MAX_ENTRIES:
            raise ModelError(f"line {number}: {count} {noun} are over the limit of {MAX_ENTRIES}")
        if count > len(data) - size:
            raise ModelError(f"line {number}: the file ends too early to hold {count} {noun}")
    return Header(
        format=file_format,
        size=size,
        swapped=file_format != "g" and _BYTE_ORDERS[flags[2]] != sys.byteorder,
        options=options,
        bound_tolerance=bound_tolerance,
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        logicals=sizes[5],
        functions=flags[1],
        wants_suffixes=bool(flags[3] & 1),
        nonlinear_constraints=curved[0],
        nonlinear_variables=min(max(nonlinear), sizes[0]),
        integer_variables=sum(discrete),
        integer_runs=_integer_runs(sizes[0], nonlinear, discrete),
        jacobian_nonzeros=nonzeros[0],
        gradient_nonzeros=nonzeros[1],
        defined_variables=sum(defined),
    )


def _integer_runs(n: int, nonlinear: list[int], discrete: list[int]) -> tuple[tuple[int, int], ...]:
    """Integers end each of the three groups of nonlinear variables. Then binaries, then others."""
    (in_rows, in_objectives, in_both), (binary, general, *curved) = nonlinear, discrete
    ends = in_both, in_rows, max(in_rows, in_objectives), n - general, n
    runs, taken = [], 0
    for end, count in zip(ends, (*curved, binary, general), strict=True):
        if count and not taken <= end - count <= n - count:
            raise ModelError("line 7: the integer variables do not fit among the variables")
        runs.append((end - count, end) if count else (0, 0))
        taken = end if count else taken
    return tuple(runs)


def _what_it_is(data: bytes) -> str:
    head = data[:65536]
    if head[4:10] == b"binary" or re.search(rb"(?m)^(Options\r?\n\d|objno \d)", head):
        return (
            "this is an answer (.sol), not a model. Name the .nl file, and test the answer with "
            "'nlsolve check MODEL FILE', or start from it with --start FILE"
        )
    is_mps = re.search(rb"(?m)^ROWS\s+[NELG]\s", head)
    is_lp = re.search(rb"(?im)^(min|max)(imi[sz]e|imum)?\s", head) and b";" not in head
    if is_mps or is_lp:
        return (
            f"this is a model in {'MPS' if is_mps else 'LP'} format, and nlsolve reads only .nl "
            "files. Have the modelling tool write one, or give this file to a solver such as HiGHS"
        )
    if re.search(rb"(?m)^\s*(var|param|set|minimize|maximize|subject to|s\.t\.)\s", head):
        return (
            "this is AMPL model text (.mod), not an .nl file. "
            "Have AMPL translate it: 'model NAME.mod; write gNAME;'"
        )
    return "this is not an .nl file, which starts like 'g3 1 1 0'"


def _split_lines(data: bytes) -> tuple[list[bytes], int]:
    """The header's lines without their comments, and the offset that follows them."""
    lines, start = [], 0
    for number in range(1, len(_FIELDS) + 2):
        end = data.find(b"\n", start)
        if end < 0:
            raise ModelError(f"line {number}: the file ends too early, inside its header")
        lines.append(data[start:end].partition(b"#")[0])
        start = end + 1
    return lines, start


def _ampl_options(words: list[bytes]) -> tuple[tuple[int, ...], float | None]:
    count, *rest = words or [b"0"]
    try:
        options = tuple(int(word) for word in rest[: int(count)])
        has_tolerance = options[1:2] == (3,)
        tolerance = float([*rest, b"0"][len(options)]) if has_tolerance else None
    except ValueError:
        raise ModelError("line 1: expected integers after the format letter") from None
    if not len(options) == int(count) <= _MAX_OPTIONS or any(abs(o) >= 2**31 for o in options):
        raise ModelError(f"line 1: expected a count up to {_MAX_OPTIONS}, then that many integers")
    return options, tolerance


def _counts(line: bytes, number: int, least: int, most: int) -> list[int]:
    """The counts on one line, with zeros for the optional ones left out."""
    words = line.split()[:most]
    if len(words) < least or not all(word.isdigit() and len(word) < 20 for word in words):
        found = line.strip()[:60].decode("latin-1")
        raise ModelError(f"line {number}: expected at least {least} counts, found {found!a}")
    return [int(word) for word in words] + [0] * (most - len(words))
