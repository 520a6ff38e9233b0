"""A file as people save it gives the clean file's result, or a message that names the cause."""

import bz2
import gzip
import io
import sys
import tempfile
import unicodedata
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import stcluster
from support import prose, shell

NAMES = ["Zürich", "New York", "NA", "São Paulo", "Ohio"]
DESIGN = {"cluster": "state", "treated": "Zürich", "time": "date", "start": "2004-03-14"}


def clean(years=6):
    rng = np.random.default_rng(0)
    dates = pd.to_datetime([f"{2001 + i}-03-{11 + i % 15}" for i in range(years)])
    data = pd.MultiIndex.from_product([NAMES, dates], names=["state", "date"]).to_frame(index=False)
    data["y"] = rng.normal(5000, 2000, len(data)).round(2)
    data["pop"] = rng.integers(900, 20_000, len(data))
    data.loc[8, "y"] = np.nan
    return data


DATA = clean()
CSV = DATA.to_csv(index=False, lineterminator="\n")


def text(separator=",", gap="", **formats):
    changed = {name: DATA[name].map(form, na_action="ignore") for name, form in formats.items()}
    return DATA.assign(**changed).to_csv(index=False, sep=separator, na_rep=gap)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def written(method, data=DATA, **options):
    buffer = io.BytesIO()
    getattr(data, method)(buffer, **options)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on these data"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if pd.isna(cell) else cell for cell in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def by_readstat(function, data, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, function)(data, f"{folder}/data", **options)
        return Path(folder, "data").read_bytes()


@pytest.fixture(autouse=True, params=["pyarrow", "row by row"])
def _csv_engine(request, monkeypatch):
    if request.param != "pyarrow":
        monkeypatch.setattr(
            "stcluster._frontends.shell.readers.delimited.read_regular", lambda *_: None
        )


DAYS = DATA.assign(date=DATA.date.dt.date)
CODED = DAYS.assign(state=DATA.state.map(NAMES.index), y=DATA.y.fillna(-99))
SPSS = {"variable_value_labels": {"state": dict(enumerate(NAMES))}, "missing_ranges": {"y": [-99]}}
ROWS = [list(DATA), *DATA.astype(object).to_numpy().tolist()]
SAME = {
    "plain": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "code page": CSV.encode("cp1252"),
    "split accents": unicodedata.normalize("NFD", CSV),
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "decimal commas": text(";", y=lambda v: str(v).replace(".", ",")),
    "german thousands": text(";", y=german, pop=german),
    "english thousands": text(y="{:,}".format, pop="{:,}".format),
    "spaced thousands": text(";", y=lambda v: german(v).replace(".", "\u00a0")),
    "sep line": "sep=|\n" + text("|"),
    "title": "State panel, 2001-2006\nSource: simulated\n\n" + CSV,
    "empty rows": CSV.replace("\n", "\n,,,\n\n", 5) + "\n\n",
    "footer": CSV + "\nSource: simulated\n",
    "footer as Excel saves it": CSV + ',,,\n"Source: simulated, twice",,,\n',
    "xlsx with a footer": workbook(panel=[*ROWS, [], ["Source: simulated"]]),
    "spaces and case": CSV.replace("state,date,y", " State ,DATE, Y").replace(",", " , "),
    "trailing delimiters": CSV.replace("\n", ",\n"),
    **{f"missing as {gap}": text(gap=gap) for gap in (".", "NA", ".a", "#N/A")},
    **{
        f"dates as {form}": text(date=lambda date, form=form: date.strftime(form))
        for form in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%S")
    },
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "zip": zipped(**{"d/panel.csv": CSV, "__MACOSX/._panel.csv": "", "README.txt": "A panel"}),
    "zipped workbook": zipped(panel=written("to_excel", index=False)),
    "spss with labels and missing codes": by_readstat("write_sav", CODED, **SPSS),
    "compressed spss": by_readstat("write_sav", CODED, **SPSS, compress=True),
    "sas transport": by_readstat("write_xport", DAYS),
    "non-breaking spaces": CSV.replace("New York", "New\u00a0York", 2).replace(
        "Ohio", "Ohio\u00a0", 1
    ),
    "dta 114": written("to_stata", write_index=False, convert_dates={"date": "td"}),
    "dta labelled": written("to_stata", DATA.astype({"state": "category"}), version=118),
    "dta with long strings": written("to_stata", version=118, convert_strl=["state"]),
    "parquet": written("to_parquet"),
    "parquet with ids in the index": written("to_parquet", DATA.set_index(["state", "date"])),
    "xlsx": written("to_excel", index=False),
    "xlsx with a title and notes": workbook(panel=[["State panel"], [], *ROWS, []]),
}


