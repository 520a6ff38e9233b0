"""Write Stata's certify.dta and certify.do from the cases in cases.py.

Run `python -m parity.write_certify` in tests/.
"""

import datetime as dt

import numpy as np
import pandas as pd

from parity.cases import CALCULATIONS, DATA, REFUSALS, TESTS
from parity.front_ends import STATA_NAMES, in_python, stata_line
from support import panel

DO_FILE = DATA.with_suffix(".do")

_START = """\
* Certifies stcluster in this Stata against the values that the Python core gives.
* Run it in the folder that holds certify.dta. It clears the data in memory.
* Written by tests/parity/write_certify.py: change that, not this.
version 16.0
adopath ++ "`c(pwd)'"
stcluster_setup
use certify.dta, clear
"""

_END = """
* An estimation command's manners
sort w
generate long order_before = _n
quietly datasignature
local signature_before "`r(datasignature)'"
stcluster y c.x##c.x i.sector_id#c.x if person != 1 in 5/l [pweight=w], cluster(state) ///
    treated(3) time(year) start(2004) sensitivity eventstudy compare trends graph
assert order_before == _n
quietly datasignature
assert "`r(datasignature)'" == "`signature_before'"
assert e(sample) == (person != 1 & _n >= 5 & !missing(y, x) & w > 0)
quietly count if e(sample)
assert r(N) == e(N)
assert "`e(properties)'" == "b"
assert _b[effect] == el(e(b), 1, 1)
estimates store certified
stcluster y, cluster(labelled) treated(4) graph
assert ustrlen(e(treated)) == 16
estimates restore certified
stcluster
stcluster, level(90)

* Interactions, against the same columns made by hand
local design cluster(state) treated(3) time(year) start(2004)
forvalues s = 1/3 {
    generate double slope`s' = x * (sector_id == `s')
}
generate double square = x * x
egen cell = group(sector_id young)
fvset base 2 sector_id
local terms `" "i.sector_id#c.x" "c.x##c.x" "i.sector_id#i.young" "ib1.sector_id##c.x" "'
local by_hand `" "slope1 slope2 slope3" "x square" "i.cell" "i.sector_id slope1 slope2 slope3" "'
forvalues i = 1/4 {
    quietly stcluster y `: word `i' of `by_hand'', `design'
    scalar certified_t = e(statistic)
    quietly stcluster y `: word `i' of `terms'', `design'
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
}

* Restating the design, and absorb() as for reghdfe
quietly stcluster y x, `design' absorb(county cell)
scalar certified_t = e(statistic)
stcluster y law x i.year, `design' absorb(state i.county i.sector_id#i.young)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert strpos(e(notes), "collinear") == 0
quietly stcluster y x, `design' absorb(ib(last).sector_id)
scalar certified_t = e(statistic)
stcluster y x, `design' absorb(sector)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6

* Base and omitted terms are skipped, and each other term has its variable
quietly stcluster y x i.sector_id, `design'
scalar certified_t = e(statistic)
stcluster y o.w ib3.sector_id x, `design'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6

* treat() is short for treated(), and says so when it is given a variable
capture noisily stcluster y, cluster(state) treat(law) time(year)
assert _rc == 198

* Straight after a regression: the same as the command typed in full
local timing treatment(law) time(year) slopes(common) rho(auto)
quietly stcluster y x i.sector_id if person != 1 [aweight=w], cluster(state) `timing'
scalar certified_t = e(statistic)
local model y law x i.sector_id i.year
regress `model' i.state if person != 1 [aweight=w], vce(cluster state)
scalar certified_b = _b[law]
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-9
areg `model' if person != 1 [aweight=w], absorb(state)
stcluster, `timing' vce(cluster state)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
capture which reghdfe
if !_rc {
    reghdfe y law x i.sector_id if person != 1 [aweight=w], absorb(state year) vce(cluster state)
    stcluster, `timing'
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
    assert reldif(e(pooled), scalar(certified_b)) < 1e-6
}

* Again with an option changed, and back
stcluster, rho(2) sensitivity
assert e(rho) == 2 & rowsof(e(bounds)) > 1
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
stcluster, rho(auto) nosensitivity
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert strpos(e(cmdline), "sensitivity") == 0

* treated() and start() after a regression
regress `model' i.state if person != 1 [aweight=w], vce(cluster state)
stcluster, treated(3) start(2004) time(year) slopes(common) rho(auto)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6

* didregress and xtdidregress, which came with Stata 17
if c(stata_version) >= 17 {
    quietly regress `model' i.state, vce(cluster state)
    scalar certified_b = _b[law]
    quietly stcluster, `timing'
    scalar certified_t = e(statistic)
    xtset state
    foreach command in didregress xtdidregress {
        version 17: `command' (y x i.sector_id) (law), group(state) time(year)
        stcluster, slopes(common) rho(auto)
        assert reldif(e(statistic), scalar(certified_t)) < 1e-6
        assert reldif(e(pooled), scalar(certified_b)) < 1e-6
    }
    xtset, clear
}

* predict and margins are refused
capture noisily predict certified_fit
assert _rc == 321
capture noisily margins
assert _rc != 0

* Poisson regressions
quietly stcluster count x, cluster(state) `timing' family(poisson) exposure(at_risk)
scalar certified_t = e(statistic)
poisson count law x i.state i.year, exposure(at_risk) vce(cluster state)
scalar certified_b = _b[law]
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
glm count law x i.state i.year, family(poisson) exposure(at_risk) vce(cluster state)
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
foreach spelling in "e(at_risk) irr" "exp(at_risk) eform" "expo(at_risk) ir" {
    stcluster count x, cluster(state) `timing' family(poisson) `spelling'
    matrix certified_table = r(table)
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
    assert reldif(el(certified_table, 1, 1), exp(e(estimate))) < 1e-9
}
capture which ppmlhdfe
if !_rc {
    generate double sparse = count * !(state == 3 & year == 2006)
    generate byte third = state == 3
    ppmlhdfe sparse ib2003.year##i.third, absorb(state) vce(cluster state)
    capture noisily stcluster, time(year) eventstudy
    assert _rc == 459
}
xtset state
xtpoisson count law x i.year, fe exposure(at_risk)
stcluster, `timing'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-4
xtset county
xtreg y law i.year, fe vce(robust)
stcluster, treatment(law) time(year)
assert strpos(e(notes), "treated together") > 0
xtset, clear
quietly ivregress 2sls y law (x = w)
capture noisily stcluster, `timing'
assert _rc == 301
assert "`e(cmd)'" == "ivregress"

* r(table), and the graphs' names and options
stcluster y, `design' name(certified_graph, replace) graphoptions(title("A title") xsize(5))
matrix certified_table = r(table)
assert el(certified_table, rownumb(certified_table, "pvalue"), 1) == el(e(p), 1, 1)
assert missing(el(certified_table, rownumb(certified_table, "se"), 1))
graph describe certified_graph
stcluster y, `design' eventstudy window(-2 1) trends graph name(certified, replace)
graph describe certified_events
graph describe certified_trends

* The robustness table, the backtest and the rho plot, with their replay
stcluster y x, `design' drift(0.1) robustness backtest rhoplot graph
assert rownumb(e(robustness), "as_specified") == 1
assert rowsof(e(control_paths)) == 56
stcluster, rhoplot graph
graph describe stcluster_rho
graph describe stcluster_robustness
graph describe stcluster_backtest

* Before a study begins, a backtest leaves no estimate behind
stcluster y if year < 2004, `design' backtest graph
assert "`e(design)'" == "backtest only" & missing(e(estimate))
capture confirm matrix e(b)
assert _rc != 0
assert e(sample) == (year < 2004)
stcluster
stcluster, backtest level(90)
assert e(level) == 90

* The set-up check names a Python even if Stata does not
local stc_python
local stc_version 99.0.0
quietly findfile stcluster_check.py
local stc_script `"`r(fn)'"'
python: import runpy, sfi; script = sfi.Macro.getLocal("stc_script")
python: runpy.run_path(script, run_name="stcluster_setup").clear()
assert `stc_rc' == 601
confirm file `"`stc_python'"'

* Time-series operators, and the defaults from xtset, on cells
collapse (mean) y x, by(state year)
xtset state year
generate double lagged = L.x
quietly stcluster y lagged, cluster(state) treated(3) time(year) start(2004)
scalar certified_p = e(pvalue)
quietly stcluster y L.x, cluster(state) treated(3) time(year) start(2004)
assert reldif(e(pvalue), scalar(certified_p)) < 1e-6
stcluster y L.x, treated(3) start(2004)
assert reldif(e(pvalue), scalar(certified_p)) < 1e-6
assert e(clustvar) == "state"
generate byte law = state == 3 & year >= 2004
xtreg y i.law L.x i.year, fe vce(cluster state)
scalar certified_b = _b[1.law]
stcluster, treatment(law) time(year)
assert reldif(e(pvalue), scalar(certified_p)) < 1e-6
assert reldif(e(pooled), scalar(certified_b)) < 1e-9
generate byte ever = state == 3
generate byte after = year >= 2004
regress y ever##after cL.x##c.x i.state i.year, vce(cluster state)
scalar certified_b = _b[1.ever#1.after]
stcluster, treatment(law) time(year) slopes(common)
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
regress y i.ever##i.after i.state i.year, vce(cluster state)
scalar certified_b = _b[1.ever#1.after]
stcluster, treatment(1.ever#1.after) time(year)
assert reldif(e(pooled), scalar(certified_b)) < 1e-6
assert reldif(e(estimate), scalar(certified_b)) < 1e-6
regress y ib2003.year##i.ever i.state, vce(cluster state)
scalar certified_b = _b[2007.year#1.ever]
stcluster, time(year) eventstudy
assert reldif(el(e(events), 7, colnumb(e(events), "estimate")), scalar(certified_b)) < 1e-6
scalar certified_t = e(statistic)
regress y ib2003.year##i.ever i.state, vce(cluster state)
stcluster, time(year)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
`e(cmdline)'
assert reldif(e(statistic), scalar(certified_t)) < 1e-6

* Every spelling of the event study's term keeps its base
foreach term in ib2003.year#i.ever ib2003.year#c.ever 1.ever#ib2003.year c.ever##ib2003.year {
    regress y i.state ib2003.year `term', vce(cluster state)
    stcluster, time(year) eventstudy
    assert reldif(el(e(events), 7, 4), scalar(certified_b)) < 1e-6
    stcluster y `term', cluster(state) time(year) eventstudy
    assert reldif(el(e(events), 7, 4), scalar(certified_b)) < 1e-6
}

* The event study's rows have names, which coefplot shows
matrix events = e(events)
assert rownumb(events, "lead4") == 1 & rownumb(events, "lag3") == 7
capture which coefplot
if !_rc coefplot matrix(events[,4]), ci((events[,7] events[,8])) vertical yline(0)

* reghdfe's forms of absorb()
quietly stcluster y lagged x, `design'
scalar certified_t = e(statistic)
foreach form in "FE=state state#(c.lagged c.x)" "state##c.(L.x x), savefe" "state#c.L.x state#c.x" {
    stcluster y, `design' absorb(`form')
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
}
capture which reghdfe
if !_rc {
    reghdfe y law, absorb(year state##c.L.x state#c.x) vce(cluster state)
    stcluster, treatment(law) time(year)
    assert reldif(e(statistic), scalar(certified_t)) < 1e-6
}
quietly stcluster y x, cluster(state) treatment(law) time(year)
scalar certified_t = e(statistic)
stcluster y, cluster(state) treatment(ever#after) time(year) absorb(stat##c.x)
assert reldif(e(statistic), scalar(certified_t)) < 1e-6
xtset, clear
capture noisily stcluster y, treated(3) start(2004)
assert _rc == 198

* A gaps plot with 60 controls. Every row is read, whether sfi's lists are flat or nested.
clear
set obs 1220
generate state = ceil(_n / 20)
generate year = 2000 + mod(_n - 1, 20)
generate double y = sin(_n * _n)
stcluster y, cluster(state) treated(1) time(year) start(2010) preset(panel) gaps
assert e(m) == 60 & e(N) == 1220
assert rowsof(e(paths)) == 20
assert el(e(scales), 1, 1) == el(e(b), 1, 1)
graph describe stcluster_gaps

display as result "stcluster is certified"
"""


