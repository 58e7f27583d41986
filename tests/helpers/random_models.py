"""Seeded random expressions that stay inside every operator's domain."""

import random
from dataclasses import replace

from helpers.nl_writer import INF, OPCODES, Expression, Nl, op, variables


def piecewise_by_maxima(*arguments):
    *pieces, x = arguments
    slopes, points = pieces[::2], pieces[1::2]
    total = slopes[0] * x
    for before, after, point in zip(slopes, slopes[1:], points, strict=False):
        total += (after - before) * (op("max", x - point, 0) - max(-point, 0))
    return total


def word_number(word):
    return sum(map(ord, word)) if isinstance(word, str) else word


# Debian's ASL is given an equal expression in other operators for these. It does not read the
# first five. It is wrong for a piecewise-linear term between its last negative breakpoint and 0,
# where it is not even continuous, and it does not compare strings by their text.
FOR_ASL = {
    "pow_const": lambda a, c: a**c,
    "square": lambda a: a**2,
    "const_pow": lambda c, a: c**a,
    "logistic": lambda a: 1 / (1 + op("exp", -a)),
    "signpow": lambda a, b: op("if", op("lt", a, 0), -((-a) ** b), a**b),
    "piecewise": piecewise_by_maxima,
    "ifs": lambda condition, *words: op("if", condition, *map(word_number, words)),
    "numberofs": lambda *words: op("numberof", *words),
}
COMPARISONS = ("lt", "le", "eq", "ge", "gt", "ne")
COUNT_TESTS = ("atleast", "atmost", "exactly", "not_atleast", "not_atmost", "not_exactly")
LOGICAL = (
    *COMPARISONS,
    *COUNT_TESTS,
    *("or", "and", "not", "iff", "implies", "forall", "exists", "alldiff", "somesame"),
)
NUMERIC = tuple(name for name in OPCODES if name not in LOGICAL and name != "ifs")


class Generator:
    def __init__(self, seed, operators=NUMERIC, n=4):
        self.random, self.operators = random.Random(seed), operators
        self.n = n
        self.leaves = variables(n)

    def model(self, name):
        """A model in which the named operator is at the top of every function."""
        uniform, defined = self.random.uniform, []
        for i in range(2):
            defined.append(({i: uniform(-1, 1)}, self.small(2)))
            self.leaves += variables(1, self.n + i)
        return Nl(
            start=[uniform(-2, 2) for _ in range(self.n)],
            objective=self.around(name),
            rows=[(-INF, self.around(name), 1) for _ in range(3)],
            linear_objective={0: uniform(-1, 1)},
            linear_rows={1: {2: uniform(-1, 1)}},
            defined=defined,
        )

    def around(self, name):
        if name in LOGICAL:
            inner = op("if", self.condition(2, name), self.number(1), self.number(1))
        else:
            inner = self.number(3, "numberofs" if name == "ifs" else name)
        return op("sin", inner) * self.number(1)

    def small(self, depth):
        return 0.9 * op("sin", self.number(depth))

    def positive(self, depth):
        return 1.5 + self.small(depth)

    def whole(self, depth):
        return op("floor", 2 * self.small(depth))

    def word(self, depth):
        return op("ifs", self.condition(depth), *self.random.sample(["a", "b c", "#"], 2))

    def several(self, make, depth):
        return [make(depth) for _ in range(self.random.randint(3, 4))]

    def number(self, depth, name=None):
        pick, uniform, d = self.random.choice, self.random.uniform, depth - 1
        if depth <= 0:
            return pick(self.leaves)
        name = name or pick(self.operators if self.random.random() < 0.5 else ("add", "sub", "mul"))
        number, small, positive = self.number, self.small, self.positive

        def or_constant(make):
            return make(d) if self.random.random() < 0.7 else pick([2, 3, uniform(0.5, 2)])

        match name:
            case "add" | "sub" | "mul" | "less":
                return op(name, *self.random.sample([number(d), or_constant(number)], 2))
            case "div" | "mod" | "intdiv" | "atan2" | "signpow":
                return op(name, number(d) + uniform(-1, 1), or_constant(positive))
            case "pow":
                return op(name, *self.random.sample([positive(d), or_constant(positive)], 2))
            case "pow_const":
                return op(name, small(d), pick([2, 3, 4]))
            case "const_pow":
                return op(name, uniform(0.5, 3), small(d))
            case "sqrt" | "log" | "log10":
                return op(name, positive(d))
            case "acosh":
                return op(name, 1 + positive(d))
            case "tan" | "asin" | "acos" | "atanh" | "exp" | "sinh" | "cosh" | "square":
                return op(name, small(d))
            case "min" | "max" | "sum":
                return op(name, *self.several(number, d))
            case "if":
                return op(name, self.condition(d), number(d), number(d))
            case "precision":
                return op(name, number(d), pick([1, 2, 3]))
            case "round" | "trunc":  # to tens, ASL takes 3 to 10 or even to −10
                return op(name, 30 * number(d), pick([0, 1, 2]))
            case "count":
                return op(name, *self.several(self.condition, d))
            case "numberof":
                return op(name, *self.several(self.whole, d))
            case "numberofs":
                return op(name, *self.several(self.word, d))
            case "piecewise":
                points = sorted(uniform(-2, 2) for _ in range(self.random.randint(1, 3)))
                pieces = [value for point in points for value in (uniform(-2, 2), point)]
                return op(name, *pieces, uniform(-2, 2), pick(self.leaves[: self.n]))
        return op(name, number(d))

    def condition(self, depth, name=None):
        name = name or self.random.choice(LOGICAL if depth > 1 else COMPARISONS)
        d = depth - 1
        if name in COMPARISONS:
            return op(name, self.whole(d), self.whole(d))
        if name in COUNT_TESTS:
            count = op("count", *self.several(self.condition, d))
            return op(name, self.random.randint(1, 3), count)
        if name in ("alldiff", "somesame"):
            return op(name, *self.several(self.whole, d))
        if name in ("forall", "exists"):
            return op(name, *self.several(self.condition, d))
        arity = {"not": 1, "implies": 3}.get(name, 2)
        return op(name, *(self.condition(d) for _ in range(arity)))


def rewrite(item, rules):
    if not isinstance(item, Expression):
        return item
    arguments = (rewrite(argument, rules) for argument in item.arguments)
    return rules[item.name](*arguments) if item.name in rules else op(item.name, *arguments)


def rewritten(nl, rules):
    """The same model with some operators replaced by equal expressions."""
    return replace(
        nl,
        objective=rewrite(nl.objective, rules),
        rows=[(lower, rewrite(body, rules), upper) for lower, body, upper in nl.rows],
        defined=[(linear, rewrite(body, rules)) for linear, body in nl.defined],
    )


def inlined(nl):
    """The same model with each use of a defined variable replaced by its definition."""
    meanings = variables(len(nl.start))
    rules = {"v": meanings.__getitem__}
    for linear, body in nl.defined:
        meanings.append(sum((c * meanings[j] for j, c in linear.items()), rewrite(body, rules)))
    return rewritten(replace(nl, defined=[]), rules)
