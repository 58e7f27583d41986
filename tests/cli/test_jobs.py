"""Changing a value, starting from an answer, tables, and the messages around them."""

import csv
import io
import json
import os
import shlex
import shutil
import subprocess

import pytest
from helpers.nl_writer import INF, Nl, variables
from helpers.shorthands import EXECUTABLE, SAMPLES, hs071, run

X, Y = variables(2)


@pytest.fixture
def folder(tmp_path):
    for name in ("hs071", "apart", "dispatch"):
        for extension in ("nl", "col", "row"):
            shutil.copy(SAMPLES / f"{name}.{extension}", tmp_path)
    return tmp_path


def table(folder, *words):
    done = run(*words, "--csv", "-", cwd=folder)
    return {row["name"]: row for row in csv.DictReader(io.StringIO(done.stdout))}


def answer(folder, *words):
    done = run(*words, "--json", cwd=folder)
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize(
    ("edits", "gas"),
    [
        (["--set", "demand=560"], 140),
        (["--lower=demand=560", "--upper", "coal=300"], 160),
        (["--set", "_scon[1]=560", "--set", "hydro=50"], 190),
        (["--set", "demand=560", "--lower", "gas=200"], 200),
        (["--upper", "hydro=inf"], 0),
    ],
)
def test_gas_covers_what_coal_and_hydro_cannot(folder, edits, gas):
    assert float(table(folder, "dispatch", *edits)["gas"]["value"]) == pytest.approx(gas, abs=1e-5)


def test_the_table_has_limits_and_duals(folder):
    rows = table(folder, "hs071")
    assert list(rows["product"].values())[:2] == ["product", "row"]
    assert (rows["product"]["lower"], rows["product"]["upper"]) == ("25.0", "")
    duals = [float(rows[name]["dual"]) for name in ("x[1]", "product", "sphere")]
    assert duals == pytest.approx([1.08787121, 0.55229366, -0.16146857], abs=1e-6)  # Ipopt's


def test_names_stay_text(folder):
    (folder / "hs071.col").write_text('=1+1\n1e5\nmar1\na;"b",\x1b\n')
    assert run("hs071", "--csv", "t.csv", cwd=folder).returncode == 0
    names = [row[0] for row in csv.reader((folder / "t.csv").read_text().splitlines())]
    assert names[1:5] == ["'=1+1", "'1e5", "'mar1", 'a;"b",\\x1b']


def test_what_explain_prints_can_be_pasted(folder):
    (folder / "apart.row").write_text("it's $left\n\x1b[2Jright\n")
    shown = run("explain", "apart", "--upper", "_scon[1]=0.25", cwd=folder).stdout
    (command,) = (line for line in shown.splitlines() if line.startswith("  nlsolve "))
    assert run(*shlex.split(command)[1:], cwd=folder).returncode == 0
    assert run("check", "apart", *shlex.split(command)[2:], cwd=folder).returncode == 0
    assert run("check", "apart", cwd=folder).returncode == 1


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_a_start_from_the_answer_as_people_save_it(folder, encoding, newline):
    run("hs071", cwd=folder)
    for path in (folder / f"hs071.{extension}" for extension in ("sol", "col", "row")):
        path.write_text(path.read_text(), encoding, newline=newline)
    found, log = answer(folder, "hs071", "--start", "hs071.sol", "--upper", "x[1]=5")
    assert (found["model"], found["iterations"] <= 2) == ("hs071.nl", True)
    assert "values, duals, bound multipliers" in log


def test_a_start_from_a_binary_answer_and_from_bare_values(folder):
    hs071().write(folder / "binary.nl", "b")
    run("binary", cwd=folder)
    found, log = answer(folder, "hs071", "--start", "binary.sol")
    assert (found["iterations"] <= 2, "bound multipliers" in log) == (True, True)
    values = "1 4.74299963 3.82114998 1.37940829".replace(" ", "\n")
    (folder / "bare.sol").write_text(f"other\n\nOptions\n3\n1\n1\n0\n2\n0\n4\n4\n{values}\n")
    found, log = answer(folder, "hs071", "--start", "bare.sol")
    assert (found["code"], "bare.sol: values." in log) == (0, True)


