"""Each retry on a model with the fault that it is for, and the limits that all of them keep."""

from itertools import combinations, count
from types import SimpleNamespace

import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import hs071, solved

from nlsolve.barrier.stall_watch import StallWatch
from nlsolve.local.attempt import Attempts
from nlsolve.result import Status, StepRecord

X, Y = variables(2)
APART = Nl([0, 1], Y, [(-INF, (X + 2) ** 2 + Y**2, 1), (-INF, (X - 2) ** 2 + Y**2, 1)])


def trapped(side):
    """From 1.5 the violation has a local minimum at 1, and the only root is near −2.1."""
    return Nl([1.5 * side], None, [(0, side * (X**3 - 3 * X) + 3, 0)])


def retries(log):
    return [message for message in log.messages if message.startswith("Retry")]


def test_retry_no_runs_the_plain_method_once():
    result, log = solved(trapped(1), retry=False)
    assert (result.status, retries(log)) == (Status.INFEASIBLE, [])
    assert solved(Nl([0], op("cos", X)), retry=False)[0].objective == 1


@pytest.mark.parametrize("side", [1, -1])
def test_a_retry_is_named_and_continues_the_count(side):
    result, log = solved(trapped(side))
    assert result.status is Status.OPTIMAL
    assert result.x == pytest.approx([-2.1038034 * side])
    assert retries(log)[0].startswith("Retry 1, after local infeasibility: ")
    assert [row.number for row in log.rows] == list(range(result.iterations + 1))


def rods():
    """Three rods fill a shelf, and the middle one is held near the left end."""
    lengths, xs = (1.0, 2.0, 3.0), variables(3)
    rows = [
        (((lengths[i] + lengths[j]) / 2) ** 2, (xs[i] - xs[j]) ** 2, INF)
        for i, j in combinations(range(3), 2)
    ]
    return Nl([0.6, 1.1, 4.0], xs[0], rows, [(0.5, 5.6), (1.0, 1.2), (1.5, 4.6)]), rows


def test_redraws_free_a_packing_whose_pieces_are_in_the_wrong_order():
    nl, rows = rods()
    assert solved(nl, retry=False)[0].status is Status.INFEASIBLE
    result, log = solved(nl)
    assert result.status is Status.OPTIMAL
    assert all("violated row" in text for text in retries(log))
    assert min(result.constraints - [row[0] for row in rows]) > -1e-7


def test_the_redraws_go_on_after_one_that_stalls(monkeypatch):
    run, numbers = Attempts.run, count()

    def stalling(self, start, options, watch, *others):
        hasty = StallWatch(1) if next(numbers) == 1 else watch
        return run(self, start, options, hasty, *others)

    monkeypatch.setattr(Attempts, "run", stalling)
    result, log = solved(rods()[0])
    assert result.status is Status.OPTIMAL
    assert retries(log)[1].startswith("Retry 2, after a stall: from new values for a violated row")


def test_retries_keep_the_users_options_and_limits():
    _, log = solved(APART, presolve=False, filter="barrier3", mu_strategy="adaptive")
    assert retries(log)
    assert not any("filter" in text or "mu_strategy" in text for text in retries(log))
    limit = solved(APART, presolve=False, retry=False)[0].iterations + 5
    result, _ = solved(APART, presolve=False, max_iter=limit)
    assert (result.status, result.iterations) == (Status.INFEASIBLE, limit)


def test_second_opinions_on_infeasibility_share_300_iterations():
    xs = variables(12)
    waves = op("sum", *(op("sin", 3 * x) * op("cos", x * xs[0]) for x in xs))
    result, log = solved(Nl([0.3] * 12, xs[0] ** 2, [(12.5, waves, 12.5)]), presolve=False)
    assert result.status is Status.INFEASIBLE
    assert retries(log)
    assert result.iterations <= 300


