"""Run the test, and the further analyses that one command in the shell or Stata asks for."""

from dataclasses import replace

from .._design.event_terms import with_event_terms
from .._estimate.by_cluster import ClusterFits
from .._inference.analyses import Analyses
from .._inference.bounds import find_bounds
from .._inference.leave_one_out import leave_one_out
from .._inference.rivals.comparison import compare
from .._inference.ttest import TTest
from .._input.regressions.specification import Specification
from .._options import Options
from .._pipeline import run_ttest
from .backtest import run_backtest
from .event_study import run_event_study
from .robustness import robustness_of


def run_with_robustness(
    specification: Specification, options: Options
) -> tuple[TTest, ClusterFits]:
    """Test the average effect, and add the robustness table if the options ask for one.

    Also return the clusters' fits, which the Stata command uses to mark the rows in e(sample).
    """
    study = run_ttest(specification, options)
    robustness = robustness_of(study) if options.robustness else None
    return replace(study.test, robustness=robustness), study.fits


def run_command(specification: Specification, options: Options) -> tuple[Analyses, ClusterFits]:
    """Run the test and every further analysis that the options ask for."""
    if options.event_study:
        specification, options = with_event_terms(specification, options)
    test, fits = run_with_robustness(specification, options)
    analyses = Analyses(test)
    if options.sensitivity:
        bounds = find_bounds(test, options.sensitivity_alpha, options.sensitivity_k, size=None)
        analyses = replace(analyses, bounds=bounds)
    if options.event_study:
        analyses = replace(analyses, events=run_event_study(specification, options))
    if options.compare:
        comparison = compare(test, None, None, draws=options.draws, seed=options.seed)
        analyses = replace(analyses, comparison=comparison)
    if options.leave_one_out:
        analyses = replace(analyses, left_out=leave_one_out(test.estimates, test.hypothesis))
    if options.backtest:
        analyses = replace(analyses, backtest=run_backtest(specification, options))
    return analyses, fits
