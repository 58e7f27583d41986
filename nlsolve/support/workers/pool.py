"""What a pool offers, and the pool of this machine's processes."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeVar

from nlsolve.support.workers.serving import Work, WorkersFailed
from nlsolve.support.workers.worker import Worker, WorkerLost

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Driver = Callable[[Worker, Task], Answer]


class Pool(Protocol):
    """Any method may raise WorkersFailed."""

    def size(self) -> int:
        """How many tasks can run at once."""

    def submit(self, driver: Driver[Task, Answer], task: Task) -> Future[Answer]: ...

    def result(self, future: Future[Answer]) -> Answer:
        """Of a future that is done. Raises WorkerLost if the task may be tried again."""

    def close(self) -> None:
        """Ends the workers, and the tasks under way."""


class Crew:
    """Workers with one Work, which are started as they are needed. Any thread may use it."""

    def __init__(self, work: Work | bytes) -> None:
        self._work = work
        self._all: set[Worker] = set()
        self._idle: list[Worker] = []
        self._lock, self._dismissed = threading.Lock(), False

    def take(self) -> Worker:
        with self._lock:
            if self._dismissed:
                raise WorkerLost
            if any(worker.exit_code is not None for worker in self._idle):
                while self._idle:  # whatever killed one may be killing the others
                    self._all.remove(worker := self._idle.pop())
                    worker.stop()
            worker = self._idle.pop() if self._idle else Worker(self._work)
            self._all.add(worker)
            return worker

    def give_back(self, *workers: Worker) -> None:
        with self._lock:
            self._idle += workers

    def run(self, worker: Worker, driver: Driver[Task, Answer], task: Task) -> Answer:
        try:
            return driver(worker, task)
        finally:
            self.give_back(worker)

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
        for worker in self._all:
            worker.stop()


class LocalPool:
    """Each driver runs in a thread. The caller keeps no more than `size` of them under way."""

    def __init__(self, work: Work | bytes, size: int) -> None:
        self._size, self._crew, self._threads = size, Crew(work), ThreadPoolExecutor(size)
        if not isinstance(work, bytes):
            try:  # all at once, before there are threads to fork among
                self._crew.give_back(*[self._crew.take() for _ in range(size)])
            except WorkersFailed:
                self.close()
                raise

    def size(self) -> int:
        return self._size

    def submit(self, driver: Driver[Task, Answer], task: Task) -> Future[Answer]:
        return self._threads.submit(self._crew.run, self._crew.take(), driver, task)

    def result(self, future: Future[Answer]) -> Answer:
        return future.result()

    def close(self) -> None:
        self._crew.dismiss()
        self._threads.shutdown()
