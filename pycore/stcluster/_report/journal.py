"""Build a table for a journal from each kind of result. `latex.py` lays the table out.

Numbers are rounded to suit the width of the intervals. A short note states the assumption and
repeats the warnings about validity, but gives no other advice.
"""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from .._errors import Note, control_noun, treated_noun
from .._estimate.estimates import READY_MADE, ModelSummary
from .._inference.bounds import Bounds
from .._inference.events import EventStudyRecord
from .._inference.hypothesis import Hypothesis
from .._inference.leave_one_out import LeftOut
from .._inference.rivals.comparison import RivalRow
from .._inference.ttest import OneTreated, TTest
from .._inference.variations import Placebos, Variations
from . import wording as say
from .latex import JournalTable
from .layers import RHO
from .records import Record, with_printed_periods
from .summaries.events import evidence_on_trends
from .summaries.model import baseline_in_words, model_fields
from .variations import BACKTEST_CAVEAT, backtest_findings, how_rows_were_chosen, notes_on_rows

_MOST_DECIMALS = 8
_RIVALS = {
    "t": "Lau and Li",
    "rearrangement": "Hagemann",
    "conley_taber": "Conley and Taber",
    "ferman_pinto": "Ferman and Pinto",
}


class _Tested(Protocol):
    """Any row that has an estimate, a confidence interval and a p-value."""

    @property
    def estimate(self) -> float: ...
    @property
    def conf_low(self) -> float: ...
    @property
    def conf_high(self) -> float: ...
    @property
    def pvalue(self) -> float: ...


class _Rounding:
    """Round every estimate and interval in one table to the same number of decimals.

    The intervals' median half-width gets two significant digits, or three if its first digit is 1.
    """

    def __init__(self, half_widths: Iterable[float]) -> None:
        typical = statistics.median([each for each in half_widths if 0 < each < math.inf] or [1])
        self.decimals = max(1 - math.floor(math.log10(typical / 2)), 0)

    @classmethod
    def to_suit(cls, rows: Iterable[_Tested]) -> "_Rounding":
        """Choose the decimals from the rows' intervals, using a one-sided interval's finite end."""
        return cls(min(row.conf_high - row.estimate, row.estimate - row.conf_low) for row in rows)

    def number(self, value: float) -> str:
        if not math.isfinite(value) or self.decimals > _MOST_DECIMALS or abs(value) > 1e15:
            return say.number(value, 3)
        # Adding 0.0 turns -0.0 into 0.0.
        return f"{round(value, self.decimals) + 0.0:,.{self.decimals}f}"

    def interval(self, low: float, high: float) -> str:
        if math.isnan(low):
            return say.MISSING
        opening = "(" if math.isinf(low) else "["
        closing = ")" if math.isinf(high) else "]"
        return f"{opening}{self.number(low)}, {self.number(high)}{closing}"

    def cells(self, row: _Tested) -> list[str]:
        """Format a row's estimate, interval and p-value."""
        interval = self.interval(row.conf_low, row.conf_high)
        return [self.number(row.estimate), interval, _pvalue(row.pvalue)]


def _pvalue(value: float) -> str:
    return say.MISSING if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"


def _rho(value: float) -> str:
    return say.MISSING if math.isnan(value) else f"{value:.2f}"


def _header(first: str, alpha: float) -> list[str]:
    return [first, "Estimate", f"{say.percent(1 - alpha)} interval", "p-value"]


def _the_test(hypothesis: Hypothesis, *, swapped: bool, count: int, m: int | None = None) -> str:
    """Write a table note that names the test, its null and its assumption about the noise."""
    treated = treated_noun(swapped=swapped)
    control = control_noun(swapped=swapped)
    bound = f"at most {RHO} times that of {say.ranked_control(hypothesis.k, m, swapped=swapped)}"
    if hypothesis.auto:
        bound = (
            f"{RHO} times that of the average {control}, with {RHO} estimated from the periods "
            "before treatment"
        )
    return (
        f"Lau and Li's (2025) t-test ({say.hypotheses(hypothesis.null, hypothesis.alternative)}). "
        f"It assumes that the standard deviation of {'the' if count == 1 else 'each'} {treated}'s "
        f"estimate is {bound}."
    )


