"""Writes the sample models, with their .col and .row name files. Needs Pyomo.

python samples/write_samples.py [FOLDER]
"""

import math
import sys
from pathlib import Path
from typing import Any

import pyomo.environ as pe
from pyomo.mpec import Complementarity, complements


def hs071() -> Any:
    """Hock and Schittkowski's problem 71. The minimum is 17.0140173."""
    m = pe.ConcreteModel()
    x = m.x = pe.Var([1, 2, 3, 4], bounds=(1, 5), initialize={1: 1, 2: 5, 3: 5, 4: 1})
    m.cost = pe.Objective(expr=x[1] * x[4] * (x[1] + x[2] + x[3]) + x[3])
    m.product = pe.Constraint(expr=x[1] * x[2] * x[3] * x[4] >= 25)
    m.sphere = pe.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    return m


def rosenbrock() -> Any:
    """Rosenbrock's valley, with no constraints. The minimum is 0, at (1, 1)."""
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=-1.2), pe.Var(initialize=1)
    m.height = pe.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    return m


def box() -> Any:
    """The largest open box from 12 m² of sheet: a maximisation. It is 2 by 2 by 1, so 4 m³."""
    m = pe.ConcreteModel()
    m.width, m.depth, m.height = (pe.Var(bounds=(0.1, None), initialize=v) for v in (1, 3, 2))
    m.volume = pe.Objective(expr=m.width * m.depth * m.height, sense=pe.maximize)
    m.sheet = pe.Constraint(expr=m.width * m.depth + 2 * m.height * (m.width + m.depth) <= 12)
    return m


def camel() -> Any:
    """The six-hump camel, which has six minima. The start leads to −0.2155; the best is −1.0316."""
    m = pe.ConcreteModel()
    x = m.x = pe.Var(bounds=(-2.5, 2.5), initialize=-1.7)
    y = m.y = pe.Var(bounds=(-1.5, 1.5), initialize=0.7)
    m.height = pe.Objective(expr=4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4)
    return m


def dice() -> Any:
    """The die of greatest entropy whose mean is 4.5: logarithms, undefined outside the bounds."""
    m = pe.ConcreteModel()
    m.p = pe.Var(range(1, 7), bounds=(0, 1), initialize=1 / 6)
    m.entropy = pe.Objective(expr=-sum(p * pe.log(p) for p in m.p.values()), sense=pe.maximize)
    m.total = pe.Constraint(expr=sum(m.p.values()) == 1)
    m.mean = pe.Constraint(expr=sum(face * m.p[face] for face in m.p) == 4.5)
    return m


def robot_arm() -> Any:
    """Joint angles that put a two-link arm's hand at (1, 1): equations, and no objective."""
    m = pe.ConcreteModel()
    m.shoulder, m.elbow = pe.Var(initialize=0.3), pe.Var(bounds=(0, math.pi), initialize=1)
    m.forearm = pe.Expression(expr=m.shoulder + m.elbow)
    m.across = pe.Constraint(expr=pe.cos(m.shoulder) + pe.cos(m.forearm) == 1)
    m.up = pe.Constraint(expr=pe.sin(m.shoulder) + pe.sin(m.forearm) == 1)
    return m


def decay_fit() -> Any:
    """Least squares for a·exp(−k·t) + b, on data made with a = 3, k = 0.7 and b = 0.5."""
    m = pe.ConcreteModel()
    m.a, m.k, m.b = pe.Var(initialize=1), pe.Var(bounds=(0, 10), initialize=2), pe.Var(initialize=0)
    data = {t / 4: 3 * math.exp(-0.7 * t / 4) + 0.5 for t in range(25)}
    misses = (m.a * pe.exp(-m.k * t) + m.b - value for t, value in data.items())
    m.misfit = pe.Objective(expr=sum(miss**2 for miss in misses))
    return m


def dispatch() -> Any:
    """Three plants meet a demand at least cost. The price of gas is a variable that is fixed."""
    m = pe.ConcreteModel()
    m.coal, m.gas, m.hydro = (pe.Var(bounds=(0, most)) for most in (320, 400, 100))
    m.gas_price = pe.Var(bounds=(30, 30))
    burning = 20 * m.coal + 0.05 * m.coal**2 + m.gas_price * m.gas + 0.1 * m.gas**2
    m.cost = pe.Objective(expr=burning + 5 * m.hydro)
    m.demand = pe.Constraint(expr=m.coal + m.gas + m.hydro >= 500)
    return m


