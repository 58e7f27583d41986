"""Standard streams, JSON, files as people save them, and the commands info and check."""

import gzip
import json
import os
import shutil
import subprocess

import pytest
from helpers.nl_writer import Nl, op, variables
from helpers.processes import APART, needs_signals, press_ctrl_c
from helpers.shorthands import EXECUTABLE, SAMPLES, hs071, read_text_sol, run
from helpers.terminals import needs_terminal, on_a_terminal

X, Y = variables(2)


@pytest.fixture
def folder(tmp_path):
    for extension in ("nl", "col", "row"):
        shutil.copy(SAMPLES / f"hs071.{extension}", tmp_path / f"m.{extension}")
    return tmp_path


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_from_standard_input_to_standard_output(tmp_path, pack):
    done = run("-", "--sol", "-", cwd=tmp_path, input=pack(hs071().to_bytes()), text=False)
    assert b"EXIT: Optimal" in done.stderr
    assert not list(tmp_path.iterdir())
    (tmp_path / "sol").write_bytes(done.stdout)
    assert read_text_sol(tmp_path / "sol").x[1] == pytest.approx(4.7429996)


@pytest.mark.emulated
def test_json(folder):
    done = run("m", "--json", "--sol", "elsewhere", cwd=folder)
    answer = strict(done.stdout)
    assert (answer["format_version"], answer["status"], answer["code"]) == (1, "optimal", 0)
    assert answer["objective"] == pytest.approx(17.0140173)
    assert answer["variables"]["x[2]"] == pytest.approx(4.7429996)
    assert answer["duals"]["product"] == pytest.approx(0.5522937)
    assert max(answer["residuals"].values()) < 1e-7
    assert answer["timings"]["total"] > 0
    assert f"Number of Iterations....: {answer['iterations']}\n" in done.stderr
    assert [(folder / name).exists() for name in ("elsewhere", "m.sol")] == [True, False]


def test_json_is_strict_for_nan_and_for_errors(tmp_path):
    Nl([0], op("log", -1 - X**2)).write(tmp_path / "m.nl")
    answer = strict(run("m", "--json", cwd=tmp_path).stdout)
    assert (answer["code"], answer["objective"]) == (550, None)
    assert answer["diagnosis"][0]["items"][0]["operator"] == "log"
    assert strict(run("absent", "--json", cwd=tmp_path).stdout)["status"] == "error"


def test_trace(folder):
    run("m", "method=paper", "--trace", "t", cwd=folder)
    rows = [strict(line) for line in (folder / "t").read_text().splitlines()]
    assert [row["iteration"] for row in rows] == list(range(len(rows)))
    assert [row["reason"] for row in rows[:2]] == ["start", "theta-decrease"]
    corner = (1 - 1e-5) * rows[0]["theta"], rows[0]["phi"] - 1e-8 * rows[0]["theta"]
    assert rows[1]["filter"] == [pytest.approx(corner)]


@needs_terminal
@pytest.mark.parametrize("arguments", [["m"], ["info", "m"]])
@pytest.mark.parametrize("no_color", ["", "1"])
def test_colour_only_on_a_terminal(folder, arguments, no_color):
    env = {"NO_COLOR": no_color, "TERM": "xterm"}
    code, shown = on_a_terminal(*arguments, cwd=folder, env=env)
    assert code == 0
    assert (b"\x1b[" in shown) == (not no_color)
    assert "\x1b" not in run(*arguments, cwd=folder, env=env).stdout


def test_a_closed_pipe_costs_neither_a_traceback_nor_the_answer(folder):
    reader, writer = os.pipe()
    os.close(reader)
    done = run("m", cwd=folder, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr, read_text_sol(folder / "m.sol").code) == (0, "", 0)


