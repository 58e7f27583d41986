"""The command, sIPOPT's suffixes, k_aug and dot_sens."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pyomo.environ as pe
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, read_text_sol, run
from pyomo.common import Executable
from pyomo.contrib.sensitivity_toolbox.sens import sensitivity_calculation

import nlsolve
from nlsolve.ampl.nl import parse_nl
from nlsolve.sensitivity.squares import count_squares

X, Y, Z = variables(3)
ON_VARIABLES, ON_ROWS, REAL = 0, 1, 4


@pytest.fixture
def folder(tmp_path):
    for path in [*SAMPLES.glob("dispatch.*"), *SAMPLES.glob("growth_fit.*")]:
        shutil.copy(path, tmp_path)
    return tmp_path


def test_the_command_shows_what_moves_most_and_takes_names_as_plain_text(folder):
    (folder / "dispatch.row").write_text("[bold]\x1b[0m\ncost\n")
    done = run("sensitivity", "dispatch", "[bold]\x1b[0m", "--top", 1, "tol=1e-9", cwd=folder)
    assert done.returncode == 0
    lines = done.stdout.strip().splitlines()
    assert lines[0] == r"What moves with [bold]\x1b[0m = 500"
    assert [line.split() for line in lines[2:]] == [
        ["cost", "15000", "50", "1.67"],
        ["gas", "100", "0.333333", "1.67"],
    ]


def test_the_command_gives_json(folder):
    words = "gas_price", "--set", "demand=560", "--within-bounds", "--json"
    found = json.loads(run("sensitivity", "dispatch", *words, cwd=folder).stdout)
    assert found["derivatives"]["gas_price"]["variables"]["coal"] == pytest.approx(10 / 3)
    assert found["estimate"]["variables"]["gas"] == pytest.approx(140)
    assert found["causes"] == []


def test_the_command_counts_the_observations_of_a_fit(tmp_path):
    """The mean of 1, 2 and 6 has the variance 7/3."""
    Nl([0], 0.5 * op("sum", *((X - y) ** 2 for y in (1, 2, 6)))).write(tmp_path / "m.nl")
    found = json.loads(run("sensitivity", "m", "--fit", "--json", cwd=tmp_path).stdout)
    assert found["covariance"]["standard_errors"] == pytest.approx([(7 / 3) ** 0.5])


@pytest.mark.parametrize(
    ("objective", "count"),
    [
        ((X - 1) ** 2 / 4 + 3 * op("square", Y) + X * X, 3),
        ((X - 1) ** 2 - Y**2, None),
        ((X - 1) ** 2 + -2 * Y**2, None),
        ((X - 1) ** 2 + 1, None),
        (X**4, None),
    ],
)
def test_only_sums_of_squares_are_counted(objective, count):
    assert count_squares(parse_nl(Nl([0, 0], objective).to_bytes()), 0) == count


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["demnd"], 2, "Did you mean demand"),
        (["--fit"], 2, "not written as a sum of squares"),
        (["demand", "max_iter=1"], 1, "not solved"),
    ],
)
def test_the_solution_is_written_whatever_else_fails(folder, words, code, message):
    done = run("sensitivity", "dispatch", *words, cwd=folder)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr
    assert len(read_text_sol(folder / "dispatch.sol").x) == 4


def example(sign):
    """sIPOPT's, with its holding rows out of order and one of them scaled."""
    m = pe.ConcreteModel()
    x = m.x = pe.Var(range(3), bounds=(0, None), initialize=0.15)
    p = m.p = pe.Var(range(2), initialize=1)
    m.f = pe.Objective(expr=sign * sum(v**2 for v in x.values()), sense=sign)
    m.a = pe.Constraint(expr=6 * x[0] + 3 * x[1] + 2 * x[2] == p[0])
    m.b = pe.Constraint(expr=p[1] * x[0] + x[1] - x[2] == 1)
    m.second, m.first = pe.Constraint(expr=p[1] == 1), pe.Constraint(expr=-2 * p[0] == -10)
    for name in ("sens_state_1", "sens_state_value_1", "sens_init_constr"):
        m.add_component(name, pe.Suffix(direction=pe.Suffix.EXPORT))
    for name in ("sens_sol_state_1", "sens_sol_state_1_z_L"):
        m.add_component(name, pe.Suffix(direction=pe.Suffix.IMPORT))
    for i, (value, row) in enumerate([(4.5, m.first), (1, m.second)]):
        m.sens_state_1[p[i]], m.sens_state_value_1[p[i]], m.sens_init_constr[row] = i + 1, value, 1
    return m


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("check", "expected"),
    [
        ("no", [0.576531, 0.377551, -0.045918, -0.132653, -0.357143, 0]),
        ("yes", [0.5, 0.5, 0, 0, -1, 1]),
    ],
)
def test_the_plugin_gives_the_estimates_of_ipopt_sens(sign, check, expected):
    m = example(sign)
    pe.SolverFactory("nlsolve").solve(m, options={"run_sens": "yes", "sens_boundcheck": check})
    found = [m.sens_sol_state_1[part] for part in (*m.x.values(), m.a, m.b)]
    assert [*found, m.sens_sol_state_1_z_L[m.x[2]]] == pytest.approx(expected, abs=1e-6)
    assert m.x[0].value == pytest.approx(0.632653, abs=1e-6)


