"""The manual's shell examples run as they stand, and print what it shows."""

import os
import re
import shutil
import subprocess

import pytest
from helpers.shorthands import EXECUTABLE, ROOT, SAMPLES

_BLOCK = re.compile(r"^```(sh|console|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def in_bash(script, folder):
    path = f"{EXECUTABLE.parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize("page", ["tutorial", "usage", "bench", "infeasibility", "troubleshooting"])
def test_the_examples_of_a_page(page, tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "samples", ignore=shutil.ignore_patterns("*.sol"))
    blocks = _BLOCK.findall((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8"))
    assert blocks
    for kind, text in blocks:
        if kind == "python" and page == "tutorial":
            (tmp_path / "box.py").write_text(text)
            assert in_bash("python box.py", tmp_path).stdout.startswith("optimal 2.236")
        if kind == "sh" and "tcp://" not in text:  # the tests of a cluster start their own
            done = in_bash(text, tmp_path)
            assert done.returncode == 0, text + done.stderr
        for example in re.split(r"(?m)^\$ ", text)[1:] if kind == "console" else ():
            command, _, shown = example.partition("\n")
            pattern = ".*".join(map(re.escape, shown.split("...")))
            output = in_bash(command, tmp_path).stdout
            assert re.search(pattern.replace(".*\\\n", ".*"), output, re.DOTALL), command + output
