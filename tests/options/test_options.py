"""How options are written, where they come from, and what they do."""

import math
import re

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import ROOT, SAMPLES, both_filters, hs071, problem_of, run, solved

import nlsolve
from nlsolve.options.parsing import parse_keywords, read_option_file
from nlsolve.options.table import DECLARED, Options
from nlsolve.report import reference

X, Y = variables(2)
FEASIBLE_SAMPLES = sorted(path.stem for path in SAMPLES.glob("*.nl") if path.stem != "apart")


@pytest.fixture
def folder(tmp_path):
    hs071().write(tmp_path / "m.nl")
    return tmp_path


def iterations(done):
    return int(re.search(r"Number of Iterations\.+: (\d+)", done.stdout)[1])


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("tol=1e-3 MAX_ITER = 7\tmaxit 9", [("tol", "1e-3"), ("max_iter", "7"), ("max_iter", "9")]),
        ("output_file='it''s a.txt'", [("output_file", "it's a.txt")]),
        ('output_file="a b" sb=yes', [("output_file", "a b"), ("sb", "yes")]),
        ("output_file=/my files/a.txt tol=1", [("output_file", "/my files/a.txt"), ("tol", "1")]),
    ],
)
def test_keyword_grammar(text, pairs):
    assert parse_keywords(text) == pairs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_itr=3", "Did you mean max_iter?"),
        ("mu_strategy=adaptiv", "Did you mean adaptive?"),
        ("max_iter=1e3", "must be an integer"),
        ("tol=0,001", "decimal point, not a comma"),
        ("tol=-1", "> 0"),
        ("tol=nan", "must be a number"),
        ("tol", "has no value"),
        ("output_file='a", "no closing quote"),
    ],
)
def test_mistakes(text, message):
    with pytest.raises(nlsolve.OptionError, match=re.escape(message)):
        Options(**dict(parse_keywords(text)))


def test_each_channel_overrides_the_one_before(folder):
    env = {"ipopt_options": "max_iter=1"}
    assert iterations(run("m", cwd=folder, env=env)) == 1
    env["nlsolve_options"] = "maxit 2"
    assert iterations(run("m", cwd=folder, env=env)) == 2
    assert iterations(run("m", "max_iter=3", cwd=folder, env=env)) == 3
    for count, name in enumerate(["ipopt.opt", "nlsolve.opt", "own.opt"], start=4):
        (folder / name).write_text(f"max_iter {count}\n")
        named = ["option_file_name=own.opt"] * (count == 6)
        done = run("m", "max_iter=3", *named, cwd=folder, env=env)
        assert iterations(done) == count
        assert f"in {name} overrides max_iter=3 from the command line" in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_option_files(tmp_path, encoding):
    text = '# café\r\ntol 1d-6 # why\r\n\r\noutput_file "a b"\r\ntol 1\r\n'
    (tmp_path / "o").write_bytes(text.encode(encoding))
    values, notices = read_option_file(tmp_path / "o")
    assert (Options(**values).tol, values["output_file"]) == (1e-6, "a b")
    assert "line 5: tol is repeated" in notices[0]


def test_ipopts_other_options_get_one_notice_each(folder):
    done = run("m", "linear_solver=ma57", "ma27_pivtol=1e-4", cwd=folder)
    assert done.returncode == 0
    assert re.findall(r"Notice: (\S+) has no effect", done.stdout) == [
        "linear_solver=ma57",
        "ma27_pivtol=1e-4",
    ]


def test_asls_flags(folder):
    listed = run("-=", cwd=folder).stdout
    assert [line.split()[0] for line in listed.splitlines()] == sorted(DECLARED)
    assert "MODEL" in run("-?", cwd=folder).stdout
    assert "tol=1e-7" in run("m", "tol=1e-7", cwd=folder).stdout
    assert "tol=1e-7" not in run("-e", "m", "tol=1e-7", cwd=folder).stdout
    (folder / "m.sol").unlink()
    done = run("m", "wantsol=14", "print_level=0", cwd=folder)
    assert re.search(r"_svar\[2\] +4\.74299.*_scon\[1\] +0\.55229", done.stdout, re.DOTALL)
    assert not (folder / "m.sol").exists()
    run("-s", "m", "wantsol=0", cwd=folder)
    assert (folder / "m.sol").exists()


def test_the_output_file_has_its_own_level(folder):
    done = run("m", "print_level=0", "output_file=log", "file_print_level=5", cwd=folder)
    lines = (folder / "log").read_text().splitlines()
    at = next(i for i, line in enumerate(lines) if line.startswith("Number of Iterations"))
    assert done.stdout == ""
    assert lines[at - 2].split()[0] == lines[at].split()[-1]  # where Pyomo's parmest looks


