"""Solves from many starts, and keeps the best answer."""

from collections.abc import Callable
from dataclasses import replace

from nlsolve.model.problem import Problem
from nlsolve.options.table import Options
from nlsolve.result import Observer, Optimum, Result
from nlsolve.support.scatter import scatter


def solve_from_many_starts(
    solve_once: Callable[..., Result], problem: Problem, options: Options, observer: Observer
) -> Result:
    first = solve_once(problem, options, observer)
    results = [first]
    for seed in range(1, options.multistart):
        x = first.x + scatter(len(first.x), seed)
        results.append(solve_once(problem, options, Observer(), x_start=x))
    sense = -1 if problem.maximise else 1
    optima = [Optimum(r.objective, r.x, (k,)) for k, r in enumerate(results) if r.status.solved]
    optima.sort(key=lambda optimum: sense * optimum.objective)
    return replace(results[optima[0].starts[0]], optima=optima) if optima else first
