import numpy as np
import pyomo.environ as pe
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import hs071, needs_asl, problem_of
from pyomo.mpec import Complementarity, complements

import nlsolve
from nlsolve.options.table import Options
from nlsolve.relaxation.farkas import contradiction
from nlsolve.relaxation.rational import Inequalities
from nlsolve.search.conflicts.explain import explain_problem
from nlsolve.support.budget import STOP, Budget

X, Y, Z = variables(3)
FREE = (-INF, INF)


def explained(rows, bounds=None, **options):
    return nlsolve.explain(problem_of(Nl([0.3, 0.1, 0.2], None, rows, bounds)), **options)


def names(conflict):
    return [f"{member.name} {member.text}" for member in conflict.members]


def test_a_feasible_model_has_no_conflict():
    found = nlsolve.explain(problem_of(hs071()))
    assert (found.status, found.conflicts, found.changes) == ("feasible", [], [])


def test_the_change_is_the_least():
    """x + y ≥ 5 is missed by 3, but the row in tenths needs only 0.3."""
    found = explained([(0.5, 0.1 * X + 0.1 * Y, INF)], [(0, 1), (0, 1), FREE])
    assert names(*found.conflicts) == ["_scon[1] >= 0.5", "_svar[1] <= 1", "_svar[2] <= 1"]
    assert [change[3:] for change in found.changes] == [("lower", 0.5, 0.2)]
    assert found.check.status.solved


def test_conflicts_that_share_a_bound_are_both_found():
    rows = [(-INF, 0.1 * X + 0.1 * Y, -1), (-INF, 0.1 * X + 0.1 * Z, -1)]
    found = explained(rows, [(0, INF)] * 3)
    assert [len(conflict.members) for conflict in found.conflicts] == [3, 3]


def test_of_limits_that_tie_only_one_is_changed():
    found = explained([(3, X + Y, INF), (0, Z * Z, 9)], [(0, 1), (0, 1), FREE])
    (change,) = found.changes
    assert abs(change.new - change.old) == pytest.approx(1, rel=0.011)


def test_crossed_limits():
    found = explained([(0, X * Y, INF)], [(2, 1), FREE, FREE])
    assert names(*found.conflicts) == ["_svar[1] >= 2", "_svar[1] <= 1"]
    assert (found.conflicts[0].proof, found.check.status.solved) == ("limits", True)


def test_convexity_proves_what_intervals_cannot():
    """(x − y)² ≤ x + y + 1 ≤ −0.5, written so that no variable has a bound."""
    found = explained([(-INF, X * X - 2 * X * Y + Y * Y - X - Y, 1), (-INF, X + Y, -1.5)])
    assert (found.status, found.conflicts[0].proof) == ("infeasible", "convex")


def test_without_a_proof_the_verdict_is_local():
    found = explained([(1.5, op("sin", X) + op("cos", X), INF)])  # the most is √2
    assert (found.status, found.conflicts[0].proof) == ("locally_infeasible", None)
    assert found.changes[0].new == pytest.approx(2**0.5, abs=1e-3)


def test_kinks():
    rows = [(-INF, op("abs", X - Y) + op("abs", X + Y), 2), (3, X, INF), (0, Z * Z, 4)]
    found = explained(rows)
    assert names(*found.conflicts) == ["_scon[2] >= 3", "_scon[1] <= 2"]
    assert found.changes[0].new == pytest.approx(1, abs=0.03)


def test_a_pair_is_a_member(tmp_path):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=2), pe.Var(initialize=2)
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    m.first, m.second = pe.Constraint(expr=m.x >= 1), pe.Constraint(expr=m.y >= 3)
    pe.TransformationFactory("mpec.nl").apply_to(m)
    m.write(str(tmp_path / "m.nl"), format="nl_v1", io_options={"symbolic_solver_labels": True})
    found = nlsolve.explain(tmp_path / "m.nl")
    members = found.conflicts[0].members
    assert {"first", "second"} < {member.name for member in members}
    assert "pair" in [member.side for member in members]
    assert found.check.status.solved


def test_integers_are_said_to_be_relaxed():
    problem = problem_of(Nl([0], X, [(0.2, X, 0.8)], integers=1))
    found = nlsolve.explain(problem, relax_integrality=True)
    assert found.message == "The relaxed problem is feasible."
    assert "integrality" in found.notes[0]


def test_it_says_why_it_cannot_name_a_conflict():
    found = explained([(-INF, op("acosh", op("sin", X) - 2), 1)])
    assert (found.status, "undefined" in found.message) == ("unknown", True)


