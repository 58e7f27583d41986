"""Work for the tests of the pools. A fresh process imports this, so it imports little."""

import subprocess
import sys
import time

from nlsolve.support.workers.worker import WorkerLost


def call(task, send):
    """A task is a function, and its answer is what that returns."""
    return task()


def count(task, send):
    for number in range(task):
        send(number)
    return "done"


def hang(path):
    """Starts a program, writes its pid, and never ends."""
    program = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(999)"])
    path.write_text(str(program.pid))
    time.sleep(999)


def impatient(worker, task):
    worker.send(task)
    try:
        return worker.receive(0.1)
    except WorkerLost:
        return worker.timed_out