@pytest.mark.parametrize(
    "stop", [press_ctrl_c, pytest.param(subprocess.Popen.terminate, marks=needs_signals)]
)
def test_a_signal_writes_the_best_point_so_far(tmp_path, stop):
    """With μ falling so slowly the solve takes thousands of rows, more than the pipe holds."""
    shutil.copy(SAMPLES / "oscillator.nl", tmp_path / "m.nl")
    options = ["mu_linear_decrease_factor=0.9999"]
    slow = [*options, "mu_superlinear_decrease_power=1.00001", "barrier_tol_factor=1e-3"]
    command = [EXECUTABLE, "m", *slow]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, **APART) as child:
        next(line for line in child.stdout if line.startswith(b"   3"))
        stop(child)
        assert b"as requested by user" in child.stdout.read()
    sol = read_text_sol(tmp_path / "m.sol")
    assert (child.returncode, sol.code, len(sol.x)) == (1, 403, 3001)


@pytest.mark.parametrize("arguments", [["m", "-AMPL", "tol=x"], ["m"]])
def test_a_stale_solution_does_not_outlive_a_failure(tmp_path, arguments):
    (tmp_path / "m.nl").write_bytes(hs071().to_bytes()[:-20])
    (tmp_path / "m.sol").write_text("old")
    assert run(*arguments, cwd=tmp_path).returncode == 2
    assert not (tmp_path / "m.sol").exists()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (text + "\n \n\n").encode(),
    ],
)
def test_files_as_people_save_them(tmp_path, save):
    (home := tmp_path / "my modèls").mkdir()
    for extension in ("nl", "col", "row"):
        text = (SAMPLES / f"hs071.{extension}").read_text().replace("product", "größe")
        (home / f"a b.{extension}").write_bytes(save(text))
    answer = strict(run(home / "a b.nl", "--json", cwd=tmp_path, env={"LC_ALL": "C"}).stdout)
    assert answer["objective"] == pytest.approx(17.0140173)
    assert answer["duals"]["größe"] == pytest.approx(0.5522937)
    assert list(answer["variables"]) == ["x[1]", "x[2]", "x[3]", "x[4]"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"var x;\nminimize f: x^2;\n", "(.mod)"),
        (Nl([1.5], X**2).to_bytes().replace(b"1.5", b"1,5"), "comma"),
    ],
)
def test_a_mistaken_file_is_named_for_what_it_is(tmp_path, content, cause):
    (tmp_path / "m.nl").write_bytes(content)
    assert cause in run("m", cwd=tmp_path).stderr


def test_names_cannot_drive_the_terminal(tmp_path):
    shutil.copy(SAMPLES / "apart.nl", tmp_path / "m.nl")
    (tmp_path / "m.row").write_text("\x1b[2Jone\n[bold]two\n")
    for arguments in (["m", "retry=no"], ["check", "m"]):
        assert "\x1b" not in run(*arguments, cwd=tmp_path).stdout
    assert "* \\x1b[2Jone: " in run("m", "retry=no", cwd=tmp_path).stdout


@pytest.mark.emulated
def test_info(folder):
    words = " ".join(run("info", "m", cwd=folder).stdout.split()).lower()
    assert "variables 4" in words
    assert "constraints 2" in words


def test_check_judges_by_the_model_and_not_by_the_code(folder):
    run("m", cwd=folder)
    assert run("check", "m", cwd=folder).returncode == 0
    text = (folder / "m.sol").read_text()
    for old, new, verdict in (("4.74", "4.84", "not feasible"), ("0.55", "0.75", "not optimal")):
        (folder / "other.sol").write_text(text.replace(old, new))
        done = run("check", "m", "other.sol", cwd=folder)
        assert (done.returncode, verdict in done.stdout) == (1, True)


def test_under_ampl_a_command_name_is_a_stub(tmp_path):
    hs071().write(tmp_path / "info.nl")
    assert run("info", "-AMPL", cwd=tmp_path).returncode == 0
    assert read_text_sol(tmp_path / "info.sol").code == 0
