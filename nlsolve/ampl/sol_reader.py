"""Reads any solver's .sol file, text or binary."""

import struct
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from nlsolve.ampl.header import Header
from nlsolve.ampl.model import Entries, SuffixTarget
from nlsolve.ampl.sol import REAL, Sol, Suffix
from nlsolve.errors import ModelError
from nlsolve.support.decoding import plain_bytes, read_bytes

_BINARY = struct.pack("=i", 6) + b"binary"
_SUFFIX = struct.Struct("=8x4i")  # a mark, then the kind, the count and two lengths
UNKNOWN_CODE = -1


def read_sol(path: Path, header: Header, *, values_needed: bool = True) -> Sol:
    """The message, the code and the values, which must fit the model. Suffixes are skipped."""
    return parse_sol(read_bytes(path), path, header, values_needed=values_needed)


def parse_sol(
    data: bytes,
    path: object,
    header: Header,
    *,
    values_needed: bool = True,
    with_suffixes: bool = False,
) -> Sol:
    """`path` is what to call it in an error."""
    try:
        data = plain_bytes(data)
        sol, suffixes = (_binary if data.startswith(_BINARY) else _text)(data, header)
        if with_suffixes:
            sol = sol._replace(suffixes=tuple(_checked(suffix, header) for suffix in suffixes))
    except (StopIteration, struct.error):
        raise ModelError(f"{path} ends too early, or is not a .sol file") from None
    except _OtherModel as error:
        raise ModelError(f"{path} is the answer to another model: {error}") from None
    except (ModelError, ValueError) as error:
        raise ModelError(f"{path} is not a .sol file for this model: {error}") from None
    sizes = (header.variables,) if values_needed else (0, header.variables)
    if len(sol.primals) not in sizes or len(sol.duals) not in (0, header.constraints):
        raise ModelError(f"{path} has no values, or not as many as the model needs")
    return sol


class _OtherModel(Exception):
    pass


def _checked(suffix: Suffix, header: Header) -> Suffix:
    indices = suffix.entries.indices
    if (
        suffix.target is SuffixTarget.VARIABLE
        and ((indices < 0) | (indices >= header.variables)).any()
    ):
        raise ValueError(f"the suffix {suffix.name} is on a variable that the model lacks")
    return suffix


def _check_sizes(sizes: list[int], header: Header) -> None:
    m, duals, n, primals = sizes
    if (m, n) != (header.constraints, header.variables) or not (
        0 <= duals <= m and 0 <= primals <= n
    ):
        raise _OtherModel(
            f"it has {n} variables and {m} constraints, "
            f"the model {header.variables} and {header.constraints}"
        )


def _text(data: bytes, header: Header) -> tuple[Sol, Iterator[Suffix]]:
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
    sol = Sol("\n".join(message).strip("\b\n "), int(words[2]), int(words[1]), primals, duals)
    return sol, _text_suffixes(values)


def _text_suffixes(lines: Iterator[str]) -> Iterator[Suffix]:
    for heading in lines:
        if not heading.startswith("suffix "):
            raise ValueError(f"expected 'suffix', found {heading[:40]!r}")
        kind, count, _, _, table_lines = map(int, heading.split()[1:])
        name, *rest = [*islice(lines, 1 + max(table_lines + count, 0))] or [""]
        pairs = np.array([line.split() for line in rest[table_lines:]], float).reshape(-1, 2)
        if len(pairs) != count:
            raise ValueError(f"it ends inside the suffix {name}")
        entries = Entries(pairs[:, 0].astype(int), pairs[:, 1])
        yield Suffix(name, SuffixTarget(kind & 3), entries, bool(kind & REAL))


def _binary(data: bytes, header: Header) -> tuple[Sol, Iterator[Suffix]]:
    records = _records(data)
    next(records)
    message = b"\n".join(iter(records.__next__, b"")).decode(errors="replace")
    record = next(records)
    if record.startswith(b"Options"):
        _check_sizes(list(struct.unpack("=4i", record[-16:])), header)
        record = next(records)
    duals, primals = np.frombuffer(record).copy(), np.frombuffer(next(records)).copy()
    index, code = struct.unpack("=2i", next(records, struct.pack("=2i", 0, UNKNOWN_CODE)))
    return Sol(message.strip("\b\n "), code, index, primals, duals), map(_binary_suffix, records)


def _binary_suffix(record: bytes) -> Suffix:
    kind, count, name_size, table_size = _SUFFIX.unpack_from(record)
    name = record[_SUFFIX.size :][: name_size - 1].decode(errors="replace")
    layout = np.dtype([("index", "=i4"), ("value", "=f8" if kind & REAL else "=i4")])
    pairs = np.frombuffer(record, layout, count, _SUFFIX.size + name_size + table_size)
    entries = Entries(pairs["index"], pairs["value"].astype(float))
    return Suffix(name, SuffixTarget(kind & 3), entries, bool(kind & REAL))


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
