"""The clock of Windows ticks 64 times a second, and Dask waits for ever on Wine's finer one."""

import time

_precise = time.time


def _in_ticks() -> float:
    return int(64 * _precise()) / 64


time.time = _in_ticks
