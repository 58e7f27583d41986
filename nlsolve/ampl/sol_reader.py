"""Reads any solver's .sol file, text or binary."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nlsolve.ampl.header import Header
from nlsolve.ampl.sol import Sol
from nlsolve.errors import ModelError
from nlsolve.support.decoding import plain_bytes, read_bytes

_BINARY = struct.pack("=i", 6) + b"binary"
UNKNOWN_CODE = -1


def read_sol(path: Path, header: Header, *, values_needed: bool = True) -> Sol:
    """The message, the code and the values, which must fit the model. Suffixes are skipped."""
    return parse_sol(read_bytes(path), path, header, values_needed=values_needed)


def parse_sol(data: bytes, path: object, header: Header, *, values_needed: bool = True) -> Sol:
    """`path` is what to call it in an error."""
    try:
        data = plain_bytes(data)
        sol = (_binary if data.startswith(_BINARY) else _text)(data, header)
    except (StopIteration, struct.error):
        raise ModelError(f"{path} ends too early, or is not a .sol file") from None
    except (ModelError, ValueError) as error:
        raise ModelError(f"{path} is not a .sol file for this model: {error}") from None
    sizes = (header.variables,) if values_needed else (0, header.variables)
    if len(sol.primals) not in sizes or len(sol.duals) not in (0, header.constraints):
        raise ModelError(f"{path} has no values, or not as many as the model needs")
    return sol


def _check_sizes(sizes: list[int], header: Header) -> None:
    m, duals, n, primals = sizes
    if (m, n) != (header.constraints, header.variables) or not (
        0 <= duals <= m and 0 <= primals <= n
    ):
        raise ValueError(
            f"it has {n} variables and {m} constraints, "
            f"the model {header.variables} and {header.constraints}"
        )


def _text(data: bytes, header: Header) -> Sol:
    lines = iter(data.decode(errors="replace").splitlines())
    message = list(iter(lines.__next__, ""))
    rest = [line.strip() for line in lines if line.strip()]
    rest = rest[rest.index("Options") :] if "Options" in rest[:50] else rest
    values: Iterator[str] = iter(rest)
    sizes = [header.constraints] * 2 + [header.variables] * 2
    if rest[:1] == ["Options"]:
        next(values)
        count = int(next(values))
        options = [int(next(values)) for _ in range(min(count, 2))]
        has_tolerance = options[1:] == [3]
        options += [int(next(values)) for _ in range(count - 2 - 2 * has_tolerance)]
        sizes = [int(next(values)) for _ in range(4)]
        if has_tolerance:
            next(values)
    _check_sizes(sizes, header)
    duals, primals = [np.array([float(next(values)) for _ in range(k)]) for k in sizes[1::2]]
    words = next(values, f"objno 0 {UNKNOWN_CODE}").split()
    if len(words) != 3 or words[0] != "objno":
        raise ValueError(f"expected 'objno', found {' '.join(words)[:40]!r}")
    return Sol("\n".join(message).strip("\b\n "), int(words[2]), int(words[1]), primals, duals)


def _binary(data: bytes, header: Header) -> Sol:
    records = _records(data)
    next(records)
    message = b"\n".join(iter(records.__next__, b"")).decode(errors="replace")
    record = next(records)
    if record.startswith(b"Options"):
        _check_sizes(list(struct.unpack("=4i", record[-16:])), header)
        record = next(records)
    duals, primals = np.frombuffer(record).copy(), np.frombuffer(next(records)).copy()
    index, code = struct.unpack("=2i", next(records, struct.pack("=2i", 0, UNKNOWN_CODE)))
    return Sol(message.strip("\b\n "), code, index, primals, duals)


def _records(data: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(data):
        (size,) = struct.unpack_from("=i", data, at)
        content = data[at + 4 : at + 4 + max(size, 0)]
        at += 4 + len(content)
        if content.startswith(b"Options") and content[15:19] == struct.pack("=i", 3):
            at += 8  # vbtol, which the length leaves out
        if struct.unpack_from("=i", data, at) != (size,) or size < 0:
            raise ValueError(f"damaged record before byte {at}")
        at += 4
        yield content
