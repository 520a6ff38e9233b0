"""Literal command lines through the bridge. The ado's declarations are read; it is not run."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stcluster
from stand_in import sfi
from stand_in.session import Session
from support import DID, ROOT, panel, prose, quietly

LINE = "stcluster y, cluster(state) treated(3) time(year) start(2004)"
HOSTILE = '`x\' $y {bf:z} "q" \\'


def in_statas_words(result):
    return str(result).replace("`preset='panel'`", "preset(panel)")


@pytest.fixture(scope="module")
def data():
    return panel(effect=2.0)


@pytest.fixture(scope="module")
def expected(data):
    return stcluster.ttest(data, "y", **DID)


def test_the_headline_command_as_typed():
    data = stcluster.example_data()
    run = Session(data).run("stcluster y, cluster(state) treated(36) rho(1) k(1)")
    means = data.groupby("state").y.mean()
    controls = means.drop(36)
    assert run.results["statistic"] == pytest.approx((means[36] - controls.mean()) / controls.std())
    assert run.text == str(stcluster.ttest(data, "y", cluster="state", treated=36))


def test_stored_results(data, expected):
    e = Session(data).run(LINE).results
    assert "V" not in e
    low, high = expected.conf_int
    cells = {"b": expected.estimate, "p": expected.pvalue, "ci_l": low, "ci_u": high}
    for name, value in cells.items():
        assert e[name].to_dict("list") == {"effect": [value]}
    assert e["ci"].effect.tolist() == [low, high]
    assert (e["N"], e["N_clust"], e["m"], e["k_rank"], e["level"]) == (384, 8, 7, 1, 95)
    assert e["clusters"].equals(expected.clusters.astype(float))
    assert (e["cmd"], e["cmdline"], e["treated"], e["depvar"]) == ("stcluster", LINE, "3", "y")


def test_unbounded_and_undefined_values_are_missing(data):
    e = Session(data).run(f"{LINE} alt(less) sens").results
    assert np.isnan([e["conf_low"], e["largest_rho"], e["ci_l"].effect.y1, *e["bounds"].rho]).all()


def test_the_sample_reflects_every_dropped_row_and_the_data_are_untouched(data):
    data = data.copy()
    data.loc[3, "y"] = data.loc[60, "x"] = data.loc[61, "w"] = np.nan
    data.loc[100, "w"] = 0
    data.loc[(data.state == 5) & (data.post == 1), "year"] = np.nan
    session = Session(data)
    session.state.variables["x"].values[60] = sfi.MISSING * (1 + 26 / 4096)  # .z
    before = {name: session.state.variables[name].values.copy() for name in data}
    run = session.run(LINE.replace("y,", "y x if person != 5 in 2/380 [pw=w],"))
    used = data.index.isin(range(1, 380)) & (data.person != 5) & (data.state != 5)
    used &= ~data.index.isin([3, 60, 61, 100])
    assert run.results["sample"].tolist() == used.tolist()
    assert run.results["N"] == used.sum()
    assert run.results["estimate"] == pytest.approx(
        stcluster.ttest(data[used], "y", **DID, covariates="x", weights="w").estimate
    )
    assert "1 with missing 'x'" in run.results["notes"]
    assert all((session.state.variables[n].values == before[n]).all() for n in data)


def test_frequency_weights_are_repeated_rows(data):
    data = data.assign(n=data.person % 3 + data.state)
    weighted = Session(data).run(LINE.replace("y,", "y [fw=n],") + " sens").results
    repeated = Session(data.loc[data.index.repeat(data.n)]).run(f"{LINE} sens").results
    assert weighted["N"] == repeated["N"]
    pd.testing.assert_frame_equal(weighted["bounds"], repeated["bounds"])


def test_factor_and_time_series_terms(data):
    run = Session(data).run(LINE.replace("y,", "y i.person L.x,"))
    lagged = data.assign(lag=data.groupby("state").x.shift())
    same = stcluster.ttest(lagged, "y", **DID, covariates="lag", absorb="person")
    assert run.results["pvalue"] == pytest.approx(same.pvalue, rel=1e-10)
    assert "collinear" not in run.text


@pytest.mark.parametrize(
    ("ids", "labels", "treated"),
    [
        (lambda s: s.astype("float32") + np.float32(0.1), None, "3.1"),
        (lambda s: s.map("New York {}".format), None, "New York 3"),
        (lambda s: s.map("New York {}".format), None, '"New York 3"'),
        (lambda s: s.map("0{}".format), None, "03"),
        (lambda s: s, {3: "St. Paul, MN", 4: "b"}, "St. Paul, MN"),
        (lambda s: s, {3: "same", 4: "same"}, "3"),
        (lambda s: s, {3: HOSTILE}, f'`"{HOSTILE}"\''),
    ],
)
def test_every_kind_of_cluster(data, expected, ids, labels, treated):
    session = Session(data.assign(state=ids(data.state)), labels and {"state": labels})
    e = session.run(LINE.replace("(3)", f"({treated})")).results
    assert e["pvalue"] == pytest.approx(expected.pvalue, rel=1e-12)
    assert e["clusters"].cluster.round().tolist() == list(range(1, 9))


def test_encoded_numbers_are_not_taken_for_their_codes(data, expected):
    fips = dict(enumerate(["01", "02", "04", "05", "06", "08", "09", "10"], start=1))
    session = Session(data, {"state": fips, "person": {i: f"{i}.5" for i in range(6)}})
    assert session.run(LINE.replace("(3)", "(04)")).results["pvalue"] == expected.pvalue
    assert "matches several values" in session.run(LINE.replace("(3)", "(4)")).errors[0]
    assert "destring" in session.run("stcluster y person, cluster(state) treated(04)").text


def test_periods_that_share_a_label_keep_their_values(data):
    labels = {year: "before" if year < 2004 else "during" for year in range(2000, 2008)}
    e = Session(data, {"year": labels}).run(f"{LINE} eventstudy").results
    assert e["events"].period.tolist() == [2000, 2001, 2002, 2004, 2005, 2006, 2007]
    assert e["notes"] == ""


def test_labels_that_were_never_defined_are_no_obstacle(data):
    session = Session(data)
    session.state.variables["state"].label_name = "undefined"
    assert session.run(LINE).rc == 0


@pytest.mark.parametrize(
    ("offset", "display", "start"),
    [
        (206, "%tq", "tq(2011q3)"),
        (206, "%9.0g", "tq(2011q3)"),
        (206, "%tq", "2011q3"),
        (206, "%tq", "206"),
        (18972, "%td", "2011-12-11"),
        (18972, "%td", "11dec2011"),
    ],
)
def test_dates(data, expected, offset, display, start):
    session = Session(data.assign(year=data.year - 2004 + offset), formats={"year": display})
    e = session.run(LINE.replace("2004", start) + " eventstudy").results
    assert e["pvalue"] == expected.pvalue
    assert e["events"].period.tolist() == [offset + lag for lag in (-4, -3, -2, 0, 1, 2, 3)]


def test_one_row_for_each_cluster():
    data = pd.DataFrame({"state": range(6), "_b_post": np.float32([1, 2, 3, 4, 5, 11])})
    e = Session(data).run("stcluster _b_post, cl(state) tr(5)").results
    assert e["pvalue"] == pytest.approx(2 * stats.t.sf(8 / 3**0.5, 4))
    assert e["design"] == "ready-made estimates"


def test_quietly_and_replay(data):
    session = Session(data)
    shown = session.run(f"{LINE} sens event compare graph")
    assert session.run(f"quietly {LINE} sens event compare").text == ""
    session.state.variables.clear()
    again = session.run("stcluster, graph")
    assert (again.text, again.graphs) == (shown.text, shown.graphs)
    assert session.run("stcluster, level(90)").text == in_statas_words(
        stcluster.ttest(data, "y", **DID, alpha=0.1)
    )


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_stored_estimates_still_replay(data, version):
    session = Session(data)
    saved = ROOT / "tests" / "reference" / f"format_{version}" / "stata_saved.txt"
    session.state.globals = {"e(cmd)": "stcluster", "e(saved)": saved.read_text().strip()}
    run = session.run("stcluster, graph")
    assert all(part in run.text for part in ("T = 3.3962", "for each k", "Event study", "compared"))
    assert len(run.graphs) == (2 if version < 5 else 4)


def test_what_is_too_large_for_this_stata_is_left_out_with_a_note():
    session = Session(panel(states=10), max_rows=9, max_text=200)
    run = session.run(f"{LINE} sens")
    assert "clusters" not in run.results
    assert len(run.results["bounds"]) == 9
    assert "e(clusters) is not stored" in run.text
    assert "too large" in session.run("stcluster").errors[0]


@pytest.mark.parametrize(
    ("line", "rc", "cause"),
    [
        (f"{LINE} rho(abc)", 198, "rho() must be a number"),
        (f"{LINE} k(9)", 198, "k() must be at most"),
        (f"{LINE} level(40)", 198, "level() must be above 50"),
        (f"{LINE} alt(up)", 198, "alternative() must be one of"),
        (f"{LINE} base(2001)", 198, "base() needs eventstudy"),
        (f"{LINE} post(post)", 198, "Give start() or post()"),
        (LINE.replace("(3)", "(99)"), 198, "treated() is '99'"),
        ("stcluster y i.year, cluster(state) treated(3) post(post)", 459, "give time()"),
        (f"{LINE} absorb(i.young#i.year)", 459, "Use slopes(common)"),
        (f"{LINE} absorb(c.year)", 198, "among the covariates"),
        ("stcluster y, cluster(state) treat(law) time(year)", 198, "write treatment(law) in full"),
        ("stcluster y, treated(3) start(2004)", 198, "xtset"),
        (LINE.replace("y,", "y if state > 99,"), 2000, "no observations"),
        (LINE.replace("y,", "y if state == 3 | state == 4,"), 2001, "at least two"),
        ("stcluster y in 1/1, cluster(state) treated(1)", 2001, "at least two"),
        ("stclusteri, t(2)", 198, "m()"),
        ("stclusteri, m(5) effect(1)", 198, "controlsd() and treatedsd()"),
    ],
)
def test_mistakes_give_one_line_and_a_return_code(data, line, rc, cause):
    run = Session(data).run(line)
    (message,) = run.errors
    assert (run.rc, run.text) == (rc, "")
    assert cause in message


def test_a_stale_core_and_a_bug_are_one_line_too(data):
    assert "stcluster_setup" in Session(data).run(LINE, stc_version="0.0.1").errors[0]
    run = Session(data).run(LINE, stc_holders="")
    assert run.rc == 498
    assert "bug in stcluster" in run.errors[0]


def test_the_first_releases_ado_is_told_to_upgrade():
    sfi.state = sfi.State(locals={"stc_version": "0.1.0"})
    exec("import stcluster._bridges.stata; stcluster._bridges.stata.estimate()", {})
    assert "stcluster_setup" in sfi.state.errors[0]


def test_labels_stay_text_in_output_and_graphs(data):
    run = Session(data, {"state": {3: HOSTILE}}).run(f"{LINE} graph")
    assert HOSTILE in run.text
    assert run.results["treated"] == HOSTILE
    (graph,) = run.graphs
    assert '"{c 96}x{c 39} {c S|}y {c -(}bf:z{c )-} {c 34}q{c 34} {c 92}"' in graph
    assert not set("`'$\\") & set(graph)


def test_graphs_plot_the_stored_numbers(data):
    run = Session(data).run(f"{LINE} sens event graph")
    bounds, events = run.graphs
    curve = re.search(r"\(scatteri ([^,]*), msymbol\(O\)", bounds)[1].split()
    assert np.reshape(curve, (-1, 2)).astype(float) == pytest.approx(
        run.results["bounds"][["rho", "k"]].to_numpy()
    )
    spikes = np.reshape(re.findall(r"\(pci ([^,]*),", events)[1].split(), (-1, 4)).astype(float)
    assert spikes[:, 0] == pytest.approx(run.results["events"].conf_low.to_numpy())
    for graph in run.graphs:
        bare = re.sub(r'"[^"]*"', "", graph)
        assert bare.count("(") == bare.count(")")
        assert not re.search(r"\bnan\b|\binf\b", bare)


def test_the_immediate_command(data):
    run = Session(data).run("stclusteri, m(10) t(3) controlsd(1) treatedsd(2) effect(3) level(99)")
    assert run.results["critical_value"] == pytest.approx(stats.t.isf(0.005, 9) * 1.1**0.5)
    assert run.results["pvalue"] == pytest.approx(2 * stats.t.sf(3 / 1.1**0.5, 9))
    assert "break the assumption" in prose(run.text)
    assert np.isnan(Session(data).run("stclusteri, m(10)").results["power"])


def test_each_variable_is_read_once(data):
    session = Session(data)
    session.run(LINE.replace("y,", "y x,") + " sens event compare")
    assert sorted(session.state.variables_read) == ["state", "x", "y", "year"]


def test_trends_are_drawn_and_replayed_unless_too_long_to_keep(data):
    session = Session(data.assign(y=data.y.mask((data.state == 5) & (data.year == 2001))))
    (graph,) = session.run(f"{LINE} trends").graphs
    assert "name(stcluster_trends" in graph
    assert "nan" not in graph
    assert session.run("stcluster, trends").graphs == [graph]
    session.limits["c(macrolen)"] = len(session.e["saved"])
    session.run(LINE)
    assert session.run("stcluster").rc == 0
    assert "run again" in session.run("stcluster, trends").errors[0]


@pytest.mark.parametrize(
    "absorb", ["i.county state year i.young#i.person", "ib2.(county state) ib(#2).young##person"]
)
def test_a_reghdfe_users_line(data, absorb):
    line = f"stcluster y law x i.year, cluster(state) treatment(law) time(year) absorb({absorb})"
    plain = stcluster.ttest(data, "y", **DID, covariates="x", absorb=["county", "person"])
    run = Session(data).run(line)
    assert run.results["statistic"] == pytest.approx(plain.statistic, rel=1e-10)
    assert "Warning" not in run.text


def test_xtset_gives_the_defaults(data, expected):
    session = Session(data, xtset=("state", "year"))
    run = session.run("stcluster y, treated(3) start(2004)")
    assert (run.results["pvalue"], run.results["clustvar"]) == (expected.pvalue, "state")
    assert "time(year) is taken from xtset" in run.text
    assert session.run("stcluster y, treated(3)").results["design"] == "cluster means"
    assert Session(data, xtset=("county", "person")).run(LINE).text == in_statas_words(expected)


def test_a_label_that_is_also_a_variables_name_is_a_label(data, expected):
    run = Session(data, {"state": {3: "law"}}).run(LINE.replace("treated(3)", "treat(law)"))
    assert run.results["pvalue"] == expected.pvalue


def test_long_gaps_lose_controls_paths_to_fit_a_macro():
    session = Session(panel(states=30, years=60, people=1), max_text=15_000)
    (graph,) = session.run(f"{LINE} gaps").graphs
    assert len(graph) < 15_000
    assert "Some of the controls" in graph
    assert "state 3" in graph


def test_the_table_has_statas_rows_and_follows_the_level(data, expected):
    session = Session(data)
    session.run(LINE)
    table = session.table.effect
    assert list(table.index) == ["b", "se", "t", "pvalue", "ll", "ul", "df", "crit", "eform"]
    assert table[["b", "pvalue", "ll", "ul"]].tolist() == [
        expected.estimate,
        expected.pvalue,
        *expected.conf_int,
    ]
    assert table[["se", "df"]].isna().all()
    session.run("stcluster, level(90)")
    assert session.table.effect.ll == stcluster.ttest(data, "y", **DID, alpha=0.1).conf_int.low


def test_vce_is_another_way_to_name_the_cluster(data, expected):
    session, line = Session(data), LINE.replace("cluster(state)", "vce({})")
    e = session.run(line.format("cl state")).results
    assert (e["pvalue"], e["clustvar"]) == (expected.pvalue, "state")
    for wrong in ("robust", "cluster state year", "cluster"):
        assert "one variable" in session.run(line.format(wrong)).errors[0]
    assert session.run(line.format("cluster nothing")).rc == 111
    assert "not both" in session.run(f"{LINE} vce(cluster county)").errors[0]


def test_graphs_take_names_and_options(data):
    session = Session(data)
    (graph,) = session.run(f'{LINE} name(mine, replace) graphopt(title("A (b)") xsize(4))').graphs
    assert graph.endswith('name(mine, replace) title("A (b)") xsize(4)')
    assert graph.count("xsize(") == graph.count("ysize(") == 1
    graphs = session.run(f"{LINE} event trends graph name(mine)").graphs
    assert [graph.split()[-1] for graph in graphs] == ["name(mine_trends)", "name(mine_events)"]
    assert session.run(f"{LINE} event trends graph graphopt(saving(one, replace))").rc == 198


def test_rows_may_come_nested(data):
    data = data.assign(name=data.state.map("s{}".format), y=data.y.mask(data.index == 4))
    flat, nested = Session(data), Session(data)
    nested.state.nested_rows = True
    line = "stcluster y x, cluster(name) treated(s3) time(year) start(2004)"
    assert nested.run(line).text == flat.run(line).text != ""
    assert nested.e["sample"].tolist() == (data.index != 4).tolist()


@pytest.mark.parametrize(
    ("absorb", "formula"),
    [
        ("state##c.x", "y ~ 1 | state[x]"),
        ("i.state##c.(x z) coun", "y ~ 1 | state[x, z] + county"),
        ("state##c.x##c.x", "y ~ 1 | state[x, xx]"),
        ("state##c.x##c.z", "y ~ 1 | state[x, z, xz]"),
        ("c.x##state", "y ~ 1 | state[x]"),
        ("young##state#c.x", "y ~ C(young):x | young"),
        ("young-county", "y ~ 1 | young + county"),
        ("cou*", "y ~ 1 | county"),
    ],
)
def test_absorb_is_read_as_it_was_typed(absorb, formula):
    run = Session(panel()).run(f"{LINE} absorb({absorb})")
    with quietly():
        expected = stcluster.ttest(panel().eval("xx = x * x").eval("xz = x * z"), formula, **DID)
    assert run.results["statistic"] == pytest.approx(expected.statistic)


def test_a_long_name_is_cut_short_or_refused_before_any_work():
    session = Session(panel())
    assert len(session.run(f"{LINE} eventstudy trends graph name({'g' * 32})").graphs) == 2
    assert session.run(f"{LINE} graph name({'g' * 33})").rc == 198
    assert session.state.variables_read == []
