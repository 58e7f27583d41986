"""Every option, declared once. Those that Ipopt has keep its names and its meanings."""

from typing import Any

from nlsolve.errors import OptionError
from nlsolve.options import bonmin
from nlsolve.options.integers import IntegerOptions
from nlsolve.options.ipopt_only import IPOPT_ONLY, is_ipopt_option
from nlsolve.options.kinds import (
    Choice,
    FileName,
    Flag,
    Integer,
    Option,
    Real,
    Switch,
    as_words,
    suggestion,
)
from nlsolve.options.multistart import MultistartOptions
from nlsolve.options.nonsmooth import NonsmoothOptions
from nlsolve.options.relations import IMPLICATIONS, NEEDS, PRESETS, Values
from nlsolve.options.sensitivity import SensitivityOptions
from nlsolve.support.budget import Budget


class _Model:
    """Model"""

    method = Choice(
        tuple(PRESETS),
        "A preset, which the log spells out: paper is Costa and Fernandes's method, and ipopt is "
        "the nearest to Ipopt's. Options that you set override it.",
    )
    objno = Integer(1, "Which objective to optimise, counting from 1; 0 for none.")
    evaluator = Choice(
        ("auto", "native", "asl"),
        "What computes the derivatives; auto is native unless the model imports functions.",
    )
    asl_library = FileName("", "The AMPL Solver Library's shared object, if not the system's.")
    halt_on_ampl_error = Switch(False, "Stop at the first domain error, and say where it is.")
    derivative_test = Choice(
        ("none", "first-order", "second-order", "only-second-order"),
        "Compare the derivatives with finite differences before solving.",
    )
    derivative_test_perturbation = Real(1e-6, "The relative step of those differences.", above=0)
    derivative_test_tol = Real(1e-4, "The relative error that the test reports.", above=0)
    presolve = Switch(
        True,
        "Turn rows with one variable into bounds, drop redundant rows, and look for a proof of "
        "infeasibility.",
    )
    iisfind = Flag(
        False,
        "If the model is infeasible, find an irreducible conflict, and mark it in the suffix iis.",
    )
    fixed_variable_treatment = Choice(
        ("make_parameter", "relax_bounds"),
        "Remove fixed variables, or keep them between relaxed bounds.",
        foreign=("make_constraint", "make_parameter_nodual"),
    )
    nlp_lower_bound_inf = Real(-1e19, "A lower bound of this or less is no bound.", is_limit=True)
    nlp_upper_bound_inf = Real(1e19, "An upper bound of this or more is no bound.", is_limit=True)
    honor_original_bounds = Switch(True, "Move the answer inside the stated bounds.")
    bound_relax_factor = Real(
        1e-12, "Relative widening of all bounds during the solve, up to constr_viol_tol.", least=0
    )
    nlp_scaling_method = Choice(
        ("automatic", "gradient-based", "user-scaling", "none"),
        "How to scale the model: automatic finds the size of every variable and function, "
        "gradient-based only shrinks steep functions, and user-scaling reads the suffix "
        "scaling_factor.",
        foreign=("equilibration-based",),
    )
    obj_scaling_factor = Real(1, "A further factor on the objective; if negative, flips the sense.")
    nlp_scaling_max_gradient = Real(
        100, "A function is scaled down until no entry of its first gradient exceeds this.", above=0
    )
    nlp_scaling_min_value = Real(1e-8, "The smallest gradient-based scale factor.", least=0)


