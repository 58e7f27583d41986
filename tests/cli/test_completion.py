"""The scripts of `nlsolve completion`, each in its own shell."""

import shutil
import subprocess

import pytest
from helpers.shorthands import run

# Each prints what the shell offers for the line in $1. zsh's builtins need a terminal, so three
# of them are replaced.
_DRIVERS = {
    "bash": """source ./script; COMP_LINE=$1; COMP_POINT=${#1}; COMP_WORDBREAKS=' '
        _nlsolve; printf '%s\\n' "${COMPREPLY[@]}" """,
    "zsh": """compdef() { }; _files() { }; source ./script
        compset() { [[ $PREFIX == *=* ]] && IPREFIX=${PREFIX%%=*}= PREFIX=${PREFIX#*=} }
        compadd() { [[ $1 == -a ]] && set -- -- ${(P)2}
            for w in ${@[${@[(i)--]}+1,-1]}; [[ $w == $PREFIX* ]] && print -r -- $IPREFIX$w; : }
        words=("${(@s: :)1}"); CURRENT=$#words; PREFIX=$words[-1]; _nlsolve""",
    "fish": "source script; complete -C $argv[1]",
}
_OFFERS = {
    "nlsolve ex": ["explain"],
    "nlsolve m.nl --st": ["--start"],
    "nlsolve m.nl max_wa": ["max_wall_time="],
    "nlsolve m.nl filter=kk": ["filter=kkt", "filter=kkt3"],
    "nlsolve explain m.nl presolve=n": ["presolve=no"],
    "nlsolve explain m.nl --pro": ["--protect"],
    "nlsolve profile runs.csv --metric it": ["iterations"],
    "nlsolve completion z": ["zsh"],
}


@pytest.mark.parametrize("shell", _DRIVERS)
def test_commands_flags_options_and_values(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    (tmp_path / "script").write_text(run("completion", shell, cwd=tmp_path).stdout)
    for line, expected in _OFFERS.items():
        command = [shell, "-c", _DRIVERS[shell], *[shell] * (shell != "fish"), line]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.stdout.split(), done.stderr) == (expected, ""), line
