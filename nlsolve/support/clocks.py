"""The processor time of one solve."""

import sys
from time import process_time, thread_time


class CpuClock:
    """The whole process's seconds; but while Python runs other threads, only this thread's."""

    def __init__(self) -> None:
        self._seconds, self._last = 0.0, (process_time(), thread_time())
        self._was_alone = _is_alone()

    def seconds(self) -> float:
        (process, thread), self._last = self._last, (process_time(), thread_time())
        was_alone, self._was_alone = self._was_alone, _is_alone()
        alone = was_alone and self._was_alone
        self._seconds += self._last[0] - process if alone else self._last[1] - thread
        return self._seconds


def _is_alone() -> bool:
    threading = sys.modules.get("threading")  # which is slow to import
    return threading is None or threading.active_count() == 1
