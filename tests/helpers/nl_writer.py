"""Writes small .nl files in every format, from expressions built with Python's operators."""

import math
import struct
from dataclasses import dataclass, field

# fmt: off
OPCODES = {
    "add": 0, "sub": 1, "mul": 2, "div": 3, "mod": 4, "pow": 5, "less": 6, "min": 11, "max": 12,
    "floor": 13, "ceil": 14, "abs": 15, "neg": 16, "or": 20, "and": 21, "lt": 22, "le": 23,
    "eq": 24, "ge": 28, "gt": 29, "ne": 30, "not": 34, "if": 35, "tanh": 37, "tan": 38, "sqrt": 39,
    "sinh": 40, "sin": 41, "log10": 42, "log": 43, "exp": 44, "cosh": 45, "cos": 46, "atanh": 47,
    "atan2": 48, "atan": 49, "asinh": 50, "asin": 51, "acosh": 52, "acos": 53, "sum": 54,
    "intdiv": 55, "precision": 56, "round": 57, "trunc": 58, "count": 59, "numberof": 60,
    "numberofs": 61, "atleast": 62, "atmost": 63, "piecewise": 64, "ifs": 65, "exactly": 66,
    "not_atleast": 67, "not_atmost": 68, "not_exactly": 69, "forall": 70, "exists": 71,
    "implies": 72, "iff": 73, "alldiff": 74, "somesame": 75, "pow_const": 76, "square": 77,
    "const_pow": 78, "logistic": 79, "signpow": 80,
}
COUNTED = {
    "min", "max", "sum", "count", "numberof", "numberofs", "forall", "exists", "alldiff",
    "somesame",
}
# fmt: on
FORMATS = ("g", "b<", "b>", "z<", "z>", "h<", "h>")
INF = math.inf


class Expression:
    """An operator's name and its arguments: expressions, numbers or strings."""

    def __init__(self, name, *arguments):
        self.name, self.arguments = name, arguments

    def __neg__(self):
        return Expression("neg", self)


for _method, _name in dict(add="add", sub="sub", mul="mul", truediv="div", pow="pow").items():  # noqa: C408
    setattr(Expression, f"__{_method}__", lambda a, b, name=_name: Expression(name, a, b))
    setattr(Expression, f"__r{_method}__", lambda a, b, name=_name: Expression(name, b, a))

op = Expression


def variables(count, first=0):
    return [Expression("v", first + j) for j in range(count)]


