"""Windows has no process group to kill. A job object ends the programs that a process started."""

import ctypes
import sys

_EXTENDED_LIMITS, _KILL_ON_CLOSE = 9, 0x2000
_THIS_PROCESS = ctypes.c_void_p(-1)


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("transfers", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


def end_children_with_this_process() -> None:
    """The job's only handle is never closed by us, but by the system, however the process ends."""
    if sys.platform != "win32":  # in this form mypy understands it
        return
    kernel, limits = ctypes.WinDLL("kernel32"), _Limits(flags=_KILL_ON_CLOSE)
    kernel.CreateJobObjectW.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    kernel.SetInformationJobObject(
        job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)
    )
    kernel.AssignProcessToJobObject(job, _THIS_PROCESS)
