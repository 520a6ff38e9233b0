"""Define the kinds of record that can be printed, and relabel their periods for printing."""

from dataclasses import replace
from typing import Any, TypeVar, cast

from .._inference.bounds import Bounds
from .._inference.events import EventStudyRecord
from .._inference.ttest import TTest
from .._inference.variations import Placebos, Variations
from .._input.periods.names import period_namer

Record = TTest | Bounds | EventStudyRecord | Variations | Placebos
AnyRecord = TypeVar("AnyRecord", bound=Record)


def _renamed(rows: tuple[Any, ...], name: Any, *fields: str) -> tuple[Any, ...]:
    """Apply the function `name` to the given fields of each named tuple in `rows`."""
    return tuple(row._replace(**{f: name(getattr(row, f)) for f in fields}) for row in rows)


def _with_printed_periods(record: Record) -> Record:
    if isinstance(record, EventStudyRecord):
        name = period_namer([record.base, *(row.period for row in record.rows)])
        return replace(record, base=name(record.base), rows=_renamed(record.rows, name, "period"))
    if isinstance(record, Placebos):
        name = period_namer(record.starts)
        starts = tuple(map(name, record.starts))
        return replace(record, starts=starts, rows=_renamed(record.rows, name, "start"))
    if not (isinstance(record, TTest) and (paths := record.estimates.paths)):
        return record
    name = period_namer(paths.periods)
    estimates = replace(
        record.estimates,
        paths=paths._replace(periods=tuple(map(name, paths.periods))),
        starts=tuple(map(name, record.estimates.starts)),
        baseline_weights=_renamed(record.estimates.baseline_weights, name, "start", "period"),
    )
    by_treated = _renamed(record.by_treated, name, "start")
    return replace(record, estimates=estimates, by_treated=by_treated)


def with_printed_periods(record: AnyRecord) -> AnyRecord:
    """Return a copy in which fractional years are written as quarters or months."""
    return cast(AnyRecord, _with_printed_periods(record))
