"""The plug-in attributes by which `maketables.ETable` reads a result."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._inference.events import EventStudyRecord, row_interval
from .._inference.hypothesis import Hypothesis
from .._inference.ttest import TTest, interval_at
from .._report.wording import event_period, hypotheses

_LEVELS = {"ci95": 0.05, "ci90": 0.1}


def _row(test: Any, intervals: dict[str, tuple[float, float]]) -> dict[str, float]:
    """Return one row of the coefficient table, under the column names that maketables expects."""
    # An empty standard error prints as a dash; without the column, ETable would print "se".
    row = {"b": test.estimate, "se": np.nan, "t": test.statistic, "p": test.pvalue}
    for name, (low, high) in intervals.items():
        row[f"{name}l"], row[f"{name}u"] = low, high
    return row


def _statistics(hypothesis: Hypothesis, nobs: int | None, m: int) -> dict[str, Any]:
    """Return the statistics that a table can show below its coefficients, by label."""
    known = {"N": nobs, "Control clusters": m, "se_type": "Lau-Li t-test"}
    return {
        **known,
        "rho": hypothesis.rho,
        "Auto rho": hypothesis.rho if hypothesis.auto else None,
        "k": hypothesis.k,
        "Null": hypotheses(hypothesis.null, hypothesis.alternative),
    }


def _default_keys(hypothesis: Hypothesis) -> list[str]:
    """List the statistics that a table shows unless the user chooses others."""
    keys = ["N", "Control clusters", "Auto rho" if hypothesis.auto else "rho"]
    # Readers assume that stars refer to a two-sided test of zero, so state any other null.
    is_usual = hypothesis.null == 0 and hypothesis.alternative == "two-sided"
    return keys + ["k"] * (hypothesis.k > 1) + ["Null"] * (not is_usual)


class InMaketables:
    """Let `maketables.ETable` show a `Result`, as one coefficient."""

    _record: TTest

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        test = self._record
        row = _row(test, {name: interval_at(test, alpha) for name, alpha in _LEVELS.items()})
        return pd.DataFrame([row], index=pd.Index([test.estimates.term], name="Coefficient"))

    def __maketables_stat__(self, key: str) -> Any:
        estimates = self._record.estimates
        return _statistics(self._record.hypothesis, sum(estimates.nobs), estimates.m).get(key)

    @property
    def __maketables_depvar__(self) -> str:
        return self._record.estimates.outcome or "estimate"

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return "+".join(self._record.estimates.effects) or None

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return _default_keys(self._record.hypothesis)


class EventsInMaketables:
    """Let `maketables.ETable` show an `EventStudy`, with one coefficient for each period."""

    _record: EventStudyRecord

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        events = self._record
        levels = {name: replace(events.hypothesis, alpha=alpha) for name, alpha in _LEVELS.items()}
        rows = [
            _row(row, {name: row_interval(row, hypothesis) for name, hypothesis in levels.items()})
            for row in events.rows
        ]
        return pd.DataFrame(
            rows, pd.Index(list(map(event_period, events.rows)), name="Coefficient")
        )

    def __maketables_stat__(self, key: str) -> Any:
        events = self._record
        known = _statistics(events.hypothesis, events.nobs, max(row.m for row in events.rows))
        return {**known, "Placebos' joint p": events.placebo_pvalue}.get(key)

    @property
    def __maketables_depvar__(self) -> str:
        return self._record.outcome

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return "+".join(self._record.model.effects if self._record.model else ()) or None

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        hypothesis = self._record.hypothesis
        return _default_keys(hypothesis) + ["Placebos' joint p"] * (not hypothesis.auto)
