"""Results as the locals and temporary matrices that the ado then posts."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sfi import Macro, Matrix, Missing

from ..._api.reopening import reopen_json
from ..._errors import StclusterError
from ..._estimate.by_cluster import ClusterFits
from ..._inference.analyses import Analyses
from ..._inference.ttest import TTest
from ..._input.periods.timeline import Periods
from ..._report import frames, stored
from ..._report.scales import scales_of
from .options import local
from .ratios import ratio
from .variables import FIRST_MISSING

_TABLES = (
    "clusters",
    "by_treated",
    "baseline_weights",
    "paths",
    "scales",
    "bounds",
    "events",
    "compare",
    "leave_one_out",
)
_TERM = ["effect"]


def set_numbers(values: Mapping[str, Any]) -> None:
    for name, value in values.items():
        known = value is not None and abs(value) < FIRST_MISSING
        Macro.setLocal(f"stc_{name}", repr(float(value)) if known else ".")


def _set_matrix(name: str, values: Any, columns: Sequence[str], rows: Sequence[str] = ()) -> None:
    cells = np.array(values, dtype=float)
    cells[~(np.abs(cells) < FIRST_MISSING)] = Missing.getValue()
    matrix = local(f"stc_{name}")
    Matrix.store(matrix, cells.tolist())
    Matrix.setColNames(matrix, list(columns))
    if rows:
        Matrix.setRowNames(matrix, list(rows))


def _period_values(periods: Periods, labels: list[Any]) -> list[float]:
    """The time variable's value for each period's label; nan for strings."""
    values = dict(zip(periods.source.labels, periods.source.levels, strict=True))
    # A start in an absent period has only its label.
    found = [values.get(label, label) for label in labels]
    return [np.nan if isinstance(value, str) else value for value in found]


def _tables(run: Analyses, cluster_fits: ClusterFits) -> dict[str, pd.DataFrame]:
    sample = cluster_fits.sample
    ids = sample.clusters.uniques[cluster_fits.codes]
    # A matrix holds only numbers, so a string's rank stands for it.
    ids = np.arange(1, len(ids) + 1) if ids.dtype == object else ids
    tables = {"clusters": frames.clusters_frame(run.test.estimates).assign(cluster=ids)}
    each = frames.table_of(run.test.by_treated)
    starts = _period_values(sample.periods, list(each.start)) if sample.periods else np.nan
    tables["by_treated"] = each.assign(
        cluster=ids[run.test.estimates.received_treatment], start=starts
    )
    if sample.periods and (weights := run.test.estimates.baseline_weights):
        table = pd.DataFrame(list(weights))
        for name in ("start", "period"):
            table[name] = _period_values(sample.periods, list(table[name]))
        tables["baseline_weights"] = table
    tables["scales"] = (
        frames.table_of(scales_of(run.test)).set_index("scale").drop(columns="meaning")
    )
    if len(paths := frames.paths_frame(run.test.estimates)):
        paths["cluster"] = paths.cluster.map(dict(zip(run.test.estimates.ids, ids, strict=True)))
        if sample.periods:
            paths["period"] = _period_values(sample.periods, list(paths.period))
        tables["paths"] = paths
    if run.bounds:
        tables["bounds"] = frames.table_of(run.bounds)
    if run.events and sample.periods:
        periods = [row.period for row in run.events.rows]
        if not run.events.staggered:
            periods = _period_values(sample.periods, periods)
        tables["events"] = frames.table_of(run.events).assign(period=periods)
        # A period's label may be no valid name, so the rows are named by event time.
        times = [row.event_time for row in run.events.rows]
        names = [f"lead{-time}" if time < 0 else f"lag{time}" for time in times]
        tables["events"].index = pd.Index(names, name="row")
    if run.left_out:
        controls = ids[~run.test.estimates.is_treated]
        tables["leave_one_out"] = frames.table_of(run.left_out).assign(cluster=controls)
    if run.comparison:
        rivals = frames.table_of(run.comparison)
        tables["compare"] = rivals.set_index("method").select_dtypes("number")
    return tables


def _set_tables(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    notes = []
    for name in _TABLES:
        table = tables.get(name)
        fits = table is not None and len(table) <= int(local("stc_max_rows"))
        Macro.setLocal(f"stc_has_{name}", str(int(fits)))
        if table is not None and fits:
            _set_matrix(
                name, table, list(table.columns), list(table.index) if table.index.name else ()
            )
        elif table is not None:
            notes.append(f"Note: e({name}) is not stored: it is too large for this Stata.")
    return notes


def _set_saved(run: Analyses) -> None:
    """For replay: everything if it fits in a macro, or else all but the paths, or else nothing."""
    estimates = replace(run.test.estimates, paths=None)
    for kept in (run, replace(run, test=replace(run.test, estimates=estimates))):
        text = base64.urlsafe_b64encode(zlib.compress(stored.to_json(kept).encode())).decode()
        # The margin leaves room for the rest of the ado's line.
        if fits := len(text) < int(local("stc_max_text")) - 100:
            break
    Macro.setLocal("stc_saved", text if fits else "")


def saved_run() -> Analyses:
    text = Macro.getGlobal("e(saved)")
    if not text:
        raise StclusterError(
            "These results were too large to keep for replay. Run the command again."
        )
    return reopen_json(Analyses, zlib.decompress(base64.urlsafe_b64decode(text)).decode())


def set_table(test: TTest, *, as_ratio: bool) -> None:
    """r(table), with the rows of Stata's own. There is no standard error, and no df."""
    low, high = test.conf_int
    rows = {"b": test.estimate, "se": np.nan, "t": test.statistic, "pvalue": test.pvalue}
    rows.update(ll=low, ul=high, df=np.nan, crit=test.critical_value, eform=float(as_ratio))
    if as_ratio:
        rows.update({name: ratio(rows[name]) for name in ("b", "ll", "ul")})
    _set_matrix("table", [[cell] for cell in rows.values()], _TERM, list(rows))


def set_results(run: Analyses, cluster_fits: ClusterFits) -> list[str]:
    """Set all that the ado posts, and return notes on whatever did not fit."""
    test = run.test
    fields, (low, high) = frames.immutable_fields(test), test.conf_int
    scalars = ("estimate", "statistic", "pvalue", "critical_value", "reject", "largest_rho")
    set_numbers(
        {name: fields[name] for name in (*scalars, "nobs", "m", "rho", "rho_auto", "k", "null")}
    )
    set_numbers({"conf_low": low, "conf_high": high, "N_clust": len(test.estimates.ids)})
    slopes = run.events and run.events.pretrend
    set_numbers({"N_treated": sum(test.estimates.received_treatment)})
    set_numbers(
        {f"pretrend_{name}": getattr(slopes, name, None) for name in ("estimate", "pvalue")}
    )
    set_numbers(
        {"pooled": fields["pooled"], "placebo_pvalue": run.events and run.events.placebo_pvalue}
    )
    texts = {
        "depvar": fields["outcome"],
        "design": fields["design"],
        "family": fields["family"],
        "alternative": fields["alternative"],
        "treated": test.estimates.treated_names(),
        "notes": " ".join(fields["notes"]),
    }
    for name, text in texts.items():
        Macro.setLocal(f"stc_{name}", text)
    cells = {"b": fields["estimate"], "t": fields["statistic"], "p": fields["pvalue"]}
    for name, cell in {**cells, "ci_l": low, "ci_u": high}.items():
        _set_matrix(name, [[cell]], _TERM, ["y1"])
    _set_matrix("ci", [[low], [high]], _TERM, ["ll", "ul"])
    _set_saved(run)
    return _set_tables(_tables(run, cluster_fits))