def growth_fit() -> Any:
    """Least squares for a·(1 − exp(−k·t)), on data made with a = 20, k = 0.5 and some noise."""
    m = pe.ConcreteModel()
    m.a, m.k = pe.Var(initialize=15), pe.Var(initialize=1)
    data = {t: 20 * (1 - math.exp(-0.5 * t)) + 0.5 * math.sin(t * t) for t in range(1, 11)}
    misses = (m.a * (1 - pe.exp(-m.k * t)) - round(value, 2) for t, value in data.items())
    m.misfit = pe.Objective(expr=sum(miss**2 for miss in misses))
    return m


def chain(links: int = 100) -> Any:
    """A chain of length 2 that hangs between two points 1 apart. It tends to a catenary."""
    m = pe.ConcreteModel()
    joints = range(links + 1)
    m.x = pe.Var(joints, initialize=lambda _, i: i / links)
    m.y = pe.Var(joints, initialize=lambda _, i: -0.8 * math.sin(math.pi * i / links))
    for variable, value in ((m.x[0], 0), (m.y[0], 0), (m.x[links], 1), (m.y[links], 0)):
        variable.fix(value)
    length = 2 / links
    m.energy = pe.Objective(expr=length * sum(m.y.values()))
    m.link = pe.Constraint(
        range(links),
        rule=lambda _, i: (m.x[i + 1] - m.x[i]) ** 2 + (m.y[i + 1] - m.y[i]) ** 2 <= length**2,
    )
    return m


def oscillator(steps: int = 1000) -> Any:
    """Steer a Van der Pol oscillator to rest with a bounded force: 3,001 variables."""
    m = pe.ConcreteModel()
    times, h = range(steps + 1), 10 / steps
    x = m.position = pe.Var(times, initialize=0)
    v = m.velocity = pe.Var(times, bounds=(-0.25, None), initialize=0)
    u = m.force = pe.Var(times, bounds=(-1, 1), initialize=0)
    x[0].fix(1)
    v[0].fix(0)
    push = [(1 - x[k] ** 2) * v[k] - x[k] + u[k] for k in times]
    m.effort = pe.Objective(expr=h * sum(x[k] ** 2 + v[k] ** 2 + u[k] ** 2 for k in times))
    m.motion = pe.Constraint(
        range(steps), rule=lambda _, k: x[k + 1] - x[k] == h / 2 * (v[k] + v[k + 1])
    )
    m.newton = pe.Constraint(
        range(steps), rule=lambda _, k: v[k + 1] - v[k] == h / 2 * (push[k] + push[k + 1])
    )
    return m


def apart() -> Any:
    """A point inside two discs that do not meet: infeasible on purpose."""
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=0), pe.Var(initialize=1)
    m.height = pe.Objective(expr=m.y)
    m.left_disc = pe.Constraint(expr=(m.x + 2) ** 2 + m.y**2 <= 1)
    m.right_disc = pe.Constraint(expr=(m.x - 2) ** 2 + m.y**2 <= 1)
    return m


def market() -> Any:
    """An equilibrium: a plant runs only if the price covers its cost. The price is 4."""
    m = pe.ConcreteModel()
    costs = {"hydro": 1, "gas": 2, "oil": 5}
    m.price, m.output = pe.Var(initialize=1), pe.Var(costs, initialize=1)
    m.margin = Complementarity(
        costs, rule=lambda _, k: complements(costs[k] + m.output[k] >= m.price, m.output[k] >= 0)
    )
    m.clearing = Complementarity(
        expr=complements(sum(m.output.values()) >= 9 - m.price, m.price >= 0)
    )
    pe.TransformationFactory("mpec.nl").apply_to(m)
    return m


def leader() -> Any:
    """Stackelberg's duopoly, with the follower's best reply as a pair. The leader earns 12.5."""
    m = pe.ConcreteModel()
    m.leader, m.follower = pe.Var(bounds=(0, None), initialize=1), pe.Var(initialize=1)
    margin = 10 - m.leader - m.follower
    m.profit = pe.Objective(expr=margin * m.leader, sense=pe.maximize)
    m.reply = Complementarity(expr=complements(m.follower - margin >= 0, m.follower >= 0))
    pe.TransformationFactory("mpec.nl").apply_to(m)
    return m


