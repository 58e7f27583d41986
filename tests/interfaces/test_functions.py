"""The Python interface."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from helpers.shorthands import SAMPLES, run

import nlsolve

HS071 = SAMPLES / "hs071.nl"


def on_a_circle(matrix, **changes):
    """Minimise x + y on x² + y² = 2: at (−1, −1), with the dual −½."""
    functions = {
        "objective": lambda x: x.sum(),
        "gradient": lambda x: np.ones(2),
        "constraints": lambda x: [x @ x],
        "jacobian": lambda x: matrix([2 * x]),
        "hessian": lambda x, weight, y: matrix(2 * y[0] * np.eye(2)),
    }
    return nlsolve.CallbackProblem(x_start=[-2, 0.5], c_lower=2, c_upper=2, **functions | changes)


def test_a_solve_is_silent_unless_asked(capsys):
    assert nlsolve.solve(HS071).objective == pytest.approx(17.0140173)
    assert capsys.readouterr() == ("", "")
    nlsolve.solve(str(HS071), print_level=5)
    assert "EXIT: Optimal" in capsys.readouterr().out


def test_a_callback_can_stop_the_solve():
    result = nlsolve.solve(HS071, callback=lambda iteration: iteration.number == 2)
    assert (result.status, result.iterations) == (nlsolve.Status.STOPPED, 2)


@pytest.mark.parametrize("matrix", [np.array, lambda a: scipy.sparse.csr_array(np.array(a))])
@pytest.mark.parametrize("changes", [{}, {"hessian": None}])
def test_callbacks(matrix, changes):
    result = nlsolve.solve(on_a_circle(matrix, **changes))
    assert [*result.x, *result.duals] == pytest.approx([-1, -1, -0.5], abs=1e-6)


def test_a_callback_of_the_wrong_shape():
    with pytest.raises(nlsolve.ModelError, match="gradient returned shape"):
        nlsolve.solve(on_a_circle(np.array, gradient=lambda x: np.ones(3)))


def test_a_filter_of_ones_own():
    class Worst(nlsolve.Filter):
        def theta(self, iterate):
            return 7 * iterate.feasibility

    own, classic = [], []
    assert nlsolve.solve(HS071, filter=Worst, callback=own.append).status.solved
    nlsolve.solve(HS071, filter="classic", callback=classic.append)
    assert own[0].theta == 7 * classic[0].theta > 0


def test_options_are_checked_and_never_dropped_in_silence():
    with pytest.raises(nlsolve.OptionError, match="Did you mean tol"):
        nlsolve.solve(HS071, toll=1)
    with pytest.warns(UserWarning, match="ma27_pivtol"):
        nlsolve.solve(HS071, ma27_pivtol=1)
    with pytest.raises(nlsolve.OptionError, match=r"give it to read\(\)"):
        nlsolve.solve(nlsolve.read(HS071), objno=0)


def test_solves_share_no_state():
    paths = [SAMPLES / f"{name}.nl" for name in ("hs071", "chain", "dice", "apart")] * 2
    alone = [nlsolve.solve(path).x.tolist() for path in paths]
    with ThreadPoolExecutor(4) as pool:
        assert [result.x.tolist() for result in pool.map(nlsolve.solve, paths)] == alone


def test_one_problem_can_be_solved_again_and_from_several_threads():
    problem = nlsolve.read(SAMPLES / "chain.nl")
    first = nlsolve.solve(problem).x.tolist()
    with ThreadPoolExecutor(4) as pool:
        assert [result.x.tolist() for result in pool.map(nlsolve.solve, [problem] * 8)] == [
            first
        ] * 8


def test_every_public_name_loads():
    assert [getattr(nlsolve, name).__name__ for name in nlsolve.__all__] == nlsolve.__all__


def test_uncompiled_source_says_what_to_do(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "*.c")
    shutil.copytree(Path(nlsolve.__file__).parent, tmp_path / "nlsolve", ignore=compiled)
    # An editable install would supply the kernels, so the child sees NumPy alone.
    beside_numpy = {"PYTHONPATH": str(Path(np.__file__).parent.parent)}
    script = "import nlsolve; nlsolve.solve"
    done = run("-S", "-c", script, cwd=tmp_path, env=beside_numpy, executable=sys.executable)
    assert "start Python with -P" in done.stderr
