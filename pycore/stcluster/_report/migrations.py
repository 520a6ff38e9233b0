"""Upgrade results that earlier releases stored, one format at a time.

Each `_from_format_N` takes the fields of format N and returns those of format N + 1.
"""

import copy
import math
from typing import Any

import numpy as np

State = dict[str, Any]

_RENAMED_IN_3 = {"focal": "treated", "focal_count": "treated_count", "pooling": "rho_divisor"}


def _from_format_1(fields: State) -> State:
    """Upgrade a stored result from format 1 to format 2.

    The fields under "verdict" move up one level, and "findings" is renamed "test". Each row of an
    event study gains the fields "rho" and "n_treated".
    """
    if "findings" in fields:
        fields["test"] = _from_format_1(fields.pop("findings"))
    if fields.get("events"):
        _from_format_1(fields["events"])
    for row in fields.get("rows", ()):
        row["rho"] = fields["hypothesis"]["rho"] if row["m"] else math.nan
        row["n_treated"] = row["m"] if fields["swapped"] else min(row["m"], 1)
    if "verdict" in fields:
        fields.update(fields.pop("verdict"))
        estimates = fields["estimates"]
        del estimates["notes"]  # the same notes are also stored with the test
        estimates["focal"] = [estimates.pop("lone")]
    return fields


def _from_format_2(value: Any) -> Any:
    """Upgrade a stored result from format 2 to format 3, by renaming fields at every depth.

    The fields that format 3 adds have defaults, or are computed when the result is reopened.
    """
    if isinstance(value, list):
        return [_from_format_2(item) for item in value]
    if isinstance(value, dict):
        return {_RENAMED_IN_3.get(key, key): _from_format_2(item) for key, item in value.items()}
    return value


def _paths_from_trends(estimates: State) -> State:
    """Convert the stored field "trends" of format 3 to observed and counterfactual time series.

    Format 3 kept the clusters' outcomes and the controls' mean by period. A treated cluster's
    counterfactual is taken to be that mean plus a constant. The constant makes observed minus
    counterfactual, averaged over the treated periods, equal the cluster's stored effect.
    """
    trends = estimates.pop("trends")
    swapped = estimates["swapped"]
    indices = np.arange(len(trends["periods"]))
    mean = np.array(trends["mean"])
    by_cohort = estimates.get("by_cohort") or [np.delete(estimates["values"], estimates["treated"])]
    treated = []
    controls = []
    for index, cohort, row in zip(
        estimates["treated"], estimates["cohorts"], trends["treated"], strict=True
    ):
        start = trends["starts"][cohort]
        gaps = row - mean
        effect = estimates["values"][index] - np.mean(by_cohort[cohort])
        counterfactual = row - (gaps - np.nanmean(gaps[start:]) + effect)
        label = estimates["ids"][index]
        post = (indices >= start).tolist()
        observed = row
        if swapped:
            label = "the treated clusters' mean"
            observed = mean.tolist()
            counterfactual = mean + row - counterfactual
        treated.append(
            {
                "cluster": label,
                "start": start,
                "post": post,
                "observed": observed,
                "counterfactual": counterfactual.tolist(),
            }
        )
    # A control's gap is its outcome minus the controls' mean. Centre each control's gaps so that
    # they average zero before treatment.
    for start in [] if swapped else trends["starts"]:
        for gaps in trends["controls"] - mean:
            before = gaps[:start][~np.isnan(gaps[:start])]
            controls.append(
                {"start": start, "values": (gaps - before.sum() / max(len(before), 1)).tolist()}
            )
    is_numeric = all(isinstance(label, int | float) for label in trends["periods"])
    return {
        "time": trends["time"],
        "periods": trends["periods"],
        "times": trends["periods"] if is_numeric else indices.tolist(),
        "steps": indices.tolist(),
        "is_numeric": is_numeric,
        "treated": treated,
        "controls": controls,
        "net": trends.get("are_residuals", False),
    }


def _from_format_3(fields: State) -> State:
    """Replace "trends" by "paths", and drop the fields "fragile" and "with_auto_rho"."""
    for name in ("test", "events", "pretrend"):
        if fields.get(name):
            _from_format_3(fields[name])
    if estimates := fields.get("estimates"):
        if estimates.get("trends"):
            estimates["paths"] = _paths_from_trends(estimates)
        for record, name in (
            (estimates, "trends"),
            (estimates, "fragile"),
            (fields, "with_auto_rho"),
        ):
            record.pop(name, None)
    return fields


def _total_from_paths(test: State) -> State | None:
    """Sum the stored observed and counterfactual outcomes over the treated clusters and periods.

    Return None if no such outcomes were stored. The sums come with a margin of error for the mean
    effect per treated cluster and period. If all treated clusters weigh equally in the sums, that
    margin is the main estimate's. Otherwise the margin cannot be recovered, and is nan.
    """
    paths = test["estimates"].get("paths")
    counted = []
    for path in paths["treated"] if paths else ():
        pairs = np.array([path["observed"], path["counterfactual"]])
        counted.append(pairs[:, np.array(path["post"]) & ~np.isnan(pairs).any(axis=0)])
    if not (lengths := {each.shape[1] for each in counted} - {0}):
        return None
    is_linear = test["estimates"].get("family", "linear") == "linear"
    has_equal_shares = len(lengths) == 1 and (is_linear or len(counted) == 1)
    low = test["conf_int"]["low"]
    high = test["conf_int"]["high"]
    margin = min(high - test["estimate"], test["estimate"] - low)
    observed, counterfactual = np.hstack(counted).sum(axis=1).tolist()
    return {
        "observed": observed,
        "counterfactual": counterfactual,
        "periods": np.hstack(counted).shape[1],
        "margin": margin if has_equal_shares else math.nan,
    }


def _from_format_4(fields: State) -> State:
    """Add the outcomes summed over treated clusters and periods, which format 4 did not store."""
    if fields.get("test"):
        _from_format_4(fields["test"])
    if fields.get("estimates"):
        fields["total"] = _total_from_paths(fields)
    return fields


def _with_version(fields: State, release: str) -> State:
    """Set the `version` field of each record to the release that made it."""
    for name in ("test", "bounds", "events", "pretrend"):
        if fields.get(name):
            _with_version(fields[name], release)
    if "test" not in fields:
        fields["version"] = release
    return fields


def migrated(fields: State, version: int) -> State:
    """Return a copy of `fields`, upgraded from format number `version` to the current format."""
    fields = copy.deepcopy(fields)
    for step in (_from_format_1, _from_format_2, _from_format_3, _from_format_4)[version - 1 :]:
        fields = step(fields)
    # Formats 1 to 4 were written by releases 0.1.0 to 0.4.0.
    return _with_version(fields, f"0.{version}.0")