def test_with_variables_to_spare_second_opinions_minimise_the_violation_directly():
    """sin + cos is at most √2, which intervals do not show."""
    x, y = variables(2)
    rows = [(3, op("sin", x) + op("cos", x) + op("sin", y) + op("cos", y), INF)]
    result, log = solved(Nl([0.3, 2], x**2 + y**2, rows))
    assert (result.status, result.iterations <= 140) == (Status.INFEASIBLE, True)
    assert sum("start_with_resto=yes" in text for text in log.messages) >= 3


def test_linear_infeasibility_needs_no_second_opinion():
    assert not retries(solved(Nl([0, 0], X**2, [(1, X + Y, 1), (2, X + Y, 2)]))[1])


@pytest.mark.parametrize(("digits", "status"), [(8, Status.ACCEPTABLE), (5, Status.INFEASIBLE)])
def test_rows_may_clash_in_the_last_digits_of_printed_data(digits, status):
    """Three shares, each rounded up, are to fit into a whole; they start close to their limits."""
    xs, share = variables(3), round(2 / 3, digits)
    nl = Nl(
        [share + 1e-4] * 3, xs[0] * xs[1], [(-INF, op("sum", *xs), 2)], [(share, share + 1e-3)] * 3
    )
    result, _ = solved(nl)
    assert result.status is status
    assert result.status is Status.INFEASIBLE or result.x == pytest.approx([2 / 3] * 3, abs=2e-8)
    assert solved(nl, constr_viol_tol=1e-9)[0].status is Status.INFEASIBLE


def test_a_stalled_attempt_gives_way_and_goes_on_where_it_stopped():
    """μ falls so slowly that no attempt under the monotone rule halves its error."""
    slow = {"mu_linear_decrease_factor": 1 - 1e-6, "mu_superlinear_decrease_power": 1 + 1e-7}
    slow |= {"barrier_tol_factor": 1e-7, "max_iter": 1500}
    result, log = solved(hs071(), **slow)
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, 1500)
    assert retries(log)[0].startswith("Retry 1, after a stall")
    assert "goes on" in retries(log)[-1]
    alone = {row.x.tobytes() for row in solved(hs071(), retry=False, **slow)[1].rows}
    assert log.rows[-1].x.tobytes() in alone


@pytest.mark.parametrize("start", [-3.17, -2.99, -2.93])
def test_a_model_that_starts_feasible_is_never_called_infeasible(start):
    """The objective draws the iterates out of the feasible well, and into a shallow one."""
    wells = 1 - 2 * op("exp", -((X + 3) ** 2)) - 0.5 * op("exp", -((X - 4) ** 2) / 9)
    nl = Nl([start], (X - 5) ** 2, [(-INF, wells, 0.2)])
    assert solved(nl, retry=False)[0].status is not Status.INFEASIBLE
    result, _ = solved(nl)
    assert result.status is Status.OPTIMAL
    assert result.constraints == pytest.approx([0.2])


def test_a_crawl_is_noticed_within_tens_of_iterations():
    def steps_until_exhausted(alpha, trials):
        watch = StallWatch(1000)
        step = StepRecord(alpha_primal=alpha, trials=trials, reason="armijo")
        row = SimpleNamespace(
            step=step, primal_infeasibility=1, dual_infeasibility=1, mu=0.1, restoration=False
        )
        row.objective = row.number = 0
        return next(k for k in count(1) if watch.observe(row) or watch.exhausted)

    assert steps_until_exhausted(1e-3, 10) < 50
    assert steps_until_exhausted(1.0, 1) > 1000


def test_a_low_iteration_limit_leaves_room_for_a_retry():
    """Short steps along a curved valley go on for longer than the limit allows."""
    _, log = solved(Nl([-1.2, 1], 1e12 * (Y - X**2) ** 2 + (1 - X) ** 2), max_iter=200)
    assert retries(log)
    assert len(log.rows) <= 201


def test_a_huge_iteration_limit_costs_no_second_opinion():
    nl = Nl([1, 2], X**2, [(-INF, X**2 - X * Y + Y**2, -1)])
    usual = retries(solved(nl)[1])
    assert sum("random start" in text for text in usual) > 1
    assert retries(solved(nl, max_iter=10**9, max_wall_time=1000)[1]) == usual