class _Termination:
    """Termination"""

    tol = Real(
        1e-8,
        "Tolerance on the scaled optimality error, as in Ipopt. The tests relative to the natural "
        "sizes use multiples of it.",
        above=0,
    )
    unscaled_tol = Real(
        1e-4,
        "Tolerance on the relative residuals of the unscaled model, which the log's summary "
        "shows. Every solution must meet it. Unless you change it, it is loosened to match a "
        "looser tol, acceptable_tol or mu_target.",
        above=0,
    )
    dual_inf_tol = Real(
        1,
        "Tolerance on the unscaled dual infeasibility. Unless you change it, an error that "
        "rounding explains is not counted.",
        above=0,
        is_limit=True,
    )
    compl_inf_tol = Real(
        1e-4, "Like dual_inf_tol, for the unscaled complementarity.", above=0, is_limit=True
    )
    constr_viol_tol = Real(
        1e-4, "Like dual_inf_tol, for the unscaled constraint violation.", above=0, is_limit=True
    )
    acceptable_tol = Real(1e-6, "tol for an acceptable point.", above=0)
    acceptable_iter = Integer(15, "Stop after this many acceptable iterates in a row; 0 for never.")
    acceptable_dual_inf_tol = Real(
        1e10, "dual_inf_tol for an acceptable point.", above=0, is_limit=True
    )
    acceptable_constr_viol_tol = Real(
        1e-2, "constr_viol_tol for an acceptable point.", above=0, is_limit=True
    )
    acceptable_compl_inf_tol = Real(
        1e-2, "compl_inf_tol for an acceptable point.", above=0, is_limit=True
    )
    acceptable_obj_change_tol = Real(
        1e20,
        "The largest relative change of the objective at an acceptable point.",
        least=0,
        is_limit=True,
    )
    diverging_iterates_tol = Real(
        1e20,
        "Stop when a variable grows past this, and report the model as unbounded if that can be "
        "shown. Unless you change it, it is a multiple of the variable's natural size, and the "
        "iterates may pass it in search of that evidence.",
        above=0,
        is_limit=True,
    )
    retry = Switch(True, "After a failure or at a saddle point, make further attempts.")
    max_iter = Integer(3000, "Limit on the iterations.", is_limit=True)
    max_cpu_time = Real(1e20, "Limit on processor seconds.", above=0, is_limit=True)
    max_wall_time = Real(1e20, "Limit on elapsed seconds.", above=0, is_limit=True)
    point_at_limit = Choice(
        ("best", "last"),
        "The answer when a limit or a request stops the solve: the best iterate within "
        "constr_viol_tol, or the last one, which is the default of minimize and cyipopt.",
    )


class _Start:
    """Starting point"""

    bound_push = Real(1e-2, "Least relative distance of the start from a bound.", above=0)
    bound_frac = Real(
        1e-2, "Like bound_push, but as a share of the gap between the bounds.", above=0, most=0.5
    )
    slack_bound_push = Real(1e-2, "bound_push for the slacks of inequalities.", above=0)
    slack_bound_frac = Real(1e-2, "bound_frac for the slacks of inequalities.", above=0, most=0.5)
    bound_mult_init_val = Real(1, "The first bound multipliers.", above=0)
    warm_start_init_point = Switch(
        False, "Start from the given duals, ipopt_zL_in and ipopt_zU_in as well."
    )
    warm_start_bound_push = Real(
        1e-3,
        "bound_push for a warm start. Unless you change it, it shrinks as the start gets nearer "
        "to a solution.",
        above=0,
    )
    warm_start_bound_frac = Real(
        1e-3, "Like warm_start_bound_push, for bound_frac.", above=0, most=0.5
    )
    warm_start_slack_bound_push = Real(
        1e-3, "Like warm_start_bound_push, for slack_bound_push.", above=0
    )
    warm_start_slack_bound_frac = Real(
        1e-3, "Like warm_start_bound_push, for slack_bound_frac.", above=0, most=0.5
    )
    warm_start_mult_bound_push = Real(
        1e-3,
        "The least bound multiplier of a warm start. It shrinks as warm_start_bound_push does.",
        above=0,
    )
    constr_mult_init_max = Real(
        1e3, "Least-squares multipliers larger than this are replaced by 0.", least=0
    )


class _Barrier:
    """Barrier parameter"""

    mu_strategy = Choice(
        ("predictor", "monotone", "adaptive"),
        "How μ is chosen: predictor is Mehrotra's predictor-corrector rule. As in Ipopt, monotone "
        "lowers μ in stages, and adaptive uses a quality function.",
    )
    predictor_corrector = Switch(
        True, "Another way to choose between mu_strategy=predictor and monotone."
    )
    mu_init = Real(
        0.1,
        "The first μ. Unless you change it, a warm start near a solution takes a smaller one.",
        above=0,
    )
    mu_min = Real(
        1e-11,
        "The smallest μ under mu_strategy=adaptive. Unless you change it, μ goes lower if tol "
        "needs that.",
        above=0,
    )
    mu_max = Real(
        1e5,
        "The largest μ under mu_strategy=adaptive. Unless you change it, that is 1000 times the "
        "first complementarity.",
        above=0,
    )
    mu_target = Real(0, "Solve the barrier problem for this μ, and go no lower.", least=0)
    barrier_tol_factor = Real(10, "κε: μ falls once the barrier error is at most κε·μ.", above=0)
    mu_linear_decrease_factor = Real(0.2, "κμ in μ ← min(κμ·μ, μ^θμ).", above=0, below=1)
    mu_superlinear_decrease_power = Real(1.5, "θμ in the same rule.", above=1, below=2)
    mu_jam_trigger = Integer(
        8,
        "Under mu_strategy=monotone, raise μ when the bounds have cut short this many steps on "
        "negative curvature; 0 for never.",
    )
    tau_min = Real(0.99, "The least fraction τ of the way to a bound.", above=0, below=1)
    kappa_sigma = Real(1e10, "κΣ: how far z may stray from μ/distance.", least=1)
    kappa_d = Real(1e-5, "κd: damping of variables that have one bound.", least=0)


