"""Ipopt's log. Modelling tools parse it, so its labels and columns are fixed.

Only an iteration's row may begin with a digit.
"""

import math
from collections.abc import Callable

from nlsolve import __version__
from nlsolve.options import Options
from nlsolve.result import Iteration, Observer, Result, Summary

_HEADINGS = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls"
_ROWS_PER_HEADING = 10


class Log(Observer):
    """Hands each piece of the log to `write` as soon as it is known."""

    def __init__(self, write: Callable[[str], None], options: Options, linear_solver: str) -> None:
        self._write, self._options, self._linear_solver = write, options, linear_solver

    def start(self, summary: Summary) -> None:
        self._write(format_banner(self._options, self._linear_solver) + format_summary(summary))

    def iteration(self, iteration: Iteration) -> None:
        heading = "" if iteration.number % _ROWS_PER_HEADING else f"{_HEADINGS}\n"
        self._write(heading + format_row(iteration))


def format_banner(options: Options, linear_solver: str) -> str:
    method = "classic (constraint violation and barrier function)"
    if options.filter == "kkt":
        method = f"kkt (KKT error and barrier function), {options.kkt_step} step size"
    return (
        f"This is nlsolve version {__version__}, running with linear solver {linear_solver}.\n"
        f"Filter: {method}.\n\n"
    )


def format_summary(summary: Summary) -> str:
    def total(label: str, count: int) -> str:
        return f"{label:.<53}:{count:9d}\n"

    def part(label: str, count: int) -> str:
        return f"{label:>53}:{count:9d}\n"

    variables, inequalities = summary.variables, summary.inequalities
    return "".join(
        [
            total("Number of nonzeros in equality constraint Jacobian", summary.equality_nonzeros),
            total(
                "Number of nonzeros in inequality constraint Jacobian", summary.inequality_nonzeros
            ),
            total("Number of nonzeros in Lagrangian Hessian", summary.hessian_nonzeros),
            "\n",
            total("Total number of variables", variables.total),
            part("variables with only lower bounds", variables.lower_only),
            part("variables with lower and upper bounds", variables.both),
            part("variables with only upper bounds", variables.upper_only),
            total("Total number of equality constraints", summary.equalities),
            total("Total number of inequality constraints", inequalities.total),
            part("inequality constraints with only lower bounds", inequalities.lower_only),
            part("inequality constraints with lower and upper bounds", inequalities.both),
            part("inequality constraints with only upper bounds", inequalities.upper_only),
            "\n",
        ]
    )


def format_row(iteration: Iteration) -> str:
    step = iteration.step
    regularization = f"{math.log10(step.regularization):5.1f}" if step.regularization else "   - "
    return (
        f"{iteration.number:4d}{'r' if iteration.restoration else ' '}"
        f"{iteration.objective:14.7e} {iteration.primal_infeasibility:7.2e} "
        f"{iteration.dual_infeasibility:7.2e} {math.log10(iteration.mu):5.1f} {step.norm:7.2e} "
        f"{regularization} {step.alpha_dual:7.2e} {step.alpha_primal:7.2e}{step.letter}"
        f"{step.trials:3d}\n"
    )


def format_ending(result: Result) -> str:
    lines = ["", f"Number of Iterations....: {result.iterations}", ""]
    if result.errors:
        scaled, unscaled = result.errors
        lines.append(f"{'(scaled)':>43}{'(unscaled)':>27}")
        lines += [
            f"{label:.<24}: {left:24.16e}  {right:24.16e}"
            for label, left, right in (
                ("Objective", scaled.objective, unscaled.objective),
                ("Dual infeasibility", scaled.dual_infeasibility, unscaled.dual_infeasibility),
                (
                    "Constraint violation",
                    scaled.constraint_violation,
                    unscaled.constraint_violation,
                ),
                ("Complementarity", scaled.complementarity, unscaled.complementarity),
                ("Overall NLP error", scaled.overall, unscaled.overall),
            )
        ]
        lines.append("")
    primal, dual = result.solution.residuals
    lines += [f"Relative residuals of the unscaled model: primal {primal:.2e}, dual {dual:.2e}", ""]
    lines += [
        f"{f'Number of {label} evaluations':<53}= {result.evaluations[name]}"
        for name, label in (
            ("objective", "objective function"),
            ("gradient", "objective gradient"),
            ("constraints", "constraint"),
            ("jacobian", "constraint Jacobian"),
            ("hessian", "Lagrangian Hessian"),
        )
    ]
    lines += [
        f"{f'Total seconds in {label}':<53}= {seconds:10.3f}"
        for label, seconds in (
            ("nlsolve (w/o function evaluations)", result.seconds - result.evaluation_seconds),
            ("NLP function evaluations", result.evaluation_seconds),
        )
    ]
    return "\n".join([*lines, "", f"EXIT: {result.status.exit_message}", ""])