def simulated_data():
    """Return the data for certify.dta: an unbalanced panel with every column that a case uses."""
    data = panel(people=10, effect=1.5).sample(frac=0.9, random_state=0).reset_index(drop=True)
    data.loc[[5, 50], "y"] = data.loc[[7], "x"] = np.nan
    data.loc[9, "w"] = 0.0
    data["b"] = data.z.where(~data.state.duplicated())
    data["first"] = data.state.map({3: 2004, 6: 2006, 7: 2004, 1: 0})
    data["laws"] = (data.year >= data["first"].replace(0, np.nan)).astype(int)
    data["name"] = data.state.map("State {}".format)
    data["labelled"] = data.state
    data["sector_id"] = pd.factorize(data.sector, sort=True)[0] + 1
    data["quarter"] = pd.PeriodIndex(pd.Period("2011Q3") + data.year - 2004).to_timestamp()
    months = pd.PeriodIndex(pd.Period("2010-02") + data.year - 2004)
    data["calendar"], data["month"] = months.year, months.month
    data["packed"] = months.strftime("%m%y").astype(int)
    data["wave"] = (data.year - 1994).map("wave {}".format)
    walks = np.random.default_rng(0).normal(size=(8, 8)).cumsum(axis=1)
    data["walk"] = data.y + walks[data.state - 1, data.year - 2000]
    data["at_risk"] = 1.0 + data.person % 3
    data["count"] = np.round(data.at_risk * np.exp(2 + data.walk / 4))
    return data.drop(columns="z")


