"""The tables and charts that one command in the shell or Stata shows."""

from collections.abc import Sequence
from dataclasses import replace

from .._inference.analyses import Analyses
from .._inference.bounds import Bounds
from . import journal, summaries
from .charts import chart_of
from .latex import as_latex
from .layers import Chart
from .records import Record
from .render import Report


def further_records(analyses: Analyses) -> list[Record]:
    """List the analyses run besides the main test that have their own report and chart."""
    records = (analyses.bounds, analyses.events, analyses.test.robustness, analyses.backtest)
    return [record for record in records if record]


def charts_of(analyses: Analyses, plots: Sequence[str]) -> list[Chart]:
    """Return the test's charts that are named in `plots`, and each further analysis's chart.

    If that gives no chart at all, return the chart of the cluster estimates.
    """
    charts = [chart_of(analyses.test, kind) for kind in plots]
    charts += map(chart_of, further_records(analyses))
    return charts or [chart_of(analyses.test)]


def reports_of(analyses: Analyses) -> list[Report]:
    """Return the printed report of the test, followed by one for each further analysis."""
    test = analyses.test
    reports = [summaries.report_of(analyses.test)]
    for record in further_records(analyses):
        if isinstance(record, Bounds):
            reports.append(summaries.report_of(record))
        else:
            # Leave out the notes that the test's report has already printed.
            notes = tuple(note for note in record.notes if note not in test.notes)
            reports.append(summaries.report_of(replace(record, notes=notes)))
    if analyses.comparison:
        reports.append(summaries.comparison_report(analyses.comparison, test.hypothesis.alpha))
    if analyses.left_out:
        reports.append(summaries.left_out_report(analyses.left_out))
    return reports


def latex_of(analyses: Analyses) -> list[str]:
    """Return a journal's table for the test, and one for each further analysis."""
    test = analyses.test
    tables = list(map(journal.table_for_journal, [test, *further_records(analyses)]))
    if analyses.comparison:
        table = journal.comparison_table(analyses.comparison, test.hypothesis.alpha)
        tables.append(journal.with_version(table, test.version))
    if analyses.left_out:
        table = journal.left_out_table(analyses.left_out, test)
        tables.append(journal.with_version(table, test.version))
    return list(map(as_latex, tables))
