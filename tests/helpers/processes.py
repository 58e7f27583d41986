"""Waiting for other processes, and interrupting them."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

IS_WINDOWS = sys.platform == "win32"
# For Popen: the process gets a console or a session of its own, which Ctrl-C does not leave.
APART = (
    {"creationflags": subprocess.CREATE_NO_WINDOW} if IS_WINDOWS else {"start_new_session": True}
)
needs_signals = pytest.mark.skipif(IS_WINDOWS, reason="Windows has no SIGTERM that can be caught")

_CTRL_C = """
import ctypes, sys
kernel = ctypes.WinDLL("kernel32")
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
assert kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(process):
    """As a terminal does: it reaches all that the process, which runs APART, has started."""
    if IS_WINDOWS:  # only a process of the same console can send it
        subprocess.run([sys.executable, "-c", _CTRL_C, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def workers_of(process):
    """On Windows a launcher starts each Python, and the command's own child may be its console."""
    command = psutil.Process(process.pid)
    last = [member for member in command.children(recursive=True) if not member.children()]
    return [member for member in last if not (IS_WINDOWS and member.ppid() == command.pid)]


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def is_gone(pid):
    try:
        process = psutil.Process(int(pid))
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True
