"""Runs HiGHS on a thread of its own, so that the caller can heed its limits and Ctrl-C.

Python handles signals only on the main thread, so none is lost in one of HiGHS's callbacks.
"""

import atexit
import os
from _thread import LockType, allocate_lock, stack_size, start_new_thread
from collections.abc import Callable

POLL = 0.01  # seconds between looks at the limits
_PATIENCE = 0.1  # seconds for which a thread that is told to stop is waited for
_STACK = 255 << 20  # bytes, which are only reserved: HiGHS recurses as deep as a model is long
_stopping: set[LockType] = set()  # each is held by a thread that was not waited for


class HighsThread:
    def __init__(self, run: Callable[[], object]) -> None:
        running = self._running = allocate_lock()

        def target() -> None:
            try:
                run()
            finally:
                _stopping.discard(running)
                running.release()

        running.acquire()
        usual = stack_size(_STACK)
        try:
            start_new_thread(target, ())
        except RuntimeError:  # the address space is limited
            stack_size(usual)
            start_new_thread(target, ())
        finally:
            stack_size(usual)

    def has_ended(self, seconds: float = POLL) -> bool:
        if ended := self._running.acquire(timeout=seconds):
            self._running.release()
        return ended

    def leave(self) -> bool:
        """After HiGHS has been told to stop, which in places it notices only late. Has it?"""
        if not (ended := self.has_ended(_PATIENCE)):
            _stopping.add(self._running)
        return ended


@atexit.register
def join_stopped_threads() -> None:
    """A thread of HiGHS that outlived the interpreter would crash it."""
    for running in list(_stopping):
        running.acquire()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_stopping.clear)
