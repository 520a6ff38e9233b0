"""Each released format of the stored form, as the next one."""

import copy
import math
from typing import Any

import numpy as np

State = dict[str, Any]

_RENAMED_IN_3 = {"focal": "treated", "focal_count": "treated_count", "pooling": "rho_divisor"}


def _from_format_1(fields: State) -> State:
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
        del estimates["notes"]  # the test's own notes repeat them
        estimates["focal"] = [estimates.pop("lone")]
    return fields


def _from_format_2(value: Any) -> Any:
    """Some fields have new names. Those that are new have defaults, or `reopen` computes them."""
    if isinstance(value, list):
        return [_from_format_2(item) for item in value]
    if isinstance(value, dict):
        return {_RENAMED_IN_3.get(key, key): _from_format_2(item) for key, item in value.items()}
    return value


def _paths_from_trends(estimates: State) -> State:
    """Format 3's paths of the outcome, as the gaps to the controls' mean that they imply."""
    trends, swapped = estimates.pop("trends"), estimates["swapped"]
    places, mean = np.arange(len(trends["periods"])), np.array(trends["mean"])
    by_cohort = estimates.get("by_cohort") or [np.delete(estimates["values"], estimates["treated"])]
    treated, controls = [], []
    for place, cohort, row in zip(
        estimates["treated"], estimates["cohorts"], trends["treated"], strict=True
    ):
        start, gaps = trends["starts"][cohort], row - mean
        effect = estimates["values"][place] - np.mean(by_cohort[cohort])
        other = row - (gaps - np.nanmean(gaps[start:]) + effect)
        label, post = estimates["ids"][place], (places >= start).tolist()
        observed = row
        if swapped:
            label, observed, other = "the treated clusters' mean", mean.tolist(), mean + row - other
        treated.append(
            {
                "cluster": label,
                "start": start,
                "post": post,
                "observed": observed,
                "counterfactual": other.tolist(),
            }
        )
    for start in trends["starts"] * (not swapped):
        for gaps in trends["controls"] - mean:
            before = gaps[:start][~np.isnan(gaps[:start])]
            controls.append(
                {"start": start, "values": (gaps - before.sum() / max(len(before), 1)).tolist()}
            )
    is_numeric = all(isinstance(label, int | float) for label in trends["periods"])
    return {
        "time": trends["time"],
        "periods": trends["periods"],
        "times": trends["periods"] if is_numeric else places.tolist(),
        "steps": places.tolist(),
        "is_numeric": is_numeric,
        "treated": treated,
        "controls": controls,
        "net": trends.get("are_residuals", False),
    }


def _from_format_3(fields: State) -> State:
    """Trends become paths, and the test at an auto rho that was not asked for is not kept."""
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
    """Sum the stored paths. The estimate's margin serves if every cluster has an equal share."""
    paths, counted = test["estimates"].get("paths"), []
    for path in paths["treated"] if paths else ():
        pairs = np.array([path["observed"], path["counterfactual"]])
        counted.append(pairs[:, np.array(path["post"]) & ~np.isnan(pairs).any(axis=0)])
    if not (lengths := {each.shape[1] for each in counted} - {0}):
        return None
    is_linear = test["estimates"].get("family", "linear") == "linear"
    has_equal_shares = len(lengths) == 1 and (is_linear or len(counted) == 1)
    low, high = test["conf_int"]["low"], test["conf_int"]["high"]
    margin = min(high - test["estimate"], test["estimate"] - low)
    observed, counterfactual = np.hstack(counted).sum(axis=1).tolist()
    return {
        "observed": observed,
        "counterfactual": counterfactual,
        "periods": np.hstack(counted).shape[1],
        "margin": margin if has_equal_shares else math.nan,
    }


def _from_format_4(fields: State) -> State:
    """Add the total, which format 4 did not keep."""
    if fields.get("test"):
        _from_format_4(fields["test"])
    if fields.get("estimates"):
        fields["total"] = _total_from_paths(fields)
    return fields


def _with_version(fields: State, release: str) -> State:
    """Say which release made each record. Each of the first four had a format of its own."""
    for name in ("test", "bounds", "events", "pretrend"):
        if fields.get(name):
            _with_version(fields[name], release)
    if "test" not in fields:
        fields["version"] = release
    return fields


def migrated(fields: State, version: int) -> State:
    """A copy of the fields of this format, in the current one."""
    fields = copy.deepcopy(fields)
    for step in (_from_format_1, _from_format_2, _from_format_3, _from_format_4)[version - 1 :]:
        fields = step(fields)
    return _with_version(fields, f"0.{version}.0")
