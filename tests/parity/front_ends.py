"""Run a case from cases.py through Python, the shell, the Stata bridge or R.

For each case, the `in_*` functions return a dict of numeric arrays that can be compared across
front ends, or the error message if the case fails. A case with the key "m" is a calculation of a
critical value and a p-value, and uses no data.
"""

import inspect
import json

import numpy as np
import pandas as pd

import stcluster
from parity.cases import DATA
from stand_in.session import Session
from support import quietly, rscript, shell

SCALARS = ("estimate", "statistic", "pvalue", "critical_value", "largest_rho", "m", "nobs")
SCALARS += ("rho", "rho_auto")
TABLES = {
    "clusters": ("estimate", "nobs"),
    "sensitivity": ("rho", "rho_pre_period", "rho_size"),
    "by_treated": ("estimate", "pvalue", "conf_low"),
    "event_study": (
        "estimate",
        "pvalue",
        "conf_low",
        "uniform_low",
        "pvalue_adjusted",
        "n_treated",
    ),
    "baseline_weights": ("period", "weight"),
    "paths": ("observed", "gap"),
    "scales": ("estimate", "conf_low"),
    "leave_one_out": ("cluster", "statistic", "pvalue"),
    "compare": ("pvalue", "conf_low", "conf_high", "largest_rho"),
    "control_paths": ("gap",),
    "robustness": ("estimate", "conf_low", "conf_high", "pvalue", "rho", "m"),
    "backtest": ("cluster", "start", "estimate", "conf_low", "pvalue", "treated"),
}
STATA_NAMES = {"nobs": "N", "sensitivity": "bounds", "event_study": "events"}
_JOINT_TESTS = ("pretrend_pvalue", "placebo_pvalue")
_DRIFT = ("shift", "breakdown", "before", "rank")
_OF_BACKTEST = ("rejection_rate", "detectable_effect")
_EXTRAS = ("sensitivity", "event_study", "base", "window", "compare", "leave_one_out", "outcome")
_EXTRAS += ("drift", "robustness", "backtest", "draws", "seed")
_LAST_YEAR = 2007


def _numbers(values):
    """Convert to floats, with nan for infinity, because JSON and Stata store both as missing."""
    array = np.array(values, dtype=float, ndmin=1)
    return np.where(np.isfinite(array), array, np.nan)


def _gathered(fields):
    """Flatten a result into arrays with names such as "pvalue" and "clusters.estimate"."""
    values = {}
    if "estimate" in fields:
        values.update({name: fields[name] for name in (*SCALARS, "conf_int")})
        values.update({f"drift_{name}": fields["drift"][name] for name in _DRIFT})
    if "drift_interval" in fields:
        values["drift_low"], values["drift_high"] = fields["drift_interval"]
    if "backtest" in fields:
        values.update({name: fields[name] for name in _OF_BACKTEST})
    if "event_study" in fields:
        values.update({name: fields[name] for name in _JOINT_TESTS})
    for name in TABLES.keys() & fields.keys():
        table = pd.DataFrame(fields[name])
        if table.empty:
            continue
        # Python orders labelled clusters by label and other front ends by code, so sort the rows.
        if name in ("clusters", "by_treated"):
            table = table.sort_values("estimate")
        if name == "paths":
            table = table.sort_values("observed")
        if name == "control_paths":
            table = table.sort_values("gap")
        values.update({f"{name}.{column}": table[column] for column in TABLES[name]})
    return {name: _numbers(value) for name, value in values.items()}


def _design(case):
    """Return a case's options for the t-test, without add-ons such as a backtest."""
    return {name: value for name, value in case.items() if name not in _EXTRAS}


def _of_events(case):
    return {name: case[name] for name in ("base", "window") if name in case}


def _of_backtest(case):
    return {**_design(case), **{name: case[name] for name in ("draws", "seed") if name in case}}


def _precedes_study(case):
    """Return True for a backtest whose treatment starts after the data end, so no test is run."""
    return "backtest" in case and case.get("start", 0) > _LAST_YEAR


def _with_tables_unwrapped(fields):
    """Reshape a result's fields so that they can be compared across front ends.

    Each add-on analysis, such as a backtest, is replaced by its table. A backtest's summary numbers
    become top-level fields.
    """
    fields = dict(fields) if fields.get("robustness") else _without(fields, "robustness")
    if "backtest" in fields:
        fields.update({name: fields["backtest"][name] for name in _OF_BACKTEST})
    analyses = fields.keys() & {"sensitivity", "event_study", "robustness", "backtest"}
    return {**fields, **{name: fields[name]["table"] for name in analyses}}