def test_a_start_that_is_refused_is_not_lost(folder):
    run("dispatch", "--sol", "hs071.sol", cwd=folder)
    done = run("hs071", "--start", "hs071.sol", cwd=folder)
    assert (done.returncode, "the answer to another model" in done.stderr) == (2, True)
    assert (folder / "hs071.sol").exists()


def test_names_of_another_model_are_said_to_be(folder):
    shutil.copy(folder / "apart.col", folder / "hs071.col")
    assert "hs071.col is of another model" in run("hs071", "--set", "x[1]=2", cwd=folder).stderr


def test_a_warm_start_from_nothing_gets_a_notice(folder):
    assert "--start FILE.sol" in run("hs071", "warm_start_init_point=yes", cwd=folder).stdout


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["dispatch", "demand=560"], "write --set demand=560"),
        (["dispatch", "--set", "demnd=560"], "Did you mean demand?"),
        (["dispatch", "--set", "demand"], "needs NAME=NUMBER"),
        (["dispatch", "--lower", "gas=inf"], "needs NAME=NUMBER"),
        (["dispatch", "--set", "gas=1", "--upper", "gas=2"], "given twice"),
        (["range", "--set", "_scon[1]=1"], "has two limits"),
        (["hs071", "prev.sol"], "write --start prev.sol"),
        (["hs071", "--start", "prev.sol", "--csv", "prev.sol"], "would be overwritten"),
        (["hs071", "--csv", "hs071.col"], "would be overwritten"),
        (["hs071", "--csv", "-", "--json"], "only one of"),
        (["hs071", "-output", "x.sol"], "--sol FILE"),
        (["hs071", "-iisfind"], "write iisfind=yes"),
        (["hs071", "--strat", "prev.sol"], "Did you mean --start?"),
        (["hs071", "tolerance=1e-6"], "Did you mean tol?"),
        (["hs071", "time_limit=5"], "Did you mean max_wall_time?"),
        (["bench", ".", "tol=1e-6"], "--solver 'nlsolve=nlsolve tol=1e-6'"),
        (["bench", ".", "--max-iter", "5"], "--solver 'nlsolve=nlsolve max_iter=5'"),
        (["prev.sol"], "this is an answer"),
        (["m.lp"], "in LP format"),
        (["m.mps"], "in MPS format"),
    ],
)
def test_a_mistake_is_told_what_to_type(folder, words, advice):
    Nl([0], X, [(0, X, 2)]).write(folder / "range.nl")
    (folder / "prev.sol").write_text("done\n\nOptions\n3\n1\n1\n0\n")
    (folder / "m.lp").write_text("\\ a model\nMinimize\n obj: x\nSubject To\n c: x >= 1\nEnd\n")
    (folder / "m.mps").write_text("NAME m\nROWS\n N obj\nCOLUMNS\n x obj 1\nENDATA\n")
    before = sorted(folder.iterdir())
    done = run(*words, cwd=folder)
    assert (done.returncode, advice in done.stderr) == (2, True), done.stderr
    assert sorted(folder.iterdir()) == before


def test_a_failure_names_the_next_step(folder):
    Nl([0, 0], X, [(3, X + Y, INF)], [(0, 1)] * 2).write(folder / "bare.nl")
    shown = run("bare", "--upper", "_svar[1]=1.5", cwd=folder).stdout
    assert "nlsolve explain bare --upper '_svar[1]=1.5'" in shown
    assert "write .col and .row files" in shown
    assert "Infeasibility is proved." in shown.partition("\nEXIT: Converged")[0].splitlines()[-1]
    assert "max_iter, or add --start hs071.sol" in run("hs071", "max_iter=2", cwd=folder).stdout


def test_a_sol_that_cannot_be_written_blocks_only_itself(folder):
    (folder / "hs071.sol").mkdir()
    done = run("hs071", cwd=folder)
    assert (done.returncode, "--sol FILE" in done.stderr) == (2, True)
    found, log = answer(folder, "hs071")
    assert (found["code"], "no .sol file is written" in log) == (0, True)


@pytest.mark.skipif(os.name != "posix", reason="needs process substitution")
def test_a_model_from_a_process(folder):
    command = f"{shlex.quote(str(EXECUTABLE))} <(cat hs071.nl)"
    done = subprocess.run(["bash", "-c", command], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
