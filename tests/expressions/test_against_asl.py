"""Random expressions with every operator, against the AMPL Solver Library."""

import numpy as np
import pytest
from helpers.asl import Asl, PlainAsl, compare, difference
from helpers.nl_writer import FORMATS, OPCODES, Nl, op, variables
from helpers.random_models import FOR_ASL, Generator, inlined, rewritten
from helpers.shorthands import SAMPLES, dense, dense_hessian, needs_asl, problem_of

import nlsolve

pytestmark = needs_asl
WEIGHTS = np.array([0.5, -1.0, 2.0, 1.3])  # of three rows and the objective
# ASL's Hessian reader crashes on most piecewise-constant operators. For min, max and sums of
# defined variables it sometimes contradicts its own gradients. Its plain reader is sound.
SMOOTH = (
    *("add", "sub", "mul", "div", "pow", "neg", "tanh", "tan", "sqrt", "sinh", "sin", "log10"),
    *("log", "exp", "cosh", "cos", "atanh", "atan2", "atan", "asinh", "asin", "acosh", "acos"),
    *("sum", "pow_const", "square", "const_pow", "logistic"),
)


@pytest.mark.parametrize("name", OPCODES)
def test_values_and_gradients(name, tmp_path):
    for seed in range(8):
        nl = Generator(f"{name} {seed}").model(name)
        problem = problem_of(nl, FORMATS[seed % len(FORMATS)])
        asl = PlainAsl(rewritten(nl, FOR_ASL).write(tmp_path / "m.nl"))
        x = problem.x_start
        values, gradients = asl.functions(x)
        jacobian = dense(problem.jacobian_sparsity, problem.jacobian(x), (3, 4))
        assert difference(np.append(problem.constraints(x), problem.objective(x)), values) < 1e-9
        assert difference(np.vstack([jacobian, problem.gradient(x)]), gradients) < 1e-9

        steps = 1e-6 * np.eye(4)
        changes = [asl.functions(x + h)[1] - asl.functions(x - h)[1] for h in steps]
        hessian = dense_hessian(problem, x, WEIGHTS[3], WEIGHTS[:3])
        assert difference(hessian, WEIGHTS @ np.array(changes) / 2e-6) < 1e-5
        asl.close()


@pytest.mark.parametrize("name", SMOOTH)
def test_hessians(name, tmp_path):
    for seed in range(8):
        nl = Generator(f"{name} {seed}", SMOOTH).model(name)
        problem = problem_of(nl)
        asl = Asl(rewritten(inlined(nl), FOR_ASL).write(tmp_path / "m.nl"))
        found = compare(problem, asl, problem.x_start, WEIGHTS[3], WEIGHTS[:3])
        asl.close()
        assert "hessian" in found
        assert max(found.values()) < 1e-9, (seed, found)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.nl")), ids=lambda path: path.stem)
def test_samples(path):
    problem, asl = nlsolve.read(path), Asl(path)
    random = np.random.default_rng(1)
    x = problem.x_start + random.uniform(0, 0.1, asl.n)
    found = compare(problem, asl, x, 0.7, random.normal(size=asl.m))
    asl.x_start = np.where(asl.x_start == 0, np.clip(0, asl.x_lower, asl.x_upper), asl.x_start)
    for name in ("x_start", "x_lower", "x_upper", "c_lower", "c_upper"):
        np.testing.assert_array_equal(getattr(problem, name), getattr(asl, name))
    asl.close()
    assert "hessian" in found
    assert max(found.values()) < 1e-9


@pytest.mark.parametrize("file_format", FORMATS)
def test_asl_reads_our_test_files_as_we_do(file_format, tmp_path):
    """So the formats that the other tests write are the real ones."""
    nl = rewritten(Generator("formats").model("sum"), FOR_ASL)
    asl, problem = PlainAsl(nl.write(tmp_path / "m.nl", file_format)), problem_of(nl, file_format)
    values, _ = asl.functions(problem.x_start)
    asl.close()
    assert difference(problem.constraints(problem.x_start), values[:3]) < 1e-12


X, Y = variables(2)


@pytest.mark.parametrize(
    ("expression", "points"),
    [
        (op("abs", X), [0]),
        (op("max", X, Y), [1]),
        (op("min", X, Y), [1]),
        (op("less", X, Y), [1]),
        (op("round", X, 0), [0.5, 1.5, 2.5, -0.5]),
        (op("round", X, 1), [0.15, 0.25, 0.35, 0.45]),
        (op("precision", X, 1), [25, 35, 0.15, 0.45]),
        (op("trunc", X, 2), [0.29, 0.299, -0.57]),
        (op("piecewise", -1, 1, 2, 2, 5, X), [-2, 0, 0.5, 1, 1.5, 2, 3]),
        (op("piecewise", -1, 0, 2, X), [-1, 0, 1]),
    ],
)
def test_ties_and_kinks(expression, points, tmp_path):
    nl = Nl([0, 0], expression * Y)
    problem, asl = problem_of(nl), PlainAsl(nl.write(tmp_path / "m.nl"))
    for x in (np.array([point, 1.0]) for point in points):
        values, gradients = asl.functions(x)
        assert problem.objective(x) == pytest.approx(values[0], abs=1e-15)
        assert problem.gradient(x) == pytest.approx(gradients[0], abs=1e-15)
    asl.close()
