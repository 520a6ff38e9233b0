import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

import stcluster as st
from support import DID, panel

DATA = panel()
NO_TIME = {"time": None, "start": None}
BY_POST = {**NO_TIME, "post": "post"}
FROM_LAW = {"treated": None, "start": None, "treatment": "law"}
YEAR_DUMMIES = pd.get_dummies(DATA.year, prefix="y", drop_first=True)

REFUSALS = [
    ("Nearest matches: 'state'", DATA, {"cluster": "Stat"}),
    ("2 columns are named 'y'", pd.concat([DATA, DATA.y], axis=1), {}),
    ("`weights` takes a column's name", DATA, {"weights": DATA.w}),
    ("must be a pandas or polars data frame", DATA.to_numpy(), {}),
    (".collect()", pl.DataFrame({"y": [1]}).lazy(), {}),
    ("has 3 values, but 'y' has 2", {"y": [1, 2], "state": [1, 2, 3]}, {}),
    ("another index", {"y": DATA.y, "state": DATA.state[::-1]}, {}),
    ("one value for each row", {"y": 1.0}, {}),
    ("Name the treated cluster", DATA, {"treated": None}),
    ("`treated` is empty", DATA, {"treated": []}),
    ("no row has that value of 'state'", DATA, {"treated": 99}),
    (
        "Nearest matches: 'state3'",
        DATA.assign(state="state" + DATA.state.astype(str)),
        {"treated": "State3 "},
    ),
    (
        "Give each cluster one spelling",
        DATA.assign(state=DATA.state.replace({3: "03", 4: "003"})),
        {},
    ),
    (
        "has 'OHIO', 'Ohio', which differ only in case",
        DATA.assign(state=DATA.state.astype(str).replace("3", "Ohio").mask(DATA.law == 1, "OHIO")),
        FROM_LAW,
    ),
    (
        "Every control's rows are dropped: 336 with missing 'first'",
        DATA.assign(first=DATA.state.map({3: 2004})),
        {"treated": None, "start": None, "cohort": "first", "absorb": "first"},
    ),
    ("`start` needs `time`", DATA, {"time": None}),
    ("not both", DATA, {"post": "post"}),
    ("`time` needs the treated periods", DATA, {"start": None}),
    ("`start` takes a single value", DATA, {"start": [2004, 2005]}),
    ("Triple differences", DATA, {**NO_TIME, "group": "young"}),
    ("`exposed` needs `group`", DATA, {"exposed": 1}),
    ("Name the exposed value in `exposed`", DATA, {"group": "sector"}),
    ("such terms must be covariates", DATA, {**NO_TIME, "absorb": "county"}),
    ("also among the regressors", DATA, {"covariates": ["y"]}),
    ("`period_effects` must be true or false", DATA, {"period_effects": "no"}),
    ("`null` must be a finite number", DATA, {"null": np.nan}),
    ("at most the number of controls, 7", DATA, {"k": 8}),
    ("The periods run from 2000 to 2007.", DATA, {"start": 2030}),
    ("the next one is 2005", DATA, {"start": 2004.5}),
    ("no pre-treatment period", DATA, {"start": 2000}),
    ("only 0 and 1, but holds 2", DATA, {"start": None, "post": "person"}),
    ("give it as `treatment`", DATA, {"start": None, "post": "law"}),
    ("is never 1", DATA.assign(law=0), FROM_LAW),
    ("which marks state 3", DATA, {**FROM_LAW, "treated": 4}),
    ("changes within the treated cluster", DATA, {**FROM_LAW, "time": None}),
    ("name it in `group`", DATA.assign(law=DATA.law * DATA.young), FROM_LAW),
    ("disagrees with the other options", DATA, {**FROM_LAW, "start": 2005}),
    ("Every cluster is treated", DATA, {"treated": range(1, 9)}),
    ("at least two controls, and has 1 usable control", DATA[DATA.state.isin([1, 3])], {}),
    (
        "has 0 usable controls. There is no estimate for state 1, 2",
        DATA,
        {**NO_TIME, "post": "law"},
    ),
    ("loses every row: 48 with missing 'y'", DATA.assign(y=DATA.y.mask(DATA.state == 3)), {}),
    ("There are no rows", DATA.iloc[:0], {}),
    ("384 with missing 'y'", DATA.assign(y=np.nan), {}),
    (
        "3, is not identified: it has no pre-treatment rows",
        DATA.query("state != 3 or post == 1"),
        {},
    ),
    (
        "no post-treatment rows with 'young' = 1",
        DATA.query("not (law == 1 and young == 1)"),
        {"group": "young"},
    ),
    (
        "collinear with 'year'. If these are period dummies, give `time`",
        DATA,
        {**BY_POST, "absorb": "year"},
    ),
    (
        "period dummies, give `time`",
        DATA.join(YEAR_DUMMIES),
        {**BY_POST, "covariates": list(YEAR_DUMMIES)},
    ),
    (
        "Use `slopes='common'`",
        DATA.assign(area=DATA.year + DATA.state % 2 / 2),
        {"absorb": ["state", "area"]},
    ),
    ("all equal, up to rounding", DATA.assign(y=5.0), {}),
    (
        "all equal, up to rounding",
        DATA.assign(y=DATA.state / 7 + np.sqrt(DATA.year) + DATA.law),
        {},
    ),
    (
        "all equal, up to rounding",
        DATA.assign(y=np.float32(DATA.state * 9.1 + np.sqrt(DATA.year))),
        {},
    ),
    (
        "all equal, up to rounding",
        DATA.assign(y=np.sin(DATA.year) + DATA.x).iloc[9:],
        {"covariates": "x"},
    ),
    ("period effects are not identified", DATA.query("state == 3 or (state + year) % 2 == 0"), {}),
    ("is infinite in 1 row", DATA.assign(y=DATA.y.mask(DATA.index == 4, -np.inf)), {}),
    ("'x' (`covariates`) is infinite", DATA.assign(x=np.inf), {"covariates": "x"}),
    (
        "'year' (`time`) has an infinite value",
        DATA.assign(year=DATA.year.replace(2007, np.inf)),
        {},
    ),
    ("'x' (`weights`) is negative in", DATA, {"weights": "x"}),
    (
        "holds text such as 'n/a'",
        DATA.assign(y=DATA.y.astype(str).mask(DATA.index == 9, "n/a")),
        {},
    ),
    ("'x' (`size`) must be positive", DATA.assign(x=-1), {"size": "x"}),
    ("T is 1e+40", DATA.assign(y=DATA.state.map({1: -1, 2: 0, 3: 1e40, 4: 1})), NO_TIME),
    (
        "comparing means allows 500",
        panel(people=9).assign(t=lambda d: d.x.astype(str)),
        {**NO_TIME, "covariates": "t"},
    ),
]


