"""The tables and charts that one command in the shell or Stata shows."""

from collections.abc import Sequence
from dataclasses import replace

from .._inference.analyses import Analyses
from . import summaries
from .charts import chart_of
from .layers import Chart
from .render import Report


def charts_of(analyses: Analyses, plots: Sequence[str]) -> list[Chart]:
    """The `plots` and the further analyses' charts or, with none, the cluster estimates."""
    charts = [chart_of(analyses.test, kind) for kind in plots]
    charts += [chart_of(record) for record in (analyses.bounds, analyses.events) if record]
    return charts or [chart_of(analyses.test)]


def reports_of(analyses: Analyses, *, every_row: bool = False) -> list[Report]:
    test, reports = analyses.test, [summaries.report_of(analyses.test)]
    if analyses.bounds:
        reports.append(summaries.report_of(analyses.bounds, every_row=every_row))
    if analyses.events:
        # The test's own report, printed above, has the notes that they share.
        notes = tuple(note for note in analyses.events.notes if note not in test.notes)
        reports.append(summaries.report_of(replace(analyses.events, notes=notes)))
    if analyses.comparison:
        reports.append(summaries.comparison_report(analyses.comparison, test.hypothesis.alpha))
    if analyses.left_out:
        reports.append(summaries.left_out_report(analyses.left_out))
    return reports