class _Filter:
    """Filter"""

    filter = Choice(
        ("kkt", "classic", "kkt3", "barrier3", "central"),
        "What judges a step: kkt pairs the barrier function with the KKT error, and classic with "
        "the constraint violation. The others keep parts of the KKT error apart.",
    )
    root_finding = Switch(
        True,
        "Treat a square system, or a model with no objective, as equations to be solved: only the "
        "violation judges a step.",
    )
    kkt_step = Choice(
        ("split", "single"),
        "split gives the bound multipliers a step size of their own, and single makes them share "
        "that of the variables. It does not apply to filter=classic.",
    )
    kkt_switch = Choice(
        ("violation", "theta"),
        "filter=kkt insists that the barrier function falls once this is small: the constraint "
        "violation, or the whole KKT error θ.",
    )
    kkt_fallback_step = Real(
        0.01,
        "Unless filter=classic: rather than cut a step to under this share of its largest size, "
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
    max_filter_resets = Integer(5, "How often filter_reset_trigger may empty the filter.")


class _LineSearch:
    """Line search"""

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


class _Restoration:
    """Restoration"""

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
    resto_stall_trigger = Integer(
        10,
        "After this many steps without progress in the violation, enter restoration if the steps "
        "are tiny or the multipliers huge. After twice as many regularised steps in a row, "
        "estimate huge multipliers anew. 0 turns both off.",
    )
    resto_escapes = Integer(2, "How often restoration may leave a saddle point of the violation.")
    resto_guard = Switch(
        True,
        "Use these safeguards: move the slacks alone if that restores feasibility, keep "
        "restoration from raising the violation tenfold, end it once the violation has fallen a "
        "hundredfold, and raise μ if the line search fails at a feasible point.",
    )
    start_with_resto = Switch(False, "Begin with restoration if the start is infeasible.")
    expect_infeasible_problem = Switch(
        False, "Enter restoration early, and stay in it longer the first time."
    )


class _Step:
    """Step computation"""

    hessian_approximation = Choice(
        ("exact", "limited-memory", "dense", "gauss-newton"),
        "exact uses second derivatives. limited-memory is BFGS from the last few steps. dense "
        "learns a Hessian for each function, and is the default for small Python problems that "
        "have none. gauss-newton is for least_squares.",
    )
    gradient_approximation = Choice(
        ("exact", "finite-difference-values"),
        "In Python: call the gradient, or take differences of the objective in its place.",
    )
    jacobian_approximation = Choice(
        ("exact", "finite-difference-values"),
        "Like gradient_approximation, for the Jacobian within its pattern.",
    )
    findiff_perturbation = Real(
        1e-7, "The relative step of those differences; unless set, it suits the function.", above=0
    )
    proximal_weight = Real(
        1e-6,
        "The weight, times μ, of a regularisation that copes with dependent rows. 0 turns it off, "
        "and also the one for variables that have no curvature.",
        least=0,
    )
    limited_memory_max_history = Integer(6, "How many steps the limited-memory Hessian remembers.")
    inertia_correction = Choice(
        ("selective", "uniform"),
        "How negative curvature is offset: uniform adds the same amount for all variables, as "
        "Ipopt does, and selective spares bounded variables that have no negative curvature.",
    )
    threads = Integer(
        0,
        "Threads for large factorisations and derivatives; 0 for one on each core, up to 8. With "
        "the default linear_solver, results do not depend on it.",
        most=1024,
    )
    vector_kernels = Choice(
        ("auto", "avx2", "portable"),
        "The widest vector instructions that the default linear_solver may use; auto allows "
        "AVX-512.",
    )
    linear_solver = Choice(
        ("multifrontal", "feral", "pardiso"),
        "The factorisation; pardiso needs the extra [mkl].",
        foreign=(
            "ma27",
            "ma57",
            "ma77",
            "ma86",
            "ma97",
            "mumps",
            "spral",
            "wsmp",
            "custom",
            "pardisomkl",
        ),
    )


class _Output:
    """Input and output"""

    print_level = Integer(
        5,
        "0 nothing; 1 notices and the verdict; 3 final statistics; 4 problem summary; "
        "5 iterations; 6 and up the filter's measures too. In Python the default is 0.",
        most=12,
    )
    suppress_all_output = Switch(False, "Write no log at all, whatever the levels say.")
    print_frequency_iter = Integer(1, "Print only every so many iterations.", least=1)
    output_file = FileName("", "Write the log to this file as well.")
    file_print_level = Integer(5, "print_level for output_file; unless set, the same.", most=12)
    file_append = Switch(False, "Append to output_file rather than replace it.")
    print_user_options = Switch(False, "List the options that were set.")
    print_timing_statistics = Switch(False, "End with the time taken by each part.")
    sb = Switch(False, "Leave out the banner line that names the filter.")
    option_file_name = FileName(
        "", "The option file; unless set, nlsolve.opt or else ipopt.opt. Empty for none."
    )
    wantsol = Integer(
        1,
        "Sum of: 1 write the .sol file, 2 print the variables, 4 print the duals, "
        "8 omit the last message.",
        most=15,
    )


class Options(
    _Model,
    _Termination,
    _Start,
    _Barrier,
    _Filter,
    _LineSearch,
    _Restoration,
    _Step,
    NonsmoothOptions,
    IntegerOptions,
    MultistartOptions,
    SensitivityOptions,
    _Output,
):
    """Checked values for some options, and defaults for the rest.

    `given` has those that were set. `changed` has only those that this made a difference to, and
    so it is the one to ask where a default is not simply a value.
    """

    def __init__(self, /, **values: object) -> None:
        self.given: dict[str, object] = {}
        self._foreign: dict[str, object] = {}
        for written, value in values.items():
            name = canonical(written)
            option = DECLARED.get(name)
            if option is None or (
                isinstance(option, Choice) and str(value).lower() in option.foreign
            ):
                self._foreign[name] = value
            else:
                self.given[name] = option.convert(value)
        self._overridden: dict[str, str] = {}
        self._has_bonmins_cutoff = any(f"{own}cutoff" in self._foreign for own in bonmin.PREFIXES)
        if self._foreign:
            self._adopt_bonmins()
        preset = PRESETS[str(self.given.get("method", Options.method))]
        self._implied: list[tuple[Values, Values]] = []
        unless_set = self._follow_implications(preset)
        vars(self).update(_DEFAULTS, **unless_set | self.given)
        self.changed = {
            name
            for name, value in self.given.items()
            if value != unless_set.get(name, DECLARED[name].default)
        }
        if self.suppress_all_output:
            vars(self).update(print_level=0, file_print_level=0)
        if self.obj_scaling_factor == 0:
            raise OptionError("obj_scaling_factor must not be 0.")

    def _adopt_bonmins(self) -> None:
        """They prevail, since beside them Ipopt's names are meant for one subproblem only."""
        for name in [name for name in self._foreign if name.startswith(bonmin.PREFIXES)]:
            if found := bonmin.translated(name, self._foreign[name], DECLARED):
                ours, value = found
                if self.given.get(ours, value) != value:
                    self._overridden[as_words({ours: self.given[ours]})] = f"{name} overrides it"
                self.given[ours] = value
                del self._foreign[name]

    def _follow_implications(self, preset: Values) -> dict[str, object]:
        """The defaults that the preset and the given options replace."""
        defaults = dict(preset)
        moved = {n: v for n, v in (defaults | self.given).items() if v != DECLARED[n].default}
        for causes, effects in IMPLICATIONS if moved else ():
            if all(n in moved and v in (None, moved[n]) for n, v in causes.items()):
                new = {name: value for name, value in effects.items() if name not in defaults}
                defaults |= new
                if in_force := {n: v for n, v in new.items() if n not in self.given}:
                    self._implied.append(({name: moved[name] for name in causes}, in_force))
                    moved |= in_force
        return defaults

    @property
    def stated(self) -> dict[str, object]:
        """All that was set, with Ipopt's own options."""
        cutoff = {bonmin.CUTOFF: self.cutoff} if self._has_bonmins_cutoff else {}
        return self._foreign | self.given | cutoff

    @property
    def asks_for_differences(self) -> bool:
        return (self.gradient_approximation, self.jacobian_approximation) != ("exact", "exact")

    def budget(self) -> Budget:
        """One with these limits on time, which begins now."""
        return Budget(self.max_wall_time, self.max_cpu_time)

    def replace(self, **values: object) -> "Options":
        options = Options(**(self.given | values))
        options._has_bonmins_cutoff |= self._has_bonmins_cutoff and "cutoff" not in values
        return options

    def for_sense(self, *, maximise: bool) -> "Options":
        """With `cutoff` on the model's own objective. Bonmin's is on the one that it minimises."""
        return self.replace(cutoff=-self.cutoff) if maximise and self._has_bonmins_cutoff else self

    def open_to(self, changes: Values, *, own_filter: bool = False) -> dict[str, object]:
        """Those of the solver's own changes that make a difference, and undo no user's choice."""
        chosen = set(self.changed)
        if own_filter or any(name.startswith("kkt_") for name in chosen):
            chosen.add("filter")
        return {n: v for n, v in changes.items() if n not in chosen and v != getattr(self, n)}

    def consequences(self) -> list[str]:
        """A sentence for the preset, and for each option that has set others."""
        preset = {n: v for n, v in PRESETS[self.method].items() if n not in self.given}
        lines = [f"method={self.method} sets {as_words(preset)}."] if preset else []
        return lines + [f"{as_words(by)} implies {as_words(what)}." for by, what in self._implied]

    def notices(self) -> list[str]:
        """A sentence for each option that was set and will have no effect."""
        reasons = dict(self._overridden)
        for name, value in self._foreign.items():
            owner = name.split(".")[0].title() if name.startswith(bonmin.PREFIXES) else "Ipopt"
            reasons[as_words({name: value})] = f"it is {owner}'s, and does not apply to nlsolve"
        for name in filter(self.changed.__contains__, self.given):
            for starts, other, values in NEEDS:
                value, default = getattr(self, other), DECLARED[other].default
                if name.startswith(starts) and not (
                    value in values if values else value != default
                ):
                    wanted = values or ((True,) if default is False else ())
                    words = as_words({other: wanted[0]}) if wanted else other
                    reasons[name] = f"it needs {words}"
        return [f"Notice: {what} has no effect: {why}." for what, why in reasons.items()]


def is_option(name: str) -> bool:
    name = name.lower()
    is_foreign = is_ipopt_option(name) or name.startswith(bonmin.PREFIXES)
    return name in DECLARED or name in ALIASES or is_foreign


def canonical(written: str) -> str:
    """The declared name of an option, whatever its case or alias."""
    name = written.lower()
    if not is_option(name):
        hint = suggestion(ELSEWHERE.get(name, name), DECLARED) or suggestion(name, IPOPT_ONLY)
        raise OptionError(f"unknown option {written!r}.{hint}")
    return ALIASES.get(name, name)


GROUPS = Options.__bases__
DECLARED: dict[str, Option[Any]] = {
    name: option
    for group in GROUPS
    for name, option in vars(group).items()
    if isinstance(option, Option)
}
_DEFAULTS = {name: option.default for name, option in DECLARED.items()}
OUTPUT_OPTIONS = DECLARED.keys() & vars(_Output)
ALIASES = {"global": "global_search", "maxit": "max_iter", "outlev": "print_level"}
# What other solvers call an option, where that is too unlike our name to be found by spelling.
ELSEWHERE = {
    word: name
    for name, words in {
        "tol": "tolerance eps epsilon accuracy precision opttol ftol gtol xtol rtol atol",
        "constr_viol_tol": "feastol feas_tol feasibility_tolerance",
        "max_wall_time": "time_limit timelimit timelim time timeout max_time maxtime reslim",
        "max_iter": "iterations iteration_limit iterlim max_iterations iter iters",
        "max_nodes": "node_limit nodelim nodes",
        "relative_gap": "gap mipgap mip_gap mip_rel_gap optcr",
        "print_level": "verbose verbosity quiet silent disp log_level loglevel",
        "output_file": "logfile log_file log",
    }.items()
    for word in words.split()
}
