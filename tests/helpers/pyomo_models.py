"""Small Pyomo models, and a library of imported functions."""

import subprocess

import pyomo.environ as pe

# ASL's two structures, as far as the function uses them.
FUNCTION = """
#include <math.h>
#include <stdlib.h>
typedef struct {
    int n, nr; int *at; double *ra; const char **sa; double *derivs, *hes;
} Arguments;
typedef struct Exports Exports;
struct Exports {
    void *standard_error;
    void (*add)(const char *, double (*)(Arguments *), int, int, void *, Exports *);
};
static double swell(Arguments *given) {
    double x = given->ra[0];
    if (given->derivs) given->derivs[0] = exp(x) - 2;
    if (given->hes) given->hes[0] = exp(x);
    return exp(x) - 2 * x;
}
static double crash(Arguments *given) { abort(); }
void funcadd_ASL(Exports *exports) {
    exports->add("swell", swell, 0, 1, 0, exports);
    exports->add("crash", crash, 0, 1, 0, exports);
}
"""


def build_library(folder, source=FUNCTION):
    (folder / "library.c").write_text(source)
    command = ["cc", "-shared", "-fPIC", "library.c", "-o", "library.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "library.so"


def cornered(sign):
    """At (1, 2, 3, 7): ∇f = ±(2, −6, 6, 14), and w is fixed."""
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(1, None), initialize=4), pe.Var(bounds=(None, 2), initialize=0)
    m.z, m.w = pe.Var(initialize=0), pe.Var(bounds=(7, 7))
    cost = m.x**2 + (m.y - 5) ** 2 + m.z**2 + m.w**2
    m.cost = pe.Objective(expr=sign * cost, sense=pe.minimize if sign > 0 else pe.maximize)
    m.floor = pe.Constraint(expr=2 * m.z >= 6)
    return m


def infeasible():
    m = cornered(1)
    m.ceiling = pe.Constraint(expr=m.z**2 <= 4)
    return m
