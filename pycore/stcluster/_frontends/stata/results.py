"""Write results into local macros and temporary matrices, which the ado-file then posts to e()."""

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
from ..._inference.variations import Placebos, Variations
from ..._input.periods.timeline import Periods, as_periods, time_columns
from ..._input.regressions.specification import Specification
from ..._input.values import Coded, as_coded
from ..._options import Options
from ..._report import frames, stored
from ..._report.scales import scales_of
from ..._types import Array
from .drift import drift_scalars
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
    "control_paths",
    "robustness",
    "backtest",
)
# A Stata matrix needs one-word row names. This maps a phrase in the title of each robustness
# check to its row name in e(robustness).
_VARIATIONS = {
    "As specified": "as_specified",
    "Equal noise": "equal_noise",
    "All earlier": "all_periods",
    "last period": "last_period",
    "anticipation": "anticipation",
    "No covariates": "no_covariates",
    "trends": "trends",
    "raises": "raises_p",
    "lowers": "lowers_p",
    "Placebo": "placebo",
}
_BACKTEST_ONLY = "backtest only"
_TERM = ["effect"]


def set_numbers(values: Mapping[str, Any]) -> None:
    """Put each number in the local stc_<name>. None, nan and infinity become Stata's "."."""
    for name, value in values.items():
        known = value is not None and abs(value) < FIRST_MISSING
        Macro.setLocal(f"stc_{name}", repr(float(value)) if known else ".")


def _set_matrix(name: str, values: Any, columns: Sequence[str], rows: Sequence[str] = ()) -> None:
    """Fill the temporary matrix whose name the ado-file has put in the local stc_<name>."""
    cells = np.array(values, dtype=float)
    cells[~(np.abs(cells) < FIRST_MISSING)] = Missing.getValue()
    matrix = local(f"stc_{name}")
    Matrix.store(matrix, cells.tolist())
    Matrix.setColNames(matrix, list(columns))
    if rows:
        Matrix.setRowNames(matrix, list(rows))


def _period_values(periods: Periods, labels: list[Any]) -> list[float]:
    """Convert period labels to values of the time variable, since a matrix holds only numbers.

    A period whose value is a string becomes nan.
    """
    values = dict(zip(periods.source.labels, periods.source.levels, strict=True))
    # Treatment may start in a period that is not in the data. That period's label is used as its
    # value.
    found = [values.get(label, label) for label in labels]
    return [np.nan if isinstance(value, str) else value for value in found]


def _cluster_values(clusters: Coded, listed: Array) -> dict[Any, float]:
    """Map each cluster's label to a number that can be stored in a matrix.

    A numeric cluster variable keeps its values. For a string variable, the clusters whose codes are
    in `listed` are numbered 1, 2, ... in that order.
    """
    if clusters.uniques.dtype == object:
        return {clusters.labels[code]: rank for rank, code in enumerate(listed, start=1)}
    return dict(zip(clusters.labels, clusters.uniques, strict=True))


def _robustness_table(variations: Variations) -> pd.DataFrame:
    names = [
        next(name for phrase, name in _VARIATIONS.items() if phrase in row.analysis)
        for row in variations.rows
    ]
    table = frames.table_of(variations).drop(columns=["analysis", "note"])
    return table.set_index(pd.Index(names, name="row"))


def _backtest_table(placebos: Placebos, ids: Mapping[Any, float], periods: Periods) -> pd.DataFrame:
    """Build e(backtest), with clusters and starting periods as numbers.

    The cluster is missing in rows that test several treated clusters together.
    """
    table = frames.table_of(placebos)
    return table.assign(
        cluster=table.cluster.map(ids), start=_period_values(periods, list(table.start))
    )


def _tables(run: Analyses, cluster_fits: ClusterFits) -> dict[str, pd.DataFrame]:
    """Build the numeric tables to store in e(), by name, for the analyses that were run."""
    sample = cluster_fits.sample
    id_of = _cluster_values(sample.clusters, cluster_fits.codes)
    ids = np.array([id_of[sample.clusters.labels[code]] for code in cluster_fits.codes])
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
    for name, paths in (
        ("paths", frames.paths_frame(run.test.estimates)),
        ("control_paths", frames.control_paths_frame(run.test.estimates)),
    ):
        if len(paths):
            tables[name] = paths.assign(cluster=paths.cluster.map(id_of))
            for column in {"start", "period"}.intersection(paths):
                if sample.periods:
                    tables[name][column] = _period_values(sample.periods, list(paths[column]))
    if run.test.robustness:
        tables["robustness"] = _robustness_table(run.test.robustness)
    if run.backtest and sample.periods:
        tables["backtest"] = _backtest_table(run.backtest, id_of, sample.periods)
    if run.bounds:
        tables["bounds"] = frames.table_of(run.bounds)
    if run.events and sample.periods:
        periods = [row.period for row in run.events.rows]
        if not run.events.staggered:
            periods = _period_values(sample.periods, periods)
        tables["events"] = frames.table_of(run.events).assign(period=periods)
        # A period's label may not be a valid Stata name, so the rows are named by event time.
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
    """Store the tables as matrices, and return a note for any that are too large for this Stata.

    The local stc_has_<name> tells the ado-file whether each matrix was stored.
    """
    notes = []
    for name in _TABLES:
        table = tables.get(name)
        fits = table is not None and len(table) <= int(local("stc_max_rows"))
        Macro.setLocal(f"stc_has_{name}", str(int(fits)))
        if table is not None and fits:
            _set_matrix(
                name, table, list(table.columns), list(table.index) if table.index.name else ()
            )
        # e(control_paths), the controls' gaps by period, is often too large to store. Report its
        # absence only if the user asked for the gaps plot.
        elif table is not None and (name != "control_paths" or local("gaps")):
            notes.append(f"Note: e({name}) is not stored: it is too large for this Stata.")
    return notes


