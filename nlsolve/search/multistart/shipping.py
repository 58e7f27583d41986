"""Gets a Request to the workers: as it is to those that are forked, and pickled to the others."""

import importlib.util
import io
import pickle
import threading
from functools import partial
from typing import Any

from nlsolve.ampl.problem import NlProblem
from nlsolve.local.solve import Request
from nlsolve.options.table import Options
from nlsolve.search.multistart.further_start import Finish, Task, run_start
from nlsolve.support.workers.launch import CAN_FORK
from nlsolve.support.workers.serving import Work, WorkersFailed


def for_local_workers(job: Request) -> Work | bytes:
    """Forking is at once, and takes any problem. But it copies locks that other threads hold."""
    has_own_threads = job.options.linear_solver != Options.linear_solver
    may_fork = CAN_FORK and not has_own_threads
    if not may_fork or threading.active_count() > 1:
        try:
            return pack(job)
        except WorkersFailed:
            if not may_fork:
                raise
    return partial(_work, job)


def pack(job: Request) -> bytes:
    """With cloudpickle, if it is installed, the problem may hold lambdas."""
    base: Any = pickle.Pickler
    if can_pack_code := importlib.util.find_spec("cloudpickle") is not None:
        base = importlib.import_module("cloudpickle").Pickler

    class Packer(base):  # type: ignore[misc]
        def reducer_override(self, item: object) -> Any:
            if isinstance(item, NlProblem):
                return _taken_apart(item)
            if can_pack_code:
                return super().reducer_override(item)
            if getattr(item, "__module__", None) == "__main__":  # pickle would send just a name
                raise pickle.PicklingError("it has code from the main script")
            return NotImplemented

    parcel = io.BytesIO()
    try:
        Packer(parcel, pickle.HIGHEST_PROTOCOL).dump(partial(_work, job))
    except Exception as error:  # an object's own methods for pickling may raise anything
        advice = "" if can_pack_code else "; cloudpickle may help, if you install it"
        raise WorkersFailed(
            f"the problem cannot be sent to another process ({error}){advice}"
        ) from None
    return parcel.getvalue()


def _work(job: Request, task: Task, send: object) -> Finish:
    return run_start(job, task)


def _taken_apart(problem: NlProblem) -> tuple[object, ...]:
    """The tape travels, so a worker neither reads the model nor needs its files."""
    if problem.uses_asl:
        raise pickle.PicklingError("the AMPL Solver Library holds it")
    # The function that finds the names may hold a whole Pyomo model.
    state = vars(problem) | {"names_and_notices": problem.names_and_notices, "_names": None}
    return object.__new__, (type(problem),), state
