"""Run a case through each front end. Each gives lists of numbers by name, or a message."""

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
}
STATA_NAMES = {"nobs": "N", "sensitivity": "bounds", "event_study": "events"}
_JOINT_TESTS = ("pretrend_pvalue", "placebo_pvalue")
_EXTRAS = ("sensitivity", "event_study", "base", "window", "compare", "leave_one_out", "outcome")


def _numbers(values):
    """Infinite and undefined values are alike in JSON and in Stata."""
    array = np.array(values, dtype=float, ndmin=1)
    return np.where(np.isfinite(array), array, np.nan)


def _gathered(fields):
    values = {name: fields[name] for name in (*SCALARS, "conf_int")}
    if "event_study" in fields:
        values.update({name: fields[name] for name in _JOINT_TESTS})
    for name in TABLES.keys() & fields.keys():
        table = pd.DataFrame(fields[name])
        if table.empty:
            continue
        # pandas sorts these by label, and the others by value.
        if name in ("clusters", "by_treated"):
            table = table.sort_values("estimate")
        if name == "paths":
            table = table.sort_values("observed")
        values.update({f"{name}.{column}": table[column] for column in TABLES[name]})
    return {name: _numbers(value) for name, value in values.items()}


def _design(case):
    return {name: value for name, value in case.items() if name not in _EXTRAS}


def _of_events(case):
    return {name: case[name] for name in ("base", "window") if name in case}


def _without(case, name):
    return {key: value for key, value in case.items() if key != name}


def in_python(case):
    if "m" in case:
        return {
            "critical_value": _numbers(stcluster.critical_value(**_without(case, "t"))),
            "pvalue": _numbers(stcluster.p_value(**_without(case, "alpha"))),
        }
    data, outcome = pd.read_stata(DATA), case.get("outcome", "y")
    try:
        with quietly():
            result = stcluster.ttest(data, outcome, **_design(case))
    except stcluster.StclusterError as error:
        return str(error)
    fields = result.to_dict()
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
    run = shell("test", DATA, case.get("outcome", "y"), json=True, **_without(case, "outcome"))
    if run.code:
        return run.err
    fields = run.json()
    if "event_study" in fields:
        fields["pretrend_pvalue"] = fields["event_study"]["pretrend"]["pvalue"]
        fields["placebo_pvalue"] = fields["event_study"]["placebo_pvalue"]
    fields.update({n: fields[n]["table"] for n in ("sensitivity", "event_study") if n in fields})
    return _gathered(fields)


def stata_line(case):
    options, main = [], [case.get("outcome", "y")]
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
    return _gathered({**fields, "conf_int": [e["conf_low"], e["conf_high"]]})


def _r_arguments(options):
    def literal(value):
        if isinstance(value, list):
            return f"c({', '.join(map(literal, value))})"
        return str(value).upper() if isinstance(value, bool) else json.dumps(value)

    return ", ".join(f"{name} = {literal(value)}" for name, value in options.items())


def _r_expression(case):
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
    extras = {
        "sensitivity": "st_sensitivity(fit)$table",
        "compare": "st_compare(fit)",
        "leave_one_out": "st_leave_one_out(fit)",
        "event_study": f"{events}$table",
    }
    tables = "".join(f", {name} = list({code})" for name, code in extras.items() if name in case)
    if "event_study" in case:
        tables += f", pretrend_pvalue = {events}$pretrend$p.value"
        tables += f", placebo_pvalue = {events}$placebo_pvalue"
    return f"{{fit <- st_ttest({arguments}); c(fields(fit){tables})}}"


_R_START = """
    library(stcluster)
    fields <- function(fit) {
      with(fit, list(estimate = estimate, statistic = statistic, pvalue = p.value, m = m,
        critical_value = critical.value, largest_rho = largest.rho, nobs = nobs,
        conf_int = c(conf.int), rho = rho, rho_auto = rho.auto, clusters = clusters,
        by_treated = by.treated, baseline_weights = baseline.weights, paths = paths,
        scales = scales))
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
    """All the cases in one R process."""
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
