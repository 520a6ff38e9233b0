"""What a result holds, prints and exports."""

import copy
import csv
import io
import json
import math
import pickle
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stcluster
from support import DID, ROOT, panel, prose

ESTIMATES = {"a": 1.0, "b": 2.0, "c": 3.0, "d": 4.0, "e": 5.0, "treated": 11.0}
HOSTILE = r"=1+1 <b>&amp;</b> $x_1^2$ \input{f} 50% #~"


def simple(**options):
    return stcluster.ttest_from_estimates(ESTIMATES, treated="treated", **options)


def hostile():
    data = panel().rename(columns={"y": HOSTILE})
    data["state"] = data.state.map(lambda s: HOSTILE if s == 3 else f"s{s}")
    return data, {**DID, "treated": HOSTILE}


@pytest.mark.parametrize("null", [0.0, 2.0])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_closed_form_case_is_a_two_sample_t_test(alternative, null):
    result = simple(alternative=alternative, null=null, alpha=0.01)
    expected = stats.ttest_ind_from_stats(11 - null, 0, 1, 3, 2.5**0.5, 5, alternative=alternative)
    assert result.pvalue == pytest.approx(1.0 if alternative == "less" else expected.pvalue)
    margin = stats.t.isf(0.005 if alternative == "two-sided" else 0.01, 4) * math.sqrt(2.5 * 1.2)
    low = -math.inf if alternative == "less" else 8 - margin
    high = math.inf if alternative == "greater" else 8 + margin
    assert result.conf_int == pytest.approx((low, high))


def test_printed_text():
    assert str(simple()) == (
        f"Lau-Li t-test with a single treated cluster (stcluster {stcluster.__version__})\n"
        "\n"
        "Estimate         8\n"
        "95% interval     [3.19106, 12.8089]\n"
        "p-value          0.00989 (null: effect = 0, two-sided)\n"
        "Statistic        T = 5.0596, critical value 3.0414 at the 5% level\n"
        "Design           ready-made estimates\n"
        "Treated cluster  treated, against m = 5 controls\n"
        "\n"
        "Assumption: the standard deviation of the treated cluster's estimate is at most\n"
        "  rho = 1 times that of the least noisy control (k = 1).\n"
        "At the 5% level, the null is rejected. It is rejected for any rho up to 1.766;\n"
        "  whether that is plausible depends on your study."
    )


def test_long_labels_and_control_characters_keep_to_80_columns():
    name = "\x1b[31m" + "long name " * 30
    data = panel().rename(columns={"y": name})
    data["year"] = pd.Categorical(data.year.map(f"{name}{{}}".format), ordered=True)
    options = {**DID, "start": f"{name}2004"}
    result = stcluster.ttest(data, name, **options)
    levels = np.linspace(0.01, 0.2, 12)
    for view in (result, result.sensitivity(levels), stcluster.event_study(data, name, **options)):
        assert max(map(len, str(view).splitlines())) <= 80
        assert "\x1b" not in str(view)


def test_a_result_cannot_be_changed():
    result = simple()
    before = result.to_dict()
    with pytest.raises(AttributeError):
        result.pvalue = 0.0
    with pytest.raises(AttributeError):
        del result.estimate
    table = result.clusters
    table["estimate"] = 0.0
    result.dropped["x"] = 1
    result.confint(0.8)
    assert result.to_dict() == before


def test_confint_at_another_level_is_that_levels_test():
    assert simple().confint(0.9) == simple(alpha=0.1).conf_int
    with pytest.raises(stcluster.StclusterError, match="level"):
        simple().confint(95)


def test_tidy_and_to_dict_use_the_promised_names():
    result = simple(alternative="less")
    columns = ["term", "estimate", "statistic", "p.value", "conf.low", "conf.high"]
    assert list(result.tidy()) == columns
    fields = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert all(hasattr(result, name) for name in fields)
    assert fields["conf_int"][0] is None
    assert fields["largest_rho"] is None
    assert list(fields["clusters"][-1].values()) == ["treated", 11, True, 1]


def views():
    data = stcluster.example_data().drop(index=[3, 50])
    options = {"cluster": "state", "treated": 36, "time": "year", "start": 2011, "k": 2}
    result = stcluster.ttest(data, "y", size="population", **options)
    with pytest.warns(stcluster.StclusterWarning):
        events = stcluster.event_study(data, "y", **options)
    return {"result": result, "sensitivity": result.sensitivity([0.05, 0.1]), "events": events}


@pytest.mark.parametrize("name", ["result", "sensitivity", "events"])
def test_pickles_and_copies_come_back_whole(name):
    view = views()[name]
    for twin in (pickle.loads(pickle.dumps(view)), copy.deepcopy(view)):
        assert twin == view
        assert str(twin) == str(view)