def _assertions(values, prefix):
    """Yield Stata `assert` lines that check stored results against `values`, to about 8 digits.

    `prefix` is "e" or "r", according to where the command stores its scalars.
    """
    for name, numbers in values.items():
        table, _, column = name.rpartition(".")
        matrix = f"e({STATA_NAMES.get(table, table)})"
        for row, number in enumerate(numbers, start=1):
            if table:
                stored = f'el({matrix}, {row}, colnumb({matrix}, "{column}"))'
            elif name == "conf_int":
                stored = ("e(conf_low)", "e(conf_high)")[row - 1]
            else:
                stored = f"{prefix}({STATA_NAMES.get(name, name)})"
            if np.isnan(number):
                yield f"assert missing({stored})"
            else:
                yield f"assert abs({stored} - ({number:.12g})) <= {1e-8 * abs(number):.0e}"


def do_file():
    """Return the text of certify.do, with the expected values computed in Python."""
    parts = [_START]
    for name, case in {**CALCULATIONS, **TESTS}.items():
        values = {
            n: v
            for n, v in sorted(in_python(case).items())
            if not n.startswith(("clusters", "by_", "paths", "control_paths", "scales"))
        }
        checks = _assertions(values, "r" if "m" in case else "e")
        parts.append("\n".join([f"* {name}", stata_line(case), *checks, ""]))
    for name, (case, _, code) in REFUSALS.items():
        parts.append(
            f"* Refused: {name}\ncapture noisily {stata_line(case)}\nassert _rc == {code}\n"
        )
    return "\n".join(parts) + _END


if __name__ == "__main__":
    simulated_data().to_stata(
        DATA,
        write_index=False,
        version=118,
        data_label="Simulated data for certify.do",
        time_stamp=dt.datetime(2026, 12, 20),
        convert_dates={"quarter": "tq"},
        value_labels={"labelled": {3: "Third state", 4: '`a\' $b {c} "d" \\'}},
    )
    DO_FILE.write_text(do_file())
