"""The test suite itself, as a background job runs it."""

import shutil
import signal
import sys

import pytest
from helpers.shorthands import ROOT, run

TESTS = """
import signal, subprocess, sys

def test_children_can_be_interrupted():
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler

def test_waits_for_ever():
    with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(999)"]) as child:
        child.wait()
"""


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs SIGALRM")
def test_a_test_that_hangs_fails_and_sigint_is_restored(tmp_path):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_inner.py").write_text(TESTS)
    done = run(
        *("-m", "pytest", "-q"),
        cwd=tmp_path,
        env={"NLSOLVE_TEST_SECONDS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        executable=sys.executable,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    assert "still running after 1 s" in done.stdout
    assert "1 failed, 1 passed" in done.stdout
