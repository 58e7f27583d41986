"""Performance profiles on a worked table, and the two commands that draw."""

import math

import pytest
from helpers.shorthands import SAMPLES, run
from matplotlib.figure import Figure

from nlsolve.batch.figures import draw_profile, draw_runs
from nlsolve.batch.profiles import Metric, column_of, performance_ratios, share_within
from nlsolve.batch.runs import read_runs
from nlsolve.batch.trace import read_trace
from nlsolve.errors import NlsolveError

TABLE = """problem,solver,status,solver_seconds,iterations,wall_seconds
p1,A,solved,2,10,3
p1,B,solved,6,10,7
p2,A,solved,0.000004,0,1
p2,B,solved,0.500004,3,2
p3,A,infeasible,0.1,1,1
p3,B,solved,5,20,6
p4,A,timeout,,,60
p4,B,unconfirmed,1,1,2
p5,A,solved,1,1,2
"""
# p2's best is under ε, so its ratio is 1 + m − min m. B has not run p5.
TIME = {"A": [1, 1, math.inf, math.inf], "B": [3, 1.5, 1, math.inf]}


@pytest.fixture
def table(tmp_path):
    (tmp_path / "runs.csv").write_text(TABLE)
    return tmp_path / "runs.csv"


def test_ratios(table):
    runs = read_runs(table)
    time = performance_ratios(runs, column_of(Metric.TIME, runs))
    assert time == {solver: pytest.approx(ratios) for solver, ratios in TIME.items()}
    assert performance_ratios(runs, "iterations")["B"] == [1, 4, 1, math.inf]
    assert [share_within(TIME["B"], tau) for tau in (1, 2, 3, math.inf)] == [0.25, 0.5, 0.75, 0.75]
    with pytest.raises(NlsolveError, match="A reports no evaluations"):
        performance_ratios(runs, "evaluations")


def test_wall_time_stands_in_if_a_solver_has_no_clock(table):
    runs = [r._replace(solver_seconds=None) if r.solver == "B" else r for r in read_runs(table)]
    assert column_of(Metric.TIME, runs) == "wall_seconds"


def test_the_curves_are_the_profiles():
    draw_profile(figure := Figure(), TIME, "Time")
    a, b = (line.get_xydata()[:-1].tolist() for line in figure.axes[0].lines)
    assert (a, b) == ([[1, 0.5]], [[1, 0.25], [1.5, 0.5], [3, 0.75]])


def test_a_table_that_a_spreadsheet_has_saved(table):
    expected = read_runs(table)
    saved = TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n") + ";;;;;\r\n"
    table.write_bytes(saved.encode("utf-16"))
    assert read_runs(table) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,10,3", "2,ten,3", "line 2: iterations cannot be 'ten'"),
        ("p1,B", "p1,A", "line 3: p1 under A is there twice"),
        ("timeout", "solved.", "line 8: status cannot be"),
        ("status", "state", "no column 'status'"),
        ("wall_seconds", "format_version", "needs a later nlsolve"),
    ],
)
def test_a_damaged_table(table, old, new, message):
    table.write_text(TABLE.replace(old, new))
    with pytest.raises(NlsolveError, match=message):
        read_runs(table)


@pytest.mark.parametrize(
    ("name", "start"), [("p.svg", b"<?xml"), ("p.png", b"\x89PNG"), ("p.pdf", b"%PDF")]
)
def test_the_profile_command(table, name, start):
    table.write_text(TABLE.replace("A", "_$\\oops$"))
    done = run("profile", table, "--metric", "time", "--out", name, cwd=table.parent)
    assert "B 25.0% 50.0% 75.0% 75.0%" in " ".join(done.stdout.split())
    assert "1 problem(s) are left out" in done.stderr
    assert (table.parent / name).read_bytes().startswith(start)


@pytest.mark.parametrize("name", ["kkt", "barrier3", "central"])
def test_the_plot_of_a_run(tmp_path, name):
    run(
        SAMPLES / "hs071.nl",
        f"filter={name}",
        "method=paper",
        "--trace=t",
        "--sol=s",
        cwd=tmp_path,
    )
    rows = (trace := read_trace(tmp_path / "t")).rows
    draw_runs(figure := Figure(), [trace])
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    assert lines["iterates"].get_ydata().tolist() == [r.phi for r in rows if not r.restoration]
    assert pytest.approx(rows[0].theta, rel=1e-3) in list(lines["filter entries"].get_xdata())
    assert run("plot", "t", "--out", "t.svg", cwd=tmp_path).returncode == 0
    assert "not a line of a --trace" in run("plot", SAMPLES / "box.nl", cwd=tmp_path).stderr


def test_several_runs_are_told_apart_by_what_differs(tmp_path):
    for name in ("kkt", "classic"):
        run(SAMPLES / "hs071.nl", f"filter={name}", f"--trace={name}", "--sol=s", cwd=tmp_path)
    traces = [read_trace(tmp_path / name) for name in ("kkt", "classic")]
    draw_runs(figure := Figure(), traces)
    assert figure.get_suptitle() == "hs071.nl"
    assert [axes.get_title() for axes in figure.axes[3:]] == ["filter=kkt", "filter=classic"]
    for line, trace in zip(figure.axes[2].lines, traces, strict=True):
        assert line.get_ydata().tolist() == [row.mu for row in trace.rows]
    draw_runs(figure := Figure(), traces[1:])
    assert figure.get_suptitle() == "hs071.nl, filter=classic"
