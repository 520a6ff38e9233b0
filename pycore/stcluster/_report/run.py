"""Take a sample through the stages, and put what they find in words."""

from dataclasses import dataclass, replace
from typing import Any

from .._errors import Fact
from .._estimate.by_cluster import Fitted
from .._estimate.cells import Cells
from .._estimate.estimates import ready_made
from .._inference.bounds import Bounds, find_bounds
from .._inference.doubts import dominant_control
from .._inference.events import Events, find_events, find_pretrend
from .._inference.hypothesis import Hypothesis
from .._inference.leave_one_out import LeftOut, leave_one_out
from .._inference.rivals.comparison import Row, compare
from .._inference.study import Study
from .._inference.ttest import TTest, run_test
from .._options import Options, Test
from .._sample.ready_made import read_estimates
from .._sample.sample import Sample
from .._sample.suspicions import blaming_lookalike_ids
from . import summaries
from .charts import Chart, chart_of
from .notes import noted, obstacles_in_words
from .render import Report


@dataclass(frozen=True)
class Run:
    """What one command in the shell or Stata gives: the test, and any further analyses."""

    test: TTest
    bounds: Bounds | None = None
    events: Events | None = None
    comparison: tuple[Row, ...] | None = None
    left_out: tuple[LeftOut, ...] | None = None

    def extras(self) -> list[Bounds | Events]:
        return [record for record in (self.bounds, self.events) if record]

    def charts(self, *, trends: bool) -> list[Chart]:
        """Those of the further analyses or, with none, the cluster estimates."""
        paths = [chart_of(self.test, "trends")] if trends else []
        return [*paths, *map(chart_of, self.extras())] or [chart_of(self.test)]

    def reports(self, *, whole: bool = False) -> list[Report]:
        reports = [summaries.report_of(self.test)]
        for record in self.extras():
            # The test's own report, printed above, has the notes on the whole sample.
            new = tuple(n for n in getattr(record, "notes", ()) if n not in self.test.notes)
            shown = replace(record, notes=new) if isinstance(record, Events) else record
            reports.append(summaries.report_of(shown, whole=whole))
        if self.comparison:
            reports.append(summaries.comparison_report(self.comparison, self.test.hypothesis.alpha))
        if self.left_out:
            reports.append(summaries.left_out_report(self.left_out))
        return reports


def test_on(sample: Sample, options: Options) -> TTest:
    with blaming_lookalike_ids(sample.clusters), obstacles_in_words():
        return noted(*Study(Cells(sample), options).test())


@obstacles_in_words()
def test_on_estimates(given: Any, treated: Any, options: Test) -> TTest:
    estimates, facts = ready_made(*read_estimates(given, treated))
    return noted(run_test(estimates, Hypothesis.of(options)), facts + dominant_control(estimates))


def _events_of(study: Study) -> Events:
    events, facts = find_events(study)
    pretrend, found = find_pretrend(study)
    facts += [fact for fact in found if fact.cause == "no_pretrend"]
    facts += [Fact("in_pretrend", doubt=fact) for fact in found if fact.cause == "unequal_design"]
    return replace(noted(events, facts), pretrend=pretrend and noted(pretrend, found))


@obstacles_in_words()
def events_on(sample: Sample, options: Options) -> Events:
    # An event study has its base period, so `baseline` plays no part.
    sample = replace(sample, design=replace(sample.design, baseline=None))
    # Period effects cannot move a test on two periods, so they need not even be identified.
    with blaming_lookalike_ids(sample.clusters), obstacles_in_words():
        return _events_of(Study(Cells(sample), options, period_effects=False))


@obstacles_in_words()
def run_on(sample: Sample, options: Options) -> tuple[Run, Fitted]:
    with blaming_lookalike_ids(sample.clusters), obstacles_in_words():
        study = Study(Cells(sample), options)
    test = noted(*study.test())
    levels, ranks = options.sensitivity_alpha, options.sensitivity_k
    run = Run(
        test,
        find_bounds(test, levels, ranks, None) if options.sensitivity else None,
        events_on(sample, options) if options.event_study else None,
        compare(test, None, None, options.draws, options.seed) if options.compare else None,
        leave_one_out(test.estimates, test.hypothesis) if options.leave_one_out else None,
    )
    return run, study.fitted
