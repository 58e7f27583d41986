"""Ctrl-C during a search of many solves."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial


@contextmanager
def on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """A signal that the host handles stops the search at once, and not only at the next row.

    Python's own handler would lose the best point, so it gets only a second Ctrl-C.
    """
    received: list[int] = []

    def handle(host: Callable[..., object], number: int, frame: object) -> None:
        stop()
        if received or host is not signal.default_int_handler:
            host(number, frame)
        received.append(number)

    in_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    hosts = {number: host for number, host in handlers.items() if in_main and callable(host)}
    try:
        for number, host in hosts.items():
            signal.signal(number, partial(handle, host))
        yield
    finally:
        for number, host in hosts.items():
            signal.signal(number, host)
