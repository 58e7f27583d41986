"""`nlsolve sensitivity`: solves a model, and says how its answer depends on its data."""

import os
import re
import sys
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from nlsolve.ampl.nl import parse_nl
from nlsolve.ampl.problem import NlProblem
from nlsolve.ampl.sol import format_sol
from nlsolve.ampl.stub import find_stub
from nlsolve.errors import ModelError
from nlsolve.interfaces.answer import answer
from nlsolve.options.gathering import gather_options
from nlsolve.options.integers import NOT_WITH_INTEGERS
from nlsolve.options.table import Options
from nlsolve.report import sensitivity as report
from nlsolve.report.json_output import format_object
from nlsolve.result import Result
from nlsolve.sensitivity.analysis import Sensitivity
from nlsolve.sensitivity.causes import Cause, SensitivityError
from nlsolve.sensitivity.lookup import Key
from nlsolve.sensitivity.squares import count_squares
from nlsolve.support.arrays import Mask

from .arguments import Request
from .edits import named_number
from .files import protect_model, read_model, sol_destination
from .mistakes import refuse_values_as_options
from .tables import show_table
from .terminal import NOT_SOLVED, SOLVED, complain, log_writer, write_out
from .usage import UsageError

_MOST_UNNAMED = 50  # if a model has more parameters or variables, the user must choose
_ASSIGNMENT = re.compile(r"[\w.]+=")  # an option, unlike the name x[a=b]


class Question(NamedTuple):
    words: list[str]  # names, and options as NAME=VALUE
    new_values: list[str]
    within_bounds: bool
    fit: bool
    gauss_newton: bool
    observations: int | None
    variance: float | None
    hessian: bool
    top: int


class _Findings:
    def __init__(self, for_people: bool) -> None:
        self.for_people = for_people
        self.tables: list[report.Table] = []
        self.fields: dict[str, object] = {}
        self.causes: list[Cause] = []
        self.asides: list[Cause] = []  # of what the tables show beyond the question


def run_sensitivity(model: str, question: Question, as_json: bool) -> int:
    new_values: dict[Key, float] = dict(named_number("--set", v) for v in question.new_values)
    if len(new_values) < len(question.new_values):
        raise UsageError("--set names a parameter twice")
    if question.within_bounds and not new_values:
        raise UsageError("--within-bounds needs --set")
    refuse_values_as_options(model, question.words)
    options, notices = gather_options(filter(_ASSIGNMENT.match, question.words), os.environ, False)
    if options.run_sens or options.compute_red_hessian:
        raise UsageError("run_sens and compute_red_hessian are options of a plain solve")
    if "print_level" not in options.given:
        options = options.replace(print_level=0, file_print_level=options.file_print_level)
    protect_model(model, options.output_file)
    destination = sol_destination(model, Request()) if options.wantsol & 1 else None
    data = read_model(model)
    problem = NlProblem(data, options, None if model == "-" else find_stub(model))
    if problem.discrete and not options.relax_integrality:
        raise UsageError(NOT_WITH_INTEGERS)
    write_log = log_writer(sys.stderr)
    with (budget := options.budget()).interruptible(as_command=True):
        result, sol, _ = answer(problem, options, write_log, notices, budget=budget)
    if destination:
        destination.write(format_sol(sol, problem.header))
    unseen = [] if options.print_level else [*notices, *problem.notices_under(options)]
    for notice in [*unseen, *problem.names_and_notices[1]]:
        complain(notice)

    found, failure = _Findings(not as_json), ""
    try:
        _ask(found, problem, data, result, options, question, new_values)
    except SensitivityError as error:
        failure = str(error)
        found.causes += error.causes
    causes = list(dict.fromkeys(found.causes))
    if as_json:
        write_out(
            format_object(
                status=result.status.name.lower(),
                code=result.status.code,
                message=failure or result.message,
                objective=result.objective,
                **found.fields,
                causes=report.cause_fields(causes),
            )
        )
    else:
        for table in found.tables:
            show_table(*table)
    for line in [failure] if failure else map(_explained, causes):
        complain(line)
    for cause in found.asides:
        if cause not in causes:
            complain(f"one kind of standard error is missing: {cause}")
    return NOT_SOLVED if failure or causes else SOLVED


def _ask(
    found: _Findings,
    problem: NlProblem,
    data: bytes,
    result: Result,
    options: Options,
    question: Question,
    new_values: dict[Key, float],
) -> None:
    sensitivity, names = Sensitivity(problem, result, **options.given), problem.extras.names()
    moves = report.Moves(sensitivity.x, result.objective, names, sensitivity.sizes, question.top)
    keys: list[Key] = [word for word in question.words if not _ASSIGNMENT.match(word)]
    fixed = problem.x_lower == problem.x_upper
    if question.fit or question.hessian:
        keys = keys or _all_of(~fixed, "variables that are not fixed")
    elif keys or not new_values:
        derivatives = sensitivity.derivatives(keys or _all_of(fixed, "fixed variables"))
        found.tables += report.derivative_tables(derivatives, moves)
        found.fields["derivatives"] = report.derivative_fields(derivatives, names)
        found.causes += derivatives.causes
    if question.fit:
        if question.observations is None and question.variance is None:
            question = question._replace(observations=_observations(problem, data, question))
        _fit(found, sensitivity, keys, question)
    if question.hessian:
        hessian = sensitivity.reduced_hessian(keys)
        found.tables += report.hessian_tables(hessian)
        found.fields["reduced_hessian"] = report.matrix_fields(hessian)
        found.causes += hessian.causes
    if new_values:
        estimate = sensitivity.estimate(new_values, within_bounds=question.within_bounds)
        found.tables.append(report.estimate_table(estimate, moves))
        found.fields["estimate"] = report.estimate_fields(estimate, names)
        found.causes += estimate.causes


def _fit(found: _Findings, sensitivity: Sensitivity, keys: list[Key], question: Question) -> None:
    of_kind = partial(
        sensitivity.covariance, keys, observations=question.observations, variance=question.variance
    )
    covariance, other = of_kind(gauss_newton=question.gauss_newton), None
    if found.for_people:
        with suppress(ModelError):  # not every objective shows its residuals
            other = of_kind(gauss_newton=not question.gauss_newton)
            found.asides += other.causes
    found.tables += report.covariance_tables(covariance, other)
    found.fields["covariance"] = report.matrix_fields(covariance)
    found.causes += covariance.causes


def _all_of(chosen: Mask, what: str) -> list[Key]:
    if not 0 < (count := int(chosen.sum())) <= _MOST_UNNAMED:
        raise UsageError(f"name what to ask about: the model has {count or 'no'} {what}")
    return [int(index) for index in np.flatnonzero(chosen)]


def _observations(problem: NlProblem, data: bytes, question: Question) -> int:
    if count := problem.objno and count_squares(parse_nl(data), problem.objno - 1):
        return count
    raise UsageError(
        "the objective is not written as a sum of squares; if it is one"
        f"{' plus a constant' * question.gauss_newton}, give --observations or --variance"
    )


def _explained(cause: Cause) -> str:
    return str(cause) if cause.parameter else f"not all is determined: {cause}"