def test_timing_statistics(folder):
    log = run("m", "print_timing_statistics=yes", cwd=folder).stdout
    assert re.search(r"Factorization\.+: +[\d.]+ in \d+ call", log)


def test_halt_on_ampl_error(tmp_path):
    Nl([3], X - op("log", X)).write(tmp_path / "m.nl")
    done = run("m", "-AMPL", "halt_on_ampl_error=yes", cwd=tmp_path)
    assert done.returncode == 1
    assert "log(-3) has no finite value" in done.stderr


def test_the_reference_is_generated_from_the_declarations():
    assert (ROOT / "docs" / "options.md").read_text(encoding="utf-8") == reference.markdown()


@both_filters
@pytest.mark.parametrize("name", sorted({*FEASIBLE_SAMPLES} - {"chain"}))  # beyond Ipopt's BFGS too
@pytest.mark.parametrize(
    "option", [{"mu_strategy": "adaptive"}, {"hessian_approximation": "limited-memory"}]
)
def test_other_strategies_reach_the_same_optimum(name, filter_name, option):
    path = SAMPLES / f"{name}.nl"
    result = nlsolve.solve(path, filter=filter_name, retry=False, **option)
    assert result.status.solved
    assert result.objective == pytest.approx(nlsolve.solve(path).objective, abs=1e-5)
    assert "mu_strategy" in option or "hessian" not in result.counts


def test_adaptive_mu_changes_at_every_iteration():
    _, log = solved(hs071(), mu_strategy="adaptive")
    assert len({row.mu for row in log.rows[:6]}) == 6


@both_filters
@pytest.mark.parametrize("name", FEASIBLE_SAMPLES)
def test_a_warm_start_from_the_solution_takes_at_most_three_iterations(name, filter_name):
    problem = nlsolve.read(SAMPLES / f"{name}.nl")
    cold = nlsolve.solve(problem)
    warm = nlsolve.solve(problem, start=cold, filter=filter_name)
    assert warm.status is nlsolve.Status.OPTIMAL
    assert warm.iterations <= 3
    assert warm.objective == pytest.approx(cold.objective, abs=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_warm_start_from_suffixes(sign):
    """The solution is (1, 3), where ∇f = ±(2, 6)."""
    nl = Nl([1, 3], sign * (X**2 + Y**2), [(6, 2 * Y, INF)], [(1, INF), (-9, 9)], sign < 0)
    nl.duals, nl.suffixes = {0: 3 * sign}, [(4, "ipopt_zL_in", {0: 2 * sign})]
    warm, log = solved(nl, warm_start_init_point=True)
    assert warm.iterations <= 3 < solved(nl)[0].iterations
    assert log.rows[0].dual_infeasibility < 1e-6
    nl.suffixes = [(4, "ipopt_zL_in", {0: 5 * sign})]
    assert solved(nl, warm_start_init_point=True)[1].rows[0].dual_infeasibility == pytest.approx(
        3, abs=0.01
    )


def test_user_scaling_changes_the_iterates_but_not_the_answer():
    nl = hs071()
    plain, _ = solved(nl)
    factors = {4: {0: 10.0, 2: 0.1}, 5: {1: 0.01}, 6: {0: 8.0}}
    nl.suffixes = [(kind, "scaling_factor", values) for kind, values in factors.items()]
    scaled, _ = solved(nl, nlp_scaling_method="user-scaling")
    assert scaled.errors[0].objective == pytest.approx(8 * 17.0140173)
    for name in ("x", "duals", "z_lower"):
        assert getattr(scaled, name) == pytest.approx(getattr(plain, name), abs=1e-5)


def test_a_negative_objective_factor_flips_the_sense():
    result, _ = solved(Nl([0.5], op("sin", X), bounds=[(0, 3)]), obj_scaling_factor=-1)
    assert result.x == pytest.approx([math.pi / 2], abs=1e-6)


def test_the_derivative_test_finds_a_wrong_gradient(capsys):
    def log(problem):
        nlsolve.solve(problem, derivative_test="first-order", print_level=1, max_iter=0)
        return capsys.readouterr().out

    wrong = nlsolve.CallbackProblem(
        x_start=[1, 2], objective=lambda x: x @ x, gradient=lambda x: x * np.array([2, 3])
    )
    assert "_svar[2]" in log(wrong)
    assert "_svar" not in log(problem_of(Nl([1, 2], X**2 + Y**2)))