def test_a_model_of_callbacks():
    problem = nlsolve.CallbackProblem(
        x_start=[0.0, 0.0],
        objective=lambda x: x[1],
        gradient=lambda x: np.array([0.0, 1.0]),
        constraints=lambda x: np.array([x @ x, x[1]]),
        jacobian=lambda x: np.array([2 * x, [0, 1]]),
        x_lower=[2, -INF],
        c_lower=[-INF, -5],
        c_upper=[1, 5],
    )
    found = nlsolve.explain(problem)
    assert names(*found.conflicts) == ["_svar[1] >= 2", "_scon[1] <= 1"]
    assert (found.status, found.changes[0].new) == (
        "locally_infeasible",
        pytest.approx(1, abs=0.02),
    )


@needs_asl
def test_a_model_that_asl_evaluates():
    nl = Nl([0, 0], Y, [(-INF, X * X + Y * Y, 1), (-5, Y, 5)], [(2, 3), FREE])
    found = nlsolve.explain(problem_of(nl, evaluator="asl"))
    assert names(*found.conflicts) == ["_svar[1] >= 2", "_scon[1] <= 1"]


class Fleeting(Budget):
    """Runs out after so many questions."""

    def __init__(self, patience):
        super().__init__()
        self.answers = iter([None] * patience)

    @property
    def reached(self):
        return next(self.answers, STOP)


def test_cut_short_at_any_time_the_set_is_still_a_conflict():
    rows = [(-INF, X + Z, 9), (-INF, X**2 + Y**2, 1), (-9, Y - Z, 9), (2, X, INF)]
    problem, seen = problem_of(Nl([0, 0, 0], Z, rows, [(-7, 7)] * 3)), set()
    for patience in range(0, 600, 25):
        found = explain_problem(problem, Options(), len, Fleeting(patience))
        (conflict,) = found.conflicts
        assert {"_scon[2] <= 1", "_scon[4] >= 2"} <= set(names(conflict))
        assert len(conflict.members) == 2 or "may not be the least" in conflict.summary
        assert found.check or any("cut short" in note for note in found.notes)
        seen.add(conflict.irreducible)
    assert seen == {False, True}


@pytest.mark.parametrize("limit", ["max_wall_time", "max_cpu_time"])
def test_the_time_limits_hold_for_the_search(limit):
    found = explained([(1.5, op("sin", X) + op("cos", X), INF)], **{limit: 1e-9})
    assert (found.status, "cut short" in found.message) == ("unknown", True)


@pytest.mark.parametrize(("tilt", "is_conflict"), [(0, True), (1e-12, False)])
def test_rows_that_meet_far_away_are_no_conflict(tilt, is_conflict):
    """x − y ≤ −1 and (1 + tilt)·x − y ≥ 0 hold from x = 1/tilt on, though HiGHS sees no tilt."""
    rows, columns = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
    system = Inequalities(rows, columns, np.array([1, -1, -1 - tilt, 1.0]), np.array([-1.0, 0]))
    assert (contradiction(system, lambda: False) is not None) == is_conflict


def test_rounding_in_the_data_is_no_conflict():
    assert explained([(-INF, X + Y, 0.3 - 0.1 - 0.2)], [(0, 1)] * 3).status == "feasible"


def test_a_conflict_in_small_units_is_neither_proved_nor_denied():
    found = explained([(3e-9, X + Y, INF)], [(0, 1e-9)] * 3)
    assert found.status in ("locally_infeasible", "unknown")


def test_a_narrow_miss_is_not_feasible():
    assert explained([(-INF, X * X + Y * Y, -5e-7)]).status == "infeasible"


def test_an_unbounded_model_is_feasible():
    found = nlsolve.explain(problem_of(Nl([0], X)))
    assert (found.status, "unbounded" in found.notes[0]) == ("feasible", True)


def test_a_flow_that_is_0_to_the_tolerance_carries_no_load():
    """The linear rows leave x = 0, so x·y ≥ 3 holds only within their tolerance, with a huge y."""
    rows = [(3, X * Y, INF), (2, X + Z, 2), (2, Z + 0, INF)]
    assert explained(rows, [(0, INF)] * 3, max_iter=300).status != "feasible"


def test_the_least_change_is_not_at_an_inflection():
    """With x ≥ 3 and y ≥ −2, x + y is at least 1. The violation of x³ ≥ 27 only pauses at 0."""
    rows = [(27, X**3, INF), (-INF, X + Y, 0), (-2, Y + 0, INF)]
    found = nlsolve.explain(problem_of(Nl([0, 0, 0], X**2 + Y**2 + Z**2, rows)))
    assert sum(abs(one.new - one.old) for one in found.changes) == pytest.approx(1, rel=0.02)