def plane(*suffixes):
    """Solved at the start."""
    squares = (X - 1) ** 2 + (Y - 2) ** 2 + (Z - 3) ** 2
    return Nl([0, 0, 0], squares, [(0, X + 2 * Y + 3 * Z, 0)], suffixes=list(suffixes))


def test_the_reduced_hessian_is_printed_at_any_level(tmp_path, links):
    plane((ON_VARIABLES, "red_hessian", {1: 1, 2: 2})).write(tmp_path / "m.nl")
    options = "compute_red_hessian=yes", "rh_eigendecomp=yes", "print_level=0"
    text = run("m", "-AMPL", *options, cwd=tmp_path, executable=links / "ipopt_sens").stdout
    assert "RedHessian unscaled[    1,    0]=-2.142857142857" in text
    values = [float(value) for value in re.findall(r"\]=(.*)", text)]
    assert values == pytest.approx([5 / 14, -3 / 14, 5 / 28, 1 / 28, 1 / 2])


@pytest.mark.parametrize(
    ("numbers", "message"),
    [({}, "no variable has the suffix"), ({0: 1, 1: 3}, "from 1 to 2"), ({0: 1}, "must be fixed")],
)
def test_a_bad_suffix_is_named_and_costs_no_solution(tmp_path, numbers, message):
    plane(*[(ON_VARIABLES, "sens_state_1", numbers)] * bool(numbers)).write(tmp_path / "m.nl")
    done = run("m", "run_sens=yes", cwd=tmp_path)
    sol = read_text_sol(tmp_path / "m.sol")
    assert (done.returncode, sol.code) == (2, 0)
    assert message in done.stderr
    assert message in sol.message[0]


def test_several_estimates_for_a_fixed_variable_leave_out_what_is_not_determined(tmp_path):
    suffixes = [(ON_VARIABLES, f"sens_state_{k}", {1: 1}) for k in (1, 2)]
    suffixes.append((ON_VARIABLES + REAL, "sens_state_value_1", {1: 4.0}))
    bounds = [(-INF, INF), (1, 1), (0, 1)]
    Nl([0, 1, 0], (X - 2 * Y) ** 2, bounds=bounds, suffixes=suffixes).write(tmp_path / "m.nl")
    done = run("m", "-AMPL", "run_sens=yes", "n_sens_steps=2", cwd=tmp_path)
    assert done.returncode == 0
    assert "singular (_svar[3])" in done.stderr
    lines = (tmp_path / "m.sol").read_text().splitlines()
    for name, x in (("sens_sol_state_1", 8), ("sens_sol_state_2", 0)):
        heading, _, first, _ = lines[lines.index(name) - 1 :][:4]
        assert heading.startswith("suffix 4 2 ")
        assert float(first.split()[1]) == pytest.approx(x, abs=1e-9)


def test_the_estimate_of_an_upper_bounds_multiplier_is_positive(tmp_path):
    suffixes = [(ON_VARIABLES, "sens_state_1", {1: 1}), (REAL, "sens_state_value_1", {1: 4.0})]
    Nl([0, 3], (X - Y) ** 2, bounds=[(0, 1), (3, 3)], suffixes=suffixes).write(tmp_path / "m.nl")
    assert run("m", "run_sens=yes", cwd=tmp_path).returncode == 0
    found = read_text_sol(tmp_path / "m.sol").suffixes
    assert found["sens_sol_state_1_z_U"][0] == pytest.approx(6)


def test_python_refuses_the_options_that_need_a_sol_file():
    with pytest.raises(nlsolve.OptionError, match="use Sensitivity"):
        nlsolve.solve(SAMPLES / "dispatch.nl", run_sens=True)


def test_a_plain_solve_imports_none_of_this(folder):
    script = "import sys; from nlsolve_cli.main import main; main(); print(*sys.modules)"
    text = subprocess.check_output([sys.executable, "-P", "-c", script, "dispatch"], cwd=folder)
    assert b"nlsolve.solver" in text
    assert b"nlsolve.sensitivity" not in text