def _without(case, name):
    return {key: value for key, value in case.items() if key != name}


def in_python(case):
    if "m" in case:
        return {
            "critical_value": _numbers(stcluster.critical_value(**_without(case, "t"))),
            "pvalue": _numbers(stcluster.p_value(**_without(case, "alpha"))),
        }
    data = pd.read_stata(DATA)
    outcome = case.get("outcome", "y")
    fields = {}
    try:
        with quietly():
            if "backtest" in case:
                fields["backtest"] = stcluster.backtest(
                    data, outcome, **_of_backtest(case)
                ).to_dict()
            if not _precedes_study(case):
                result = stcluster.ttest(
                    data, outcome, **_design(case), robustness="robustness" in case
                )
                fields.update(result.to_dict())
        if "drift" in case:
            fields["drift_interval"] = result.confint(drift=case["drift"])
    except stcluster.StclusterError as error:
        return str(error)
    fields = _with_tables_unwrapped(fields)
    if "sensitivity" in case:
        fields["sensitivity"] = result.sensitivity().table
    if "compare" in case:
        fields["compare"] = result.compare()
    if "leave_one_out" in case:
        fields["leave_one_out"] = result.leave_one_out()
    if "event_study" in case:
        events = stcluster.event_study(data, outcome, **_of_events(case), **_design(case))
        fields.update(event_study=events.table, pretrend_pvalue=events.pretrend.pvalue)
        fields.update(placebo_pvalue=events.placebo_pvalue)
    return _gathered(fields)


def in_shell(case):
    if "m" in case:
        (row,) = shell("critical-value", json=True, **_without(case, "t")).json()
        pvalue = shell("p-value", json=True, **case).json()["pvalue"]
        return {"critical_value": _numbers(row["critical_value"]), "pvalue": _numbers(pvalue)}
    command, options = "test", _without(case, "outcome")
    if _precedes_study(case):
        command, options = "backtest", _of_backtest(case)
    run = shell(command, DATA, case.get("outcome", "y"), json=True, **options)
    if run.code:
        return run.err
    fields = run.json() if command == "test" else {"backtest": run.json()}
    if "event_study" in fields:
        fields["pretrend_pvalue"] = fields["event_study"]["pretrend"]["pvalue"]
        fields["placebo_pvalue"] = fields["event_study"]["placebo_pvalue"]
    return _gathered(_with_tables_unwrapped(fields))


def stata_line(case):
    """Write a case as the Stata command that a user would type."""
    options = []
    main = [case.get("outcome", "y")]
    for name, value in _without(case, "outcome").items():
        words = value if isinstance(value, list) else [value]
        flag = name.replace("_", "")
        if name == "covariates":
            main += ["i.sector_id" if word == "sector" else word for word in words]
        elif name == "alpha":
            options.append(f"level({100 - 100 * value:g})")
        elif isinstance(value, bool):
            options.append(flag if value else f"no{flag}")
        elif name == "start" and "q" in str(value):
            options.append(f"start(tq({value}))")
        elif name != "weights":
            quoted = (f'"{word}"' if " " in str(word) else str(word) for word in words)
            options.append(f"{flag}({' '.join(quoted)})")
    main += [f"[aweight={case['weights']}]"] if "weights" in case else []
    return f"{'stclusteri' if 'm' in case else ' '.join(['stcluster', *main])}, {' '.join(options)}"


def stata_session():
    """Load certify.dta, with its value labels and date format, into a stand-in Stata session."""
    with pd.read_stata(
        DATA, convert_dates=False, convert_categoricals=False, iterator=True
    ) as file:
        data, labels = file.read(), file.value_labels()["labelled"]
    labels = {int(value): text for value, text in labels.items()}
    return Session(data, {"labelled": labels}, {"quarter": "%tq"})


def in_stata_bridge(case):
    run = stata_session().run(stata_line(case))
    if run.rc:
        return f"{run.errors[0]} r({run.rc})"
    if "m" in case:
        return {name: _numbers(run.results[name]) for name in ("critical_value", "pvalue")}
    e = run.results
    names = {name: STATA_NAMES.get(name, name) for name in (*SCALARS, *TABLES, *_JOINT_TESTS)}
    fields = {name: e[theirs] for name, theirs in names.items() if theirs in e}
    fields.update({name: e[name] for name in _OF_BACKTEST})
    if "b" in e:
        fields["conf_int"] = [e["conf_low"], e["conf_high"]]
        fields["drift"] = {name: e[f"drift_{name}"] for name in _DRIFT}
    if "drift" in case:
        fields["drift_interval"] = [e["drift_low"], e["drift_high"]]
    return _gathered(fields)


