"""The test, and the further analyses that one command in the shell or Stata asks for."""

from dataclasses import replace

from .._design.event_terms import with_event_terms
from .._design.sample import build_sample
from .._estimate.by_cluster import ClusterFits
from .._inference.analyses import Analyses
from .._inference.bounds import find_bounds
from .._inference.leave_one_out import leave_one_out
from .._inference.rivals.comparison import compare
from .._input.regressions.specification import Specification
from .._options import Options
from .._pipeline import reported, study_of
from .event_study import run_event_study


def run_command(specification: Specification, options: Options) -> tuple[Analyses, ClusterFits]:
    """Run them all. Also return the fits, from which Stata marks its estimation sample."""
    if options.event_study:
        specification, options = with_event_terms(specification, options)
    study = study_of(build_sample(specification, options))
    test = reported(study)
    analyses = Analyses(test)
    if options.sensitivity:
        bounds = find_bounds(test, options.sensitivity_alpha, options.sensitivity_k, size=None)
        analyses = replace(analyses, bounds=bounds)
    if options.event_study:
        analyses = replace(analyses, events=run_event_study(specification, options))
    if options.compare:
        comparison = compare(
            test, size=None, variances=None, draws=options.draws, seed=options.seed
        )
        analyses = replace(analyses, comparison=comparison)
    if options.leave_one_out:
        analyses = replace(analyses, left_out=leave_one_out(test.estimates, test.hypothesis))
    return analyses, study.fits
