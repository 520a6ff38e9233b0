"""Results as data frames, CSV and dictionaries that are ready for JSON."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._estimate.estimates import Estimates
from .._inference.bounds import Bounds
from .._inference.drift import drift_of
from .._inference.events import EventStudyRecord
from .._inference.rivals.comparison import RivalRow
from .._inference.ttest import TTest
from .._inference.variations import Placebos, Variations
from .._options import HypothesisOptions, options_of
from .records import Record
from .scales import scales_of
from .wording import event_period

_NUMBERS = ("estimate", "statistic", "pvalue", "critical_value", "conf_int", "reject", "worst_case")
_CSV_COLUMNS = [
    *("outcome", "treated", "design", "estimate", "statistic", "pvalue", "conf_low", "conf_high"),
    *("critical_value", "reject", "largest_rho", "m", "nobs", "rho", "k", "alpha", "alternative"),
    *("null", "notes"),
]
_COMPARISON_COLUMNS = [
    *("method", "pvalue", "conf_low", "conf_high", "largest_rho", "assumes", "unavailable", "note")
]
# Matches text that a spreadsheet would run as a formula. A signed number such as -1.5 is safe.
_FORMULA = re.compile(r"(?![-+]\d+\.?\d*$)\s*[-+=@]|[\t\r]")


def clusters_frame(estimates: Estimates) -> pd.DataFrame:
    # Keep ids of mixed types as they are; pandas would turn 1 and 2.5 into floats.
    mixed = len({type(label) for label in estimates.ids}) > 1
    return pd.DataFrame(
        {
            "cluster": pd.Series(estimates.ids, dtype=object if mixed else None),
            "estimate": estimates.values,
            "treated": estimates.received_treatment,
            "nobs": estimates.nobs,
        }
    )


def terms_frame(estimates: Estimates) -> pd.DataFrame:
    terms = estimates.model.terms if estimates.model else ()
    return pd.DataFrame([(term.name, term.role) for term in terms], columns=["term", "role"])


def baseline_frame(estimates: Estimates) -> pd.DataFrame:
    table = pd.DataFrame(list(estimates.baseline_weights), columns=["start", "period", "weight"])
    return table if table.start.nunique() > 1 else table.drop(columns="start")


def paths_frame(estimates: Estimates) -> pd.DataFrame:
    """List each treated cluster's observed outcome, counterfactual and their difference, by period.

    An early release stored some outcomes after subtracting the fitted terms that all clusters
    share. For a result from that release, only the difference ("gap") is meaningful, so the other
    two columns are nan.
    """
    rows = []
    paths = estimates.paths
    periods, treated = (paths.periods, paths.treated) if paths else ((), ())
    for path in treated:
        columns = zip(periods, path.post, path.observed, path.counterfactual, strict=True)
        for period, post, observed, counterfactual in columns:
            if not math.isnan(observed - counterfactual):
                levels = (math.nan, math.nan) if paths and paths.net else (observed, counterfactual)
                rows.append((path.cluster, period, post, *levels, observed - counterfactual))
    return pd.DataFrame(
        rows, columns=["cluster", "period", "post", "observed", "counterfactual", "gap"]
    )


def control_paths_frame(estimates: Estimates) -> pd.DataFrame:
    """List the plotted controls' gaps (observed minus counterfactual outcome), by period.

    In a Poisson model, each gap is a percentage of the counterfactual.
    """
    rows = []
    paths = estimates.paths
    scale = 100 if estimates.family == "poisson" else 1
    for start, values, cluster in paths.controls if paths else ():
        assert paths is not None
        pairs = zip(paths.periods, values, strict=True)
        rows += [(paths.periods[start], cluster, period, scale * gap) for period, gap in pairs]
    table = pd.DataFrame(rows, columns=["start", "cluster", "period", "gap"])
    table = table.dropna(subset="gap").reset_index(drop=True)
    return table if table.start.nunique() > 1 else table.drop(columns="start")


def _robustness_frame(table: Variations) -> pd.DataFrame:
    columns = ["analysis", "estimate", "conf_low", "conf_high", "pvalue", "rho", "m"]
    return pd.DataFrame(list(table.rows))[columns].assign(note=[row.note for row in table.rows])


def _bounds_frame(bounds: Bounds) -> pd.DataFrame:
    repeats = len(bounds.levels)
    return pd.DataFrame(
        {
            "alpha": np.repeat(bounds.levels, len(bounds.ranks)),
            "k": bounds.ranks * repeats,
            "rho": np.ravel(bounds.rho),
            "rho_pre_period": bounds.rho_pre_period * repeats,
            "rho_size": bounds.rho_size * repeats,
        }
    )


def _events_frame(events: EventStudyRecord) -> pd.DataFrame:
    return pd.DataFrame(list(events.rows)).drop(columns="rho_divisor")


def _rows_frame(rows: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    """Turn named tuples into a data frame with a column for each public field."""
    table = pd.DataFrame(list(rows))
    return table[_COMPARISON_COLUMNS] if isinstance(rows[0], RivalRow) else table


def immutable_fields(test: TTest) -> dict[str, Any]:
    """Return the attributes of a `Result` that are immutable, and so can be shared safely."""
    estimates = test.estimates
    return {
        **{name: getattr(test, name) for name in _NUMBERS},
        **{name: getattr(test.hypothesis, name) for name in options_of(HypothesisOptions)},
        "rho_auto": estimates.rho_auto,
        "pooled": estimates.pooled,
        "m": estimates.m,
        "nobs": sum(estimates.nobs),
        "largest_rho": test.largest_rho,
        "design": estimates.design,
        "family": estimates.family,
        "outcome": estimates.outcome,
        "notes": tuple(note.text for note in test.notes),
    }


def _test_frame(test: TTest) -> pd.DataFrame:
    fields = {**immutable_fields(test), "treated": test.estimates.treated_names()}
    fields["conf_low"], fields["conf_high"] = test.conf_int
    fields["notes"] = " ".join(fields["notes"])
    return pd.DataFrame([fields], columns=_CSV_COLUMNS)


def table_of(record: Record | tuple[tuple[Any, ...], ...]) -> pd.DataFrame:
    """Return the main table of a record, or of a tuple of rows. It is what `to_csv` writes."""
    tables: dict[type, Callable[[Any], pd.DataFrame]] = {
        TTest: _test_frame,
        Bounds: _bounds_frame,
        EventStudyRecord: _events_frame,
        Variations: _robustness_frame,
        Placebos: lambda placebos: _rows_frame(placebos.rows),
        tuple: _rows_frame,
    }
    return tables[type(record)](record)


def fields_of(record: Record) -> dict[str, Any]:
    """Return, by name, the attributes of this record's public class, such as `Result`."""
    if isinstance(record, Bounds | Variations):
        return {"table": table_of(record)}
    if isinstance(record, Placebos):
        return {
            "table": table_of(record),
            "rejection_rate": record.rejection_rate,
            "detectable_effect": record.detectable_effect,
            "notes": tuple(note.text for note in record.notes),
        }
    if isinstance(record, EventStudyRecord):
        notes = tuple(note.text for note in record.notes)
        pretrend = record.pretrend and fields_of(record.pretrend)
        return {
            "table": table_of(record),
            "base": record.base,
            "notes": notes,
            "pretrend": pretrend,
            "placebo_pvalue": record.placebo_pvalue,
        }
    return {
        **immutable_fields(record),
        "worst_case": record.worst_case._asdict(),
        "dropped": record.estimates.dropped,
        "clusters": clusters_frame(record.estimates),
        "by_treated": table_of(record.by_treated),
        "baseline_weights": baseline_frame(record.estimates),
        "terms": terms_frame(record.estimates),
        "paths": paths_frame(record.estimates),
        "control_paths": control_paths_frame(record.estimates),
        "scales": table_of(scales_of(record)),
        "drift": drift_of(record)._asdict(),
        "robustness": record.robustness and fields_of(record.robustness),
    }


def tidy_frame(test: TTest) -> pd.DataFrame:
    row = {
        "term": "effect",
        "estimate": test.estimate,
        "statistic": test.statistic,
        "p.value": test.pvalue,
        "conf.low": test.conf_int.low,
        "conf.high": test.conf_int.high,
    }
    return pd.DataFrame([row])


def tidy_events_frame(events: EventStudyRecord) -> pd.DataFrame:
    table = _events_frame(events).assign(term=list(map(event_period, events.rows)))
    names = {"pvalue": "p.value", "conf_low": "conf.low", "conf_high": "conf.high"}
    return table[["term", "estimate", "statistic", *names, "event_time"]].rename(columns=names)


def json_ready(value: Any) -> Any:
    """Convert a value to built-in types that strict JSON allows. Nan and infinity become None."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_text_cell(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def as_csv(frame: pd.DataFrame) -> str:
    cells = {name: frame[name].astype(object).map(_as_text_cell) for name in frame}
    # With \r\n as the line ending, the writer quotes any cell that contains \r or \n.
    return pd.DataFrame(cells).to_csv(index=False, lineterminator="\r\n")
