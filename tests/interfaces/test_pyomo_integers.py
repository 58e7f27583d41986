"""Integers and SOS sets reach the solver as they are stated, by every way through Pyomo."""

from functools import partial

import pyomo.environ as pe
import pyomo.kernel as pk
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

LENIENT = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
WRITER = {"linear_presolve": True, "scale_model": True}
every_way = pytest.mark.parametrize(
    "factory",
    [pe.SolverFactory, SolverFactory, partial(pe.SolverFactory, writer_config=WRITER)],
    ids=["first", "second", "configured"],
)


@every_way
@pytest.mark.parametrize("is_costed", [True, False])
@pytest.mark.parametrize("price", [10, 0.1])
def test_a_binary_is_not_presolved(factory, is_costed, price):
    """x = price·b leaves only b = 1, though the presolve may lose sight of both."""
    m = pe.ConcreteModel()
    m.b, m.x, m.z = pe.Var(domain=pe.Binary), pe.Var(bounds=(0.3 * price, None)), pe.Var()
    m.link = pe.Constraint(expr=m.x == price * m.b)
    m.cost = pe.Objective(expr=(m.z - 1) ** 2 + (m.x if is_costed else 0))
    factory("nlsolve").solve(m)
    assert (m.b(), m.x()) == pytest.approx((1, price))


def test_an_integer_is_not_fixed_at_a_fraction():
    m = pe.ConcreteModel()
    m.n = pe.Var(domain=pe.Integers, bounds=(0, 10))
    m.odd, m.cost = pe.Constraint(expr=2 * m.n == 3), pe.Objective(expr=m.n)
    results = SolverFactory("nlsolve").solve(m, **LENIENT)
    assert results.termination_condition is TerminationCondition.provenInfeasible


@pytest.mark.parametrize("method", ["gradient-based", "user-scaling"])
def test_an_integer_is_not_scaled(method, caplog):
    m = pe.ConcreteModel()
    m.n = pe.Var(domain=pe.Integers, bounds=(0, 1000))
    m.cost = pe.Objective(expr=(m.n - 237) ** 2 + 1)
    m.scaling_factor = pe.Suffix(direction=pe.Suffix.EXPORT)
    m.scaling_factor[m.n], m.scaling_factor[m.cost] = 0.01, 8
    solver = SolverFactory("nlsolve")
    results = solver.solve(m, solver_options={"nlp_scaling_method": method})
    assert (m.n(), results.objective_bound) == pytest.approx((237, 1), rel=1e-4)
    assert ("scale_model is turned off" in caplog.text, "presolve" in caplog.text) == (True, False)
    assert solver.config.writer_config.scale_model


@every_way
def test_members_of_a_set_are_not_presolved(factory):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(0, 2)), pe.Var()
    m.peak = pe.Piecewise(m.y, m.x, pw_pts=[0, 1, 2], f_rule=[0, 5, 0], pw_constr_type="EQ")
    m.middle, m.height = pe.Constraint(expr=m.x == 1), pe.Objective(expr=m.y)
    factory("nlsolve").solve(m)
    assert m.y() == pytest.approx(5)


def three(*prices):
    m = pe.ConcreteModel()
    m.x = pe.Var(range(3), bounds=(0, 1))
    m.worth = pe.Objective(expr=pe.sum_product(prices, m.x, index=range(3)), sense=pe.maximize)
    m.loose = pe.Constraint(expr=m.x[0] + m.x[2] <= 5)
    return m


@every_way
@pytest.mark.parametrize(("price", "best"), [(3, [0, 1, 0]), (1.5, [1, 0, 1])])
def test_overlapping_sets_hold_and_the_model_stays_as_it_was(factory, price, best):
    m = three(1, price, 1)
    m.left, m.right = (pe.SOSConstraint(var=m.x, index=at, sos=1) for at in ([0, 1], [1, 2]))
    m.dual = pe.Suffix(direction=pe.Suffix.IMPORT)
    names = [part.name for part in m.component_objects()]
    factory("nlsolve").solve(m)
    assert [x() for x in m.x.values()] == pytest.approx(best, abs=1e-6)
    assert [part.name for part in m.clone().component_objects()] == names
    assert [x.name for x in m.right.variables] == ["x[1]", "x[2]"]
    assert [row.name for row in m.dual] == ["loose"]


@every_way
@pytest.mark.parametrize("kind", ["idle", "fixed", "numbered"])
def test_a_member_in_no_row_still_parts_its_neighbours(factory, kind):
    m = three(1, 0, 2)
    if kind == "numbered":
        m.sosno, m.ref = (pe.Suffix(direction=pe.Suffix.EXPORT) for _ in "ab")
        for i, x in m.x.items():
            m.sosno[x], m.ref[x] = -1, i + 1
    else:
        m.adjacent = pe.SOSConstraint(var=m.x, sos=2)
    if kind == "fixed":
        m.x[1].fix(0)
    factory("nlsolve").solve(m)
    assert m.worth() == pytest.approx(2)


@every_way
def test_a_member_that_is_fixed_above_0_shuts_out_the_others(factory):
    m = three(1, 1, 2)
    m.one = pe.SOSConstraint(var=m.x, sos=1)
    m.x[1].fix(0.5)
    factory("nlsolve").solve(m)
    assert m.worth() == pytest.approx(0.5)


def test_overlapping_sets_of_a_kernel_model_are_refused():
    m = pk.block()
    m.x = pk.variable_list(pk.variable(lb=0, ub=1) for _ in range(3))
    m.worth = pk.objective(m.x[0] + 3 * m.x[1] + m.x[2], sense=pk.maximize)
    m.left = pk.sos1([m.x[0], m.x[1]])
    pe.SolverFactory("nlsolve").solve(m)
    assert m.worth() == pytest.approx(4)
    m.right = pk.sos1([m.x[1], m.x[2]])
    with pytest.raises(ValueError, match="SOS sets must not share"):
        pe.SolverFactory("nlsolve").solve(m)


@pytest.mark.parametrize("domain", [pe.Binary, pe.UnitInterval])
def test_a_conflict_loads_with_or_without_its_suffix(domain):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(0, 1), initialize=0.25), pe.Var(domain=domain)
    m.much, m.cost = pe.Constraint(expr=m.x + m.y >= 3), pe.Objective(expr=m.x**2 + m.y)
    solver = pe.SolverFactory("nlsolve", options={"iisfind": 1})
    assert "suffix" not in str(solver.solve(m).solver.message)
    m.iis = pe.Suffix(direction=pe.Suffix.IMPORT)
    solver.solve(m)
    assert {part.name: mark for part, mark in m.iis.items()} == {"x": 3, "y": 3, "much": 1}
    assert m.x() == pytest.approx(0.25)


def test_without_a_proof_infeasibility_is_local():
    m = pe.ConcreteModel()
    m.x = pe.Var(initialize=0.3)
    m.high, m.cost = pe.Constraint(expr=pe.sin(m.x) + pe.cos(m.x) >= 1.5), pe.Objective(expr=0)
    results = SolverFactory("nlsolve").solve(m, **LENIENT)
    assert results.termination_condition is TerminationCondition.locallyInfeasible


def test_the_capabilities():
    assert all(map(pe.SolverFactory("nlsolve").has_capability, ("integer", "sos1", "sos2")))
