"""Makes a process ready for a solve, as fast as can be, where it does nothing else."""

import gc
import os
import sys
from _thread import allocate_lock, start_new_thread
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# NumPy spends an eighth of its import on the docstrings of its compiled functions.
_DOCSTRINGS = ("numpy._core._add_newdocs", "numpy._core._add_newdocs_scalars")
# Minimise x + y + z, with x·y ≥ 1, x − y + z = 1, and all in [0, 5].
_TINY = (
    "g3 1 1 0,3 2 1 0 1,1 0,0 0,2 0 0,0 0 0 1,0 0 0 0 0,5 3,0 0,0 0 0 0 0,C0,o2,v0,v1,C1,n0,O0 0,"
    "n0,x2,0 2,1 3,r,2 1,4 1,b,0 0 5,0 0 5,0 0 5,k2,2,4,J0 2,0 0,1 0,J1 3,0 1,1 -1,2 1,G0 3,0 1,"
    "1 1,2 1,"
)


def import_reader() -> None:
    # Importing makes many objects and no garbage. Frozen, they are not searched at the exit either.
    gc.disable()
    from nlsolve.support._processor import keep_freed_memory

    keep_freed_memory()
    for name in _DOCSTRINGS if "numpy" not in sys.modules else ():
        sys.modules[name] = type(sys)(name)
    from . import solve  # noqa: F401


def import_solver() -> None:
    from . import answering  # noqa: F401

    gc.freeze()
    gc.enable()


@contextmanager
def importing_solver(*, meanwhile: bool) -> Iterator[None]:
    """Afterwards, or on another thread meanwhile: reading a model seldom needs the interpreter."""
    done = allocate_lock()

    def import_all() -> None:
        try:
            import orjson  # noqa: F401 (for a long .sol)

            import_solver()
        finally:
            done.release()

    if meanwhile and done.acquire():
        try:
            start_new_thread(import_all, ())
        except RuntimeError:  # the system allows no more threads
            done.release()
    try:
        yield
    finally:
        done.acquire()
    import_solver()


def rehearse(run: Callable[[str], int]) -> None:
    """Solve a tiny model in the current folder.

    A fork then has its own copy of the pages that any solve writes to.
    """
    if not os.path.exists("tiny.nl"):
        with open("tiny.nl", "w") as file:
            file.write(_TINY.replace(",", "\n"))
    sys.argv = ["nlsolve", "tiny.nl", "-AMPL"]
    run("nlsolve")
