"""Pyomo models in `Sensitivity`, `explain` and `solve`, and the plugin's callback."""

import numpy as np
import pyomo.environ as pe
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as SecondFactory

import nlsolve

SOLVERS = {
    "first": lambda model, **more: pe.SolverFactory("nlsolve").solve(model, **more),
    "configured": lambda model, **more: pe.SolverFactory(
        "nlsolve", writer_config={"scale_model": False}
    ).solve(model, **more),
    "second": lambda model, **more: SecondFactory("nlsolve").solve(
        model, raise_exception_on_nonoptimal_result=False, **more
    ),
    "solve": nlsolve.solve,
}


def dispatch():
    """Unit i supplies demand·(1/aᵢ)/Σ(1/a), and the spare one its cap."""
    m = pe.ConcreteModel()
    m.demand, m.cap = pe.Param(initialize=6, mutable=True), pe.Param(initialize=2, mutable=True)
    m.a = pe.Param([1, 2], initialize={1: 1, 2: 2}, mutable=True)
    m.plant = pe.Block()
    m.plant.x, m.spare = pe.Var([1, 2], bounds=(0, None)), pe.Var(bounds=(0, m.cap))
    m.loss = pe.Var(initialize=0)
    m.loss.fix()
    m.supply = pe.Expression(expr=sum(m.plant.x.values()) - m.loss)
    m.meet = pe.Constraint(expr=m.supply >= m.demand)
    m.window = pe.Constraint(expr=pe.inequality(-m.cap, m.plant.x[2] ** 2, 9 * m.demand))
    m.cost = pe.Objective(expr=sum(m.a[i] * m.plant.x[i] ** 2 for i in (1, 2)) - m.spare)
    return m


@pytest.mark.parametrize("how", [*SOLVERS, None])
def test_params_and_fixed_variables_are_parameters(how):
    m = dispatch()
    sensitivity = nlsolve.Sensitivity(m, SOLVERS[how](m) if how else None)
    found = sensitivity.derivatives([m.demand, "loss", m.a, "cap", m.meet])
    assert found.parameters == ["demand", "loss", "a[1]", "a[2]", "cap", "meet"]
    rates = dict(zip(sensitivity.variables, found.x, strict=True))
    assert rates["plant.x[1]"] == pytest.approx([2 / 3, 2 / 3, -4 / 3, 2 / 3, 0, 2 / 3], abs=1e-6)
    assert rates["spare"] == pytest.approx([0, 0, 0, 0, 1, 0], abs=1e-6)
    assert found.objective == pytest.approx([8, 8, 16, 4, -1, 8])
    moved = sensitivity.estimate(pe.ComponentMap([(m.demand, 9)])).x
    assert moved[sensitivity.variables.index("plant.x[2]")] == pytest.approx(3)
    assert (m.loss.fixed, m.spare.ub, m.demand.value) == (True, 2, 6)


def test_results_that_do_not_belong_to_the_values_are_refused():
    m = dispatch()
    results = SOLVERS["first"](m)
    m.demand = 60
    with pytest.raises(nlsolve.SensitivityError, match="not a solution"):
        nlsolve.Sensitivity(m, results)
    with pytest.raises(nlsolve.SensitivityError, match="not solved"):
        nlsolve.Sensitivity(m, SOLVERS["first"](m, options={"max_iter": 0}))


def test_the_covariance_of_a_line_through_mutable_data():
    t, y = np.arange(5.0), np.array([0.1, 0.9, 2.2, 2.8, 4.1])
    m = pe.ConcreteModel()
    m.y, m.p = pe.Param(range(5), initialize=dict(enumerate(y)), mutable=True), pe.Var([0, 1])
    m.fit = pe.Objective(expr=sum((m.p[0] * t[k] + m.p[1] - m.y[k]) ** 2 for k in range(5)))
    found = nlsolve.Sensitivity(m).covariance(m.p, observations=5, gauss_newton=True)
    assert found.matrix == pytest.approx(np.polyfit(t, y, 1, cov=True)[1])


def test_a_conflict_has_pyomos_names():
    m = pe.ConcreteModel()
    m.tank = pe.Block()
    m.tank.level, m.other = pe.Var(["a", "b"], bounds=(0, 1)), pe.Var()
    m.need = pe.Constraint(expr=sum(m.tank.level.values()) >= 3)
    m.aside = pe.Constraint(expr=m.other**2 <= 4)
    found = nlsolve.explain(m, protect=m.tank.level)
    members = {member.name for member in found.conflicts[0].members}
    assert members == {"need", "tank.level[a]", "tank.level[b]"}
    assert [(c.name, c.new) for c in found.changes] == [("need", pytest.approx(2, abs=1e-3))]
    assert m.other.value is None


@pytest.mark.parametrize("how", SOLVERS)
def test_a_callback_sees_the_iterations_and_stops_them(how):
    seen = []
    SOLVERS[how](dispatch(), callback=lambda row: seen.append(row.number) or row.number == 2)
    assert seen == [0, 1, 2]


def test_what_cannot_work_is_refused():
    with pytest.raises(ValueError, match="callback must be a function"):
        SOLVERS["first"](dispatch(), callback=3)
    with pytest.raises(nlsolve.ModelError, match="abstract"):
        nlsolve.explain(pe.AbstractModel())
    with pytest.raises(nlsolve.ModelError, match="SolverFactory"):
        nlsolve.Solver(dispatch())
