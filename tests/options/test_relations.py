"""An option means one thing: presets are plain lists, and the log tells of every implication."""

import pytest
from helpers.shorthands import SAMPLES, hs071, run, solved

import nlsolve
from nlsolve.options.relations import PRESETS
from nlsolve.options.table import DECLARED, OUTPUT_OPTIONS, Options

RELEASED_PAPER = {"filter": "kkt", "kkt_step": "single", "kkt_fallback_step": 0, "retry": False}


def values(options):
    return {name: getattr(options, name) for name in DECLARED}


def path(nl, **options):
    return [(row.x.tolist(), row.mu) for row in solved(nl, **options)[1].rows]


@pytest.mark.parametrize("name", DECLARED)
def test_setting_an_option_to_its_default_changes_nothing(name):
    default = {name: DECLARED[name].default}
    options = Options(**default)
    assert values(options) == values(Options())
    assert [*options.changed, *options.consequences(), *options.notices()] == []
    if name not in OUTPUT_OPTIONS:
        assert path(hs071(), **default) == path(hs071())


@pytest.mark.parametrize("name", ["oscillator", "dice", "apart"])
def test_nor_does_setting_all_of_them(name):
    defaults = {n: option.default for n, option in DECLARED.items() if n not in OUTPUT_OPTIONS}
    plain, spelled = (nlsolve.solve(SAMPLES / f"{name}.nl", **given) for given in ({}, defaults))
    assert (plain.iterations, plain.x.tolist()) == (spelled.iterations, spelled.x.tolist())


@pytest.mark.parametrize("name", DECLARED["filter"].choices)
def test_the_filter_changes_the_filter_alone(name):
    assert values(Options(filter=name)) == values(Options()) | {"filter": name}


@pytest.mark.parametrize("method", ["paper", "ipopt"])
def test_a_preset_is_the_list_that_the_log_prints(method, tmp_path):
    done = run(SAMPLES / "hs071.nl", f"method={method}", "--sol=s", cwd=tmp_path)
    (line,) = (line for line in done.stdout.splitlines() if f"method={method} sets" in line)
    printed = dict(word.split("=") for word in line.removesuffix(".").split()[2:])
    assert printed.keys() == PRESETS[method].keys()
    assert path(hs071(), **printed) == path(hs071(), method=method)


def test_the_released_spelling_of_the_papers_method_is_the_preset():
    assert values(Options(**RELEASED_PAPER)) == values(Options(method="paper")) | {
        "method": "default"
    }


def test_an_option_that_is_set_overrides_a_preset_and_an_implication():
    assert Options(method="paper", presolve=True).presolve
    assert Options(nlp_scaling_method="none", bound_relax_factor=0).bound_relax_factor == 0


def test_the_log_names_an_implication(tmp_path):
    done = run(SAMPLES / "hs071.nl", "barrier_tol_factor=5", "--sol=s", cwd=tmp_path)
    assert "barrier_tol_factor=5 implies mu_strategy=monotone." in done.stdout
