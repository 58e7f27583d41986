"""Complementarity constraints, against answers worked out by hand."""

import json

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.paired import paired, stationarity_error
from helpers.shorthands import SAMPLES, needs_asl, problem_of, read_text_sol, run, solved

import nlsolve
from nlsolve import Status

X, Y, Z, W = variables(4)
POSITIVE, FREE = (0, INF), (-INF, INF)


def row(body):
    return -INF, body, INF


def corner(objective, start=(1, 1), **more):
    """0 ≤ x ⊥ y ≥ 0."""
    return paired(Nl(list(start), objective, [row(Y)], [POSITIVE, FREE], **more), (0, 1, 0))


@pytest.mark.parametrize(
    ("flags", "bounds", "root", "answer"),
    [
        (0, FREE, -2, -2),
        (1, (1, INF), 3, 3),
        (1, (1, INF), -2, 1),
        (2, (-INF, 1), 3, 1),
        (2, (-INF, 1), -2, -2),
        (3, (-1, 1), 3, 1),
        (3, (-1, 1), -2, -1),
        (3, (-1, 1), 0.5, 0.5),
        (3, (1, 1), 3, 1),
    ],
)
def test_each_kind_of_pair_projects_the_root_on_the_bounds(flags, bounds, root, answer):
    nl = Nl([0], None, [row(op("sinh", X - root))], [bounds])
    result, _ = solved(paired(nl, (0, flags, 0)))
    assert result.status is Status.OPTIMAL
    assert result.x[0] == (answer if answer != root else pytest.approx(answer, abs=1e-8))


def test_a_bound_that_the_pair_omits_is_an_ordinary_one():
    nl = Nl([1], None, [row(X - 3)], [(0, 2)])
    result, _ = solved(paired(nl, (0, 1, 0)))
    assert result.status is Status.INFEASIBLE
    assert solved(paired(nl, (0, 3, 0)))[0].x[0] == 2


def test_a_variable_in_two_pairs():
    """Either x = 0, which costs 4, or y = z = 0, which costs 2."""
    objective = (X - 2) ** 2 + (Y - 1) ** 2 + (Z - 1) ** 2
    nl = Nl([1, 1, 1], objective, [row(Y), row(Z)], [POSITIVE, FREE, FREE])
    result, _ = solved(paired(nl, (0, 1, 0), (1, 1, 0)))
    assert result.x == pytest.approx([2, 0, 0], rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("start", [[0] * 4, [1] * 4, [100] * 4, [1, 0, 1, 0], [0, 1, 1, 0]])
def test_josephys_square_problem(start):
    rows = [
        3 * X**2 + 2 * X * Y + 2 * Y**2 + Z + 3 * W - 6,
        2 * X**2 + X + Y**2 + 3 * Z + 2 * W - 2,
        3 * X**2 + X * Y + 2 * Y**2 + 2 * Z + 3 * W - 1,
        X**2 + 3 * Y**2 + 2 * Z + 3 * W - 3,
    ]
    nl = Nl(start, None, list(map(row, rows)), [POSITIVE] * 4)
    result, _ = solved(paired(nl, *((i, 1, i) for i in range(4))))
    assert result.x == pytest.approx([1.5**0.5, 0, 0, 0.5], abs=1e-9)
    assert result.x[1] == result.x[2] == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_multipliers_in_the_models_own_terms(sign):
    """At (0, 3) the pair holds x, though the objective would have it rise."""
    data = corner(sign * ((X - 1) ** 2 + (Y - 3) ** 2), maximise=sign < 0)
    result, recorder = solved(data)
    assert result.x == pytest.approx([0, 3], abs=1e-7)
    assert (result.z_lower[0], result.z_upper[0]) == pytest.approx((-2 * sign, 0))
    assert stationarity_error(problem_of(data), result) < 1e-7
    assert result.stationarity == "strong"
    assert [r.number for r in recorder.rows] == list(range(result.iterations + 1))
    for r in recorder.rows:
        assert r.objective == pytest.approx((r.x[0] - 1) ** 2 + (r.x[1] - 3) ** 2)
        assert len(r.x) == 2


def test_the_other_branch_is_tried_where_both_sides_are_0():
    """The origin is optimal on the branch x = 0, which a warm start there takes."""
    data = corner((X - 1) ** 2 + (Y + 1) ** 2, start=(0, 0))
    result, recorder = solved(data, warm_start_init_point=True)
    assert result.x == pytest.approx([1, 0], abs=1e-7)
    assert any("other branch" in message for message in recorder.messages)


def test_a_minimum_that_is_not_strongly_stationary():
    """Scheel and Scholtes: min x + y − z with z ≤ 4x and z ≤ 4y is least at the origin."""
    rows = [row(Y), (-INF, Z - 4 * X, 0), (-INF, Z - 4 * Y, 0)]
    result, _ = solved(paired(Nl([1, 1, 0], X + Y - Z, rows, [POSITIVE, FREE, FREE]), (0, 1, 0)))
    assert result.x == pytest.approx([0, 0, 0], abs=1e-7)
    assert result.stationarity == "Bouligand"


def test_a_penalty_that_is_unbounded_at_first():
    result, _ = solved(corner(X**2 + Y**2 - 40 * X * Y))
    assert result.status.solved
    assert result.objective == pytest.approx(0, abs=1e-7)


def test_reversing_a_pair_finds_the_better_optimum():
    data = corner((X - 0.2) ** 2 * 100 + (Y - 1.9) ** 2, start=(0, 1.9))
    assert solved(data)[0].objective == pytest.approx(1.9**2)


def test_unbounded_on_a_branch():
    assert solved(corner(X**2 - Y))[0].status is Status.UNBOUNDED


def test_infeasible_only_through_the_pair():
    nl = Nl([2, 2], X + Y, [row(Y), (1, X, INF), (1, Y, INF)], [POSITIVE, FREE])
    result, _ = solved(paired(nl, (0, 1, 0)))
    assert result.status is Status.INFEASIBLE
    names = {item["name"] for finding in result.diagnosis for item in finding.items}
    assert names
    assert names <= {"_scon[1]", "_scon[2]", "_scon[3]", "_svar[1]", "_svar[2]"}
    assert result.residuals.primal > 0.1


@pytest.mark.parametrize("limit", [0, 3, 7])
def test_the_limit_spans_all_stages(limit):
    result, recorder = solved(corner((X - 5) ** 2 + (Y - 6) ** 2), max_iter=limit)
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, limit)
    assert len(recorder.rows) == limit + 1
    assert [finding.kind for finding in result.diagnosis] == ["complementarity"]