def robust_line() -> Any:
    """Least absolute deviations, which disregard two outliers: the line is 2·t + 1."""
    m = pe.ConcreteModel()
    m.slope, m.intercept = pe.Var(initialize=0), pe.Var(initialize=0)
    data = {t: 2 * t + 1 for t in range(1, 12)} | {3: 30, 8: 2}
    m.misfit = pe.Objective(expr=sum(abs(m.slope * t + m.intercept - y) for t, y in data.items()))
    return m


def tariff() -> Any:
    """Power at 0.1 for the first 100 units and 0.3 after, or one's own at 0.2: 150 cost 20."""
    m = pe.ConcreteModel()
    m.bought, m.made = (pe.Var(bounds=(0, None), initialize=0) for _ in range(2))
    bill = pe.Expr_if(m.bought <= 100, 0.1 * m.bought, 10 + 0.3 * (m.bought - 100))
    m.cost = pe.Objective(expr=bill + 0.2 * m.made)
    m.demand = pe.Constraint(expr=m.bought + m.made == 150)
    return m


def generators() -> Any:
    """Which of four generators to run for a demand of 420, each at a start-up cost. It is convex.

    The first and the third run, at 300 and 120, for a cost of 5,988.
    """
    m = pe.ConcreteModel()
    data = {  # start-up cost, linear and quadratic cost, least and most output
        "coal": (700, 8, 0.01, 100, 300),
        "oil": (300, 16, 0.02, 20, 150),
        "gas": (500, 10, 0.02, 50, 200),
        "diesel": (100, 24, 0.05, 5, 80),
    }
    m.runs, m.output = pe.Var(data, within=pe.Binary), pe.Var(data, bounds=(0, None))
    m.cost = pe.Objective(
        expr=sum(
            start * m.runs[g] + linear * m.output[g] + quadratic * m.output[g] ** 2
            for g, (start, linear, quadratic, _, _) in data.items()
        )
    )
    m.least = pe.Constraint(data, rule=lambda m, g: m.output[g] >= data[g][3] * m.runs[g])
    m.most = pe.Constraint(data, rule=lambda m, g: m.output[g] <= data[g][4] * m.runs[g])
    m.demand = pe.Constraint(expr=sum(m.output.values()) == 420)
    return m


def pooling(demand: float = 600, second_price: float = 16) -> Any:
    """Haverly's second problem (1978): two crudes meet in a pool, and blend with a third.

    The best profit is 600, and a local optimum has 400. With a demand of 100 it is his first
    problem, whose best is 400; and with a price of 13 as well his third, whose best is 750.
    """
    m = pe.ConcreteModel()
    price, most_sulphur, most = {"x": 9, "y": 15}, {"x": 2.5, "y": 1.5}, {"x": demand, "y": 200}
    m.crude = pe.Var(["a", "b"], bounds=(0, None), initialize=50)
    m.pooled, m.direct = (pe.Var(price, bounds=(0, None), initialize=50) for _ in range(2))
    m.sulphur = pe.Var(bounds=(1, 3), initialize=1)
    sold = {p: m.pooled[p] + m.direct[p] for p in price}
    cost = 6 * m.crude["a"] + second_price * m.crude["b"] + 10 * sum(m.direct.values())
    m.profit = pe.Objective(expr=sum(price[p] * sold[p] for p in price) - cost, sense=pe.maximize)
    flow = sum(m.pooled.values())
    m.balance = pe.Constraint(expr=sum(m.crude.values()) == flow)
    m.mix = pe.Constraint(expr=3 * m.crude["a"] + m.crude["b"] == m.sulphur * flow)
    m.demand = pe.Constraint(price, rule=lambda m, p: sold[p] <= most[p])
    m.quality = pe.Constraint(
        price,
        rule=lambda m, p: m.sulphur * m.pooled[p] + 2 * m.direct[p] <= most_sulphur[p] * sold[p],
    )
    return m


NONSMOOTH = (market, leader, robust_line, tariff)
SMALL = (hs071, rosenbrock, box, camel, dice, robot_arm, decay_fit, dispatch, growth_fit, apart)
LARGE = (chain, oscillator)  # written without names, which would triple their size


FOLDERS = dict.fromkeys(NONSMOOTH, "nonsmooth") | {generators: "integer", pooling: "global"}


def main(folder: Path) -> None:
    for build in (*SMALL, *FOLDERS, *LARGE):
        model = build()
        model.name = build.__name__
        named = {"symbolic_solver_labels": build not in LARGE}
        place = folder / FOLDERS.get(build, "")
        place.mkdir(exist_ok=True)
        model.write(str(place / f"{build.__name__}.nl"), io_options=named)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
