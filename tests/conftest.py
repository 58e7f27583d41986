"""No test waits without a limit, however the run was started."""

import faulthandler
import os
import signal
import sys
from contextlib import suppress

import psutil
import pytest

SECONDS = float(os.environ.get("NLSOLVE_TEST_SECONDS", "300"))


def pytest_configure(config):
    # A shell starts a background job with SIGINT ignored, and our children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    config.terminal = os.dup(sys.__stderr__.fileno())


@pytest.fixture(scope="session")
def links(tmp_path_factory):
    """A folder that `nlsolve link` has filled."""
    from helpers.shorthands import run  # a copy of this file is also run without the helpers

    folder = tmp_path_factory.mktemp("links")
    assert run("link", ".", cwd=folder).returncode == 0
    return folder


def give_up(number, frame):
    """The test's processes are ended first, as it would wait for them again on its way out."""
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
    pytest.fail(f"still running after {SECONDS:g} s")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    has_alarm = hasattr(signal, "SIGALRM")
    if has_alarm:
        signal.signal(signal.SIGALRM, give_up)
        signal.setitimer(signal.ITIMER_REAL, SECONDS, max(SECONDS, 30))
    # For a loop in compiled code, which no handler interrupts.
    faulthandler.dump_traceback_later(3 * max(SECONDS, 30), exit=True, file=item.config.terminal)
    try:
        return (yield)
    finally:
        faulthandler.cancel_dump_traceback_later()
        if has_alarm:
            signal.setitimer(signal.ITIMER_REAL, 0)
