"""Build the errors that stop an estimate, so that the numerical modules hold no message text."""

from collections.abc import Hashable, Sequence
from typing import Final

from ._errors import (
    ErrorKind,
    StclusterError,
    by_cause,
    control_noun,
    counted,
    listing,
    option,
    quoted,
    treated_noun,
)


def too_few_controls(count: int, dropped: Sequence[str], *, swapped: bool) -> StclusterError:
    """Build the error for fewer than two usable controls.

    Each item of `dropped` names some clusters that have no estimate, and gives the reason.
    """
    noun = control_noun(swapped=swapped)
    causes = "".join(f" There is no estimate for {each}." for each in dropped)
    return StclusterError(
        f"The test needs at least two {noun}s, and has {counted(count, f'usable {noun}')}.{causes}",
        ErrorKind.TOO_FEW,
    )


def no_spread(*, swapped: bool) -> StclusterError:
    """Build the error for control estimates that are all equal, which leaves T undefined."""
    noun = control_noun(swapped=swapped)
    return StclusterError(
        f"The {noun}s' estimates are all equal, up to rounding, so they say nothing about the "
        f"noise and T is undefined. Check that the outcome varies among the {noun}s."
    )


def unidentified_treated(
    cluster: str, reason: str, dropped: dict[str, int], kind: ErrorKind, *, swapped: bool
) -> StclusterError:
    rows = f" Rows dropped: {by_cause(dropped)}." if dropped else ""
    noun = treated_noun(swapped=swapped)
    return StclusterError(
        f"The effect in the {noun}, {cluster}, is not identified: {reason}.{rows}", kind
    )


def no_treated_estimate(clusters: str) -> StclusterError:
    return StclusterError(
        f"There is no estimate for the treated {clusters}. Leave it out of {option('treated')}, "
        "and of the estimates, to average the others."
    )


def too_many_levels(names: Sequence[Hashable], count: int, limit: int) -> StclusterError:
    return StclusterError(
        f"Within one cluster, {listing(names)} have {count:,} levels. Apart from the largest set, "
        f"the fixed effects and categorical covariates may have {limit:,} in all. Leave out any "
        "that are nested in others."
    )


def too_many_categories(name: Hashable, count: int, limit: int) -> StclusterError:
    return StclusterError(
        f"The covariate {quoted(name)} has {count:,} categories, and comparing means allows "
        f"{limit}. If it is a number, convert it."
    )


def too_many_periods(name: object, count: int, limit: int) -> StclusterError:
    return StclusterError(
        f"{quoted(name)} needs {count:,} period fixed effects, above the limit of {limit:,}. Use "
        f"coarser periods, or {option('period_effects', False)}."
    )


def too_many_common_levels(names: Sequence[Hashable], count: int, limit: int) -> StclusterError:
    return StclusterError(
        f"{listing(names)} have {count:,} levels that several clusters share, and common slopes "
        f"allow {limit:,}. Use coarser fixed effects, or {option('slopes', 'own')}."
    )


def too_few_for_common_slopes(count: int, fewest: int) -> StclusterError:
    return StclusterError(
        f"{option('slopes', 'common')} fits each control from the others, so it needs at least "
        f"{fewest} controls; there are {count}. Use {option('slopes', 'own')}, or no covariates.",
        ErrorKind.TOO_FEW,
    )


def too_few_for_auto_baseline(count: int, fewest: int, cluster: str) -> StclusterError:
    return StclusterError(
        f"{option('baseline', 'auto')} needs at least {fewest} pre-treatment periods; {cluster} "
        f"has {count}. Leave it out, or give a number."
    )


def shares_no_effect(term: str) -> str:
    """Return a clause for a message: no other cluster shares this one's effects for `term`."""
    return f"no other cluster shares its fixed effects for {quoted(term)}"


def unidentified_period_effects(*, by_own_slopes: bool) -> StclusterError:
    if by_own_slopes:
        return StclusterError(
            "The period effects are not identified: the controls have too few rows for their "
            f"cluster-specific slopes. Use {option('slopes', 'common')}."
        )
    return StclusterError(
        "The period effects are not identified: the controls overlap too little in time. Use "
        f"coarser periods, or {option('period_effects', False)} if there are no common shocks."
    )


def bad_sizes(name: Hashable, clusters: str) -> StclusterError:
    return StclusterError(
        f"{quoted(name)} ({option('size')}) must be positive for every cluster, but is not for "
        f"{clusters}."
    )


WHY_NO_POISSON_FIT: Final = {
    "separated": "some terms predict its zeros perfectly (separation), so no Poisson fit exists",
    "not_converged": "its Poisson fit did not converge",
}


def no_events(where: str) -> str:
    """Return a clause for a message: a cluster has no events, and so no Poisson estimate."""
    return f"it has no event in its {where}, so its log ratio is infinite"


def no_poisson_fit(clusters: str, cause: str, terms: Sequence[str]) -> StclusterError:
    reason = WHY_NO_POISSON_FIT[cause]
    named = (
        f" Take out or merge the rare ones among {listing(dict.fromkeys(terms))}." if terms else ""
    )
    return StclusterError(f"The controls cannot be fitted. For {clusters}: {reason}.{named}")


def selected_controls(count: int, total: int, causes: Sequence[str]) -> StclusterError:
    """Build the error for when so many controls lack an estimate that the rest may be biased."""
    return StclusterError(
        f"{count:,} of the {total:,} controls have no estimate. That is over a fifth, so the rest "
        f"are selected on their outcome. {'; '.join(causes)}. Use larger clusters or more periods, "
        "or a linear model of the rate."
    )


def auto_rho_needs_time() -> StclusterError:
    return StclusterError(
        f"{option('rho', 'auto')} reads the pre-treatment periods, so it needs {option('time')}. "
        f"Give that, or a number for {option('rho')}.",
        ErrorKind.OPTION,
    )


def auto_rho_period_count(cluster: str, count: int, fewest: int, most: int) -> StclusterError:
    """Build the error for too few, or too many, pre-treatment periods for rho="auto"."""
    needs = f"at least {fewest}" if count < fewest else f"at most {most:,}"
    return StclusterError(
        f"{option('rho', 'auto')} needs {needs} pre-treatment periods; {cluster} has {count:,}. "
        f"Give a number for {option('rho')}, and report the largest that rejects."
    )


def auto_rho_needs_variation() -> StclusterError:
    return StclusterError(
        f"{option('rho', 'auto')} needs two controls with several pre-treatment periods, and some "
        f"variation among them then. Give a number for {option('rho')}."
    )


def bad_base(base: object, *, staggered: bool) -> StclusterError:
    kind = "an event time, such as -2, of an" if staggered else "an"
    return StclusterError(
        f"{option('base')} must be {kind} untreated period, not anticipated, in which the "
        f"treated cluster has data, and {quoted(base)} is not.",
        ErrorKind.OPTION,
    )


def no_base_period(cluster: str, dropped: dict[str, int], *, swapped: bool) -> StclusterError:
    reason = "it has no pre-treatment rows"
    return unidentified_treated(cluster, reason, dropped, ErrorKind.DATA, swapped=swapped)


def no_period_tested(cause: StclusterError | None) -> StclusterError:
    """Build the error for an event study in which no period can be tested.

    `cause` is the error from one period's test, or None if there was no period to try.
    """
    if cause is None:
        return StclusterError("There is no period to compare with the base.", ErrorKind.TOO_FEW)
    return StclusterError(
        f"No period can be tested, since each test uses only that period and the base. {cause}",
        cause._kind,
    )
