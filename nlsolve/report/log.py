"""Ipopt's log. Modelling tools parse it, so its labels and columns are fixed.

Only an iteration's row may begin with a digit.
"""

import math
from collections.abc import Callable

from nlsolve.options.kinds import as_text
from nlsolve.options.table import Options
from nlsolve.report.optima import optima_lines
from nlsolve.report.search import SEARCH_HEADINGS, format_search_row, search_lines
from nlsolve.result import Finding, Iteration, Observer, Result, SearchRow, Summary
from nlsolve.support.text import printable
from nlsolve.version import __version__

_HEADINGS = "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls"
_PROVED = "Infeasibility is proved. Tools look for Ipopt's weaker words for that, which follow:"
_ROWS_PER_HEADING = 10
_NOTICES, _STATISTICS, _SUMMARY, _ROWS = 1, 3, 4, 5  # the print_level at which each appears
_EVALUATIONS = {
    "objective": "objective function",
    "gradient": "objective gradient",
    "constraints": "constraint",
    "jacobian": "constraint Jacobian",
    "hessian": "Lagrangian Hessian",
}


class Log(Observer):
    """Hands each piece of the log to `write` as soon as it is known, if `level` asks for it."""

    def __init__(
        self,
        write: Callable[[str], object],
        options: Options,
        level: int,
        filter_name: str = "",
        for_people: bool = False,
    ) -> None:
        """Tools read the last line, so only `for_people` may it depart from Ipopt's words."""
        self._for_people = for_people
        self._write, self._options, self._level = write, options, level
        self._filter_name = filter_name or options.filter
        self._rows = 0

    def begin(self) -> None:
        options, level = self._options, self._level
        if options.print_user_options and level >= _NOTICES:
            rows = (f"{name:>40} = {as_text(value)}" for name, value in options.given.items())
            self._lines("List of user-set options:", *rows, "")
        if level >= _STATISTICS:
            self._lines(
                f"This is nlsolve version {__version__}, "
                f"running with linear solver {options.linear_solver}."
            )
            if not options.sb:
                has_steps = self._filter_name == options.filter != "classic"
                steps = f", {options.kkt_step} step size" if has_steps else ""
                self._lines(f"Filter: {self._filter_name}{steps}.")
            self._lines(*options.consequences(), "")

    def start(self, summary: Summary) -> None:
        if self._level >= _SUMMARY:
            self._write(format_summary(summary))

    def iteration(self, iteration: Iteration) -> bool:
        if self._level >= _ROWS and iteration.number % self._options.print_frequency_iter == 0:
            heading = "" if self._rows % _ROWS_PER_HEADING else f"{_HEADINGS}\n"
            self._rows += 1
            details = ""
            if self._level > _ROWS:
                details = (
                    f" theta={iteration.theta:.3e} phi={iteration.phi:.7e} {iteration.step.reason}"
                )
            self._write(f"{heading}{format_row(iteration)}{details}\n")
        return False

    def search_row(self, row: SearchRow) -> None:
        if self._level >= _ROWS:
            self._lines(*([] if self._rows else ["", SEARCH_HEADINGS]), format_search_row(row))
            self._rows += 1

    def message(self, text: str) -> None:
        if self._level >= _NOTICES:
            self._lines(text)

    def end(self, result: Result) -> None:
        if self._level >= _STATISTICS:
            self._write(format_statistics(result))
        if self._level >= _NOTICES:
            if self._options.print_timing_statistics:
                self._lines("", *timing_lines(result))
            self._lines(*optima_lines(result), *search_lines(result))
            if result.stationarity:
                self._lines("", f"Stationarity with complementarity: {result.stationarity}.")
            is_sure = result.proved_infeasible and (self._for_people or result.nodes is not None)
            verdict = result.message if is_sure else result.worded(result.status.exit_message)
            lead = [_PROVED] * (result.proved_infeasible and not is_sure)
            self._lines(*diagnosis_lines(result.diagnosis), "", *lead, f"EXIT: {verdict}")

    def _lines(self, *lines: str) -> None:
        self._write("".join(f"{printable(line)}\n" for line in lines))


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
        f"{step.trials:3d}"
    )


def format_statistics(result: Result) -> str:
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
                ("Variable bound violation", scaled.bound_violation, unscaled.bound_violation),
                ("Complementarity", scaled.complementarity, unscaled.complementarity),
                ("Overall NLP error", scaled.overall, unscaled.overall),
            )
        ]
        lines.append("")
    primal, dual = result.residuals
    lines += [f"Relative residuals of the unscaled model: primal {primal:.2e}, dual {dual:.2e}", ""]
    lines += [
        f"{f'Number of {label} evaluations':<53}= {result.counts.get(name, 0)}"
        for name, label in _EVALUATIONS.items()
    ]
    evaluating = sum(result.seconds.get(name, 0.0) for name in _EVALUATIONS)
    lines += [
        f"{f'Total seconds in {label}':<53}= {seconds:10.3f}"
        for label, seconds in (
            ("IPOPT", result.seconds["total"]),  # the label that Pyomo looks for
            ("nlsolve (w/o function evaluations)", result.seconds["total"] - evaluating),
            ("NLP function evaluations", evaluating),
        )
    ]
    return "\n".join([*lines, ""])


def timing_lines(result: Result) -> list[str]:
    parts = {name: seconds for name, seconds in result.seconds.items() if name != "total"}
    lines = ["Timing Statistics:", "", f"{'Total':.<36}: {result.seconds['total']:10.3f}"]
    lines += [
        f"{f' {name.capitalize()}':.<36}: {seconds:10.3f} in {result.counts.get(name, 1)} call(s)"
        for name, seconds in parts.items()
    ]
    return [*lines, f"{' The rest':.<36}: {result.seconds['total'] - sum(parts.values()):10.3f}"]


def diagnosis_lines(diagnosis: list[Finding]) -> list[str]:
    lines = ["", "Diagnosis:"] if diagnosis else []
    for finding in diagnosis:
        lines.append(f"  {finding.summary}:")
        lines += [f"    * {item['name']}: {item['text']}" for item in finding.items]
    return lines
