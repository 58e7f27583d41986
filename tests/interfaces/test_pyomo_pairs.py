"""Pyomo's `mpec` models, through the command and through both plugins."""

import logging
import os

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
