"""A Poisson model's effects as incidence-rate ratios, for the options irr and eform."""

import numpy as np

from ..._errors import ErrorKind, StclusterError
from ..._inference.analyses import Analyses
from ..._report.render import Report
from .options import local


def wants_ratios(family: str) -> bool:
    """Return True if irr or eform was typed. Raise an error if the model is then not Poisson."""
    typed = local("irr") or local("eform")
    if typed and family != "poisson":
        raise StclusterError(f"{typed} needs family(poisson).", ErrorKind.OPTION)
    return bool(typed)


def ratio(log_ratio: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(log_ratio))


def ratios_report(run: Analyses) -> Report:
    """Tabulate exp(effect) and its interval, on average and for each period that has a test."""
    test = run.test
    effects = [("Average", test.estimate, *test.conf_int)]
    for row in run.events.rows if run.events else ():
        if row.m:
            label = f"{row.period}{' and beyond' * row.pooled}"
            effects.append((label, row.estimate, row.conf_low, row.conf_high))
    level = f"{100 * (1 - test.hypothesis.alpha):g}%"
    return Report(
        "Incidence-rate ratios",
        header=["", "IRR", f"{level} low", f"{level} high"],
        rows=[[label, *(f"{ratio(log):.4g}" for log in logs)] for label, *logs in effects],
        version=test.version,
    )
