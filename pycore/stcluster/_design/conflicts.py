"""Check that the options which describe the design are consistent with each other."""

from .._errors import ErrorKind, StclusterError, listing, option, quoted
from .._input.regressions.specification import Specification
from .._options import DesignOptions
from .starts import is_by_cluster


def check_conflicts(options: DesignOptions, specification: Specification) -> None:
    """Raise an error for the first option that is missing, or that contradicts another."""
    treated = option("treated")
    treatment = option("treatment")
    time = option("time")
    start = option("start")
    post = option("post")
    has_timing = any(given is not None for given in (options.post, options.start, options.cohort))
    has_cluster_starts = options.cohort is not None or is_by_cluster(options.start)
    timing_in_treatment = options.treatment is not None and options.time is not None
    outcome = specification.outcome.name
    regressors = specification.regressors
    effects = dict.fromkeys(each.term for each in regressors if each.absorbed)
    conflicts = [
        (
            options.treated is None and options.treatment is None and not has_cluster_starts,
            f"Name the treated cluster in {treated}, or a 0/1 column in {treatment}.",
        ),
        (
            options.start is not None and options.time is None,
            f"{start} needs {time}, the column that holds the periods.",
        ),
        (
            options.start is not None and options.post is not None,
            f"Give {start} or {post}, not both.",
        ),
        (
            options.cohort is not None
            and any(given is not None for given in (options.treated, options.start, options.post)),
            f"{option('cohort')} gives the treated clusters and their starts. Leave out "
            f"{treated}, {start} and {post}.",
        ),
        (
            options.time is not None and not (has_timing or timing_in_treatment),
            f"{time} needs the treated periods too: give {start}, {post} or {treatment}.",
        ),
        (
            options.group is not None and not (has_timing or timing_in_treatment),
            f"Triple differences ({option('group')}) need {post}, or {time} and {start}.",
        ),
        (
            options.exposed is not None and options.group is None,
            f"{option('exposed')} needs {option('group')}, the column that holds it.",
        ),
        (
            options.exposure is not None and options.family != "poisson",
            f"{option('exposure')} needs {option('family', 'poisson')}. For a linear model, divide "
            "the outcome by it.",
        ),
        (
            options.slopes == "common" and not (has_timing or timing_in_treatment),
            f"{option('slopes', 'common')} is for difference-in-differences, so it needs {time} or "
            f"{post}.",
        ),
        (
            bool(effects) and not (has_timing or timing_in_treatment),
            f"With fixed effects for {listing(effects)}, give {time}, the column of periods"
            f"{f', and {start}' if options.treatment is None else ''}. Without periods the "
            "clusters' means are compared, and such terms must be covariates.",
        ),
        (
            any(each.column.name == outcome for each in regressors),
            f"The outcome {quoted(outcome)} is also among the regressors. Remove it.",
        ),
    ]
    for found, message in conflicts:
        if found:
            raise StclusterError(message, ErrorKind.OPTION)
