"""How options bear on each other: presets, the few that imply others, and those that need one."""

from collections.abc import Mapping
from typing import NamedTuple

Values = Mapping[str, object]

# What the default method adds to that of Wächter and Biegler, all turned off.
_PLAIN: Values = {
    "mu_strategy": "monotone",
    "nlp_scaling_method": "gradient-based",
    "presolve": False,
    "root_finding": False,
    "proximal_weight": 0.0,
    "inertia_correction": "uniform",
    "resto_stall_trigger": 0,
    "resto_escapes": 0,
    "resto_guard": False,
}
_PAPERS_STEP: Values = {"kkt_step": "single", "kkt_fallback_step": 0.0}
_PAPERS_REST: Values = {"kkt_switch": "theta", **_PLAIN}

PRESETS: dict[str, Values] = {
    "default": {},
    "paper": {"filter": "kkt", **_PAPERS_STEP, **_PAPERS_REST, "retry": False},
    "ipopt": {
        "filter": "classic",
        **_PLAIN,
        "mu_jam_trigger": 0,
        "retry": False,
        "point_at_limit": "last",
    },
}


class Implication(NamedTuple):
    """If all the `causes` are off their defaults, and at these values unless None, then `effects`.

    An option that has been set keeps its value.
    """

    causes: Values
    effects: Values


_OF_MONOTONE_RULE = (
    "barrier_tol_factor",
    "mu_linear_decrease_factor",
    "mu_superlinear_decrease_power",
    "mu_jam_trigger",
    "mu_target",
)
IMPLICATIONS = (  # in this order, so that one may lead to a later one
    Implication(_PAPERS_STEP, _PAPERS_REST),
    *(Implication({name: None}, {"mu_strategy": "monotone"}) for name in _OF_MONOTONE_RULE),
    Implication({"mu_target": None}, {"root_finding": False}),
    Implication({"mu_strategy": None}, {"predictor_corrector": False}),
    Implication({"nlp_scaling_max_gradient": None}, {"nlp_scaling_method": "gradient-based"}),
    Implication({"nlp_scaling_min_value": None}, {"nlp_scaling_method": "gradient-based"}),
    # The proximal term's weight presumes natural sizes. Without them, wider bounds do its work.
    Implication({"nlp_scaling_method": None}, {"proximal_weight": 0.0, "bound_relax_factor": 1e-8}),
    Implication({"nlp_scaling_method": None}, {"inertia_correction": "uniform"}),
    Implication({"fixed_variable_treatment": None}, {"bound_relax_factor": 1e-8}),
    # θ of the KKT filter costs derivatives at each trial, and a model's step need not lower it.
    Implication({"hessian_approximation": "dense"}, {"filter": "classic"}),
    Implication({"hessian_approximation": "gauss-newton"}, {"filter": "classic"}),
    Implication({"linear_solver": None}, {"threads": 1}),
)


class Need(NamedTuple):
    """The options whose names begin so matter only if `other` has one of the `values`.

    With no values, any but its default will do.
    """

    starts: tuple[str, ...]
    other: str
    values: tuple[object, ...] = ()


NEEDS = (
    Need(("warm_start_bound", "warm_start_slack", "warm_start_mult"), "warm_start_init_point"),
    Need(
        ("bound_push", "bound_frac", "slack_bound", "bound_mult_init"),
        "warm_start_init_point",
        (False,),
    ),
    Need(("limited_memory_",), "hessian_approximation", ("limited-memory",)),
    Need(("nlp_scaling_max", "nlp_scaling_min"), "nlp_scaling_method", ("gradient-based",)),
    Need(("mu_min", "mu_max"), "mu_strategy", ("adaptive",)),
    Need(("mu_jam_trigger",), "mu_strategy", ("monotone",)),
    Need(("predictor_corrector",), "mu_strategy", ("predictor", "monotone")),
    Need(("vector_kernels",), "linear_solver", ("multifrontal",)),
    Need(("kkt_",), "filter", ("kkt", "kkt3", "barrier3", "central")),
    Need(("kkt_switch",), "filter", ("kkt",)),
    Need(("file_",), "output_file"),
    Need(("multistart_",), "multistart"),
    Need(("n_sens_steps", "sens_boundcheck"), "run_sens"),
    Need(("sens_bound_eps",), "sens_boundcheck"),
    Need(("rh_eigendecomp",), "compute_red_hessian"),
)
