"""Pyomo's `mpec` models, through the command and through both plugins."""

import logging
import os
from functools import partial

import pyomo.environ as pe
import pytest
from helpers.shorthands import EXECUTABLE
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.mpec import Complementarity, complements

PLUGINS = [pe.SolverFactory, SolverFactory]


def duopoly():
    """The follower replies with max(0, (12 − cost − leader)/2)."""
    m = pe.ConcreteModel()
    m.cost = pe.Param(initialize=2, mutable=True)
    m.leader, m.follower = pe.Var(bounds=(0, None), initialize=1), pe.Var(initialize=1)
    price = 12 - m.leader - m.follower
    m.profit = pe.Objective(expr=(price - 2) * m.leader, sense=pe.maximize)
    m.reply = Complementarity(expr=complements(m.cost + m.follower >= price, m.follower >= 0))
    return m


def test_as_an_asl_solver(monkeypatch):
    monkeypatch.setenv("PATH", f"{EXECUTABLE.parent}{os.pathsep}{os.environ['PATH']}")
    m = duopoly()
    assert pe.check_optimal_termination(pe.SolverFactory("asl:nlsolve").solve(m))
    assert (m.leader(), m.follower()) == pytest.approx((5, 2.5))


@pytest.mark.parametrize("factory", PLUGINS)
def test_the_plugin_solves_again_after_a_change(factory, caplog):
    m, solver = duopoly(), factory("nlsolve")
    with caplog.at_level(logging.WARNING):
        solver.solve(m)
        assert (m.leader(), m.follower()) == pytest.approx((5, 2.5))
        m.cost = 9
        solver.solve(m)
    assert (m.leader(), m.follower()) == pytest.approx((5, 0))
    assert m.reply.ctype is Complementarity
    assert not caplog.records


@pytest.mark.parametrize("factory", PLUGINS)
def test_a_model_that_its_user_has_transformed(factory):
    m = duopoly()
    m.cost = 9
    pe.TransformationFactory("mpec.nl").apply_to(m)
    factory("nlsolve").solve(m)
    assert (m.leader(), m.follower()) == pytest.approx((5, 0))


@pytest.mark.parametrize("factory", PLUGINS)
def test_a_square_problem_with_every_form_of_condition(factory):
    m = pe.ConcreteModel()
    m.x = pe.Var(range(5), initialize=0)
    x = m.x
    forms = [
        (pe.inequality(-1, x[0], 1), x[0] - 3),
        (x[1] + 3, pe.inequality(-1, x[1], 1)),
        (x[2] <= 1, x[2] <= 3),
        (x[3] + x[2] >= 0, 2 * x[3] + 1 >= 0),
        (x[4] == x[3], x[4]),
    ]
    m.conditions = Complementarity(range(5), rule=lambda _, k: complements(*forms[k]))
    factory("nlsolve").solve(m)
    assert [x[k]() for k in x] == pytest.approx([1, -1, 1, -0.5, -0.5])


@pytest.mark.parametrize("factory", PLUGINS)
def test_expr_if_and_abs(factory):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=5), pe.Var(initialize=5)
    ramp = pe.Expr_if(pe.inequality(1, m.x, 9), 2 * (m.x - 1), pe.Expr_if(m.x <= 1, 0, 16))
    m.cost = pe.Objective(expr=ramp + (m.x - 1.5) ** 2 + abs(m.y - m.x))
    factory("nlsolve").solve(m)
    assert (m.x(), m.y()) == pytest.approx((1, 1))


def plane(**keywords):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=2, **keywords), pe.Var(initialize=1)
    m.f = pe.Objective(expr=(m.x + 3) ** 2 + (m.y - 3) ** 2)
    return m


@pytest.mark.parametrize("factory", PLUGINS)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_that_keeps_a_variable_from_0_makes_the_other_side_0(factory, sign):
    m = plane(bounds=(1, None) if sign > 0 else (None, -4))
    m.x.set_value(5 * sign)
    m.pair = Complementarity(expr=complements(m.y >= 1, m.x >= 0 if sign > 0 else m.x <= 0))
    factory("nlsolve").solve(m)
    assert (m.x(), m.y()) == pytest.approx((1 if sign > 0 else -4, 1))


@pytest.mark.parametrize(
    "factory", [*PLUGINS, partial(pe.SolverFactory, writer_config={"linear_presolve": True})]
)
def test_a_solve_changes_only_values_and_suffixes(factory):
    def layout():
        return [(part.name, part.ctype, part.active) for part in m.component_objects()]

    m = plane()
    m.most = pe.Param(initialize=7, mutable=True)
    m.x.setub(m.most)
    m.dual = pe.Suffix(direction=pe.Suffix.IMPORT)
    m.pair = Complementarity(expr=complements(m.y >= 0, m.x >= 0))
    before = layout()
    factory("nlsolve").solve(m)
    assert (m.x(), m.y()) == pytest.approx((0, 3))
    assert (layout(), list(m.pair.component_objects()), len(m.dual)) == (before, [], 0)
    m.most = 9
    assert (m.x.bounds, m.x.domain) == ((None, 9), pe.Reals)
    other = m.clone()
    other.pair.deactivate()
    factory("nlsolve").solve(other)
    assert other.x() == pytest.approx(-3)


@pytest.mark.parametrize("factory", PLUGINS)
@pytest.mark.parametrize(("fixed", "expected"), [(2, 1), (0, 3)])
def test_a_paired_variable_may_be_fixed(factory, fixed, expected):
    m = plane()
    m.pair = Complementarity(expr=complements(m.y + m.x >= 1 + fixed, m.x >= 0))
    m.x.fix(fixed)
    factory("nlsolve").solve(m)
    assert (m.x(), m.y()) == pytest.approx((fixed, expected))


@pytest.mark.parametrize("factory", PLUGINS)
def test_a_variable_that_is_only_in_its_condition(factory):
    m = plane()
    m.z = pe.Var(bounds=(2, 5))
    m.pair = Complementarity(expr=complements(2 * m.y >= 1, m.z >= 0))
    factory("nlsolve").solve(m)
    assert m.y() == pytest.approx(0.5)


def test_a_solution_can_be_loaded_later():
    m = duopoly()
    results = pe.SolverFactory("nlsolve").solve(m, load_solutions=False)
    assert m.leader() == 1
    m.solutions.load_from(results)
    assert (m.leader(), m.follower()) == pytest.approx((5, 2.5))


def test_after_another_solver_has_transformed_the_model(monkeypatch):
    monkeypatch.setenv("PATH", f"{EXECUTABLE.parent}{os.pathsep}{os.environ['PATH']}")
    m = duopoly()
    pe.SolverFactory("asl:nlsolve").solve(m)
    m.reply.set_value(complements(9 + m.follower >= 12 - m.leader - m.follower, m.follower >= 0))
    pe.SolverFactory("nlsolve").solve(m)
    assert (m.leader(), m.follower()) == pytest.approx((5, 0))
