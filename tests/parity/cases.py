"""The one table of cases that every front end must agree on, in Python's option names."""

from support import DID, ROOT

DATA = ROOT / "stata" / "certify.dta"

# Critical values and p-values, which need no data. In the last three cases, the paper's closed-form
# candidate for the worst-case variances is not the true worst case.
CALCULATIONS = {
    "k=1": {"m": 10, "t": 2.5},
    "k=1 without a closed form": {"m": 3, "t": 1.2, "rho": 0.3, "alpha": 0.2},
    "k=2": {"m": 25, "t": -4.0, "rho": 2, "k": 2, "alpha": 0.01},
    "k=m": {"m": 6, "t": 30.0, "k": 6},
    "tiny p": {"m": 50, "t": 40.0, "k": 2},
    "one-sided": {"m": 9, "t": -2.5, "k": 3, "alternative": "less", "alpha": 0.1},
    "first guess fails": {"m": 5, "t": 2.0, "rho": 0.2, "k": 2, "alpha": 0.01},
    "first guess fails, k=4": {"m": 10, "t": 0.9, "rho": 0.1, "k": 4},
    "rho=0": {"m": 8, "t": 0.6, "rho": 0, "k": 2, "alpha": 0.2},
}

_MEANS = {"cluster": "state", "treated": 3}
_STAGGERED = {"cluster": "state", "time": "year"}
_COMMON = {**DID, "slopes": "common"}
_COUNTS = {**_MEANS, "outcome": "count", "family": "poisson", "exposure": "at_risk"}
TESTS = {
    "means": _MEANS,
    "means with covariates": {**_MEANS, "covariates": ["x", "sector"], "weights": "w"},
    "ready-made": {**_MEANS, "outcome": "b"},
    "post": {**_MEANS, "post": "post"},
    "time and start": DID,
    "treatment": {"cluster": "state", "treatment": "law", "time": "year"},
    "no period effects": {**DID, "period_effects": False},
    "covariates": {**DID, "covariates": ["x", "sector"], "rho": 1.5, "k": 2},
    "absorb and weights": {**DID, "absorb": ["county"], "weights": "w"},
    "triple differences": {**DID, "group": "young"},
    "exposed": {**DID, "group": "sector", "exposed": "mill"},
    "one control": {**DID, "treated": [1, 2, 4, 5, 6, 7, 8]},
    "string ids": {**DID, "cluster": "name", "treated": "State 3"},
    "labelled ids": {**DID, "cluster": "labelled", "treated": "Third state"},
    "quarters": {**DID, "time": "quarter", "start": "2011q3"},
    "two columns": {**DID, "time": ["calendar", "month"], "start": [2010, 2]},
    "time format": {**DID, "time": "packed", "start": 210, "time_format": "%m%y"},
    "waves": {**DID, "time": "wave", "start": "wave 10"},
    "greater": {**DID, "alternative": "greater", "null": 0.25, "alpha": 0.1},
    "less": {**DID, "alternative": "less", "null": 3, "k": 7},
    "sensitivity": {**DID, "sensitivity": True, "size": "county"},
    "event study": {**DID, "event_study": True, "base": 2002},
    "auto": {**DID, "rho": "auto", "covariates": ["x"], "weights": "w"},
    "auto event study": {**DID, "rho": "auto", "event_study": True, "base": 2003},
    "baseline and anticipation": {**DID, "baseline": 2, "anticipation": 1},
    "leave one out": {**DID, "leave_one_out": True, "k": 2},
    "several treated": {**DID, "treated": [3, 6], "sensitivity": True, "compare": True, "k": 2},
    "several ready-made": {**_MEANS, "outcome": "b", "treated": [3, 6]},
    "cohorts": {**_STAGGERED, "cohort": "first", "rho": "auto", "leave_one_out": True},
    "staggered treatment": {**_STAGGERED, "treatment": "laws", "covariates": ["x"], "baseline": 2},
    "staggered event study": {**_STAGGERED, "cohort": "first", "event_study": True, "base": -2},
    "restated": {**DID, "covariates": ["law", "x"], "absorb": ["state", "year", "county"]},
    "own trends": {**DID, "covariates": ["year"], "absorb": ["state", "year"]},
    "plain numbers": {**DID, "time": "packed", "start": 210, "time_format": "number"},
    "common slopes": {**_COMMON, "covariates": ["x", "sector"], "weights": "w", "rho": "auto"},
    "common, absorbed": {**_COMMON, "covariates": ["x"], "absorb": ["county", "person"]},
    "common, triple": {**_COMMON, "covariates": ["x"], "group": "young", "leave_one_out": True},
    "common, events": {**_COMMON, "covariates": ["x"], "event_study": True, "base": 2003},
    "common, cohorts": {**_STAGGERED, "cohort": "first", "slopes": "common", "covariates": ["x"]},
    "auto baseline": {**DID, "baseline": "auto", "rho": "auto", "outcome": "walk"},
    "recommended": {
        **_COMMON,
        "baseline": "auto",
        "rho": "auto",
        "outcome": "walk",
        "covariates": ["x"],
    },
    "auto baseline, own trends": {**DID, "baseline": "auto", "covariates": ["x", "year"]},
    "preset": {**DID, "preset": "panel", "outcome": "walk", "covariates": ["x"]},
    "preset, overruled": {
        **DID,
        "preset": "panel",
        "baseline": "all",
        "rho": 1,
        "covariates": ["x"],
    },
    "auto baselines": {**_STAGGERED, "cohort": "first", "baseline": "auto", "outcome": "walk"},
    "counts": {**_COUNTS, "post": "post", "covariates": ["x"], "absorb": ["county"]},
    "counts, periods": {**_COUNTS, **DID, "weights": "w", "sensitivity": True, "compare": True},
    "counts, common": {
        **_COUNTS,
        **_COMMON,
        "covariates": ["x"],
        "baseline": "auto",
        "rho": "auto",
    },
    "counts, events": {**_COUNTS, **DID, "event_study": True, "base": 2003, "leave_one_out": True},
    "horizon": {**_STAGGERED, "cohort": "first", "horizon": 2},
    "window": {**DID, "event_study": True, "base": 2003, "window": [-2, 1]},
    "staggered window": {
        **_STAGGERED,
        "cohort": "first",
        "event_study": True,
        "base": -1,
        "window": [-2, 0],
        "horizon": 3,
    },
    "compare": {**DID, "compare": True, "rho": 0.2, "alpha": 0.2, "k": 2},
    "compare, one-sided": {**DID, "compare": True, "alternative": "greater", "null": 1},
    "drift": {**DID, "drift": 0.1, "rho": 0.2, "baseline": 2},
    "drift, one-sided counts": {**_COUNTS, **DID, "drift": 0.02, "alternative": "greater"},
    "robustness": {**DID, "robustness": True, "covariates": ["x"], "rho": 1.5},
    "robustness, preset": {**DID, "robustness": True, "preset": "panel", "outcome": "walk"},
    "robustness without time": {**_MEANS, "post": "post", "robustness": True},
    "backtest": {**DID, "backtest": True, "covariates": ["x"], "alpha": 0.2},
    "backtest, drawn": {**DID, "backtest": True, "start": 2007, "draws": 12, "seed": 5},
    "backtest before the study": {**DID, "backtest": True, "start": 2010, "horizon": 2},
}

# Cases that must fail. Each has its options, a phrase of the message, and Stata's return code.
REFUSALS = {
    "unknown cluster": ({**DID, "treated": 99}, "no row has that value", 198),
    "no controls": ({**DID, "treated": list(range(1, 9))}, "two never-treated controls", 2001),
    "auto without time": ({**_MEANS, "rho": "auto"}, "pre-treatment periods", 198),
    "wrapped": ({**DID, "time": "packed", "start": 210}, "wrap around", 459),
    "k above m": ({**DID, "k": 8}, "at most the number of controls, 7", 198),
    "negative rho": ({**DID, "rho": -1}, "must not be negative", 198),
    "first period": ({**DID, "start": 2000}, "no pre-treatment period", 198),
    "periods without time": (
        {**_MEANS, "post": "post", "absorb": ["year"]},
        "period dummies, give",
        459,
    ),
    "negative count": ({**DID, "family": "poisson"}, "must be zero or more", 459),
    "backtest without time": ({**_MEANS, "backtest": True}, "A backtest needs", 198),
    "equal controls": ({**DID, "outcome": "law"}, "all equal", 459),
}