def _with_the_keys_of(stored, found):
    """Leave out the fields and columns that were added after a result was stored."""
    if isinstance(stored, dict):
        return {key: _with_the_keys_of(value, found[key]) for key, value in stored.items()}
    if isinstance(stored, list):
        return [_with_the_keys_of(*pair) for pair in zip(stored, found, strict=True)]
    return found


@pytest.mark.parametrize("name", ["result", "sensitivity", "events"])
@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_stored_pickles_still_open(version, name):
    folder = ROOT / "tests" / "reference" / f"format_{version}"
    view = pickle.loads((folder / f"{name}.pickle").read_bytes())
    # Format 2's bands are computed on opening, and their last digits vary with scipy.
    number = float if version == 1 else lambda text: pytest.approx(float(text), rel=1e-9)
    expected = json.loads((folder / f"{name}.json").read_text(), parse_float=number)
    found = view.to_dict()
    assert _with_the_keys_of(expected, found) == expected
    assert view.plot().lines
    if version > 1 and name == "result":
        assert view.plot(kind="trends").lines
        assert view.plot(kind="gaps").lines
        assert view.paths.query("post").gap.mean() == pytest.approx(view.estimate)
        assert view.scales.estimate[1] == pytest.approx(view.paths.post.sum() * view.estimate)
    elif name == "events":
        assert (view.table.uniform_high > view.table.conf_high).sum() == (view.table.m > 0).sum()
    elif version == 1 and name == "result":
        assert view.sensitivity().table.rho_size.notna().all()
        assert len(view.leave_one_out()) == view.m
        assert math.isnan(view.rho_auto)
        with pytest.raises(stcluster.StclusterError, match="run again"):
            view.plot(kind="trends")


@pytest.mark.parametrize("name", ["robustness", "backtest"])
def test_stored_robustness_tables_and_backtests_still_open(name):
    folder = ROOT / "tests" / "reference" / "format_5"
    view = pickle.loads((folder / f"{name}.pickle").read_bytes())
    expected = json.loads((folder / f"{name}.json").read_text())
    assert _with_the_keys_of(expected, view.to_dict())["table"] == expected["table"]
    assert view.plot().lines


def test_pickled_parts_of_a_format_1_result_still_open():
    interval = b"cstcluster._inference.verdict\nInterval\n(F1.0\nF2.0\ntR."
    worst_case = b"cstcluster._distribution\nWorstCase\n((F1.0\ntF2.0\ntR."
    assert pickle.loads(interval).high == pickle.loads(worst_case).treated_sd == 2


def test_a_newer_format_is_refused():
    state = {**simple().__getstate__(), "format": 99}
    with pytest.raises(stcluster.StclusterError, match="newer"):
        stcluster.Result.__new__(stcluster.Result).__setstate__(state)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_labels_stay_text_in_html():
    data, options = hostile()
    for view in (
        stcluster.ttest(data, HOSTILE, **options),
        stcluster.event_study(data, HOSTILE, **options),
    ):
        page = Page(view._repr_html_())
        assert HOSTILE in page.text
        assert "table" in page.tags
        assert "b" not in page.tags


def test_labels_stay_text_in_csv_and_numbers_are_unrounded(tmp_path):
    data, options = hostile()
    result = stcluster.ttest(data, HOSTILE, null=-1, **options)
    text = result.to_csv(tmp_path / "result.csv")
    assert (tmp_path / "result.csv").read_bytes() == text.encode()
    (row,) = csv.DictReader(io.StringIO(text))
    assert row["outcome"] == row["treated"] == f"'{HOSTILE}"
    assert (float(row["pvalue"]), float(row["null"])) == (result.pvalue, -1)


def test_labels_stay_text_in_latex():
    data, options = hostile()
    latex = stcluster.ttest(data, HOSTILE, **options).to_latex()
    assert r"\$x\_1\textasciicircum{}2\$ \textbackslash{}input\{f\} 50\% \#" in latex
    assert r"\input" not in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_compiles_without_packages(tmp_path):
    data, options = hostile()
    result = stcluster.ttest(data, HOSTILE, **options)
    tables = [result, result.sensitivity(), stcluster.event_study(data, HOSTILE, **options)]
    body = "".join(view.to_latex() for view in tables)
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout


def test_a_printed_comparison_shows_its_numbers():
    with pd.option_context("display.max_columns", 4, "display.width", 80):
        assert all(number in repr(simple().compare()) for number in ("0.00989", "3.1910"))


def test_only_periods_that_were_used_are_reported():
    data = panel().assign(x=lambda d: d.x.where(d.year.between(2002, 2006)))
    text = prose(stcluster.ttest(data, "y", **DID, covariates="x"))
    assert "Treated periods 2004 to 2006 (3 of 5)" in text


def test_never_rejected_is_said_in_words():
    result = stcluster.ttest_from_estimates([1.0, 2.0, 3.0, 4.0, 2.6], treated=4)
    assert math.isnan(result.largest_rho)
    assert "not rejected even at rho = 0" in prose(result)
    assert "not rejected even at rho = 0" in prose(result.sensitivity())
