import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import SAMPLES, solved

import nlsolve
from nlsolve.result import Status

pytestmark = pytest.mark.emulated

X, Y, Z = variables(3)
FREE = (-INF, INF)


def named(result):
    (finding,) = result.diagnosis
    assert finding.kind == "conflict"
    assert "prove" in finding.summary
    return [item["name"] for item in finding.items]


def test_discs_that_lie_apart_take_no_iteration():
    result = nlsolve.solve(SAMPLES / "apart.nl")
    assert (result.status, result.iterations) == (Status.INFEASIBLE, 0)
    assert named(result) == ["left_disc", "right_disc"]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_only_what_the_proof_needs_is_named(unit):
    rows = [(-INF, X + Z, 100), (5 * unit, unit * op("exp", X) * Y, INF), (0, Z * Z - Y, INF)]
    result, _ = solved(Nl([0, 1, 1], Z, rows, [(-INF, 0), (0, 2), (-5, 5)]))
    assert named(result) == ["_scon[2]", "_svar[1]", "_svar[2]"]


def test_a_conflict_within_the_tolerance_is_left_to_the_method():
    result, _ = solved(Nl([0, 0], X, [(2 + 1e-13, X + Y, INF)], [(0, 1), (0, 1)]))
    assert result.status.solved


def test_a_proof_must_hold_in_the_models_own_units_too():
    nl = Nl([0, 0], X, [(3e-9, X + Y, INF)], [(0, 1e-9)] * 2)
    assert not any("prove" in finding.summary for finding in solved(nl)[0].diagnosis)


def test_a_model_with_a_huge_bound_is_not_unbounded():
    result, _ = solved(Nl([1], -1 * X, [], [(0, 1e25)]), nlp_upper_bound_inf=1e30)
    assert result.status is not Status.UNBOUNDED