def test_pyomos_toolbox_runs_k_aug_and_dot_sens(links, monkeypatch):
    monkeypatch.setenv("PATH", f"{links}{os.pathsep}{os.environ['PATH']}")
    for name in ("ipopt", "k_aug", "dot_sens"):
        monkeypatch.setattr(Executable(name), "_status", None)
    m = pe.ConcreteModel()
    m.x, m.y, m.r = pe.Var(), pe.Var(), pe.Param(initialize=4, mutable=True)
    m.f = pe.Objective(expr=(m.x - 3) ** 2 + (m.y - 4) ** 2)
    m.disc = pe.Constraint(expr=m.x**2 + m.y**2 <= m.r)
    moved = sensitivity_calculation("k_aug", m, [m.r], [5])
    assert [moved.x.value, moved.y.value] == pytest.approx([1.35, 1.8])


def k_aug(links, folder, nl, *flags):
    nl.write(folder / "m.nl")
    assert run("m", "-AMPL", *flags, cwd=folder, executable=links / "k_aug").returncode == 0
    return read_text_sol(folder / "m.sol")


@pytest.mark.parametrize("duals", [{}, {0: 1.5}, {0: -1.5, 2: -1.5}])
def test_k_aug_finds_the_duals_and_the_active_rows(tmp_path, links, duals):
    """(X, Y) = √Z·(0.6, 0.8). The first row's multiplier is 5/√Z − 1, and the second is slack."""
    rows = [(-INF, X**2 + Y**2 - Z, 0), (-INF, X + Y, 9), (4, Z, 4)]
    suffixes = [(ON_ROWS, "dcdp", {2: 1}), (ON_VARIABLES, "var_order", {1: 1, 0: 2})]
    nl = Nl([1.2, 1.6, 4], (X - 3) ** 2 + (Y - 4) ** 2, rows, duals=duals, suffixes=suffixes)
    assert k_aug(links, tmp_path, nl, "dsdp_mode=").code == 0
    assert np.loadtxt(tmp_path / "dsdp_in_.in") == pytest.approx(
        [-0.15, -0.2, -1, 5 / 16, 0, 5 / 16]
    )
    assert np.loadtxt(tmp_path / "dxdp_.dat") == pytest.approx([-0.2, -0.15])
    assert (tmp_path / "conorder.txt").read_text() == "0\n0\n1\n"


def test_k_aug_warns_at_a_point_that_is_no_solution(tmp_path, links):
    nl = plane((ON_ROWS, "dcdp", {0: 1}))
    nl.start = [1, 1, -1]
    sol = k_aug(links, tmp_path, nl, "dsdp_mode")
    assert (sol.code, sol.x.tolist()) == (100, [1, 1, -1])
    assert "not a solution" in sol.message[0]


def test_k_aug_gives_the_reduced_hessian_and_dot_sens_uses_it(tmp_path, links):
    nl = plane((ON_VARIABLES, "dof_v", {1: 1, 2: 1}), (ON_ROWS + REAL, "npdp", {0: -14.0}))
    assert k_aug(links, tmp_path, nl, "compute_inv", "eig_rh").suffixes == {"rh_name": {1: 0, 2: 1}}
    inverse = np.array([[10, -6], [-6, 5]]) / 28
    assert np.loadtxt(tmp_path / "result_red_hess.txt") == pytest.approx(inverse)
    assert np.loadtxt(tmp_path / "inv_.in") == pytest.approx(np.linalg.inv(inverse))
    assert np.loadtxt(tmp_path / "eig_red_hess.txt") == pytest.approx([1 / 28, 1 / 2])
    run("m", "-AMPL", cwd=tmp_path, executable=links / "dot_sens")
    assert read_text_sol(tmp_path / "m.sol").x == pytest.approx([0, 2, 3])


def test_k_aug_prints_derivatives(tmp_path, links):
    k_aug(links, tmp_path, plane(), "print_kkt=")
    assert np.loadtxt(tmp_path / "GJH/gradient_f_print.txt").tolist() == [-2, -4, -6]
    assert np.loadtxt(tmp_path / "GJH/A_print.txt").tolist() == [[1, 1, 1], [2, 1, 2], [3, 1, 3]]


@pytest.mark.parametrize(
    ("name", "flag", "message"),
    [("k_aug", "dsdp_mod", "Did you mean dsdp_mode"), ("dot_sens", "dsdp_mode", "has 2 numbers")],
)
def test_k_aug_and_dot_sens_name_bad_input(tmp_path, links, name, flag, message):
    plane((ON_ROWS, "dcdp", {0: 1})).write(tmp_path / "m.nl")
    (tmp_path / "dsdp_in_.in").write_text("1 2")
    done = run("m", "-AMPL", flag, cwd=tmp_path, executable=links / name)
    assert done.returncode == 2
    assert message in done.stderr
