"""The command as a new user tries it."""

import json
import shutil

import pytest
import typer
from helpers.nl_writer import Nl
from helpers.shorthands import SAMPLES, run
from helpers.terminals import needs_terminal, on_a_terminal

from nlsolve_cli import commands
from nlsolve_cli.main import main
from nlsolve_cli.usage import COMMANDS


@pytest.fixture
def folder(tmp_path):
    for name in ("hs071", "apart", "dispatch"):
        for path in SAMPLES.glob(f"{name}.*"):
            if path.suffix != ".sol":
                shutil.copy(path, tmp_path)
    (tmp_path / "my models").mkdir()
    return tmp_path


@pytest.fixture
def typed(folder, monkeypatch, capfd):
    """Runs the command in this process, and gives its exit code, output and errors."""
    monkeypatch.chdir(folder)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def call(*words):
        monkeypatch.setattr("sys.argv", ["nlsolve", *words])
        return main(), *capfd.readouterr()

    return call


def lines_shown(*arguments, cwd):
    _, shown = on_a_terminal(*arguments, cwd=cwd, env={"NO_COLOR": "1"})
    return [" ".join(line.split()) for line in shown.decode().splitlines()]


@needs_terminal
def test_a_terminal_shows_the_answer_by_name_and_a_tool_does_not_get_it(folder):
    (folder / "hs071.col").write_text("\x1b[2Ja\nb\nc\nd\n")
    lines = lines_shown("hs071", cwd=folder)
    assert r"\x1b[2Ja 1 at its lower bound" in lines
    assert any(line.startswith("b 4.74299") for line in lines)
    assert any(line.startswith("product 25 0.55229") and "lower limit" in line for line in lines)
    assert "product" not in run("hs071", cwd=folder).stdout
    assert "product" not in "".join(lines_shown("hs071", "-AMPL", cwd=folder))


@needs_terminal
def test_a_terminal_tells_how_to_see_a_large_answer(folder):
    Nl([0] * 40, 0, bounds=[(1, 2)] * 40).write(folder / "wide.nl")
    assert "40 variables and the duals, add wantsol=7" in "".join(lines_shown("wide", cwd=folder))


@needs_terminal
def test_a_proof_says_infeasible_except_where_tools_read_ipopts_words(folder):
    shown = "\n".join(lines_shown("apart", cwd=folder))
    assert "EXIT: The problem is infeasible." in shown
    assert "nlsolve explain apart" in shown
    assert not any(words in shown for words in ("may be", "holds", "violated by"))
    done = run("apart", "--json", cwd=folder)
    assert json.loads(done.stdout)["message"] == "The problem is infeasible."
    assert "EXIT: Converged to a point of local infeasibility." in done.stderr
    first, second, *_ = (folder / "apart.sol").read_text().splitlines()
    assert (first, second[-26:]) == ("Infeasibility is proved.", "Problem may be infeasible.")


def test_solve_is_a_command_unless_a_model_has_that_name(folder):
    assert run("solve", "hs071.nl", "tol=1e-6", cwd=folder).returncode == 0
    assert (folder / "hs071.sol").exists()
    shutil.copy(folder / "hs071.nl", folder / "solve.nl")
    assert run("solve", "tol=1e-6", cwd=folder).returncode == 0
    assert (folder / "solve.sol").exists()


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["sensitivty", "hs071.nl"], "Did you mean sensitivity?"),
        (["optimise", "hs071.nl"], "there is no command or model 'optimise'"),
        (["hs071.nl", "a b.nl"], "nlsolve bench hs071.nl 'a b.nl'"),
        (["hs071", "info"], "nlsolve info hs071"),
        (["hs071", "out.sol"], "write --sol out.sol"),
        (["my models"], "nlsolve bench 'my models'"),
        (["hs071", "--tol", "1e-6"], "write tol=1e-6"),
    ],
)
def test_a_mistaken_solve_is_told_what_to_type(folder, words, advice):
    done = run(*words, cwd=folder)
    assert (done.returncode, advice in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["info", "my models"], "is a folder"),
        (["--max-iter=5", "hs071"], "write max_iter=5"),
        (["--iisfind", "hs071"], "write iisfind=yes"),
        (["explain", "apart", "--tol", "1e-6"], "write tol=1e-6"),
        (["explain", "apart", "hs071"], "one model at a time"),
        (["explain", "apart", "run_sens=yes"], "not of explain"),
        (["sensitivity", "dispatch.nl", "demand=560"], "write --set demand=560"),
        (["sensitivity", "dispatch.nl", "tool=1"], "Did you mean tol?"),
        (["check", "-", "-"], "name the .sol file"),
        (["info"], "Missing argument"),
    ],
)
def test_a_mistaken_command_is_told_what_to_type(typed, words, advice):
    code, _, errors = typed(*words)
    assert (code, advice in errors) == (2, True)


def test_a_missing_argument_that_typer_lets_through_is_refused():
    info = typer.main.get_command(commands.app).commands["info"]
    context = info.make_context("info", ["m"])
    context.params["model"] = None  # as with typer 0.16.0 and click 8.3
    with pytest.raises(Exception, match="Missing argument"):
        info.invoke(context)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(typed, command):
    for words in ([command, "-h"], ["help", command]):
        code, output, _ = typed(*words)
        assert (code, f"nlsolve {command} [OPTIONS]" in output) == (0, True)


def test_help_is_a_command(typed):
    code, output, _ = typed("help")
    assert (code, "MODEL[.nl]" in output) == (0, True)


def test_info_as_json_from_standard_input(folder):
    done = run("info", "-", "--json", cwd=folder, input=(folder / "hs071.nl").read_text())
    facts = json.loads(done.stdout)
    assert facts["sizes"]["variables"]["bounded_on_both_sides"] == 4
    assert facts["structure"]["jacobian_nonzeros"] == 8
    assert facts["nonzero_magnitudes"]["constraint_bounds"]["most"] == 40


def test_check_as_json_with_either_file_from_standard_input(folder):
    sol = run("hs071", "--sol", "-", cwd=folder).stdout
    done = run("check", "hs071", "-", "--json", cwd=folder, input=sol)
    assert (done.returncode, json.loads(done.stdout)["optimal"]) == (0, True)
    assert json.loads(done.stdout)["objective"] == pytest.approx(17.0140173)
    (folder / "bad.sol").write_text(sol.replace("4.74", "4.84"))
    model = (folder / "hs071.nl").read_text()
    done = run("check", "-", "bad.sol", "--json", cwd=folder, input=model)
    facts = json.loads(done.stdout)
    assert (done.returncode, facts["feasible"], facts["worst"]) == (1, False, "_scon[2]")


def test_explain_for_people_and_as_json(typed, folder):
    """Discs of radius 1 whose centres are 4 apart touch when both have radius 2."""
    (folder / "apart.row").write_text("[bold]left\n\x1b[2Jright\n")
    code, output, progress = typed("explain", "apart")
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert (code, lines[0]) == (0, "The problem is infeasible.")
    assert r"\x1b[2Jright row <= 1" in lines
    assert any(line.startswith("[bold]left row's upper limit 1 4") for line in lines)
    assert "Found a conflict" in progress
    _, output, progress = typed("explain", "apart", "--json", "print_level=0")
    found = json.loads(output)
    assert [change["new"] for change in found["changes"]] == pytest.approx([4, 4], rel=0.02)
    assert (len(found["conflicts"][0]["members"]), progress) == (2, "")
    assert not (folder / "apart.sol").exists()