def test_a_warm_start_stays_on_its_branch():
    problem = nlsolve.read(SAMPLES / "nonsmooth/leader.nl")
    again = nlsolve.solve(problem, start=nlsolve.solve(problem))
    assert again.objective == pytest.approx(12.5)
    assert again.iterations <= 2


def test_pairs_with_a_kink():
    result, _ = solved(corner(op("abs", X - 2) + op("abs", Y - 1) + op("abs", X + Y - 2)))
    assert result.x == pytest.approx([2, 0], abs=1e-7)


@needs_asl
def test_asl_keeps_the_constant_of_a_linear_row():
    nl = Nl([0], None, [row(-6)], [POSITIVE], linear_rows={0: {0: 2}})
    data = paired(nl, (0, 1, 0)).replace(b"\n 1 0 0 1 0 0\n", b"\n 0 0 1 0 0 0\n")
    for evaluator in ("native", "asl"):
        assert nlsolve.solve(problem_of(data, evaluator=evaluator)).x == pytest.approx([3])


def test_a_binary_file():
    data = Nl([0], None, [row(X + 2)], [POSITIVE]).to_bytes("b<")
    pair = b"r5" + np.array([1, 1], "<i4").tobytes()
    assert nlsolve.solve(problem_of(data.replace(b"r3b", pair + b"b"))).x[0] == 0


def test_the_commands_speak_of_the_models_own_rows(tmp_path):
    model = SAMPLES / "nonsmooth/market.nl"
    done = run(model, "--sol", "market.sol", "--json", cwd=tmp_path)
    answer, sol = json.loads(done.stdout), read_text_sol(tmp_path / "market.sol")
    assert answer["variables"]["price"] == pytest.approx(4)
    assert answer["variables"]["output[oil]"] == 0
    assert answer["stationarity"] == "strong"
    assert (len(sol.x), len(sol.duals)) == (8, 8)
    assert "Total number of variables............................:        8" in done.stderr
    assert "4 complementary" in run("info", model, cwd=tmp_path).stdout
    assert run("check", model, "market.sol", cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("x", "duals", "verdict"),
    [
        ([1, 0], [-2], "optimal"),
        ([1, 1], [0], "not feasible"),
        ([0, 0], [-2], "feasible, but not optimal"),  # a maximum, though weakly stationary
        ([2, 0], [-2], "feasible, but not optimal"),
    ],
)
def test_check_judges_the_pair(tmp_path, capfd, x, duals, verdict):
    from nlsolve_cli.check import run_check

    (tmp_path / "m.nl").write_bytes(corner((X - 1) ** 2 + (Y - 1) ** 2))
    numbers = "\n".join(map(str, [3, 1, 1, 0, 1, 1, 2, 2, *duals, *x]))
    (tmp_path / "m.sol").write_text(f"another solver\n\nOptions\n{numbers}\nobjno 0 0\n")
    run_check(str(tmp_path / "m.nl"), None, 1e-4, as_json=True, relaxed=False, edits=[])
    assert json.loads(capfd.readouterr().out)["verdict"] == verdict


def test_rows_that_leave_no_freedom():
    nl = Nl([1, 1], X + Y, [row(Y), (2, Y, 2), (0, X, 0)], [POSITIVE, FREE])
    result, _ = solved(paired(nl, (0, 1, 0)))
    assert (result.status, result.x.tolist()) == (Status.OPTIMAL, [0, 2])


@pytest.mark.parametrize(
    ("body", "bounds", "status", "kind"),
    [
        (op("log", -1 - X**2), POSITIVE, Status.INVALID_NUMBER, "domain_error"),
        (X, (2, 1), Status.INFEASIBLE, "crossed_bounds"),
    ],
)
def test_a_faulty_model_is_diagnosed(body, bounds, status, kind, capsys):
    problem = problem_of(paired(Nl([1], X, [row(body)], [bounds]), (0, 1, 0)))
    result = nlsolve.solve(problem, print_level=5)
    assert (result.status, result.diagnosis[0].kind) == (status, kind)
    log = capsys.readouterr().out
    assert log.count("Total number of variables") == 1
    assert "added" not in log
