"""A fitted model is followed only if its data are still those that it was fitted on."""

import numpy as np  # noqa: F401  (the formulas use it)
import pytest
import statsmodels.formula.api as smf
from causaldata import castle

import stcluster as st
from support import panel, quietly

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest")

LAW = {"cluster": "state", "time": "year", "treatment": "law"}


def run(data, formula, **options):
    with quietly():
        return st.ttest(data, formula, **{**LAW, **options})


def fits(data):
    pyfixest = pytest.importorskip("pyfixest")
    yield smf.ols("np.log(y) ~ law + C(state) + C(year)", data).fit()
    for kept in ({}, {"lean": True}, {"store_data": False}):
        yield pyfixest.feols("np.log(y) ~ law | state + year", data, **kept)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.eval("y = y * exp(post * (1 * (state == 1) - (state == 2)))"),
        lambda d: d.assign(y=d.y.clip(upper=d.y.quantile(0.95))),
        lambda d: d.assign(law=d.law * (d.year > 2004)),
    ],
)
def test_changed_data_are_refused_and_unchanged_ones_are_not(change):
    data = panel().eval("y = exp(y)")
    for fit in fits(data):
        assert st.ttest_from_model(fit, **LAW, data=data.assign(z=0)).m == 7
        with pytest.raises(st.StclusterError, match="do not give back") as error:
            st.ttest_from_model(fit, **LAW, data=change(data))
        assert ("were changed" in str(error.value)) != getattr(fit, "_lean", False)


@pytest.mark.filterwarnings("ignore")
def test_ill_conditioned_fits_are_accepted():
    pyfixest = pytest.importorskip("pyfixest")
    data = panel(years=12)
    fit = smf.ols("y ~ law + C(year) + C(state)*(year + I(year**2))", data).fit()
    expected = run(data, "y ~ poly(year, 2)").statistic
    assert st.ttest_from_model(fit, **LAW).statistic == pytest.approx(expected, rel=1e-5)
    data = castle.load_pandas().data
    formula = f"l_homicide ~ post + {' + '.join(data.filter(regex='^r20'))} | sid + year"
    design = {"cluster": "sid", "time": "year", "treatment": "post", "slopes": "common"}
    for lean in (False, True):
        fit = pyfixest.feols(formula, data, weights="popwt", lean=lean)
        assert st.ttest_from_model(fit, **design, data=data).pooled == fit.coef()["post"]


def test_messages_name_the_real_cause():
    data = panel()
    with pytest.raises(st.StclusterError, match="state 3, loses every row: 48 with missing 'x'"):
        st.ttest(data.assign(x=data.x.mask(data.state == 3)), "y ~ z + x", **LAW)
    with pytest.raises(st.StclusterError, match=r"needs a ~: 'np.log1p\(y\) ~ 1'"):
        st.ttest(data, "np.log1p(y)", **LAW)
    fit = pytest.importorskip("pyfixest").feols("y ~ law | state + year", data)
    with pytest.raises(st.StclusterError, match="give `time`") as error:
        st.ttest_from_model(fit, cluster="state", treatment="law")
    assert "absorb" not in str(error.value)


@pytest.mark.parametrize("effects", ["state + year", "county^year"])
def test_a_pyfixest_fit_is_refused_once_the_columns_of_its_effects_change(effects):
    data = panel().eval("law = law * (person > 1)")
    fit = pytest.importorskip("pyfixest").feols(f"y ~ law + x | {effects}", data)
    changed = data.assign(year=data.year.mask((data.state == 1) & (data.person == 0), 2000))
    with pytest.raises(st.StclusterError, match="year' differs"):
        st.ttest_from_model(fit, cluster="state", treatment="law", time="year", data=changed)
