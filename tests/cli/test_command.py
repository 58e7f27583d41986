"""The installed command, as a user or a script meets it."""

import os
import re
import socket
import subprocess
import sys

import pytest
from helpers.nl_writer import Nl, variables
from helpers.shorthands import EXECUTABLE, hs071, read_text_sol, run

X, Y = variables(2)


@pytest.fixture
def folder(tmp_path):
    hs071().write(tmp_path / "m.nl")
    return tmp_path


@pytest.mark.parametrize("stub", ["m", "m.nl"])
@pytest.mark.emulated
def test_a_solve_writes_the_solution_beside_the_model(folder, stub):
    done = run(stub, "filter=kkt", cwd=folder)
    sol = read_text_sol(folder / "m.sol")
    assert (done.returncode, done.stderr, sol.code) == (0, "", 0)
    assert sol.message[1].endswith(": Optimal Solution Found")
    assert sol.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-6)
    assert sol.duals == pytest.approx([0.55229366, -0.16146856], abs=1e-6)
    assert sorted(os.listdir(folder)) == ["m.nl", "m.sol"]


@pytest.mark.emulated
def test_the_log_has_ipopts_layout(folder):
    lines = run("m", "method=ipopt", cwd=folder).stdout.splitlines()
    for line in [  # from Ipopt 3.14.19
        "Number of nonzeros in Lagrangian Hessian.............:       10",
        "                variables with lower and upper bounds:        4",
        "        inequality constraints with only lower bounds:        1",
        "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls",
        "   0  1.6109693e+01 1.12e+01 5.28e-01  -1.0 0.00e+00    -  0.00e+00 0.00e+00   0",
        "   1  1.6982239e+01 7.30e-01 1.02e+01  -1.0 6.11e-01    -  7.19e-02 1.00e+00f  1",
        "Number of Iterations....: 8",
        "EXIT: Optimal Solution Found.",
    ]:
        assert line in lines
    assert sum(line.strip()[:1].isdigit() for line in lines) == 9


@pytest.mark.parametrize(("options", "name"), [([], "kkt"), (["filter=classic"], "classic")])
def test_the_log_names_the_filter(folder, options, name):
    assert f"\nFilter: {name}" in run("m", *options, cwd=folder).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs packet sockets")
def test_the_log_is_flushed_row_by_row(folder):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    # A packet socket keeps each write apart, however late it is read.
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with ours:
        with theirs:
            subprocess.run([EXECUTABLE, "m"], cwd=folder, stdout=theirs, env=env, check=True)
        writes = list(iter(lambda: ours.recv(1 << 16), b""))
    rows = [len(re.findall(rb"^ +\d+ ", write, re.MULTILINE)) for write in writes]
    assert max(rows) == 1
    assert sum(rows) == 1 + int(re.search(rb"Iterations\.+: (\d+)", b"".join(writes))[1])


@pytest.mark.parametrize(("flags", "exit_code"), [([], 1), (["-AMPL"], 0)])
def test_exit_code_when_not_solved(folder, flags, exit_code):
    done = run("m", *flags, "max_iter=2", cwd=folder)
    assert (done.returncode, read_text_sol(folder / "m.sol").code) == (exit_code, 400)


def words_for_a_missing_file():
    with pytest.raises(FileNotFoundError) as caught:
        os.stat("missing.nl")
    return caught.value.strerror


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], f"cannot read missing.nl: {words_for_a_missing_file()}"),
        (["m", "filtre=kkt"], "unknown option 'filtre'. Did you mean filter?"),
        (["m", "-AMPL", "filter=ktt"], "Did you mean kkt?"),
        (["m", "tol=-1"], "tol must be a number > 0, not '-1'"),
        (["m", "tol=nan"], "tol must be a number > 0"),
        (["m", "max_iter=1e3"], "max_iter must be an integer >= 0"),
        (["m", "objno=2"], "the model has 1 objective"),
        (["m", "--frobnicate"], "unknown flag '--frobnicate'"),
        (["\x1b[2Jname"], r"cannot read \x1b[2Jname.nl"),
    ],
)
def test_bad_usage(folder, arguments, message):
    done = run(*arguments, cwd=folder)
    assert done.returncode == 2
    assert message in done.stderr
    assert done.stderr.count("\n") == 1
    assert not (folder / "m.sol").exists()


