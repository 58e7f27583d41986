"""How many threads the linear algebra may use."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from nlsolve.support.cores import cores

_MOST_BY_DEFAULT = 8  # a tree of fronts seldom has work for more


def thread_count(threads: int) -> int:
    """The option's value, with 0 as the number of cores."""
    return threads or min(cores(), _MOST_BY_DEFAULT)


def one_blas_thread() -> AbstractContextManager[object]:
    limit: AbstractContextManager[object] = _controller().limit(limits=1)
    return limit


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