@pytest.mark.parametrize(("cause", "data", "options"), REFUSALS, ids=[case[0] for case in REFUSALS])
def test_each_refusal_names_its_cause(cause, data, options):
    with pytest.raises(st.StclusterError, match=re.escape(cause)):
        st.ttest(data, "y", **{**DID, **options})


def test_too_many_periods_or_levels_are_refused_with_the_limit():
    rows = np.arange(60_000)
    data = {
        "y": np.sin(rows),
        "state": rows % 4,
        "year": rows // 4,
        "a": rows // 8,
        "b": (rows + 4) // 8,
    }
    with pytest.raises(st.StclusterError, match="limit of 10,000"):
        st.ttest(data, "y", **DID)
    with pytest.raises(st.StclusterError, match="5,000 in all"):
        st.ttest(data, "y", **DID, absorb=["a", "b"], period_effects=False)


@pytest.mark.parametrize(
    ("cause", "estimates", "treated"),
    [
        ("a position from 0 to 2", [1, 2, 3], 3),
        ("a position from 0 to 2", [1, 2, 3], "a"),
        ("a Series, a mapping or a sequence", np.ones((3, 2)), 0),
        ("more than one estimate for 'a'", pd.Series([1, 2, 3], index=["a", "a", "b"]), "b"),
        ("one has none", pd.Series([1, 2, 3], index=["a", None, "b"]), "b"),
        ("for cluster 1 is infinite", [1, np.inf, 3], 0),
        ("holds text", ["1", "x", "3"], 0),
        ("at least two controls", [1, 2], 0),
        ("all equal", [1, 0.1 + 0.2, 0.3], 0),
    ],
)
def test_refusals_of_ready_made_estimates(cause, estimates, treated):
    with pytest.raises(st.StclusterError, match=cause):
        st.ttest_from_estimates(estimates, treated=treated)