@dataclass
class Nl:
    """A model. Each row is (lower, expression, upper); linear parts are {variable: coefficient}."""

    start: list
    objective: object = None
    rows: list = field(default_factory=list)
    bounds: list = None
    maximise: bool = False
    more_objectives: list = field(default_factory=list)  # (expression, maximise)
    linear_objective: dict = field(default_factory=dict)
    linear_rows: dict = field(default_factory=dict)  # by row
    defined: list = field(default_factory=list)  # (linear part, expression)
    duals: dict = field(default_factory=dict)
    suffixes: list = field(default_factory=list)  # (kind, name, {index: value})
    functions: list = field(default_factory=list)  # names
    integers: int = 0
    flags: int = 1
    ampl_options: str = "3 1 1 0"

    def write(self, path, file_format="g"):
        path.write_bytes(self.to_bytes(file_format))
        return path

    def to_bytes(self, file_format="g"):
        """Every function lists every variable, and everything is declared nonlinear."""
        n, m, out = len(self.start), len(self.rows), Output(file_format)
        objectives = [] if self.objective is None else [(self.objective, self.maximise)]
        objectives += self.more_objectives
        arithmetic = {"": 0, "<": 1, ">": 2}[file_format[1:]]
        header = (
            f"{file_format[0]}{self.ampl_options}\n {n} {m} {len(objectives)} 0 0\n"
            f" {m} {len(objectives)}\n 0 0\n {n} {n} {n}\n"
            f" 0 {len(self.functions)} {arithmetic} {self.flags}\n 0 0 {self.integers} 0 0\n"
            f" {n * m} {n * len(objectives)}\n 0 0\n {len(self.defined)} 0 0 0 0\n"
        )
        for i, name in enumerate(self.functions):
            out.line("F", i, 1, -1, name)
        for kind, name, values in self.suffixes:
            out.line("S", kind, len(values), name)
            out.pairs(values, float if kind & 4 else int)
        for i, (linear, expression) in enumerate(self.defined):
            out.line("V", n + i, len(linear), 0)
            out.pairs(linear)
            out.expression(expression)
        for i, (_, expression, _) in enumerate(self.rows):
            out.line("C", i)
            out.expression(expression)
        for i, (expression, maximise) in enumerate(objectives):
            out.line("O", i, int(maximise))
            out.expression(expression)
        start = {j: value for j, value in enumerate(self.start) if value is not None}
        for tag, values in (("d", self.duals), ("x", start)):
            if values:
                out.line(tag, len(values))
                out.pairs(values)
        out.limits("r", [(lower, upper) for lower, _, upper in self.rows])
        out.limits("b", self.bounds or [(-INF, INF)] * n)
        if m and n:
            out.line("k", n - 1)
            for j in range(1, n):
                out.line("", j * m)
        zeros = dict.fromkeys(range(n), 0)
        for i in range(m if n else 0):
            out.line("J", i, n)
            out.pairs(zeros | self.linear_rows.get(i, {}))
        for i in range(len(objectives) if n else 0):
            out.line("G", i, n)
            out.pairs(zeros | (self.linear_objective if i == 0 else {}))
        return header.encode() + b"".join(out.parts)


class Output:
    def __init__(self, file_format):
        self.letter, self.order = file_format[0], file_format[1:]
        self.parts = []

    def line(self, tag, *fields, integer=None):
        if self.letter == "g":
            words = " ".join(map(str, fields))
            self.parts.append(f"{tag}{' ' if tag.isdigit() else ''}{words}\n".encode())
            return
        self.parts.append(tag.encode())
        for value in fields:
            if isinstance(value, str):
                code = "q" if self.letter == "h" else "i"
                self.parts += [struct.pack(self.order + code, len(value)), value.encode()]
            elif isinstance(value, int):
                code = integer or ("q" if self.letter == "h" else "i")
                self.parts.append(struct.pack(self.order + code, value))
            else:
                self.parts.append(struct.pack(f"{self.order}d", value))

    def pairs(self, values, kind=float):
        for index, value in values.items():
            self.line("", index, kind(value))

    def limits(self, tag, limits):
        if limits:
            self.line(tag)
        for lower, upper in limits:
            finite = [float(limit) for limit in (lower, upper) if math.isfinite(limit)]
            if lower == upper:
                self.line("4", finite[0])
            else:
                self.line(str(2 * (upper == INF) + (lower == -INF)), *finite)

    def expression(self, root):
        stack = [root]
        while stack:
            item = stack.pop()
            if isinstance(item, str):
                self.line("h", f"{len(item)}:{item}" if self.letter == "g" else item)
            elif isinstance(item, int) and self.letter != "g":  # as AMPL does
                short = abs(item) < 2**15
                self.line("s" if short else "l", item, integer="h" if short else "i")
            elif not isinstance(item, Expression):
                self.line("n", float(item))
            elif item.name == "v":
                self.line("v", *item.arguments)
            elif item.name == "call":
                self.line("f", item.arguments[0], len(item.arguments) - 1)
                stack += reversed(item.arguments[1:])
            else:
                self.line("o", OPCODES[item.name], integer="i" if self.letter == "b" else "h")
                if item.name in COUNTED:
                    self.line("", len(item.arguments))
                elif item.name == "piecewise":
                    self.line("", len(item.arguments) // 2)
                stack += reversed(item.arguments)
