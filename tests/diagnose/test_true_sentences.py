"""Each sentence is printed only where it is true of the analysis."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import stcluster as st
from support import DID, ROOT, panel, prose, quietly


def notes_after_ols(data, **options):
    fit = smf.ols("y ~ law + C(state) + C(year)", data).fit()
    with quietly():
        result = st.ttest_from_model(fit, treatment="law", cluster="state", time="year", **options)
    return next(note for note in result.notes if "pooled coefficient" in note)


def test_the_presets_bound_is_not_called_the_papers():
    text = prose(st.ttest(panel(effect=3), "y", **DID, preset="panel"))
    assert "A fixed rho is another ratio" in text
    assert "paper's bound" not in text


def test_a_gap_to_the_pooled_coefficient_names_only_causes_that_are_present():
    equal = panel(people=1).assign(y=lambda d: d.groupby("state").z.cumsum())
    note = notes_after_ols(equal, preset="panel")
    assert note.endswith("Here the pre-treatment periods have unequal weights.")

    uneven = panel().query("not (year == 2006 and person > 2)")
    note = notes_after_ols(uneven, preset="panel")
    assert "the treated periods count equally" in note
    assert "clusters count equally" not in note

    sizes = panel().query("not (state == 5 and person > 2)")
    assert notes_after_ols(sizes).endswith("the clusters count equally, though their sizes differ.")


def test_a_treated_period_with_very_few_rows_is_named_if_it_counts_in_full():
    data = panel(people=12).query("not (state == 3 and year == 2006 and person > 1)")
    with pytest.warns(
        st.StclusterWarning, match="state 3 has 2 rows in 2006, against a median of 12"
    ):
        st.ttest(data, "y", **DID, preset="panel")
    # The regression weights that period by its rows.
    assert not any("very few rows" in note for note in st.ttest(data, "y", **DID).notes)


@pytest.mark.parametrize("is_balanced", [False, True])
def test_weights_are_called_idle_only_if_they_move_nothing(is_balanced):
    data = pd.read_csv(ROOT / "tests" / "data" / "cluster_weights.csv")
    if is_balanced:
        data = panel(people=1).rename(columns={"state": "s", "year": "t"})
    design = {"cluster": "s", "time": "t", "treated": data.s.min(), "start": 2006}
    with quietly():
        weighted, plain = (
            st.ttest(data, "y", **design, preset="panel", weights=each) for each in ("w", None)
        )
    assert np.isclose(weighted.estimate, plain.estimate) == is_balanced
    assert any("not weighted" in note for note in weighted.notes) == is_balanced


def test_an_event_study_drops_a_control_only_from_the_rows_that_lack_it():
    data = panel().query("not (state == 5 and year >= 2004)")
    with quietly():
        events = st.event_study(data, "y", **DID)
    assert events.table.m.tolist() == [7] * 3 + [6] * 4
    (note,) = (note for note in events.notes if "Dropped" in note)
    assert note.startswith("In 2004, 2005, 2006, 2007: Dropped 1 control")


def test_one_control_is_not_called_a_single_treated_cluster():
    result = st.ttest(panel(), "y", **{**DID, "treated": [1, 2, 4, 5, 6, 7, 8]})
    assert str(result).startswith("Lau-Li t-test with a single control cluster")
