"""Damaged, hostile and extreme files."""

import os

import pytest
from helpers.fuzz import DAMAGES_PER_SEED, fuzz
from helpers.nl_writer import Nl, op, variables
from helpers.shorthands import hs071, problem_of, run, solved

from nlsolve.errors import ModelError
from nlsolve.result import Status

(X,) = variables(1)


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(20))
def test_fuzz(seed):
    assert 0 < fuzz(seed) < DAMAGES_PER_SEED


@pytest.mark.parametrize("count", [2_000_000_000, 1_000_000_000])
def test_a_header_that_claims_billions_of_variables(tmp_path, count):
    (tmp_path / "m.nl").write_bytes(hs071().to_bytes().replace(b"\n 4 2", b"\n %d 2" % count, 1))
    done = run("m", cwd=tmp_path, preexec_fn=capped if os.name == "posix" else None)
    assert done.returncode == 2
    assert "line 2: " in done.stderr
    assert f"{count} variables" in done.stderr


def test_a_hessian_over_the_limit_is_refused_with_the_way_out():
    nl = Nl([1] * 40_000, op("sum", *variables(40_000)) ** 2)
    with pytest.raises(ModelError, match="limited-memory does without"):
        _ = problem_of(nl).hessian_sparsity
    assert solved(nl, hessian_approximation="limited-memory")[0].objective < 1e-8


def test_an_expression_a_million_deep():
    nest = (b"o15\n" + b"o16\n" * 49) * 20_000  # every fiftieth is a kink
    data = Nl([3], op("abs", X - 1) ** 2).to_bytes().replace(b"o15\n", nest)
    result, _ = solved(data)
    assert (result.status, result.x) == (Status.OPTIMAL, pytest.approx([1]))


def test_ten_thousand_defined_variables_that_each_use_the_last_twice():
    chain = variables(10_001)
    defined = [({}, (last + op("abs", last)) / 2) for last in chain[:-1]]
    result, _ = solved(Nl([3], (chain[-1] - 2) ** 2, defined=defined))
    assert (result.status, result.x) == (Status.OPTIMAL, pytest.approx([2]))
