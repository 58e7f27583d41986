from nlsolve.ampl.header import Header
from nlsolve.ampl.model import Model

def read_segments(data: bytes, header: Header) -> Model: ...
