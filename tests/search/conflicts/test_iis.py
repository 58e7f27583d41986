"""The option iisfind, and its suffix as clients read it."""

import ctypes
import struct

import numpy as np
import pyomo.environ as pe
import pytest
from helpers import asl
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import EXECUTABLE, hs071, needs_asl, problem_of, run
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from scipy.optimize import linprog

import nlsolve

X, Y, Z = variables(3)
LOW, FIX, UPP, MEM = 1, 2, 3, 4


def clashing():
    return Nl([0] * 3, Z, [(0, Z * Z, 4), (5, X - Y, 5)], [(0, 1), (0, 1), (0, 1)])


@pytest.mark.parametrize("seed", range(10))
def test_a_linear_conflict_is_irreducible(seed):
    random, x = np.random.default_rng(seed + 1), variables(6)
    matrix, limits = random.normal(size=(25, 6)).round(1), random.normal(-2, 1, 25).round(1)
    bodies = [op("sum", *map(op, ["mul"] * 6, row, x)) for row in matrix.tolist()]
    rows = [(-INF, body, limit) for body, limit in zip(bodies, limits, strict=True)]
    result = nlsolve.solve(problem_of(Nl([0] * 6, x[0], rows)), iisfind=True)
    marked = np.flatnonzero(result.iis[6:])

    def is_feasible(kept):
        return linprog(np.zeros(6), matrix[kept], limits[kept], bounds=(None, None)).success

    assert (result.status.code, result.message) == (200, "The problem is infeasible.")
    assert not is_feasible(marked)
    assert all(is_feasible(np.setdiff1d(marked, k)) for k in marked)


def test_both_bounds_of_a_variable_make_it_a_member():
    result = nlsolve.solve(problem_of(Nl([0], X, [(4, X * X, INF)], [(-1, 1)])), iisfind=1)
    assert result.iis.tolist() == [MEM, LOW]


def test_a_feasible_model_is_solved_as_ever():
    plain, asked = (nlsolve.solve(problem_of(hs071()), iisfind=value) for value in (0, "yes"))
    assert (asked.iis, asked.x.tolist()) == (None, plain.x.tolist())


@pytest.mark.parametrize("interface", ["nlsolve", "asl:nlsolve"])
def test_pyomo_reads_the_suffix(interface):
    m = pe.ConcreteModel()
    m.x, m.y, m.z = (pe.Var(bounds=(0, 1)) for _ in "xyz")
    m.far, m.idle = pe.Constraint(expr=m.x - m.y == 5), pe.Constraint(expr=m.z**2 <= 4)
    m.cost, m.iis = pe.Objective(expr=m.z), pe.Suffix(direction=pe.Suffix.IMPORT)
    where = {"executable": str(EXECUTABLE)} if "asl" in interface else {}
    results = pe.SolverFactory(interface, **where).solve(m, options={"iisfind": 1})
    assert results.solver.termination_condition == pe.TerminationCondition.infeasible
    marks = {part.name: int(mark) for part, mark in m.iis.items()}
    assert marks == {"x": UPP, "y": LOW, "far": FIX}


def test_the_suffix_has_ampls_table(tmp_path):
    clashing().write(tmp_path / "m.nl")
    run("m", "-AMPL", "iisfind=1", cwd=tmp_path)
    with (tmp_path / "m.sol").open() as file:
        sol = parse_asl_sol_file(file)
    assert (sol.var_suffixes["iis"], sol.con_suffixes["iis"]) == ({0: UPP, 1: LOW}, {1: FIX})
    for table in sol.suffix_table.values():
        assert not table or [row[1] for row in table] == ["non", "low", "fix", "upp", "mem"]
    assert any(sol.suffix_table.values())


@needs_asl
def test_a_binary_solution_has_the_suffix_too(tmp_path):
    model = asl.Asl(clashing().write(tmp_path / "m.nl", "b<"))
    run("m", "-AMPL", "iisfind=1", cwd=tmp_path)
    x, y = ctypes.c_void_p(), ctypes.c_void_p()
    model.lib.fread_sol_ASL.restype = ctypes.c_char_p
    path = tmp_path / "m.sol"
    assert model.lib.fread_sol_ASL(model.asl, bytes(path), ctypes.byref(x), ctypes.byref(y))
    model.close()
    last = path.read_bytes().rpartition(b"\nSuffix\n")[2][:-4]
    kind, count, name, table = struct.unpack_from("=4i", last)
    assert (kind, count, last[16:20]) == (1, 1, b"iis\0")
    assert last[16 + name + table - 1 :] == b"\0" + struct.pack("=2i", 1, FIX)
