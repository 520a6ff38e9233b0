"""Whatever a frame can hold in a used column works, or is refused by name."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import stcluster as st
from support import DID, panel

DATA = panel(people=3).assign(y=lambda d: (d.y * 64).round())
EXPECTED = st.ttest(DATA, "y", **DID).statistic
DATES = pd.to_datetime(DATA.year.astype(str))
# The fifth, January 2007, is the first treated; alphabetical order would scramble them.
MONTHS = pd.Series(pd.date_range("2006-09-01", periods=8, freq="MS")[DATA.year - 2000])
BIG = 2**62


def statistic(data, **options):
    return pytest.approx(st.ttest(data, "y", **{**DID, **options}).statistic, rel=1e-12)


NUMERIC = [
    "float32",
    "int16",
    "Int64",
    "Float32",
    "Float64",
    "category",
    object,
    "Sparse[float64]",
    pd.ArrowDtype(pa.int64()),
]


@pytest.mark.parametrize("dtype", NUMERIC, ids=str)
@pytest.mark.parametrize("column", ["y", "state", "year"])
def test_numeric_types(column, dtype):
    assert (
        statistic(DATA.assign(**{column: DATA[column].astype("int64").astype(dtype)})) == EXPECTED
    )


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "category", object], ids=str)
@pytest.mark.parametrize("column", ["y", "state", "year", "post", "young"])
def test_missing_values_of_every_type(column, dtype):
    options = {"start": None, "post": "post", "covariates": ["young"]}
    data = DATA.assign(**{column: DATA[column].astype(dtype).mask(DATA.index == 7)})
    assert statistic(data, **options) == st.ttest(DATA.drop(7), "y", **{**DID, **options}).statistic


@pytest.mark.parametrize(
    ("ids", "treated"),
    [
        (DATA.state, 3.0),
        (DATA.state, "3"),
        (DATA.state, np.float32(3)),
        (DATA.state.astype("float16"), 3),
        ((DATA.state / 10).astype("float32"), 0.3),
        ((DATA.state / 10).astype("float32").astype(float), 0.3),
        (DATA.state + BIG, BIG + 3),
        ((DATA.state + BIG).astype("Int64"), str(BIG + 3)),
        (DATA.state.map(lambda s: 10**30 + s), 10**30 + 3),
        (DATA.state.map(Decimal), 3),
        (DATA.state.map("{:02}".format), 3),
        (DATA.state.map("{:02}".format).astype("string"), "03"),
        (DATA.state.astype(object).replace({3: "NA"}), "NA"),
        (DATA.state.map(lambda s: ("US", s)), ("US", 3)),
        (DATA.state.map(lambda s: dt.date(2000, 1, s)), dt.date(2000, 1, 3)),
        (pd.Categorical(DATA.state, categories=range(20, -1, -1)), 3),
        (pd.cut(DATA.state, range(9)), pd.Interval(2, 3)),
    ],
)
def test_treated_matches_in_the_columns_own_type(ids, treated):
    assert statistic(DATA.assign(state=ids), treated=treated) == EXPECTED


@pytest.mark.parametrize(
    ("periods", "start"),
    [
        (DATES, "2004-01-01"),
        (DATES, 2004),
        (DATES, dt.date(2004, 1, 1)),
        (DATES, np.datetime64("2004-01-01")),
        (DATES.dt.date, pd.Timestamp("2004-01-01")),
        (DATES.dt.tz_localize("Asia/Tokyo"), "2004-01-01"),
        (DATES.dt.tz_localize("Asia/Tokyo"), pd.Timestamp("2003-12-31 15:00", tz="UTC")),
        (DATES - DATES.min(), pd.Timedelta(days=1461)),
        (MONTHS + pd.offsets.MonthEnd(0), "2007m1"),
        (MONTHS.dt.to_period("M"), "2007-01"),
        (MONTHS.dt.to_period("M"), pd.Period("2007-01")),
        (DATES.dt.to_period("Q").astype("category"), "2004q1"),
        (np.float32(2000 + (DATA.year - 2003) / 10), 2000.1),
        ((DATA.year - 1994).astype(str), 10),
        (MONTHS.map(lambda d: f"{d.year}m{d.month}"), "2007m01"),
        (DATA.year.map(lambda y: f"Q{(y + 1) % 4 + 1}{(y + 1) // 4 + 1510}"), "Q22011"),
        *(
            (MONTHS.dt.strftime(form), "2007-01")
            for form in ("%b %Y", "%d%b%Y", "%B %d, %Y", "%d.%m.%Y", "%m/%Y", "%Y/%m/%d 12:30")
        ),
        ((MONTHS + pd.Timedelta(days=14)).dt.strftime("%d/%m/%Y"), "2007-01-15"),
        ((MONTHS + pd.Timedelta(days=14)).dt.strftime("%m/%d/%Y"), "01/15/2007"),
        (pd.Categorical.from_codes(DATA.year - 2000, list("zyxwvuts"), ordered=True), "v"),
    ],
)
def test_periods_are_put_in_time_order(periods, start):
    assert statistic(DATA.assign(year=periods), start=start) == EXPECTED


def test_an_alphabetically_ordered_categorical_is_corrected():
    data = DATA.assign(year=pd.Categorical(MONTHS.dt.strftime("%b %Y"), ordered=True))
    with pytest.warns(st.StclusterWarning, match="not in the time order"):
        assert statistic(data, start="Jan 2007") == EXPECTED


@pytest.mark.parametrize(
    ("periods", "cause"),
    [
        (DATA.year.map(lambda y: f"{2010 - y} years ago"), "'10 years ago' is not a date"),
        (MONTHS.dt.strftime("02/%m/%Y"), "day or the month first"),
        (MONTHS.dt.strftime("%b"), "is not a date"),
        (DATA.year.map(lambda y: f"2007.{y - 1999}").replace("2007.8", "2007.10"), "same number"),
        (DATA.year.astype(str).replace("2001", "2000q1"), "overlaps"),
    ],
)
def test_text_periods_are_never_sorted_alphabetically(periods, cause):
    data = DATA.assign(year=periods)
    with pytest.raises(st.StclusterError, match=cause):
        statistic(data, start=periods.iloc[12])
    assert statistic(data, start=None, post="post") == EXPECTED


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("y", DATES),
        ("y", DATES - DATES.min()),
        ("y", DATA.y + 1j),
        ("y", DATA.sector.astype("category")),
        ("y", DATES.dt.to_period("M")),
        ("y", pd.cut(DATA.y, 3)),
        ("x", DATES - DATES.min()),
        ("x", DATA.x.astype(object).mask(DATA.index == 3, "oops")),
        ("x", DATA.state.map(lambda s: [s])),
        ("state", DATA.state.map(lambda s: [s])),
        ("year", DATA.year.map(lambda y: {"year": y})),
    ],
)
def test_unusable_types_are_refused_by_name(column, values):
    with pytest.raises(st.StclusterError, match=f"Column '{column}'"):
        statistic(DATA.assign(**{column: values}), covariates=["x"])


def test_ids_in_the_index_unused_columns_and_odd_names():
    junk = DATA.assign(junk=[[1]] * len(DATA), empty=np.nan).rename(columns={"x": "z"})
    assert statistic(junk.set_index(["state", "year"])) == EXPECTED
    renamed = DATA.rename(columns={"state": 0, "year": ("a", "b")})
    assert statistic(renamed, cluster=0, time=("a", "b")) == EXPECTED


def test_mappings_of_lists_and_arrays():
    assert statistic(DATA.to_dict("list")) == EXPECTED
    arrays = {name: DATA[name].to_numpy().astype(">f8") for name in ("y", "state", "year")}
    assert statistic(arrays) == EXPECTED
    masked = {**arrays, "y": np.ma.masked_array(DATA.y, DATA.index == 7)}
    assert statistic(masked) == st.ttest(DATA.drop(7), "y", **DID).statistic


STATE, YEAR = pl.col("state"), pl.col("year")
ZONED = pl.datetime(YEAR, 1, 1, time_zone="Asia/Tokyo").alias("year")


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (STATE, {}),
        (STATE + BIG, {"treated": BIG + 3}),
        (STATE.cast(pl.String), {}),
        (STATE.cast(pl.String).cast(pl.Categorical), {}),
        (STATE.cast(pl.Int128), {}),
        (pl.col("y").cast(pl.Decimal(12, 2)), {}),
        (pl.date(YEAR, 1, 1).alias("year"), {"start": dt.date(2004, 1, 1)}),
        (ZONED, {"start": "2004-01-01"}),
        (
            YEAR.replace_strict(range(2000, 2008), list("zyxwvuts")).cast(
                pl.Enum(list("zyxwvuts"))
            ),
            {"start": "v"},
        ),
        (pl.col("post").cast(pl.Boolean), {"start": None, "post": "post"}),
    ],
)
def test_polars_types_with_and_without_nulls(change, options):
    frame = pl.DataFrame(DATA.to_dict("list")).with_columns(change)
    assert statistic(frame, **options) == EXPECTED
    name = change.meta.output_name()
    holed = frame.with_columns(pl.when(pl.int_range(pl.len()) != 7).then(pl.col(name)))
    assert statistic(holed, **options) == st.ttest(DATA.drop(7), "y", **DID).statistic


@pytest.mark.parametrize(
    "change", [pl.concat_list("state"), pl.struct("state"), pl.col("y").cast(pl.String)]
)
def test_unusable_polars_types_are_refused_by_name(change):
    with pytest.raises(st.StclusterError, match=f"Column '{change.meta.output_name()}'"):
        statistic(pl.DataFrame(DATA.to_dict("list")).with_columns(change))
