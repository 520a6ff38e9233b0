"""The results for drift(), which widens the interval to allow for a difference in linear trends.

The widened interval is reported in addition to the main interval, which does not change.
"""

import math
from dataclasses import replace

from ..._inference.drift import allowing_for_drift, drift_of
from ..._inference.ttest import TTest
from ..._report import wording as say
from ..._report.render import Report
from ..._report.summaries.ttest import drift_interval_report
from .ratios import ratio


def drift_scalars(test: TTest, largest: float | None) -> dict[str, float | None]:
    """Return, by name, the scalars in e() that describe drift.

    Drift is a linear trend in the treated clusters' outcome relative to the controls'. The scalars
    are the fields of `Drift`, and the ends of a confidence interval that allows for a drift of up
    to `largest` per period. The ends are nan if `largest` is None.
    """
    low, high = math.nan, math.nan
    if largest is not None:
        low, high = allowing_for_drift(test.conf_int, test, largest)
    fields = {f"drift_{name}": value for name, value in drift_of(test)._asdict().items()}
    return {**fields, "drift": largest, "drift_low": low, "drift_high": high}


def drift_report(test: TTest, largest: float, *, as_ratio: bool) -> Report:
    """Report the widened interval, and also its exponential if ratios were requested."""
    report = drift_interval_report(test, largest)
    if not as_ratio:
        return report
    low, high = map(ratio, allowing_for_drift(test.conf_int, test, largest))
    return replace(report, fields=[*report.fields, ("As a ratio", say.interval(low, high, 4))])
