"""Reads .nl files."""

from pathlib import Path

from nlsolve.ampl._segments import read_segments
from nlsolve.ampl.header import read_header
from nlsolve.ampl.model import Model
from nlsolve.errors import ModelError


def parse_nl(data: bytes) -> Model:
    """The model in the bytes of an .nl file. A ModelError gives the line or byte at fault."""
    return read_segments(data, read_header(data))


def read_nl(path: Path) -> Model:
    try:
        return parse_nl(path.read_bytes())
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from None
    except ModelError as error:
        raise ModelError(f"{path}, {error}") from None
