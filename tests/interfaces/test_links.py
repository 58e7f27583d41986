"""What `nlsolve link` makes for the users of cyipopt and of PATH."""

import sys

import pyomo.environ as pe
import pytest
from helpers.shorthands import SAMPLES, read_text_sol, run
from pyomo.mpec import Complementarity, complements


def test_cyipopt_is_nlsolves_only_with_the_folder_on_the_path(links, tmp_path):
    script = "import cyipopt.exceptions; print(cyipopt.Problem.__module__, cyipopt.__version__)"
    linked, plain = (
        run("-c", script, cwd=tmp_path, env={"PYTHONPATH": path}, executable=sys.executable).stdout
        for path in (str(links), "")
    )
    assert linked.startswith("nlsolve.cyipopt")
    assert "nlsolve" not in plain


def test_another_cyipopt_is_left_alone(tmp_path):
    (tmp_path / "cyipopt").mkdir()
    (tmp_path / "cyipopt/__init__.py").write_text("real = True")
    done = run("link", ".", cwd=tmp_path)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["cyipopt"])
    assert (tmp_path / "cyipopt/__init__.py").read_text() == "real = True"


def test_pyomos_path_solver(links, capsys):
    m = pe.ConcreteModel()
    m.price, m.output = pe.Var(initialize=1), pe.Var(initialize=1)
    m.margin = Complementarity(expr=complements(2 + m.output >= m.price, m.output >= 0))
    m.clearing = Complementarity(expr=complements(m.output >= 8 - m.price, m.price >= 0))
    solver = pe.SolverFactory("path", executable=str(links / "pathampl"))
    options = {"convergence_tolerance": 1e-9, "crash_method": "none", "time_limit": 60}
    assert pe.check_optimal_termination(solver.solve(m, options=options, tee=True))
    assert (m.price(), m.output()) == pytest.approx((5, 3))
    log = capsys.readouterr().out
    assert log.count("crash_method=none has no effect") == 1
    assert {"tol=1e-09", "max_wall_time=60.0"} <= set(log.splitlines())


def test_paths_limits_and_a_mistyped_option(links, tmp_path):
    def pathampl(*words):
        return run(
            *(SAMPLES / "hs071.nl", "--sol", "m.sol", *words),
            cwd=tmp_path,
            env={"path_options": "major_iteration_limit 2"},
            executable=links / "pathampl",
        )

    assert "Iterations....: 2\n" in pathampl("cumulative_iteration_limit=900").stdout
    assert pathampl("output=no", "filter=classic").stdout == ""
    assert read_text_sol(tmp_path / "m.sol").code == 400
    done = pathampl("convergance=1")
    assert (done.returncode, "convergance" in done.stderr) == (2, True)
