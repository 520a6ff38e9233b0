"""One table of formulas means the same in Python and R."""

import json

import numpy as np
import pandas as pd
import pytest

import stcluster
from parity.cases import DATA
from support import quietly, rscript

DESIGN = {"cluster": "state", "treatment": "law", "time": "year"}

# Each formula, with the plain columns that it stands for, or else what its refusal says.
FORMULAS = {
    "y ~ x - 1": ("y", ["x"]),
    "y ~ 0 + x + sector": ("y", ["x", "sector"]),
    "y ~ x + w - w": ("y", ["x"]),
    "y - x ~ law": ("difference", []),
    "y / (w + 1) ~ law | state + year": ("ratio", []),
    "y ~ x + I(x^2)": ("y", ["x", "square"]),
    "y ~ I(person^2)": ("y", ["person_squared"]),
    "y ~ I(2^person)": ("y", ["power"]),
    "y ~ I((x + 1)^2) + x": ("y", ["x", "square"]),
    "y ~ I(2^(person - 1))": ("y", ["power"]),
    "y ~ scale(x)": ("y", ["x"]),
    "y ~ (x + w)^2": ("y", ["x", "w", "product"]),
    "y ~ log(w + 1) + x:w": ("y", ["log_w", "product"]),
    "y ~ poly(w, 1)": ("y", ["w"]),
    "y ~ law + year | state + year": ("y", ["year"]),
    "y ~ law | state[year] + year": ("y", ["year"]),
    "y ~ law | state[[year]] + state": ("y", ["year"]),
    "y ~ law | state[year, x]": ("y", ["year", "x"]),
    "y ~ law | state^young[x]": ("y", ["young", "x", "young_x"]),
    "y ~ law + i(state, year) | state + year": ("y", ["year"]),
    "y ~ law + i(state, x, ref = 3) | state + year": ("y", ["x"]),
    "y ~ law + name*year | year": ("y", ["year"]),
    "y ~ i(sector) + i(young, x, ref = 0)": ("y", ["sector", "young_x"]),
    "y ~ x + x^2": "is no power",
    "y ~ w*x^2": "is no power",
    "y ~ lag(x)": "would run down the rows",
    "y ~ sunab(first, year)": "event study",
    "y ~ i(year, state == 3, ref = 2003)": "event_study()",
    "y ~ 1 | state | x ~ w": "instruments",
}


def in_python(data, formula, **more):
    try:
        with quietly():
            return stcluster.ttest(data, formula, **DESIGN, **more).statistic
    except stcluster.StclusterError as error:
        return str(error)


@pytest.fixture(scope="module")
def r_answers(r_library):
    script = f"""
        library(stcluster)
        data <- haven::read_dta({json.dumps(str(DATA))})
        for (text in c({json.dumps(list(FORMULAS))[1:-1]})) {{
          f <- as.formula(text)
          run <- function() st_ttest(f, data, "state", treatment = "law", time = "year")
          answer <- tryCatch(
            sprintf("%.17g", suppressWarnings(run())$statistic),
            stcluster_error = function(error) encodeString(conditionMessage(error), quote = '"')
          )
          cat(answer, "\\n")
        }}
    """
    return dict(
        zip(FORMULAS, map(json.loads, rscript(script, r_library).splitlines()), strict=True)
    )


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("language", ["python", pytest.param("r", marks=pytest.mark.r)])
def test_a_formula_means_its_columns(request, language, formula):
    data = pd.read_stata(DATA)
    found = in_python(data, formula)
    if language == "r":
        found = request.getfixturevalue("r_answers")[formula]
    if isinstance(FORMULAS[formula], str):
        assert FORMULAS[formula] in found
        return
    outcome, covariates = FORMULAS[formula]
    columns = data.assign(
        difference=data.y - data.x,
        ratio=data.y / (data.w + 1),
        square=data.x**2,
        person_squared=data.person.astype(float) ** 2,
        power=2.0**data.person,
        product=data.x * data.w,
        log_w=np.log(data.w + 1),
        young_x=data.young * data.x,
    )
    assert found == pytest.approx(in_python(columns, outcome, covariates=covariates), rel=1e-9)
