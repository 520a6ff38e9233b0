"""The bridge after a regression. e() is filled from statsmodels' fit, under Stata's names."""

import re

import numpy as np
import pytest
import statsmodels.formula.api as smf

import stcluster
from stand_in.session import Session
from support import DID, panel, prose, quietly

LINE = "stcluster, treatment(law) time(year) slopes(common)"
TWO_WAY = "y ~ law + x + C(state) + C(year)"


@pytest.fixture(scope="module")
def data():
    return panel(effect=2.0)


def after(data, formula=TWO_WAY, hidden="", **macros):
    """`hidden` matches the terms that the command absorbs, and so leaves out of e(b)."""
    sample = data.person != 1
    fit = smf.wls(formula, data[sample], weights=data.w[sample]).fit()
    coefficients = {}
    for name, value in fit.params.items():
        if name == "Intercept" or (hidden and re.search(hidden, name)):
            continue
        if level := re.fullmatch(r"C\((\w+)\)\[T\.(\d+)\]", name):
            coefficients[f"{data[level[1]].min()}b.{level[1]}"] = 0.0
        coefficients[f"{level[2]}.{level[1]}" if level else name] = value
    coefficients.update({"o.z": 0.0, "_cons": fit.params["Intercept"]})
    session = Session(data)
    macros = {"depvar": "y", "wtype": "aweight", "wexp": "= w", "clustvar": "state", **macros}
    session.post_regression(coefficients, sample, rss=fit.ssr / data.w[sample].mean(), **macros)
    return session, fit


@pytest.mark.parametrize(
    ("hidden", "macros"),
    [
        ("", {"cmd": "regress"}),
        ("state", {"cmd": "areg", "absvar": "state"}),
        ("state", {"cmd": "xtreg", "model": "fe", "ivar": "state", "clustvar": ""}),
        ("state|year", {"cmd": "reghdfe", "extended_absvars": "state year"}),
        ("", {"cmd": "reghdfe", "absvars": "_cons", "extended_absvars": "_cons"}),
    ],
)
def test_the_sample_weights_terms_and_cluster_are_the_regressions(data, hidden, macros):
    session, fit = after(data, hidden=hidden, **macros)
    run = session.run(LINE)
    with quietly():
        expected = stcluster.ttest_from_model(
            fit, treatment="law", cluster="state", time="year", slopes="common"
        )
    assert run.results["statistic"] == pytest.approx(expected.statistic)
    assert run.results["pooled"] == fit.params["law"]
    assert run.results["N"] == fit.nobs
    assert f"{fit.params['law']:.4f}" in run.text
    assert run.text.splitlines()[0] == f". {run.results['cmdline']}"


def test_the_full_command_is_printed(data):
    macros = {"cmd": "reghdfe", "extended_absvars": "1.state 1.year 1.state#c.year"}
    session, fit = after(data, f"{TWO_WAY} + C(state):year", "state|year", **macros)
    run = session.run(LINE)
    assert run.text.splitlines()[0] == (
        ". stcluster y law x o.z if e(sample) [aweight=w], cluster(state) "
        "absorb(state year state#c.year) treatment(law) time(year) slopes(common)"
    )
    assert run.results["pooled"] == fit.params["law"]


def test_the_treatment_may_be_a_factor_and_the_cluster_ones_own(data):
    session, fit = after(data, TWO_WAY.replace("law", "C(law)"), cmd="regress", clustvar="county")
    e = session.run(f'{LINE} vce(cluster state) graphopt(title("a (b)"))').results
    assert (e["pooled"], e["clustvar"]) == (fit.params["C(law)[T.1]"], "state")


def test_a_coefficient_from_other_data_is_not_shown(data):
    session, _ = after(data, cmd="regress")
    session.state.variables["y"].values += data.x.to_numpy()
    run = session.run(LINE)
    assert np.isnan(run.results["pooled"])
    assert "do not give back the regression's fit" in prose(run.text)


@pytest.mark.parametrize(
    ("macros", "line", "cause", "rc"),
    [
        ({"cmd": "ivregress", "instd": "x"}, LINE, "ivregress with instrumental variables", 301),
        ({"cmd": "reghdfe", "endogvars": "x"}, LINE, "instrumental variables", 301),
        ({"cmd": "nbreg"}, LINE, "but not nbreg", 301),
        ({"cmd": "xtpoisson", "model": "re"}, LINE, "xtpoisson with re", 301),
        ({"cmd": "regress"}, f"{LINE} family(poisson)", "Leave out family()", 198),
        ({"cmd": "xtreg", "model": "re"}, LINE, "xtreg with re", 301),
        ({"cmd": "regress", "prefix": "svy"}, LINE, "svy: regress", 301),
        ({"cmd": "regress", "wtype": "iweight"}, LINE, "iweights", 301),
        ({"cmd": "reghdfe", "clustvar": "state year"}, LINE, "several ways (state year)", 301),
        ({"cmd": ""}, LINE, "no estimates", 301),
        ({"cmd": "regress"}, "stcluster", "treatment(law)", 198),
        ({"cmd": "regress"}, f"{LINE} a(county)", "Leave out absorb()", 198),
        ({"cmd": "regress"}, LINE.replace("law", "young"), "no coefficient on 'young'", 198),
    ],
)
def test_anything_else_is_refused_by_name_and_the_regression_stays(data, macros, line, cause, rc):
    session, _ = after(data, **macros)
    run = session.run(line)
    assert (run.rc, run.results["cmd"]) == (rc, macros["cmd"])
    assert cause in run.errors[0]


def test_a_second_test_needs_the_regression_again(data):
    session, _ = after(data, cmd="regress")
    assert session.run(LINE).rc == 0
    assert "Run your regression again" in session.run(f"{LINE} rho(2)").errors[0]


