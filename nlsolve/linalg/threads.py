"""Sets how many threads BLAS uses, for as long as a factorisation lasts."""

import os
from contextlib import AbstractContextManager
from functools import cache
from typing import Any


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController  # small models do without it

    return ThreadpoolController().select(user_api="blas")


def thread_count(threads: int) -> int:
    """The option's value, with 0 as the number of cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return threads or cores or 1


def blas_threads(threads: int) -> AbstractContextManager[object]:
    limit: AbstractContextManager[object] = _controller().limit(limits=thread_count(threads))
    return limit
