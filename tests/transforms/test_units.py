"""The answer does not depend on the units in which a model is written."""

import numpy as np
import pytest
from helpers.nl_writer import INF, Nl, op, variables
from helpers.shorthands import hs071, read_text_sol, run, solved

from nlsolve.result import Status


def convex_model(seed, changed):
    """A strictly convex model, infeasible for every fifth seed; and the variables' units."""
    rng, other = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    n, m = rng.integers(3, 8), rng.integers(1, 4)

    def factors(count, spread):
        return (
            10.0 ** other.uniform(-spread, spread, count) if changed else np.ones(count)
        ).tolist()

    def numbers(low, high):
        return rng.uniform(low, high, n).tolist()

    def total(terms):
        return op("sum", *terms)

    units, row_factors, [weight] = factors(n, 5), factors(m + 2, 7), factors(1, 7)
    x = [unit * v for unit, v in zip(units, variables(n), strict=True)]
    inside = numbers(0.5, 1.5)
    objective = total(
        (v - a) ** 2 + op("exp", b * v)
        for v, a, b in zip(x, numbers(-2, 4), numbers(-1, 1), strict=True)
    )
    radius = float(np.dot(inside, inside)) + 1
    rows = [(-INF, total(v**2 for v in x), radius)]
    for k in range(m):
        slopes = numbers(-2, 2)
        level = float(np.dot(slopes, inside))
        body = total(a * v for a, v in zip(slopes, x, strict=True))
        rows.append((level, body, level) if k == 0 else (level - 0.5, body, INF))
    if seed % 5 == 0:
        rows.append((1.2 * float(np.sqrt(n * radius)), total(x), INF))
    rows = [
        (f * low, f * body, f * high)
        for f, (low, body, high) in zip(row_factors, rows, strict=False)
    ]
    bounds = [[(0, INF), (-INF, INF), (0.2 / u, 3 / u)][rng.integers(3)] for u in units]
    start = [v / u * int(seed % 3 > 0) for v, u in zip(numbers(0.3, 2), units, strict=True)]
    return Nl(start, weight * objective, rows, bounds), np.array(units)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_model_in_random_units(seed):
    (plain, _), (changed, units) = convex_model(seed, False), convex_model(seed, True)
    first, second = solved(plain)[0], solved(changed)[0]
    expected = Status.INFEASIBLE if seed % 5 == 0 else Status.OPTIMAL
    assert first.status is second.status is expected
    if expected is Status.OPTIMAL:
        assert second.x * units == pytest.approx(first.x, abs=1e-5)


def test_a_well_scaled_model_is_left_alone():
    result, log = solved(hs071())
    scaled, unscaled = result.errors
    assert scaled == unscaled
    assert not log.messages


X, Y = variables(2)
PASCALS = Nl([1e9, 1], (X / 1e9 - 2) ** 2 + Y**2, [(1e-8, 1e-8 * Y, INF)])


def test_the_log_says_that_it_has_rescaled():
    assert solved(PASCALS)[1].messages[0].startswith("Rescaled to natural sizes: ")
    assert not solved(PASCALS, nlp_scaling_method="none", presolve=False)[1].messages


def test_user_scaling_pushes_the_start_in_scaled_units():
    nl = Nl([0], (X - 1) ** 2, [], [(0, INF)], suffixes=[(4, "scaling_factor", {0: 1e4})])
    _, log = solved(nl, nlp_scaling_method="user-scaling", bound_relax_factor=0)
    assert log.rows[0].x == pytest.approx([1e-2 / 1e4])


def test_info_names_what_is_badly_scaled(tmp_path):
    PASCALS.write(tmp_path / "m.nl")
    (tmp_path / "m.col").write_text("modulus\nstrain\n")
    (tmp_path / "m.row").write_text("leak\ncost\n")
    shown = run("info", "m", cwd=tmp_path).stdout.partition("Badly scaled")[2]
    assert "variable modulus" in shown
    assert "row leak" in shown
    assert "strain" not in shown


def test_check_refuses_an_answer_that_only_looks_small(tmp_path):
    """The start has a gradient of 2e-9, but is half of the answer."""
    Nl([1e9], (X / 1e9 - 2) ** 2).write(tmp_path / "m.nl")
    run("m", "max_iter=0", cwd=tmp_path)
    assert read_text_sol(tmp_path / "m.sol").x == [1e9]
    assert run("check", "m", cwd=tmp_path).returncode == 1
    run("m", cwd=tmp_path)
    assert run("check", "m", cwd=tmp_path).returncode == 0


def test_ordered_sets_are_not_dropped_in_silence(tmp_path):
    suffixes = [(0, "sosno", {0: -1, 1: -1}), (4, "ref", {0: 1, 1: 2})]
    Nl([0, 0], X + Y, [], [(0, 1)] * 2, suffixes=suffixes).write(tmp_path / "m.nl")
    warning = "Warning: ignoring 1 SOS constraint(s)."
    assert warning in run("m", "-AMPL", "relax_integrality=yes", cwd=tmp_path).stdout
    assert warning in read_text_sol(tmp_path / "m.sol").message
