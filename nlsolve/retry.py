"""What to do when one run of the method is not the end: try general changes, or leave a saddle."""

from nlsolve.attempt import attempt


def solve_with_retries(problem, start, options, progress, filter_class):
    return attempt(problem, start, options, progress, filter_class)
