"""What the reader makes of good files and of bad ones."""

import random
import re

import numpy as np
import pytest
from helpers.nl_writer import FORMATS, INF, Nl, op, variables
from helpers.shorthands import hs071, needs_asl, problem_of

from nlsolve.ampl.model import SuffixTarget
from nlsolve.ampl.nl import parse_nl
from nlsolve.errors import ModelError, OptionError

pytestmark = pytest.mark.emulated

X, Y, Z, V = variables(4)
EVERYTHING = Nl(
    start=[1.5, None, None],
    objective=V * Y,
    more_objectives=[(X - 70_000, True)],
    linear_objective={2: -4},
    rows=[(-1, X * Y, 2), (-INF, V, 3), (4, 0, INF), (-INF, Z**2, INF), (5, 1, 5)],
    linear_rows={2: {0: 10}},
    bounds=[(-INF, INF), (2, INF), (-3, -1)],
    defined=[({0: 2}, op("piecewise", 1, 0, 3, Y))],
    duals={1: -0.25},
    suffixes=[(0, "priority", {2: 7}), (5, "scaling_factor", {4: 0.125}), (3, "count", {0: 1})],
)


@pytest.mark.parametrize("file_format", FORMATS)
def test_every_segment_in_every_format(file_format):
    model = parse_nl(EVERYTHING.to_bytes(file_format))
    problem = problem_of(EVERYTHING, file_format)
    x = problem.x_start
    assert x.tolist() == [1.5, 2, -1]  # a missing start is 0, moved to the nearest bound
    assert problem.x_lower.tolist() == [-INF, 2, -3]
    assert problem.x_upper.tolist() == [INF, INF, -1]
    assert problem.c_lower.tolist() == [-1, -INF, 4, -INF, 5]
    assert problem.c_upper.tolist() == [2, 3, INF, INF, 5]
    assert problem.constraints(x).tolist() == [3, 9, 15, 1, 1]
    assert problem.objective(x) == 9 * 2 + 4
    assert model.dual_start.dense(np.zeros(5)).tolist() == [0, -0.25, 0, 0, 0]
    assert {key: (*e.indices, *e.values) for key, e in model.suffixes.items()} == {
        (SuffixTarget.VARIABLE, "priority"): (2, 7),
        (SuffixTarget.CONSTRAINT, "scaling_factor"): (4, 0.125),
        (SuffixTarget.PROBLEM, "count"): (0, 1),
    }


@pytest.mark.parametrize(
    ("objno", "value", "maximise"), [(None, 22, False), (2, -69_998.5, True), (0, 0, False)]
)
def test_objno_chooses_the_objective(objno, value, maximise):
    problem = problem_of(EVERYTHING, **({} if objno is None else {"objno": objno}))
    assert (problem.objective(problem.x_start), problem.maximise) == (value, maximise)


def test_objno_past_the_last_objective():
    with pytest.raises(OptionError, match="objno=3, but the model has 2"):
        problem_of(EVERYTHING, objno=3)


def test_comments_and_crlf():
    lines = hs071().to_bytes().splitlines()
    problem = problem_of(b"".join(line + b"\t# n\xc3\xa4me 1 2\r\n" for line in lines))
    assert problem.objective(problem.x_start) == 16


def test_a_short_header_as_old_versions_of_ampl_write_it():
    header = b"g3 1 1 0\n 1 0 1\n 0 1\n 0 0\n 0 1\n 0 0\n 0 0\n 0 1\n 0 0\n 0 0 0 0 0\n"
    problem = problem_of(header + b"b\n3\nO0 0\no5\nv0\ns2\nx1\n0 3\nk0\nG0 1\n0 1\n")
    assert problem.objective(problem.x_start) == 12


def test_a_later_segment_overrides_an_earlier_one():
    problem = problem_of(Nl([1, 2], X).to_bytes() + b"b\n2 0\n1 7\nx1\n1 5\n")
    assert problem.x_upper.tolist() == [INF, 7]
    assert problem.x_start.tolist() == [1, 5]


