"""preset="panel", and the one screen that says what was assumed."""

import pytest

import stcluster as st
from support import DID, panel, prose, shell

DATA = panel(states=12, years=14, people=1).assign(y=lambda d: d.groupby("state").y.cumsum())
DESIGN = {**DID, "start": 2010}
SPELLED_OUT = {"slopes": "common", "baseline": "auto", "rho": "auto"}


@pytest.mark.parametrize("given", [{}, {"slopes": "own"}, {"baseline": None}, {"rho": 1.0}])
@pytest.mark.filterwarnings("ignore::stcluster.StclusterWarning")
def test_an_option_that_is_given_wins_even_at_its_default(given, tmp_path):
    result = st.ttest(DATA, "y ~ x", **DESIGN, preset="panel", **given)
    assert result == st.ttest(DATA, "y ~ x", **DESIGN, **{**SPELLED_OUT, **given})
    printed = str(result).partition("Preset")[2].partition("\n")[0]
    assert {name for name in SPELLED_OUT if name in printed} == SPELLED_OUT.keys() - given.keys()
    DATA.to_csv(tmp_path / "data.csv")
    flags = {name: value or "all" for name, value in given.items()}
    run = shell(
        "test", tmp_path / "data.csv", "y ~ x", **DESIGN, preset="panel", **flags, json=True
    )
    assert run.json()["pvalue"] == pytest.approx(result.pvalue)


def test_one_line_points_to_it_for_a_panel_without_its_options():
    plain = st.ttest(panel(), "y", **DID)
    assert str(plain).endswith("`preset='panel'`. Choose it before you look.")
    assert prose(plain).count("p-value") == 1
    assert "preset" not in plain.to_latex()
    for options in ({**DID, "rho": 1}, {**DID, "start": 2001}, {"cluster": "state", "treated": 3}):
        assert "preset" not in str(st.ttest(panel(), "y", **options))
    with pytest.raises(st.StclusterError, match="`preset` needs `time`"):
        st.ttest(panel(), "y", cluster="state", treated=3, post="post", preset="panel")


def test_the_auto_rho_is_never_quoted_against_the_least_noisy_control():
    result = st.ttest(DATA, "y ~ x", **DESIGN, preset="panel")
    events = st.event_study(DATA, "y ~ x", **DESIGN, preset="panel")
    for latex in (result.to_latex(), events.to_latex()):
        assert "times that of the average control" in latex
        assert "least noisy" not in latex
        assert "calibrated by simulation: common slopes" in latex
    for text in (prose(result), prose(events)):
        assumption = text.partition("Assumption:")[2].partition("before treatment")[0]
        assert "times as noisy as the average control's" in assumption
        assert "least noisy" not in assumption
        assert text.count("package's own") == 1
    assert "average control" in result.compare().assumes[0]
    assert "k = 1" not in str(result.plot().get_legend_handles_labels()[1])


def test_the_result_leads_and_fits_one_screen():
    data = DATA.assign(
        law=1 * (DATA.state == 3) * (DATA.year > 2009), x=DATA.x.mask(DATA.index == 1)
    )
    options = {"cluster": "state", "treatment": "law", "time": "year", "preset": "panel"}
    result = st.ttest(data.eval("y = y + 20 * law"), "y ~ x + z", **options)
    assert "had drifted" in prose(result)
    lines = str(result).splitlines()
    assert [line.split()[0] for line in lines[2:5]] == ["Estimate", "95%", "p-value"]
    assert len(lines) <= 24