def test_a_change_that_leaves_the_coefficients_is_seen():
    data = panel().assign(w=1.0)
    session, _ = after(data, "y ~ law + C(state) + C(year)", cmd="regress")
    session.state.variables["y"].values += data.eval("post * (1 * (state == 1) - (state == 2))")
    assert np.isnan(session.run(LINE).results["pooled"])


def textbook(data, interaction):
    """regress y i.treat##i.post i.state i.year, which omits the last state and the last year."""
    data = data.assign(treat=1 * (data.state == 3))
    names = [*interaction, "1b.state", "2.state", "3o.state", *(f"{s}.state" for s in range(4, 9))]
    names += ["2000b.year", *(f"{year}.year" for year in range(2001, 2007)), "2007o.year"]
    columns = {"_cons": np.ones(len(data))}
    for name in names:
        if "o." not in name and not re.fullmatch(r"(#?\d+b\.\w+)+", name):
            parts = [data[of] == int(level) for level, of in re.findall(r"(\d+)b?\.(\w+)", name)]
            columns[name] = 1.0 * np.all(parts, axis=0)
    fitted, rss = np.linalg.lstsq(np.transpose(list(columns.values())), data.y, rcond=None)[:2]
    coefficients = {**dict.fromkeys(names, 0.0), **dict(zip(columns, fitted, strict=True))}
    session, macros = Session(data), {"cmd": "regress", "depvar": "y", "clustvar": "state"}
    session.post_regression(coefficients, np.ones(len(data), dtype=bool), rss=rss[0], **macros)
    return session


@pytest.mark.parametrize("treatment", ["1.treat#1.post", "treat#post", "i.post##i.trea", "law"])
@pytest.mark.parametrize("slopes", ["own", "common"])
def test_the_textbook_interaction_with_an_omitted_year(data, treatment, slopes):
    terms = "0b.treat 1.treat 0b.post 1.post 0b.treat#0b.post 0b.treat#1o.post 1o.treat#0b.post"
    session = textbook(data, [*terms.split(), "1.treat#1.post"])
    run = session.run(f"stcluster, treatment({treatment}) time(year) slopes({slopes})")
    plain = stcluster.ttest(data, "y", **DID)
    assert run.results["statistic"] == pytest.approx(plain.statistic)
    assert run.results["pooled"] == pytest.approx(plain.estimate)
    assert treatment == "law" or run.results["notes"] == ""


def test_a_single_hash_has_cell_means_whose_difference_is_the_pooled_effect(data):
    terms = ["0b.treat#0b.post", "0b.treat#1.post", "1.treat#0b.post", "1.treat#1.post"]
    e = textbook(data, terms).run("stcluster, treatment(treat#post) time(year)").results
    assert e["pooled"] == pytest.approx(e["estimate"])


@pytest.mark.parametrize("more", ["baseline(2) rho(auto)", "anticipation(1)", "horizon(2)"])
def test_the_printed_command_gives_the_same_again(data, more):
    session, _ = after(data, cmd="regress")
    first = session.run(f"{LINE} {more}")
    for _ in range(2):
        again = session.run(first.text.splitlines()[0].removeprefix(". "))
        assert again.results["pvalue"] == first.results["pvalue"]


@pytest.mark.parametrize(
    ("absorbed", "macros"),
    [
        ("none", {"cmd": "poisson", "offset": "ln(w)"}),
        ("none", {"cmd": "poisson", "offset": "log_w"}),
        ("state", {"cmd": "xtpoisson", "model": "fe", "ivar": "state", "offset": "ln(w)"}),
        ("state|year", {"cmd": "ppmlhdfe", "offset": "ln(w)"}),
        ("none", {"cmd": "poisson", "offset": "log_w", "cmdline": "poisson n if w < exp(9), ..."}),
    ],
)
def test_poisson_regressions_are_followed_with_their_exposure(absorbed, macros):
    data = panel().assign(n=lambda d: np.round(5 * np.exp(d.y / 2)), log_w=lambda d: np.log(d.w))
    fit = smf.poisson("n ~ law + x + C(state) + C(year)", data, exposure=data.w).fit(disp=0)
    names = fit.params.index.str.replace(r"C\((\w+)\)\[T\.(\d+)\]", r"\2.\1", regex=True)
    coefficients = fit.params.set_axis(names.str.replace("Intercept", "_cons"))
    if macros["cmd"] == "ppmlhdfe":
        macros = {**macros, "extended_absvars": "state year"}
    session, kept = Session(data), coefficients[~names.str.contains(absorbed)].to_dict()
    session.post_regression(kept, np.ones(len(data), bool), depvar="n", clustvar="state", **macros)
    e = session.run(LINE).results
    expected = stcluster.ttest(
        data, "n ~ x", **DID, family="poisson", exposure="w", slopes="common"
    )
    assert e["statistic"] == pytest.approx(expected.statistic)
    assert e["pooled"] == fit.params["law"]


def test_an_event_study_follows_its_regression(data):
    names = [f"{year}.year#1.treat" for year in range(2000, 2008) if year != 2003]
    session = textbook(data, [*names, "2003b.year#1o.treat", "0b.treat", "1.treat"])
    run = session.run("stcluster, time(year) eventstudy")
    expected = stcluster.event_study(data, "y", **DID).table.estimate
    assert run.results["events"].estimate.tolist() == pytest.approx(expected.tolist())
    assert "taken to start just after" in prose(run.text)


def test_a_lagged_exposure_is_refused_with_what_to_do(data):
    session, _ = after(data, cmd="poisson", offset="ln(L.w)")
    assert "L.w has a time-series operator" in session.run(LINE).errors[0]
