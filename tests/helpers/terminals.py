"""The command as it runs for a person, on a terminal."""

import os
import subprocess
from contextlib import suppress

import pytest
from helpers.shorthands import EXECUTABLE

needs_terminal = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


def on_a_terminal(*arguments, cwd, env):
    """The exit code, and what was shown."""
    ours, theirs = os.openpty()
    with subprocess.Popen([EXECUTABLE, *arguments], cwd=cwd, env=env, stdout=theirs) as process:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):  # Linux's end of file
            while block := terminal.read(4096):
                shown += block
    return process.returncode, shown
