"""Every option, declared once. Those that Ipopt has keep its names and its defaults."""

from typing import Any

from nlsolve.errors import OptionError
from nlsolve.option_types import Choice, Integer, Option, Real, suggestion


class Options:
    """Checked values for some options, and defaults for the rest."""

    # Model
    objno = Integer(1, "Which objective to optimise, counting from 1; 0 for none.")
    bound_relax_factor = Real(
        1e-8, "Relative widening of all bounds during the solve, up to constr_viol_tol.", least=0
    )
    nlp_scaling_method = Choice(("gradient-based", "none"), "How to scale the functions.")
    nlp_scaling_max_gradient = Real(
        100, "A function is scaled down until no entry of its first gradient exceeds this.", above=0
    )
    nlp_scaling_min_value = Real(1e-8, "The smallest gradient-based scale factor.", least=0)

    # Termination
    tol = Real(1e-8, "Tolerance on the scaled optimality error.", above=0)
    unscaled_tol = Real(
        1e-4,
        "Tolerance on the relative residuals of the unscaled model, which every success meets. "
        "Unless set, it follows a looser tol or acceptable_tol.",
        above=0,
    )
    dual_inf_tol = Real(1, "Tolerance on the unscaled dual infeasibility.", above=0)
    constr_viol_tol = Real(1e-4, "Tolerance on the unscaled constraint violation.", above=0)
    compl_inf_tol = Real(1e-4, "Tolerance on the unscaled complementarity.", above=0)
    acceptable_tol = Real(1e-6, "tol for an acceptable point.", above=0)
    acceptable_iter = Integer(15, "Stop after this many acceptable iterates in a row; 0 for never.")
    acceptable_dual_inf_tol = Real(1e10, "dual_inf_tol for an acceptable point.", above=0)
    acceptable_constr_viol_tol = Real(1e-2, "constr_viol_tol for an acceptable point.", above=0)
    acceptable_compl_inf_tol = Real(1e-2, "compl_inf_tol for an acceptable point.", above=0)
    acceptable_obj_change_tol = Real(
        1e20, "The largest relative change of the objective at an acceptable point.", least=0
    )
    diverging_iterates_tol = Real(1e20, "Stop when a variable grows past this.", above=0)
    max_iter = Integer(3000, "Limit on the iterations.")
    max_cpu_time = Real(1e20, "Limit on processor seconds.", above=0)
    max_wall_time = Real(1e20, "Limit on elapsed seconds.", above=0)

    # Starting point
    bound_push = Real(1e-2, "Least relative distance of the start from a bound.", above=0)
    bound_frac = Real(1e-2, "The same, as a share of the gap between bounds.", above=0, most=0.5)
    slack_bound_push = Real(1e-2, "bound_push for the slacks of inequalities.", above=0)
    slack_bound_frac = Real(1e-2, "bound_frac for the slacks of inequalities.", above=0, most=0.5)
    bound_mult_init_val = Real(1, "The first bound multipliers.", above=0)
    constr_mult_init_max = Real(
        1e3, "Least-squares multipliers larger than this are replaced by 0.", least=0
    )

    # Barrier parameter
    mu_init = Real(0.1, "The first μ.", above=0)
    barrier_tol_factor = Real(10, "κε: μ falls once the barrier error is at most κε·μ.", above=0)
    mu_linear_decrease_factor = Real(0.2, "κμ in μ ← min(κμ·μ, μ^θμ).", above=0, below=1)
    mu_superlinear_decrease_power = Real(1.5, "θμ in the same rule.", above=1, below=2)
    mu_jam_trigger = Integer(
        8, "Raise μ when the bounds have cut short this many nonconvex steps; 0 for never."
    )
    tau_min = Real(0.99, "The least fraction τ of the way to a bound.", above=0, below=1)
    kappa_sigma = Real(1e10, "κΣ: how far z may stray from μ/distance.", least=1)
    kappa_d = Real(1e-5, "κd: damping of variables that have one bound.", least=0)

    # Filter
    filter = Choice(
        ("kkt", "classic"), "What θ measures: the KKT error, or the constraint violation."
    )
    kkt_step = Choice(
        ("single", "split"),
        "Under filter=kkt, whether the bound multipliers share the step size or have their own.",
    )
    kkt_fallback_step = Real(
        0.01,
        "Under filter=kkt, rather than cut a step to less than this share of its largest size, "
        "let the constraint violation judge it; 0 for never.",
        least=0,
        below=1,
    )
    gamma_theta = Real(1e-5, "γθ: the relative decrease of θ that suffices.", above=0, below=1)
    gamma_phi = Real(1e-8, "γΦ: the decrease of Φ that suffices, over θ.", above=0, below=1)
    delta = Real(1, "δ in the switching condition.", above=0)
    s_theta = Real(1.1, "The exponent of θ in the switching condition.", above=1)
    s_phi = Real(2.3, "The exponent of Φ's slope in the switching condition.", least=1)
    eta_phi = Real(1e-8, "η in the Armijo condition.", above=0, below=0.5)
    theta_min_fact = Real(1e-4, "θmin over max(1, θ at the start).", above=0)
    theta_max_fact = Real(1e4, "θmax over max(1, θ at the start).", above=0)
    obj_max_inc = Real(5, "Reject a step that raises Φ by this many orders of magnitude.", above=1)
    filter_reset_trigger = Integer(
        5, "Empty the filter when it has shortened this many steps in a row.", least=1
    )
    max_filter_resets = Integer(5, "How often that may happen.")

    # Line search
    alpha_red_factor = Real(0.5, "Factor on the step size after a rejection.", above=0, below=1)
    alpha_min_frac = Real(0.05, "Safety factor on the smallest step size.", above=0, below=1)
    max_soc = Integer(4, "Limit on second-order corrections in one iteration.")
    kappa_soc = Real(0.99, "Each correction must reduce the violation by this factor.", above=0)
    watchdog_shortened_iter_trigger = Integer(
        10, "Start the watchdog after this many shortened steps in a row; 0 for never."
    )
    watchdog_trial_iter_max = Integer(3, "Full steps that the watchdog takes on trust.", least=1)
    tiny_step_tol = Real(2.22e-15, "A relative step below this is taken without a test.", least=0)
    tiny_step_y_tol = Real(1e-2, "Tiny steps count as a stall if y moves less than this.", least=0)

    # Restoration
    soft_resto_pderror_reduction_factor = Real(
        0.9999, "Reduction of the KKT error that soft restoration needs; 0 for none.", least=0
    )
    max_soft_resto_iters = Integer(10, "Limit on soft restoration steps in a row.")
    required_infeasibility_reduction = Real(
        0.9, "Restoration reduces the violation at least by this factor.", least=0, below=1
    )
    resto_penalty_parameter = Real(1000, "ρ: the weight of the violation in restoration.", above=0)
    resto_proximity_weight = Real(1, "ζ/√μ: the weight of the distance in restoration.", least=0)
    bound_mult_reset_threshold = Real(
        1000, "After restoration, reset the bound multipliers if one exceeds this.", least=0
    )

    def __init__(self, **values: object) -> None:
        for name, value in values.items():
            if name not in DECLARED:
                raise OptionError(f"unknown option {name!r}.{suggestion(name, DECLARED)}")
            vars(self)[name] = DECLARED[name].convert(value)

    @property
    def given(self) -> dict[str, object]:
        """The options that were set, as opposed to left at their defaults."""
        return dict(vars(self))

    def notices(self) -> list[str]:
        """A sentence for each option that was set but has no effect beside the others."""
        idle = [name for name in self.given if name.startswith("kkt_") and self.filter != "kkt"]
        return [f"Notice: {name} has no effect with filter={self.filter}." for name in idle]

    def replace(self, **values: object) -> "Options":
        return Options(**(self.given | values))


DECLARED: dict[str, Option[Any]] = {
    name: option for name, option in vars(Options).items() if isinstance(option, Option)
}