@pytest.mark.emulated
def test_a_truncated_model(folder):
    lines = (folder / "m.nl").read_bytes().splitlines(keepends=True)
    (folder / "m.nl").write_bytes(b"".join(lines[:20]))
    done = run("m", "-AMPL", cwd=folder)
    assert (done.returncode, done.stderr) == (
        2,
        "nlsolve: m.nl, line 21: the file ends too early\n",
    )


def test_a_destination_that_cannot_be_written(folder):
    (folder / "m.sol").mkdir()
    done = run("m", "-AMPL", cwd=folder)
    assert done.returncode == 2
    assert "cannot write m.sol" in done.stderr
    assert sorted(os.listdir(folder)) == ["m.nl", "m.sol"]


def test_the_chosen_objective_is_named_in_the_solution(tmp_path):
    Nl([0], (X - 1) ** 2, more_objectives=[(-((X - 2) ** 2), True)]).write(tmp_path / "m.nl")
    run("m", "objno=2", cwd=tmp_path)
    sol = read_text_sol(tmp_path / "m.sol")
    assert (sol.index, sol.x[0]) == (1, pytest.approx(2))


def test_an_option_without_effect_gets_a_notice(folder):
    done = run("m", "filter=classic", "kkt_step=single", cwd=folder)
    assert "Notice: kkt_step has no effect: it needs filter=kkt." in done.stdout


def test_help(tmp_path):
    done = run("--help", cwd=tmp_path)
    assert done.returncode == 0
    assert "MODEL[.nl]" in done.stdout
    assert run(cwd=tmp_path).returncode == 2


def test_preload_runs_its_command_with_or_without_fork(folder):
    done = run("preload", "--", EXECUTABLE, "m", "max_iter=2", cwd=folder)
    assert (done.returncode, done.stderr, read_text_sol(folder / "m.sol").code) == (1, "", 400)


@pytest.mark.parametrize("words", [["--help"], ["options"], ["info", "m"], ["m", "wantsol=7"]])
def test_output_in_an_encoding_that_lacks_its_letters(folder, words):
    """A pipe on Windows has such an encoding."""
    (folder / "m.col").write_text("α\nβ\nγ\nδ\n", encoding="utf-8")
    done = run(*words, cwd=folder, env={"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    assert (done.returncode, done.stderr) == (0, "")


def imported(*arguments, cwd):
    command = ["-X", "importtime", "-m", "nlsolve_cli", *arguments]
    done = run(*command, cwd=cwd, executable=sys.executable)
    assert done.returncode == 0
    return set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))


def test_a_plain_solve_imports_only_what_it_needs(folder):
    assert imported("m", cwd=folder) & {"numpy", "typer", "rich", "scipy", "highspy"} == {"numpy"}
    assert "numpy" not in imported("-v", cwd=folder)


@pytest.mark.emulated
def test_a_long_solution_keeps_every_bit(tmp_path):
    values = [(-1) ** k * 1.1 ** (k % 800 - 400) / 3 for k in range(6000)]
    Nl(
        [None] * 6000,
        0,
        bounds=[(v, v) for v in values],
        linear_objective=dict(enumerate(map(abs, values))),
    ).write(tmp_path / "m.nl")
    run("m", cwd=tmp_path)
    sol = read_text_sol(tmp_path / "m.sol")
    assert sol.x.tolist() == values
    assert sol.suffixes["ipopt_zL_out"] == dict(enumerate(map(abs, values)))
