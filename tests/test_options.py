"""Whatever spells the options out for readers says what the table says."""

import inspect
import re

import pytest

import stcluster
from stand_in import ado
from stcluster._options import (
    CalculatorOptions,
    DesignOptions,
    FurtherOptions,
    HypothesisOptions,
    Options,
    options_of,
)
from support import ROOT, shell

DEFAULTS = {name: about.default for name, about in options_of(Options).items()}
OF_TTEST = {*options_of(DesignOptions), *options_of(HypothesisOptions)}
IN_A_MODEL = {
    "outcome",
    "covariates",
    "absorb",
    "weights",
    "treated",
    "cohort",
    "family",
    "exposure",
}
STATA_ONLY = {"graph", "name", "graphoptions", "vce", "offset", "irr", "eform", "drift"}
IN_STATA = {"alpha": "level", "sensitivity_alpha": "sensitivitylevel"}


def text_of(*parts):
    return ROOT.joinpath(*parts).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (stcluster.ttest, {"data", "robustness", *OF_TTEST}),
        (stcluster.backtest, {"data", "draws", "seed", *OF_TTEST}),
        (stcluster.event_study, {"data", "base", "window", *OF_TTEST}),
        (stcluster.ttest_from_model, {"fit", "data", "robustness", *OF_TTEST - IN_A_MODEL}),
        (
            stcluster.event_study_from_model,
            {"fit", "data", "base", "window", "treated", "cohort", *OF_TTEST - IN_A_MODEL},
        ),
        (stcluster.ttest_from_estimates, {"estimates", "treated", *options_of(HypothesisOptions)}),
    ],
)
def test_python_takes_every_option(function, expected):
    assert set(inspect.signature(function).parameters) == expected


def test_pythons_defaults_are_the_tables():
    defaults = {
        **DEFAULTS,
        **{n: about.default for n, about in options_of(CalculatorOptions).items()},
    }
    functions = filter(inspect.isfunction, vars(stcluster).values())
    # These two have other meanings for a `k` of None and an `effect` of 0.
    others = {(stcluster.rho_bounds, "k"), (stcluster.rejection_probability, "effect")}
    # `draws` serves two analyses, each with a default of its own, which the table's help gives.
    draws = {stcluster.Result.compare: 9999, stcluster.backtest: 200}
    assert all(str(count) in options_of(FurtherOptions)["draws"].help for count in draws.values())
    for function in (*functions, stcluster.Result.compare):
        defaults["draws"] = draws.get(function)
        for name, parameter in inspect.signature(function).parameters.items():
            if name in defaults and parameter.default is not parameter.empty:
                assert parameter.default == defaults[name] or (function, name) in others, name


@pytest.mark.parametrize(
    ("file", "function", "more"),
    [
        ("ttest", "st_ttest.formula", {"robustness"}),
        ("analyses", "st_event_study", {"base", "window"}),
        ("backtest", "st_backtest", {"draws", "seed"}),
    ],
)
def test_r_takes_every_option_and_leaves_the_defaults_to_the_core(file, function, more):
    source = text_of("r-package", "R", f"{file}.R")
    signature = re.search(rf"{function} <- function\((.*?)\) {{", source, re.DOTALL)[1]
    names = set(re.findall(r"\w+", signature.replace(" = NULL", "")))
    assert names == {"formula", "data", "subset", *more} | OF_TTEST - {"outcome"}


@pytest.mark.parametrize(
    ("command", "function", "table", "lacks", "adds"),
    [
        ("stcluster", "estimate", Options, {"outcome", "covariates", "weights"}, STATA_ONLY),
        ("stclusteri", "calculate", CalculatorOptions, {"null", "approximate"}, set()),
    ],
)
def test_the_ados_syntax_is_the_table(command, function, table, lacks, adds):
    declared = {o.local: o.kind for o in ado.options_of(ado.section(command, function)[0])}
    expected = {
        IN_STATA.get(name, name.replace("_", "")): about
        for name, about in options_of(table).items()
        if name not in lacks
    }
    assert declared.keys() == expected.keys() | adds
    for name, about in expected.items():
        assert (declared[name] is None) == (about.kind == "flag"), name
        is_varlist = about.kind == "column" and name not in ("treatment", "absorb")
        assert (declared[name] or "").startswith("var") == is_varlist, name


def test_every_help_page_has_every_option():
    shell_help, manual = shell("test", "--help").out, text_of("docs", "reference.md")
    r_help = re.findall(r"\\item\{([\w, ]+)\}", text_of("r-package", "man", "st_ttest.Rd"))
    for name in {*OF_TTEST, "robustness"} - {"outcome"}:
        assert name in ", ".join(r_help).split(", ")
        assert f"`{name}`" in manual
    for name in {*OF_TTEST, *options_of(FurtherOptions)} - {"outcome"}:
        assert f"-{name.replace('_', '-')}" in shell_help
