"""Whether a design's options go together."""

from .._errors import ErrorKind, StclusterError, listing, option, quoted
from .._input.regressions.specification import Specification
from .._options import DesignOptions
from .starts import is_by_cluster


def check_conflicts(design: DesignOptions, specification: Specification) -> None:
    treated, treatment = option("treated"), option("treatment")
    time, start, post = option("time"), option("start"), option("post")
    timed = any(given is not None for given in (design.post, design.start, design.cohort))
    named = design.cohort is not None or is_by_cluster(design.start)
    read_off = design.treatment is not None and design.time is not None
    outcome, regressors = specification.outcome.name, specification.regressors
    effects = dict.fromkeys(each.term for each in regressors if each.absorbed)
    conflicts = [
        (
            design.treated is None and design.treatment is None and not named,
            f"Name the treated cluster in {treated}, or a 0/1 column in {treatment}.",
        ),
        (
            design.start is not None and design.time is None,
            f"{start} needs {time}, the column that holds the periods.",
        ),
        (
            design.start is not None and design.post is not None,
            f"Give {start} or {post}, not both.",
        ),
        (
            design.cohort is not None
            and any(given is not None for given in (design.treated, design.start, design.post)),
            f"{option('cohort')} gives the treated clusters and their starts. Leave out "
            f"{treated}, {start} and {post}.",
        ),
        (
            design.time is not None and not (timed or read_off),
            f"{time} needs the treated periods too: give {start}, {post} or {treatment}.",
        ),
        (
            design.group is not None and not (timed or read_off),
            f"Triple differences ({option('group')}) need {post}, or {time} and {start}.",
        ),
        (
            design.exposed is not None and design.group is None,
            f"{option('exposed')} needs {option('group')}, the column that holds it.",
        ),
        (
            design.exposure is not None and design.family != "poisson",
            f"{option('exposure')} needs {option('family', 'poisson')}. For a linear model, divide "
            "the outcome by it.",
        ),
        (
            design.slopes == "common" and not (timed or read_off),
            f"{option('slopes', 'common')} is for difference-in-differences, so it needs {time} or "
            f"{post}.",
        ),
        (
            bool(effects) and not (timed or read_off),
            f"With fixed effects for {listing(effects)}, give {time}, the column of periods"
            f"{f', and {start}' if design.treatment is None else ''}. Without periods the "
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