def run_on(tmp_path, content, **options):
    (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
    return shell("test", tmp_path / "data", "y", **{**DESIGN, "weights": "pop", **options})


@pytest.mark.parametrize("name", SAME)
def test_the_result_is_the_clean_ones(tmp_path, name):
    expected = stcluster.ttest(DATA, "y", **DESIGN, weights="pop")
    found = run_on(tmp_path, SAME[name], json=True).json()
    assert found["statistic"] == pytest.approx(expected.statistic, rel=1e-12)
    assert {row["cluster"] for row in found["clusters"]} == set(NAMES)
    assert found["dropped"] == {"missing 'y'": 1}


REFUSED = {
    "a word among numbers": (CSV.replace(str(DATA.y[2]), "#DIV/0!"), "Line 4 has '#DIV/0!'"),
    "mixed decimal marks": (text(";").replace(str(DATA.y[2]), "12,5"), "--decimal"),
    "a mark that could be either": (text(";", y=lambda v: german(round(v))), "--decimal"),
    "dots for thousands": (text("\t", y=lambda v: german(round(v / 50) * 10 + 1)), "--decimal"),
    "two tables": (CSV + CSV.replace("\n", ",more\n"), "Line 32 has 5 fields"),
    "two tables in a sheet": (workbook(a=ROWS + [[*row, "more"] for row in ROWS]), "Row 32 has"),
    "an unquoted comma": (CSV.replace("New York", "New York, NY"), "Line 8 has 5 fields"),
    "a short line": (CSV.replace(f",{DATA.y[2]}", ""), "Line 4 has 3 fields"),
    "an unclosed quote": (CSV.replace("Ohio", '"Ohio', 1), "unclosed quote"),
    "day or month": (text(date=lambda date: f"03/04/{date.year}"), "day or the month first"),
    "a column twice": (CSV.replace("pop", "y,pop", 1), "2 columns are named 'y'"),
    "a mistyped column": (CSV.replace("pop", "popul", 1), "Nearest matches: 'popul'"),
    "a mistyped label": (CSV.replace("Zürich", "Zurich"), "Nearest matches: 'Zurich'"),
    "empty": ("", "empty"),
    "only a header": (CSV.partition("\n")[0], "no rows"),
    "two sheets": (workbook(old=ROWS, new=ROWS), "--sheet"),
    "half a dta": (SAME["dta labelled"][:1500], "damaged"),
    "half a parquet": (SAME["parquet"][:1500], "damaged"),
    "wide": (DATA.pivot(index="state", columns="date", values="y").to_csv(), "Reshape it"),
    "two files in a zip": (zipped(a=CSV, b=CSV), "this has 'a', 'b'"),
    "half a zip": (SAME["zip"][:300], "damaged"),
    "half an spss file": (SAME["compressed spss"][:400], "damaged"),
    "opendocument": (zipped(mimetype="application/vnd.oasis"), "OpenDocument"),
    "rds": (gzip.compress(b"X\n\0\0\0\3"), "st_ttest() in R"),
    "pickle": (written("to_pickle"), "pickle"),
    "feather": (written("to_feather"), "Write it as Parquet"),
    "json": (DATA.to_json(orient="records", date_format="iso"), "JSON"),
    "html": (DATA.to_html(), "HTML"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(tmp_path, name):
    content, cause = REFUSED[name]
    run = run_on(tmp_path, content)
    assert run.code in (1, 2)
    assert cause in run.err


def test_sheet_and_encoding_settle_what_the_file_cannot(tmp_path):
    assert (
        run_on(tmp_path, workbook(old=ROWS[:-6], new=ROWS), sheet="old", json=True).json()["m"] == 3
    )
    cyrillic = CSV.replace("Zürich", "Тверь").replace("ã", "a").encode("cp1251")
    assert "Тверь" in run_on(tmp_path, cyrillic, encoding="cp1251", treated="Тверь").out


def test_decimal_settles_a_doubtful_mark(tmp_path):
    content = REFUSED["a mark that could be either"][0]
    expected = stcluster.ttest(DATA.assign(y=DATA.y.round()), "y", **DESIGN, weights="pop")
    assert run_on(tmp_path, content, decimal=",", json=True).json()["estimate"] == pytest.approx(
        expected.estimate
    )


def test_guesses_are_reported(tmp_path):
    assert "read as cp1252" in prose(run_on(tmp_path, SAME["code page"]).out)
    assert "'NA' in 'state' is read as a name" in prose(run_on(tmp_path, CSV).out)


@pytest.mark.parametrize(
    "ids",
    [["01", "1", "001", "10", "02"], [str(2**63 + i) for i in range(5)]],
    ids=["zeros", "long"],
)
def test_ids_keep_every_digit(tmp_path, ids):
    content = text(state=dict(zip(NAMES, ids, strict=True)).get)
    found = run_on(tmp_path, content, treated=ids[0], json=True).json()
    assert sorted(str(row["cluster"]) for row in found["clusters"]) == sorted(ids)
    assert [str(row["cluster"]) for row in found["clusters"] if row["treated"]] == ids[:1]


def test_a_long_file_is_held_to_the_same_rules_after_its_first_rows(tmp_path):
    data = pd.concat([DATA] * 200, ignore_index=True)
    content = data.to_csv(index=False)
    expected = stcluster.ttest(data, "y", **DESIGN, weights="pop").statistic
    grouped = content + 'Ohio,2001-03-11,"1,000.5",0\n'
    for whole in (content, grouped):
        assert run_on(tmp_path, whole, json=True).json()["statistic"] == pytest.approx(expected)
    assert "Line 6002 has 'x'" in run_on(tmp_path, content + "Ohio,2001-03-11,x,1\n").err


@pytest.mark.parametrize("late", ["1.334", "1.000"])
def test_dots_for_thousands_are_caught_late_in_a_long_file(tmp_path, late):
    small = pd.concat([DATA.assign(y=DATA.index + 900)] * 200).to_csv(index=False)
    assert "--decimal" in run_on(tmp_path, small + f"Ohio,2001-03-11,{late},5\n").err


@pytest.mark.parametrize("form", ["{}%", "${}", "{} €", "R$ {}", "({})", "$"])
def test_a_column_in_one_unit_is_read_as_numbers(tmp_path, form):
    data = DATA.assign(y=DATA.y - 5000)
    cells = data.y.map(form.format, na_action="ignore")
    if form in ("({})", "$"):
        loss = "(${:,})" if form != "$" else "-${:,}"
        cells = data.y.map(
            lambda v: (loss if v < 0 else "${:,}").format(abs(v)), na_action="ignore"
        )
    found = run_on(tmp_path, data.assign(y=cells).to_csv(index=False), json=True).json()
    assert found["estimate"] == pytest.approx(
        stcluster.ttest(data, "y", **DESIGN, weights="pop").estimate
    )
    assert ("percentage points" in found["notes"][0] + found["notes"][1]) == ("%" in form)


@pytest.mark.parametrize("forms", [["${}", "€{}"], ["{}%", "{}"]])
def test_mixed_units_are_refused_and_not_taken_for_categories(tmp_path, forms):
    rates = [forms[row % 2].format(row % 4 + 1) for row in DATA.index]
    content = DATA.assign(rate=rates).to_csv(index=False)
    assert (
        "in column 'rate', which is not a number"
        in run_on(tmp_path, content, covariates="rate").err
    )


def test_a_small_table_of_estimates(tmp_path):
    (tmp_path / "b.csv").write_text("id,b\na,1.234\nb,12.517\nc,45\nd,8.102\nTotal,66.853\ne,\n")
    found = shell("test", tmp_path / "b.csv", "b", cluster="id", treated="c", json=True).json()
    assert found["estimate"] == pytest.approx(45 - (1.234 + 12.517 + 8.102 + 66.853) / 4)
    assert found["dropped"] == {"missing 'b'": 1}
    assert "'Total' counts as a cluster" in found["notes"][0]


def test_the_time_column_can_be_a_covariate_too(tmp_path):
    data = DATA.assign(date=DATA.date.dt.year)
    options = {**DESIGN, "start": 2004, "covariates": "date", "weights": "pop"}
    with pytest.warns(stcluster.StclusterWarning, match="fragile"):
        expected = stcluster.ttest(data, "y", **options).statistic
    found = run_on(tmp_path, data.to_csv(index=False), json=True, **options).json()
    assert found["statistic"] == pytest.approx(expected)


def test_a_dta_read_in_many_chunks_keeps_its_labels_and_long_strings(tmp_path, monkeypatch):
    expected = run_on(tmp_path, SAME["parquet"]).out
    monkeypatch.setattr("stcluster._frontends.shell.readers.binary._CELLS_PER_CHUNK", 30)
    for name in ("dta labelled", "dta with long strings"):
        assert run_on(tmp_path, SAME[name]).out == expected


@pytest.mark.parametrize(
    ("name", "package"),
    [("parquet", "pyarrow"), ("xlsx", "openpyxl"), ("sas transport", "pyreadstat")],
)
def test_a_missing_extra_names_the_command(tmp_path, monkeypatch, name, package):
    for module in (package, f"{package}.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    assert f"-m pip install {package}" in run_on(tmp_path, SAME[name]).err


def test_portable_spss_and_a_sas_catalogue(tmp_path, monkeypatch):
    expected = stcluster.ttest(DATA, "y", **DESIGN, weights="pop").statistic
    coded = CODED.assign(y=DATA.y)
    found = run_on(tmp_path, by_readstat("write_por", coded), treated=0, json=True)
    assert found.json()["statistic"] == pytest.approx(expected)
    # No library writes catalogues, so this one is a mock.
    about = SimpleNamespace(value_labels={"PLACES": dict(enumerate(NAMES))})
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda _: (None, about))
    (tmp_path / "formats.sas7bcat").touch()
    content = by_readstat("write_xport", coded, variable_format={"state": "PLACES8."})
    assert run_on(tmp_path, content, json=True).json()["statistic"] == pytest.approx(expected)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_large_file_loses_no_row_when_the_fast_reader_gives_up(tmp_path, encoding):
    rows = [f"{(i * i) % 101},Qu\u00e9bec{i % 7},{i % 10},{'x' * 90}" for i in range(70_000)]
    rows[5_000] = "0.5" + rows[5_000][rows[5_000].index(",") :]
    (tmp_path / "data").write_text("\n".join(["y,state,year,rest", *rows]), encoding)
    design = {"cluster": "state", "treated": "Qu\u00e9bec3", "time": "year", "start": 5}
    expected = stcluster.ttest(pd.read_csv(tmp_path / "data", encoding=encoding), "y", **design)
    found = shell("test", tmp_path / "data", "y", "--json", **design).json()
    assert (found["nobs"], found["estimate"]) == (70_000, pytest.approx(expected.estimate))
