"""What programs written for Ipopt's executable take for granted."""

import math
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.processes import IS_WINDOWS
from helpers.pyomo_models import build_library
from helpers.shorthands import SAMPLES, hs071, needs_asl, problem_of, read_text_sol, run, solved

import nlsolve
from nlsolve.ampl.nl import parse_nl
from nlsolve.options.table import Options
from nlsolve.result import Status

X, Y = variables(2)


@pytest.fixture
def folder(tmp_path):
    hs071().write(tmp_path / "m.nl")
    return tmp_path


def test_every_finite_bound_has_a_multiplier(tmp_path):
    Nl([1, 1], (X - 1) ** 2 + Y**2, [], [(-5, 5), (-INF, 5)]).write(tmp_path / "m.nl")
    run("m", "-AMPL", cwd=tmp_path)
    suffixes = read_text_sol(tmp_path / "m.sol").suffixes
    assert suffixes["ipopt_zL_out"] == pytest.approx({0: 0}, abs=1e-7)
    assert suffixes["ipopt_zU_out"] == pytest.approx({0: 0, 1: 0}, abs=1e-7)


def test_without_flags_the_variables_come_last_as_casadi_reads_them(tmp_path):
    Nl([0, 0], (X - 3) ** 2 + (Y - 1) ** 2, [], [(0, 9)] * 2, flags=0).write(tmp_path / "m.nl")
    assert run("-oanswer", "m.nl", cwd=tmp_path).returncode == 0
    last = (tmp_path / "answer").read_text().splitlines()[-2:]
    assert list(map(float, last)) == pytest.approx([3, 1])


@pytest.mark.parametrize("flag", ["-AMPLln", "-AMPLls"])
def test_the_variants_of_the_ampl_flag(folder, flag):
    assert run("m", flag, "max_iter=1", cwd=folder).returncode == 0
    assert read_text_sol(folder / "m.sol").code == 400


@needs_asl
@pytest.mark.parametrize("joined", [False, True])
def test_functions_are_imported_from_the_library_named(tmp_path, joined):
    Nl([2], op("call", 0, X), functions=["swell"]).write(tmp_path / "m.nl")
    library = build_library(tmp_path)
    run(*([f"-i{library}"] if joined else ["-i", library]), "m", cwd=tmp_path)
    assert read_text_sol(tmp_path / "m.sol").x == pytest.approx([math.log(2)])


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_another_kind_of_asl_is_refused_without_a_traceback(folder):
    library = build_library(folder, "void jacpdim_ASL(void) {}")
    done = run("m", "evaluator=asl", f"asl_library={library}", cwd=folder)
    assert done.returncode == 2
    assert "not ASL2" in done.stderr
    assert "Traceback" not in done.stderr


def test_infinite_limits(folder):
    limits = ["max_cpu_time=inf", "max_wall_time=Infinity", "max_iter=inf", "dual_inf_tol=inf"]
    assert run("m", *limits, "diverging_iterates_tol=inf", cwd=folder).returncode == 0
    assert run("m", "mu_init=inf", cwd=folder).returncode == 2


def test_suppress_all_output(folder):
    done = run("m", "suppress_all_output=yes", "print_level=5", cwd=folder)
    assert (done.returncode, done.stdout) == (0, "")


@pytest.mark.parametrize("file_format", ["g", "b<"])
@pytest.mark.parametrize("warm", [False, True])
def test_nan_in_a_dual_start(file_format, warm):
    nl = Nl([0], X**2, [(2, X, INF)], duals={0: math.nan})
    result = nlsolve.solve(problem_of(nl, file_format), warm_start_init_point=warm)
    assert result.duals == pytest.approx([4])


