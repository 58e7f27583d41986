"""The options that ask for sensitivities, by sIPOPT's names."""

from nlsolve.options.kinds import Integer, Real, Switch


class SensitivityOptions:
    """Sensitivities"""

    run_sens = Switch(
        False,
        "Estimate the solution for the parameters' values in the suffix sens_state_value_1, and "
        "return it in sens_sol_state_1.",
    )
    n_sens_steps = Integer(
        1, "How many estimates run_sens makes, with suffixes that end in _1, _2 and so on."
    )
    sens_boundcheck = Switch(False, "Keep the estimate within all bounds and limits.")
    sens_bound_eps = Real(1e-3, "The violation that such an estimate may be left with.", least=0)
    compute_red_hessian = Switch(
        False, "Print the inverse reduced Hessian in the variables that red_hessian numbers."
    )
    rh_eigendecomp = Switch(False, "With compute_red_hessian, print the eigenvalues too.")