@pytest.mark.parametrize("evaluator", ["native", pytest.param("asl", marks=needs_asl)])
def test_numbers_are_rounded_correctly(evaluator):
    problem_of(hs071(), evaluator=evaluator)  # ASL lowers the precision of long doubles
    generator = random.Random(0)
    texts = ["-0", "1e-320", "1.7976931348623157e308", ".5", "5.", "+3", "1E+2", "9007199254740993"]
    for _ in range(2000):
        digits = str(generator.randrange(10 ** generator.randint(1, 20)))
        cut = generator.randint(0, len(digits))
        texts.append(f"{generator.choice('- ')}{digits[:cut]}.{digits[cut:]}")
    starts = "".join(f"{j} {text}\n" for j, text in enumerate(texts))
    data = Nl([None] * len(texts)).to_bytes() + f"x{len(texts)}\n{starts}".encode()
    assert parse_nl(data).primal_start.values.tolist() == list(map(float, texts))


@pytest.mark.parametrize("file_format", FORMATS)
def test_no_truncated_file_is_accepted(file_format):
    data = EVERYTHING.to_bytes(file_format)
    for size in range(len(data)):
        with pytest.raises(ModelError, match=r"^(line|byte) \d+: "):
            parse_nl(data[:size])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"v3\n", b"v4\n", "variable 4 is out of range: it must be from 0 to 3"),
        (b"v3\n", b"v-1\n", "variable -1 is out of range"),
        (b"v3\n", b"v99999999999999999999\n", "expected an integer (variable)"),
        (b"o54\n", b"o99\n", "unknown operator 99"),
        (b"o54\n", b"q54\n", "expected an expression, found 'q'"),
        (b"n2.0\n", b"ntwo\n", "expected a number, found 'two'"),
        (b"n2.0\n", b"n2.0 3\n", "expected the end of the line, found '3'"),
        (b"n2.0\n", b"nnan\n", "expected a number, found NaN"),
        (b"n2.0\n", b"n\n", "the number is missing"),
        (b"C1\n", b"C0\n", "constraint 0 is stated twice"),
        (b"C1\n", b"C2\n", "constraint 2 is out of range"),
        (b"2 25.0\n", b"7 25.0\n", "expected a bound type, found '7'"),
        (b"J1 4\n", b"J1 4000\n", "the file ends too early for term count 4000"),
        (b"k3\n", b"?3\n", "expected a segment, found '?'"),
        (b" 4 2 1 0 0\n", b" 4 two 1\n", "expected at least 3 counts"),
        (b" 4 2 1 0 0\n", b" 2000000000 2 1\n", "2000000000 variables are over the limit"),
        (b" 4 2 1 0 0\n", b" 1000000 2 1\n", "too early to hold 1000000 variables"),
        (b"g3 1 1 0\n", b"g3 1\n", "expected a count up to 9"),
    ],
)
def test_an_error_names_its_line_and_cause(old, new, message):
    data = hs071().to_bytes()
    line = data.count(b"\n", 0, data.index(old)) + 1
    with pytest.raises(ModelError, match=f"^line {line}: .*{re.escape(message)}"):
        parse_nl(data.replace(old, new, 1))


def test_a_binary_error_names_its_byte():
    data = bytearray(hs071().to_bytes("b<"))
    offset = data.index(b"v\3\0\0\0") + 1
    data[offset] = 9
    with pytest.raises(ModelError, match=f"^byte {offset}: variable 9 is out of range"):
        parse_nl(bytes(data))


def test_a_defined_variable_cannot_use_itself():
    with pytest.raises(ModelError, match="defined variable 1 is used before its V segment"):
        parse_nl(Nl([0], Y, defined=[({}, Y + 1)]).to_bytes())


def test_logical_constraints_are_refused_by_name():
    data = hs071().to_bytes()
    logical = data.replace(b" 4 2 1 0 0\n", b" 4 2 1 0 0 1\n") + b"L0\no22\nv0\nv1\n"
    with pytest.raises(ModelError, match="logical constraints"):
        problem_of(logical)


def test_decimals_are_rounded_as_python_rounds_them():
    rng = random.Random(1)
    texts = ["9007199254740993", "1.00000000000000011102230246251565", ".5", "5.", "1.25e+1"]
    for _ in range(3000):
        value = rng.gauss(0, 1) * 10 ** rng.randint(-14, 19)
        texts += [repr(value), f"{value:.18e}", f"{value:.{rng.randint(0, 22)}f}"]
    data = Nl([None] * len(texts)).to_bytes()
    data = data.replace(b"3 \n" * len(texts), "".join(f"4 {text}\n" for text in texts).encode())
    assert problem_of(data).x_lower.tolist() == [float(text) for text in texts]