def _r_arguments(options):
    def literal(value):
        if isinstance(value, list):
            return f"c({', '.join(map(literal, value))})"
        return str(value).upper() if isinstance(value, bool) else json.dumps(value)

    return ", ".join(f"{name} = {literal(value)}" for name, value in options.items())


def _r_expression(case):
    """Write a case as an R expression that returns a list of its results."""
    if "m" in case:
        critical, pvalue = (_r_arguments(_without(case, name)) for name in ("t", "alpha"))
        return (
            f"list(critical_value = st_critical_value({critical}), pvalue = st_p_value({pvalue}))"
        )
    right = " + ".join(case.get("covariates", ["1"]))
    right += f" | {' + '.join(case['absorb'])}" if "absorb" in case else ""
    options = _without(_without(_design(case), "covariates"), "absorb")
    arguments = f"{case.get('outcome', 'y')} ~ {right}, data, {_r_arguments(options)}"
    events = f"st_event_study({arguments}, {_r_arguments(_of_events(case))})"
    drawn = {name: case[name] for name in ("draws", "seed") if name in case}
    call = ", ".join(filter(None, [arguments, _r_arguments(drawn)]))
    placebos = f"of_backtest(st_backtest({call}))"
    if _precedes_study(case):
        return placebos
    extras = {
        "robustness": "fit$robustness$table",
        "sensitivity": "st_sensitivity(fit)$table",
        "compare": "st_compare(fit)",
        "leave_one_out": "st_leave_one_out(fit)",
        "event_study": f"{events}$table",
    }
    tables = "".join(f", {name} = list({code})" for name, code in extras.items() if name in case)
    if "event_study" in case:
        tables += f", pretrend_pvalue = {events}$pretrend$p.value"
        tables += f", placebo_pvalue = {events}$placebo_pvalue"
    if "drift" in case:
        tables += f", drift_interval = list(c(confint(fit, drift = {case['drift']})))"
    if "backtest" in case:
        tables += f", {placebos}"
    more = ", robustness = TRUE" * ("robustness" in case)
    return f"{{fit <- st_ttest({arguments}{more}); c(fields(fit){tables})}}"


_R_START = """
    library(stcluster)
    fields <- function(fit) {
      with(fit, list(estimate = estimate, statistic = statistic, pvalue = p.value, m = m,
        critical_value = critical.value, largest_rho = largest.rho, nobs = nobs,
        conf_int = c(conf.int), rho = rho, rho_auto = rho.auto, clusters = clusters,
        by_treated = by.treated, baseline_weights = baseline.weights, paths = paths,
        scales = scales, control_paths = control_paths, drift = lapply(drift, as.double)))
    }
    of_backtest <- function(x) {
      list(backtest = transform(x$table, treated = as.double(treated)),
        rejection_rate = x$rejection_rate, detectable_effect = x$detectable_effect)
    }
    json <- function(x) {
      if (is.list(x)) {
        x <- Filter(function(item) is.list(item) || is.numeric(item), as.list(x))
        return(sprintf("{%s}", toString(sprintf('"%s": %s', names(x), sapply(x, json)))))
      }
      sprintf("[%s]", toString(ifelse(is.finite(x), sprintf("%.17g", as.double(x)), "null")))
    }
    report <- function(code) {
      message <- function(error) encodeString(conditionMessage(error), quote = '"')
      cat(tryCatch(json(code), stcluster_error = message), "\\n")
    }
"""


def in_r(cases, library):
    """Run all the cases in one R process, and return a list of their results."""
    script = inspect.cleandoc(_R_START) + f"\ndata <- haven::read_dta({json.dumps(str(DATA))})\n"
    script += "\n".join(f"report({_r_expression(case)})" for case in cases)
    answers = []
    for case, line in zip(cases, rscript(script, library).splitlines(), strict=True):
        fields = json.loads(line)
        if isinstance(fields, str):
            answers.append(fields)
        else:
            plain = "m" in case
            answers.append(
                {n: _numbers(v) for n, v in fields.items()} if plain else _gathered(fields)
            )
    return answers