def _set_saved(*choices: Analyses | Placebos) -> None:
    """Put compressed results in `stc_saved`, from which the command can later be replayed.

    `choices` are versions of the results, fullest first. The first that fits in a Stata macro is
    kept. If none fits, the local is left empty.
    """
    for kept in choices:
        text = base64.urlsafe_b64encode(zlib.compress(stored.to_json(kept).encode())).decode()
        # Leave 100 characters for the rest of the ado-file line that uses this text.
        if fits := len(text) < int(local("stc_max_text")) - 100:
            break
    Macro.setLocal("stc_saved", text if fits else "")


def saved_run() -> Analyses | Placebos:
    """Rebuild the last command's results from the compressed text in e(saved)."""
    text = Macro.getGlobal("e(saved)")
    if not text:
        raise StclusterError(
            "These results were too large to keep for replay. Run the command again."
        )
    saved = zlib.decompress(base64.urlsafe_b64decode(text)).decode()
    if Macro.getGlobal("e(design)") == _BACKTEST_ONLY:
        return reopen_json(Placebos, saved)
    return reopen_json(Analyses, saved)


def set_table(test: TTest, *, as_ratio: bool) -> None:
    """Prepare r(table), with the same rows as Stata's own estimation commands.

    The rows se and df are missing, since this test reports neither.
    """
    low, high = test.conf_int
    rows = {"b": test.estimate, "se": np.nan, "t": test.statistic, "pvalue": test.pvalue}
    rows.update(ll=low, ul=high, df=np.nan, crit=test.critical_value, eform=float(as_ratio))
    if as_ratio:
        rows.update({name: ratio(rows[name]) for name in ("b", "ll", "ul")})
    _set_matrix("table", [[cell] for cell in rows.values()], _TERM, list(rows))


def _set_texts(texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        Macro.setLocal(f"stc_{name}", text)


def _set_backtest_scalars(placebos: Placebos | None) -> None:
    names = ("rejection_rate", "detectable_effect")
    set_numbers({name: getattr(placebos, name) if placebos else None for name in names})


def set_backtest_alone(
    placebos: Placebos, specification: Specification, options: Options
) -> list[str]:
    """Prepare the stored results of a backtest (placebo tests) on data with no treated period.

    Return a note for each table that was too large to store.
    """
    clusters = as_coded(specification.frame.column(options.cluster, "cluster"))
    times = [as_coded(column) for column in time_columns(specification.frame, options)]
    periods = as_periods(times, clusters, options.time_format)
    ids = _cluster_values(clusters, np.arange(len(clusters.labels)))
    _set_backtest_scalars(placebos)
    _set_texts(
        {
            "depvar": placebos.outcome,
            "design": _BACKTEST_ONLY,
            "family": placebos.family,
            "alternative": options.alternative,
            "treated": str(placebos.of_treated[0].cluster),
            "notes": " ".join(note.text for note in placebos.notes),
        }
    )
    _set_saved(placebos)
    return _set_tables({"backtest": _backtest_table(placebos, ids, periods)})


def set_results(run: Analyses, cluster_fits: ClusterFits, drift: float | None) -> list[str]:
    """Prepare all the stored results of a test. Return notes on tables too large to store."""
    test = run.test
    fields = frames.immutable_fields(test)
    low, high = test.conf_int
    scalars = ("estimate", "statistic", "pvalue", "critical_value", "reject", "largest_rho")
    set_numbers(
        {name: fields[name] for name in (*scalars, "nobs", "m", "rho", "rho_auto", "k", "null")}
    )
    set_numbers({"conf_low": low, "conf_high": high, "N_clust": len(test.estimates.ids)})
    pretrend = run.events and run.events.pretrend
    set_numbers({"N_treated": sum(test.estimates.received_treatment)})
    set_numbers(
        {f"pretrend_{name}": getattr(pretrend, name, None) for name in ("estimate", "pvalue")}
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
    _set_texts(texts)
    set_numbers(drift_scalars(test, drift))
    _set_backtest_scalars(run.backtest)
    cells = {"b": fields["estimate"], "t": fields["statistic"], "p": fields["pvalue"]}
    for name, cell in {**cells, "ci_l": low, "ci_u": high}.items():
        _set_matrix(name, [[cell]], _TERM, ["y1"])
    _set_matrix("ci", [[low], [high]], _TERM, ["ll", "ul"])
    without_paths = replace(test, estimates=replace(test.estimates, paths=None))
    _set_saved(run, replace(run, test=without_paths))
    return _set_tables(_tables(run, cluster_fits))