def test_what_counts_as_no_bound_changes_the_model():
    nl = Nl([0, 0], (X - 200) ** 2 + (Y + 200) ** 2, [(-150, Y, INF)], [(-INF, 100), (-INF, INF)])
    assert solved(nl)[0].x == pytest.approx([100, -150])
    assert solved(nl, nlp_upper_bound_inf=100)[0].x == pytest.approx([200, -150])
    assert solved(nl, nlp_lower_bound_inf=-150)[0].x == pytest.approx([100, -200])
    far = Nl([1], -1 * X, [], [(0, 1e22)])
    assert solved(far, nlp_upper_bound_inf=1e30)[0].x == pytest.approx([1e22])


@pytest.mark.parametrize("name", ["wsmp_max_iter", "pardisomkl_anything", "penalty_max"])
def test_options_of_other_solvers_get_a_notice(name):
    assert name in Options(**{name: 1}).notices()[0]


def test_a_string_in_the_wide_binary_format_has_a_wide_length():
    data = Nl([1], X, functions=["name"]).to_bytes("h<")
    assert (4).to_bytes(8, "little") + b"name" in data
    assert parse_nl(data).imported_functions == ("name",)


def test_the_log_has_the_lines_that_pyomo_parses(folder):
    log = run("m", cwd=folder).stdout
    assert re.search(r"violation\.*:.*\nVariable bound violation: +\S+ +\S+\nComplementarity", log)
    assert re.search(r"Total seconds in IPOPT += +[\d.]+", log)


def test_help_shows_flags_as_flags(tmp_path):
    for arguments in (["--help"], ["options", "--help"]):
        done = run(*arguments, cwd=tmp_path)
        assert done.returncode == 0
        assert "<bool>" not in done.stdout


def test_threads_may_solve_one_problem():
    problem = nlsolve.read(SAMPLES / "chain.nl")
    filters = ["kkt", "classic", "kkt3", "barrier3"]
    alone = [nlsolve.solve(problem, filter=name).x.tolist() for name in filters]
    with ThreadPoolExecutor(4) as pool:
        together = pool.map(
            lambda name: nlsolve.solve(problem, filter=name).x.tolist(), filters * 2
        )
    assert list(together) == alone * 2


def test_link_makes_an_ipopt_and_may_be_repeated(folder):
    for _ in range(2):
        assert run("link", "new/bin", cwd=folder).returncode == 0
    found = shutil.which("ipopt", path=folder / "new/bin")
    assert subprocess.check_output([found, "-v"]).startswith(b"Ipopt 3.14")
    assert run("m", executable=folder / "new/bin/ipopt", cwd=folder).returncode == 0


needs_symlinks = pytest.mark.skipif(IS_WINDOWS, reason="a symbolic link takes privileges")


@pytest.mark.parametrize("dangling", [False, pytest.param(True, marks=needs_symlinks)])
def test_link_never_overwrites(tmp_path, dangling):
    other = tmp_path / ("ipopt.exe" if IS_WINDOWS else "ipopt")
    other.symlink_to("elsewhere") if dangling else other.write_text("another program")
    done = run("link", ".", cwd=tmp_path)
    assert done.returncode == 2
    assert "exists" in done.stderr
    assert os.readlink(other) == "elsewhere" if dangling else other.read_text() == "another program"


def test_a_root_on_a_bound_is_reached_quickly():
    """Both roots lie on bounds, so a barrier that held the steps back would take many."""
    rows = [(0, X * (1 + Y), 0), (2, Y + X + Y**2, 2)]
    result, _ = solved(Nl([1, 3], None, rows, [(0, INF), (1, INF)]), bound_relax_factor=0)
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx([0, 1], abs=1e-8)
    assert result.iterations <= 8


def test_a_square_system_with_an_objective_gets_its_duals_without_further_steps():
    rows = [(2, X + Y, 2), (0, X - Y, 0)]
    result, _ = solved(Nl([0.5, 0.7], op("exp", 3 * X) + Y, rows))
    slope = 3 * math.exp(3)
    assert result.iterations == 1
    assert result.duals == pytest.approx([(slope + 1) / 2, (slope - 1) / 2])
