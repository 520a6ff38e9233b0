"""The bridge after a regression. The stand-in fits each line, and names e(b) by Stata's rules."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import stcluster
from stand_in.session import Session
from support import DID, panel, prose, quietly

LINE = "stcluster, treatment(law) time(year) slopes(common)"
REST = "if person != 1 [aw=w]"
REGRESS = f"regress y law x i.state i.year {REST}, vce(cluster state)"
TWO_WAY = "y ~ law + x + C(state) + C(year)"


@pytest.fixture(scope="module")
def data():
    data = panel(effect=2.0).eval("treat = 1 * (state == 3)").eval("log_w = log(w)")
    return data.assign(n=np.round(5 * np.exp(data.y / 2)), twice=2 * data.x)


def after(data, line=REGRESS, xtset=("state",), **macros):
    session = Session(data, xtset=xtset)
    session.regress(line, **macros)
    return session


def weighted_fit(data, formula=TWO_WAY):
    rows = data.query("person != 1")
    return smf.wls(formula, rows, weights=rows.w).fit()


def printed_command(run):
    return run.text.splitlines()[0].removeprefix(". ")


def test_the_stand_in_names_coefficients_as_stata_does(data):
    names = Session(data).regress("regress y i.state i.year ib2003.year#i.treat")
    assert names["2003b.year#1.treat"] != 0
    assert names["2007o.year#1o.treat"] == 0
    names = Session(data).regress("regress y treat##post x twice")
    assert " ".join(names) == (
        "0b.treat 1.treat 0b.post 1.post 0b.treat#0b.post 0b.treat#1o.post 1o.treat#0b.post "
        "1.treat#1.post x o.twice _cons"
    )


@pytest.mark.parametrize(
    "line",
    [
        REGRESS,
        f"areg y law x i.year {REST}, absorb(state) vce(cluster state)",
        f"xtreg y law x i.year {REST}, fe",
        f"reghdfe y law x {REST}, absorb(state year) vce(cluster state)",
        REGRESS.replace("regress", "reghdfe"),
        f"didregress (y x) (law) {REST}, group(state) time(year)",
        f"xtdidregress (y x) (law) {REST}, group(state) time(year)",
    ],
)
@pytest.mark.parametrize("design", ["treatment(law)", "treated(3) start(2004)", "tr(3) post(post)"])
def test_the_sample_weights_terms_and_cluster_are_the_regressions(data, line, design):
    run, fit = after(data, line).run(LINE.replace("treatment(law)", design)), weighted_fit(data)
    with quietly():
        expected = stcluster.ttest_from_model(
            fit, treatment="law", cluster="state", time="year", slopes="common"
        )
    assert run.results["statistic"] == pytest.approx(expected.statistic)
    assert run.results["pooled"] == pytest.approx(fit.params["law"])
    assert run.results["N"] == fit.nobs
    assert f"{fit.params['law']:.4f}" in run.text
    assert printed_command(run) == run.results["cmdline"]


@pytest.mark.parametrize(("command", "effects"), [("did", ""), ("xtdid", " + C(county)")])
def test_statas_own_did_commands_need_no_option(data, command, effects):
    line = f"{command}regress (y x i.young) (law), group(state) time(year)"
    e = after(data, line, xtset=("county",)).run("stcluster").results
    expected = stcluster.ttest(data, f"y ~ x + young{effects}", **DID)
    assert e["statistic"] == pytest.approx(expected.statistic)
    fit = smf.ols(f"{TWO_WAY} + young{effects}", data).fit()
    assert e["pooled"] == pytest.approx(fit.params["law"])


def test_the_full_command_is_printed(data):
    line = f"reghdfe y law x twice {REST}, absorb(state##c.year year) vce(cluster state)"
    run = after(data, line, extended_absvars="1.state 1.year 1.state#c.year").run(LINE)
    assert printed_command(run) == (
        "stcluster y law x o.twice if e(sample) [aweight=w], cluster(state) "
        "absorb(state year state#c.year) treatment(law) time(year) slopes(common)"
    )
    fit = weighted_fit(data, f"{TWO_WAY} + C(state):year")
    assert run.results["pooled"] == pytest.approx(fit.params["law"])


def test_the_treatment_may_be_a_factor_and_the_cluster_ones_own(data):
    session = after(data, REGRESS.replace("law", "i.law").replace("r state", "r county"))
    e = session.run(f'{LINE} vce(cluster state) graphopt(title("a (b)"))').results
    assert e["pooled"] == pytest.approx(weighted_fit(data).params["law"])
    assert e["clustvar"] == "state"


@pytest.mark.parametrize("line", [REGRESS, "didregress (y x) (law), group(state) time(year)"])
def test_a_coefficient_from_other_data_is_not_shown(data, line):
    session = after(data, line)
    session.state.variables["y"].values += data.x.to_numpy()
    run = session.run(LINE)
    assert np.isnan(run.results["pooled"])
    assert "do not give back the regression's fit" in prose(run.text)


def test_a_change_that_leaves_the_coefficients_is_seen(data):
    session = after(data, "regress y law i.state i.year, vce(cluster state)")
    session.state.variables["y"].values += data.eval("post * (1 * (state == 1) - (state == 2))")
    assert np.isnan(session.run(LINE).results["pooled"])


@pytest.mark.parametrize(
    ("macros", "line", "cause", "rc"),
    [
        ({"cmd": "ivregress", "instd": "x"}, LINE, "ivregress with instrumental variables", 301),
        ({"cmd": "reghdfe", "endogvars": "x"}, LINE, "instrumental variables", 301),
        ({"cmd": "nbreg"}, LINE, "but not nbreg", 301),
        ({"cmd": "xtpoisson", "model": "re"}, LINE, "xtpoisson with re", 301),
        ({}, f"{LINE} family(poisson)", "Leave out family()", 198),
        ({}, f"{LINE} e(w)", "Leave out exposure()", 198),
        ({"cmd": "xtreg", "model": "re"}, LINE, "xtreg with re", 301),
        ({"prefix": "svy"}, LINE, "svy: regress", 301),
        ({"wtype": "iweight"}, LINE, "iweights", 301),
        ({"cmd": "reghdfe", "clustvar": "state year"}, LINE, "several ways (state year)", 301),
        ({"cmd": ""}, LINE, "no estimates", 301),
        ({}, "stcluster", "treatment(law)", 198),
        ({}, f"{LINE} a(county)", "Leave out absorb()", 198),
        ({}, LINE.replace("law", "young"), "no coefficient on 'young'", 198),
        ({}, "stcluster, treated(4) time(year) start(2004)", "no coefficient on the treat", 198),
        ({"cmd": "poisson", "offset": "ln(L.w)"}, LINE, "L.w has a time-series operator", 301),
    ],
)
def test_anything_else_is_refused_by_name_and_the_regression_stays(data, macros, line, cause, rc):
    run = after(data, **macros).run(line)
    assert (run.rc, run.results["cmd"]) == (rc, macros.get("cmd", "regress"))
    assert cause in run.errors[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("glm n law i.state i.year, family(gamma)", "the Gamma family"),
        ("glm n law i.state i.year, family(poisson) link(identity)", "the Identity link"),
        ("didregress (y) (law, continuous), group(state) time(year)", "a continuous treatment"),
        ("didregress (y) (law), group(state young) time(year)", "several group variables"),
        ("didregress (y) (law), group(state) time(year) aggregate(dlang)", "aggregate()"),
    ],
)
def test_other_kinds_of_glm_and_didregress_are_refused(data, line, cause):
    run = after(data, line).run(LINE)
    assert run.rc == 301
    assert cause in run.errors[0]


@pytest.mark.parametrize("treatment", ["1.treat#1.post", "treat#post", "i.post##i.trea", "law"])
@pytest.mark.parametrize("slopes", ["own", "common"])
def test_the_textbook_interaction_with_an_omitted_year(data, treatment, slopes):
    session = after(data, "regress y i.treat##i.post i.state i.year, vce(cluster state)")
    run = session.run(f"stcluster, treatment({treatment}) time(year) slopes({slopes})")
    plain = stcluster.ttest(data, "y", **DID)
    assert run.results["statistic"] == pytest.approx(plain.statistic)
    assert run.results["pooled"] == pytest.approx(plain.estimate)
    assert treatment == "law" or run.results["notes"] == ""


@pytest.mark.parametrize("design", ["treatment(treat#post)", "treated(3) start(2004)"])
def test_a_single_hash_has_cell_means_whose_difference_is_the_pooled_effect(data, design):
    session = after(data, "regress y treat#post i.state i.year, vce(cluster state)")
    e = session.run(f"stcluster, {design} time(year)").results
    assert e["pooled"] == pytest.approx(e["estimate"])


@pytest.mark.parametrize(
    ("starts", "design"),
    [
        ({3: 2004, 5: 2006}, "cohort(first)"),
        (dict.fromkeys(range(1, 8), 2004), "treated(1 2 3 4 5 6 7) start(2004)"),
    ],
)
def test_staggered_starts_and_a_single_control_have_their_pooled_effect(data, starts, design):
    data = data.assign(first=data.state.map(starts)).eval("law = 1 * (year >= first)")
    e = after(data).run(f"stcluster, {design} time(year)").results
    assert e["pooled"] == pytest.approx(weighted_fit(data).params["law"])


def test_triple_differences_by_treated_and_start_have_their_pooled_effect(data):
    session = after(data, "regress y treat##post##young, vce(cluster state)")
    e = session.run("stcluster, treated(3) time(year) start(2004) group(young)").results
    fit = smf.ols("y ~ treat * post * young", data).fit()
    assert e["pooled"] == pytest.approx(fit.params["treat:post:young"])


@pytest.mark.parametrize("more", ["baseline(2) rho(auto)", "anticipation(1)", "horizon(2)"])
@pytest.mark.parametrize("design", ["treatment(law)", "treated(3) start(2004)"])
def test_the_printed_command_gives_the_same_again(data, design, more):
    session = after(data)
    first = session.run(f"{LINE.replace('treatment(law)', design)} {more}")
    assert first.results["pooled"] == pytest.approx(weighted_fit(data).params["law"])
    for _ in range(2):
        assert session.run(printed_command(first)).results["pvalue"] == first.results["pvalue"]


@pytest.mark.parametrize(
    "line",
    [
        "poisson n law x i.state i.year, exposure(w) vce(cluster state)",
        "poisson n law x i.state i.year if w < exp(9), offset(log_w) vce(cluster state)",
        "xtpoisson n law x i.year, fe exposure(w)",
        "ppmlhdfe n law x, absorb(state year) exposure(w) vce(cluster state)",
        "glm n law x i.state i.year, family(poisson) exposure(w) vce(cluster state)",
    ],
)
def test_poisson_regressions_are_followed_with_their_exposure(data, line):
    fit = smf.poisson("n ~ law + x + C(state) + C(year)", data, exposure=data.w).fit(disp=0)
    e = after(data, line).run(LINE).results
    expected = stcluster.ttest(
        data, "n ~ x", **DID, family="poisson", exposure="w", slopes="common"
    )
    assert e["statistic"] == pytest.approx(expected.statistic)
    assert e["pooled"] == pytest.approx(fit.params["law"])


def test_rows_that_ppmlhdfe_dropped_as_separated_are_not_lost(data):
    data = data.assign(n=data.n.mask((data.state == 3) & (data.year == 2006), 0))
    line = "ppmlhdfe n ib2003.year##i.treat if person != 1, absorb(state) vce(cluster state)"
    session = after(data, line)
    refusal = session.run("stcluster, time(year) eventstudy")
    assert refusal.rc == 459
    assert "5 separated rows" in refusal.errors[0]
    e = session.run(refusal.errors[0].splitlines()[-1].strip()).results
    with quietly():
        expected = stcluster.ttest(data.query("person != 1"), "n", **DID, family="poisson")
    assert e["estimate"] == pytest.approx(expected.estimate)


@pytest.mark.parametrize(
    "line",
    ["xtreg y law i.year, fe", "xtreg y law i.year, fe vce(robust)", "xtpoisson n law i.year, fe"],
)
def test_a_cluster_that_is_only_the_panel_variable_is_said_to_be(data, line):
    design, warning = "stcluster, treatment(law) time(year)", "treated together"
    run = after(data, line).run(design)
    assert "cluster(state) is taken from xtset" in run.text
    assert warning not in run.results["notes"]

    session = after(data, line, xtset=("county",))
    for again in (design, "stcluster", "stcluster, rho(2)"):
        run = session.run(again)
        assert "Warning: 3 clusters are treated together" in prose(run.text)
        assert "cluster()" in run.results["notes"]
    assert warning not in session.run("stcluster, cluster(county)").results["notes"]


def test_a_cluster_that_was_asked_for_is_no_guess(data):
    session = after(data, "xtreg y law i.year, fe vce(cluster county)", xtset=("county",))
    assert "xtset" not in session.run(LINE).text
    session = after(data, "xtreg y law i.year, fe", xtset=("county",))
    session.characteristics["_TSpanel"] = "person"
    assert "Give cluster()" in session.run(LINE).errors[0]


@pytest.mark.parametrize(
    "term",
    [
        *(f"ib2002.year{by}{flag}" for by in ("#", "##") for flag in ("i.treat", "c.treat")),
        *(f"{flag}{by}ib2002.year" for by in ("#", "##") for flag in ("treat", "1.treat")),
        "c.treat#b2002.year",
    ],
)
@pytest.mark.parametrize(
    "line",
    [
        "regress y {} x i.state i.year, vce(cluster state)",
        "regress y i.state i.year x {}, vce(cluster state)",
        "reghdfe y {} x, absorb(state year) vce(cluster state)",
        "stcluster y {} x, cluster(state) time(year) eventstudy",
    ],
)
def test_every_spelling_of_an_event_study_keeps_its_base(data, term, line):
    line, session = line.format(term), Session(data)
    if not line.startswith("stcluster"):
        session.regress(line)
        line = "stcluster, time(year) eventstudy"
    # The base says when treatment starts, unless start() does.
    for more, start in (("", 2003), (" treated(3) start(2004)", 2004)):
        run = session.run(line + more)
        assert run.errors == []
        design = {**DID, "start": start}
        with quietly():
            expected = stcluster.event_study(data, "y ~ x", **design, base=2002).table.estimate
            average = stcluster.ttest(data, "y ~ x", **design).statistic
        assert run.results["events"].estimate.tolist() == pytest.approx(expected.tolist())
        assert run.results["statistic"] == pytest.approx(average)
        assert ("taken to start just after" in prose(run.text)) == (not more)
        assert "do not give back" not in prose(run.text)


@pytest.mark.parametrize(
    ("term", "group"),
    [
        ("ib3.since#i.treat", None),
        ("ib3.since##i.treat", None),
        ("ib2003.year#i.treat#i.young", "young"),
        ("ib2003.year##i.treat##i.young", "young"),
    ],
)
def test_event_terms_in_event_time_and_in_triple_differences(data, term, group):
    data = data.assign(since=np.where(data.treat, data.year - 2000, 3))
    session = after(data, f"regress y {term} i.state i.year, vce(cluster state)")
    run = session.run("stcluster, time(year) eventstudy" + (" group(young)" if group else ""))
    assert run.errors == []
    expected = stcluster.event_study(data, "y", **DID, group=group).table.estimate
    assert run.results["events"].estimate.tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize(
    ("absorb", "formula"),
    [
        ("FE=state TE=year", "y ~ 1"),
        ("state year, savefe", "y ~ 1"),
        ("state year state#(c.z c.x)", "y ~ 1 | state[z, x]"),
        ("year state##(c.z c.x)", "y ~ 1 | state[z, x]"),
        ("year FE=state##c.L.x", "y ~ 1 | state[lag]"),
        ("year state##c.(L.x z)", "y ~ 1 | state[lag, z]"),
    ],
)
def test_reghdfes_forms_of_absorb_are_read_after_it_and_as_typed(data, absorb, formula):
    lagged = data.assign(lag=data.groupby("state").x.shift())
    with quietly():
        expected = stcluster.ttest(lagged, formula, **DID)
    design = "cluster(state) treatment(law) time(year)"
    session = after(data, f"reghdfe y law, absorb({absorb})")
    followed = session.run(f"stcluster, {design}").results
    assert followed["statistic"] == pytest.approx(expected.statistic)
    assert not np.isnan(followed["pooled"])
    typed = session.run(f"stcluster y, {design} absorb({absorb})").results
    assert typed["statistic"] == pytest.approx(expected.statistic)
