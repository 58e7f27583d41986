"""What may be claimed, given points and bounds of each kind."""

import math

from nlsolve import Status
from nlsolve.options.table import Options
from nlsolve.search.claims import Claims


def test_a_point_overrules_highs():
    claims = Claims(Options(), 1.0)
    claims.note_checked(1.0)
    claims.note_believed(5.0)
    claims.note_point(5.0)
    assert (claims.verdict, claims.proof) == (Status.OPTIMAL, "highs")
    claims.note_point(3.0)
    assert (claims.verdict, claims.proof, claims.bound_and_gap()[0]) == (None, "checked", 1.0)


def test_only_a_checked_bound_proves_infeasibility():
    claims = Claims(Options(), 1.0)
    claims.note_believed(math.inf)
    assert (claims.verdict, claims.bound_and_gap()) == (None, (None, None))
    claims.note_checked(math.inf)
    assert claims.verdict is Status.INFEASIBLE


def test_a_bound_is_given_in_the_models_sense():
    claims = Claims(Options(), -1.0)
    claims.note_point(-8.0)
    claims.note_checked(-10.0)
    assert (claims.verdict, claims.bound_and_gap()) == (None, (10.0, 0.2))