def _sentences(fields: Iterable[tuple[str, str | None]]) -> list[str]:
    """Write each (label, text) pair as the sentence "Label: text.", skipping any without text."""
    return [f"{label}: {text}." for label, text in fields if text]


def _model(model: ModelSummary | None) -> list[str]:
    return _sentences(field for field in model_fields(model) if field[0] != "Treatment")


def _additions(record: TTest | EventStudyRecord) -> list[str]:
    """Name the steps of the analysis that this package adds to the paper's test, if any."""
    if not (steps := say.additions_in_words(record)):
        return []
    return [f"Additions of stcluster, calibrated by simulation: {steps}."]


def _warnings(notes: Iterable[Note]) -> list[str]:
    return [f"Warning: {note.text}" for note in notes if note.bears_on_validity]


def _test_table(test: TTest) -> JournalTable:
    estimates = test.estimates
    hypothesis = test.hypothesis
    count = len(test.estimates.treated)
    label = estimates.treated_names() if len(test.by_treated) == 1 else "Average"
    if label.isdecimal() and estimates.effects:
        label = f"{estimates.effects[0]} {label}"
    average = OneTreated(label, None, test.estimate, test.pvalue, *test.conf_int)
    rounding = _Rounding.to_suit([average])
    rows = [[label, *rounding.cells(average)]]
    if estimates.family == "poisson":
        low, high = map(say.change, test.conf_int)
        rows.append(["As a percentage", say.change(test.estimate), f"[{low}, {high}]"])
    if count > 1:
        rows += [[str(row.cluster), *rounding.cells(row)] for row in test.by_treated]
    others = "Treated" if estimates.swapped else "Control"
    totals = [(RHO, _rho(hypothesis.rho)), (f"{others} clusters", f"{estimates.m:,}")]
    if estimates.design != READY_MADE:
        totals.append(("Observations", f"{sum(estimates.nobs):,}"))
    weights = estimates.baseline_weights
    baseline = baseline_in_words(weights, estimates.seasons) if weights else None
    design = [("Design", estimates.design), ("Treated periods", estimates.timing)]
    notes = [
        _the_test(hypothesis, swapped=estimates.swapped, count=count, m=estimates.m),
        *_sentences([*design, ("Baseline", baseline)]),
        *_model(estimates.model),
        *_additions(test),
        *_warnings(test.notes),
    ]
    caption = say.effect_on(estimates.outcome, estimates.family)
    return JournalTable(caption, _header("", hypothesis.alpha), rows, totals, notes)


def _events_table(events: EventStudyRecord) -> JournalTable:
    hypothesis = events.hypothesis
    rounding = _Rounding.to_suit(events.rows)
    rows = []
    for row in events.rows:
        period = str(row.period)
        if row.pooled:
            period += " and earlier" if row.placebo else " and later"
        rows.append(
            [period, *rounding.cells(row), rounding.interval(row.uniform_low, row.uniform_high)]
        )
    first = "Event time" if events.staggered else events.time
    header = [*_header(first, hypothesis.alpha), "Uniform band"]
    others = "Treated" if events.swapped else "Control"
    m = max(row.m for row in events.rows)
    totals = [(RHO, _rho(hypothesis.rho)), (f"{others} clusters", f"{m:,}")]
    start = next((row.period for row in events.rows if not row.placebo), None)
    notes = [
        f"Each row compares one period with the base, {events.base}.",
        *([] if start is None else [f"Rows before {start} are placebos."]),
        "The uniform band holds jointly over the placebos, and over the other rows (Bonferroni).",
        _the_test(hypothesis, swapped=events.swapped, count=events.treated_count),
        *_sentences(evidence_on_trends(events)),
        *_model(events.model),
        *_additions(events),
        *_warnings(events.notes),
    ]
    caption = f"{say.effect_on(events.outcome, events.family)}, by period"
    return JournalTable(caption, header, rows, totals, notes)


