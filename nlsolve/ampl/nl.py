"""Reads .nl files."""

from nlsolve.ampl._segments import read_segments
from nlsolve.ampl.header import read_header
from nlsolve.ampl.model import Model
from nlsolve.errors import ModelError
from nlsolve.support.decoding import plain_bytes


def parse_nl(data: bytes, source: object = None) -> Model:
    """The model in the bytes of an .nl file. A ModelError gives the line or byte at fault."""
    try:
        data = plain_bytes(data)
        if data[:1] in b"gG" and b"\n" not in data:
            data = data.replace(b"\r", b"\n")
        return read_segments(data, read_header(data))
    except ModelError as error:
        raise ModelError(f"{source}, {error}" if source else str(error)) from None