def _bounds_table(bounds: Bounds) -> JournalTable:
    rows = [
        [str(rank), *(say.bound(rho[index], digits=3) for rho in bounds.rho)]
        for index, rank in enumerate(bounds.ranks)
    ]
    treated = treated_noun(swapped=bounds.swapped)
    control = control_noun(swapped=bounds.swapped)
    note = (
        f"Lau and Li's (2025) t-test ({say.hypotheses(bounds.null, bounds.alternative)}) rejects "
        f"if the standard deviation of {'the' if bounds.treated_count == 1 else 'each'} "
        f"{treated}'s estimate is at most {RHO} times that of the k-th least noisy {control}. The "
        "bounds are rounded down, and hold for all k at once."
    )
    header = ["k", *(f"{say.percent(level)} level" for level in bounds.levels)]
    return JournalTable(f"Largest {RHO} that rejects the null", header, rows, notes=[note])


def _robustness_table(table: Variations) -> JournalTable:
    rounding = _Rounding.to_suit(table.rows)
    hypothesis = table.hypothesis
    rows = [[row.label, *rounding.cells(row), _rho(row.rho)] for row in table.rows]
    notes = [
        how_rows_were_chosen(table),
        _the_test(hypothesis, swapped=table.swapped, count=table.treated_count),
        *_warnings(table.notes),
        *notes_on_rows(table),
    ]
    caption = f"{say.effect_on(table.outcome, table.family)}, under other specifications"
    return JournalTable(caption, [*_header("", hypothesis.alpha), RHO], rows, notes=notes)


def _backtest_table(placebos: Placebos) -> JournalTable:
    rounding = _Rounding.to_suit(placebos.of_treated)
    rows = [[str(row.start), *rounding.cells(row)] for row in placebos.of_treated]
    notes = [
        "The rows are the treated cluster's placebos, each by Lau and Li's (2025) t-test.",
        *_sentences(backtest_findings(placebos, rounding.number(placebos.detectable_effect))),
        BACKTEST_CAVEAT,
        *_warnings(placebos.notes),
    ]
    caption = f"Placebo laws on {placebos.outcome}, before the real start"
    return JournalTable(caption, _header("False start", placebos.alpha), rows, notes=notes)


def comparison_table(rivals: Sequence[RivalRow], alpha: float) -> JournalTable:
    rounding = _Rounding((row.conf_high - row.conf_low) / 2 for row in rivals)
    rows = []
    notes = []
    for row in rivals:
        name = _RIVALS[row.method]
        pvalue = (
            f"<{row.resolution:.3g}" if row.pvalue < row.resolution / 2 else _pvalue(row.pvalue)
        )
        rows.append([name, rounding.interval(row.conf_low, row.conf_high), pvalue])
        notes.append(f"{name}: the test assumes {row.assumes}.")
        notes += _sentences([("It is unavailable", row.unavailable), ("Note", row.note)])
    header = ["Test", f"{say.percent(1 - alpha)} interval", "p-value"]
    return JournalTable("Tests for a single treated cluster", header, rows, notes=notes)


def left_out_table(left_out: Sequence[LeftOut], test: TTest) -> JournalTable:
    rounding = _Rounding([test.critical_value * test.estimates.spread])
    rows = [[str(r.cluster), rounding.number(r.estimate), _pvalue(r.pvalue)] for r in left_out]
    note = f"Each row leaves out one cluster's estimate, at the same {RHO}. Nothing is refitted."
    header = ["Left out", "Estimate", "p-value"]
    return JournalTable("The test without each control in turn", header, rows, notes=[note])


def table_for_journal(record: Record) -> JournalTable:
    """Build the table for any kind of record, with a last note that gives the package's version."""
    tables: dict[type, Callable[[Any], JournalTable]] = {
        TTest: _test_table,
        EventStudyRecord: _events_table,
        Bounds: _bounds_table,
        Variations: _robustness_table,
        Placebos: _backtest_table,
    }
    table = tables[type(record)](with_printed_periods(record))
    return with_version(table, record.version)


def with_version(table: JournalTable, version: str) -> JournalTable:
    """End the table's notes with the version of stcluster that computed its numbers."""
    return table._replace(notes=[*table.notes, f"Computed with stcluster {version}."])
