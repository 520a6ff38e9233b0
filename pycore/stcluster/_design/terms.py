"""Decide which terms to fit, and which duplicate the treatment or the cluster or period effects."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .._arrays import seen_codes
from .._errors import Diagnostic
from .._input.frames import Frame, interacted_names
from .._input.regressions.specification import Specification
from .._input.values import Coded, determines, numeric_columns_in
from .._options import DesignOptions
from .._types import Array, Flags
from .assignment import Assignment
from .redundant import redundant
from .varying_slopes import completed, family_name, only_cluster, slope_columns

Role = Literal["own", "common", "design", "dropped"]


class Term(NamedTuple):
    """Record the role of one term of the user's regression, for the report.

    The role is "own" for a cluster-specific term, "common" for one that the clusters share,
    "design" for one that repeats the treatment or the cluster or period effects, and "dropped" for
    one that could not be estimated. `absorbed` is True for a fixed effect.
    """

    name: str
    role: Role
    absorbed: bool = False


@dataclass(frozen=True, eq=False)
class Variable:
    """Hold one regressor, either numeric or a factor.

    Attributes
    ----------
    name : The name that messages use.
    terms : The terms of the user's regression that this variable stands for.
    values : An (n,) array of numbers, or the codes of a factor.
    absorbed : True if the user gave it as a fixed effect.
    by : For a varying slope, the factor whose levels each have their own slope.
    always_cluster_specific : True if its slope stays cluster-specific even with slopes="common".
    padding : True for the second and later columns of a varying slope. These columns are all zero
        in clusters that have fewer levels of `by`, so dropping them there needs no warning.
    common : True if all clusters share its slope or, for a factor, the effect of each level.
    """

    name: Hashable
    terms: tuple[str, ...]
    values: Array | Coded
    absorbed: bool = False
    by: Coded | None = None
    always_cluster_specific: bool = False
    padding: bool = False
    common: bool = False

    @property
    def level_count(self) -> int:
        """The number of a factor's levels, or 0 for a numeric variable."""
        return len(self.values.uniques) if isinstance(self.values, Coded) else 0


def factors_of(variables: Sequence[Variable]) -> list[Variable]:
    return [variable for variable in variables if isinstance(variable.values, Coded)]


def numeric_of(variables: Sequence[Variable]) -> list[Variable]:
    return [variable for variable in variables if not isinstance(variable.values, Coded)]


class RowLayout(NamedTuple):
    """Hold each row's cluster, period and group, and whether the row is kept.

    `time_parts` holds the time columns if there are several, such as year and month.
    """

    clusters: Coded
    assignment: Assignment
    group: Array | None
    keep: Flags
    time_parts: Sequence[Coded]


class Roles(NamedTuple):
    """Hold the result of sorting the user's terms into those that are fitted and the rest.

    Attributes
    ----------
    fitted : The variables to fit.
    terms : Every term that the user wrote, with its role.
    redundant : What the unfitted terms duplicate: "the treatment" (the regressor of interest),
        "treatment" (another function of the treated, post and group dummies), or "cluster" or
        "period" (those fixed effects).
    treatment_term : The name of the term that is the regressor of interest, if there is one.
    diagnostics : Warnings and notes about the terms.
    """

    fitted: list[Variable]
    terms: tuple[Term, ...]
    redundant: frozenset[str]
    treatment_term: str | None
    diagnostics: list[Diagnostic]


def _is_nested(factor: Coded, layout: RowLayout) -> bool:
    """Return True if each level of the factor lies in one cluster, as a county does in a state."""
    return determines(factor.codes[layout.keep], layout.clusters.codes[layout.keep])


def may_be_common(variable: Variable, layout: RowLayout) -> bool:
    """Return True if slopes="common" would make the clusters share this variable's coefficients."""
    if isinstance(variable.values, Coded):
        return not _is_nested(variable.values, layout)
    return not variable.always_cluster_specific


def _expanded(variable: Variable, layout: RowLayout, *, common: bool) -> list[Variable]:
    """Expand a varying slope, such as county[year], into plain numeric columns.

    The term gives each level of a factor (county) its own slope on a variable (year). With
    slopes="common", if some level occurs in several clusters, each level gets a column. Otherwise
    the columns are fitted separately in each cluster. A variable that is not a varying slope is
    returned as it is.
    """
    if variable.by is None:
        return [variable]
    assert not isinstance(variable.values, Coded)
    name = f"{variable.by.column.name}[{variable.name}]"
    if common and not _is_nested(variable.by, layout):
        in_levels = (variable.by.codes == level for level in range(len(variable.by.uniques)))
        return [
            Variable(f"{name} {level}", variable.terms, np.where(rows, variable.values, 0))
            for level, rows in enumerate(in_levels)
        ]
    first, *rest = slope_columns(variable.values, variable.by, layout.clusters, layout.keep)
    own = replace(variable, name=name, values=first, by=None, always_cluster_specific=True)
    more = [
        replace(own, name=f"{name} {index}", values=values, padding=True)
        for index, values in enumerate(rest, start=2)
    ]
    return [own, *more]


def _slope_candidates(frame: Frame, term: str, variables: list[Variable]) -> list[Array]:
    """List the columns that a term's cluster-specific slopes might multiply, such as the year.

    These are the numeric `variables`, and the numeric columns of the data that `term` names.
    """
    found = [each.values for each in variables if not isinstance(each.values, Coded)]
    return found + numeric_columns_in(frame, term)


def _joined_cluster_slopes(
    variables: list[Variable], layout: RowLayout, frame: Frame
) -> tuple[list[Variable], list[Diagnostic]]:
    """Merge columns that each belong to one cluster into a single cluster-specific variable.

    For example, Stata's i.state#c.year gives one column for each state, and their sum is year. A
    set of columns is merged if it covers at least two clusters and omits at most one, such as the
    reference cluster. Return the new list of variables, and a diagnostic for each omitted cluster
    whose values could not be recovered.
    """
    clusters = layout.clusters
    keep = layout.keep
    # Group by name the columns that are nonzero in only one cluster, so that trend_1 and trend_2
    # form one family. If a cluster has several columns with the same name, its first column joins
    # the first family, its second column joins the second family, and so on.
    columns_in_term = Counter(variable.terms for variable in variables)
    families: dict[tuple[str, int], dict[int, Variable]] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for variable in variables:
        if isinstance(variable.values, Coded) or variable.always_cluster_specific:
            continue
        cluster = only_cluster(variable.values, clusters, keep)
        if cluster is not None:
            name = variable.terms[0]
            if columns_in_term[variable.terms] == 1:
                name = family_name(name, clusters.labels[cluster])
            families.setdefault((name, seen[name, cluster]), {})[cluster] = variable
            seen[name, cluster] += 1

    diagnostics = []
    for (name, occurrence), members in families.items():
        present = np.flatnonzero(seen_codes(clusters.codes, keep, len(clusters.uniques)))
        lacking = np.setdiff1d(present, list(members))
        if len(members) < 2 or len(lacking) > 1:
            continue
        others = [variable for variable in variables if variable not in members.values()]
        slopes = np.zeros(len(keep))
        for variable in members.values():
            slopes += np.asarray(variable.values)
        if len(lacking) == 1:
            in_lacking = clusters.codes == lacking[0]
            candidates = partial(_slope_candidates, frame, name, others)
            periods = layout.assignment.periods.astype(np.intp)
            variable_values = completed(
                slopes, keep & ~in_lacking, keep & in_lacking, periods, candidates
            )
            if variable_values is None:
                diagnostics.append(
                    Diagnostic("no_own_slope", term=name, cluster=clusters.named(lacking))
                )
            else:
                slopes = variable_values
        terms = tuple(dict.fromkeys(variable.terms[0] for variable in members.values()))
        label = name if occurrence == 0 else f"{name} {occurrence + 1}"
        variables = [*others, Variable(label, terms, slopes, always_cluster_specific=True)]
    return variables, diagnostics


def _without_repeats(variables: list[Variable], keep: Flags) -> list[Variable]:
    """Merge the variables that repeat each other, keeping the term names of both.

    For example, if the user wrote both x and state[x], the cluster-specific slope stands for both.
    """
    distinct: list[Variable] = []
    for variable in sorted(variables, key=lambda variable: not variable.always_cluster_specific):
        for index, earlier in enumerate(distinct):
            if _repeats(variable, earlier, keep):
                distinct[index] = replace(earlier, terms=(*earlier.terms, *variable.terms))
                break
        else:
            distinct.append(variable)
    return distinct


def _repeats(variable: Variable, earlier: Variable, keep: Flags) -> bool:
    """Return True if a variable duplicates an earlier one.

    Two factors, or two numeric variables, are duplicates if they have the same name. A numeric
    variable x also duplicates an earlier cluster-specific slope, such as state[x], that has the
    same values in the usable rows.
    """
    if isinstance(variable.values, Coded) or isinstance(earlier.values, Coded):
        same_kind = isinstance(variable.values, Coded) == isinstance(earlier.values, Coded)
        return same_kind and variable.name == earlier.name
    if variable.name == earlier.name:
        return True
    return earlier.always_cluster_specific and np.array_equal(
        variable.values[keep], earlier.values[keep]
    )


def _interacts_with_post(variable: Variable, layout: RowLayout) -> bool:
    """Return True if a numeric column looks like an interaction with the treatment or with post.

    The column qualifies if it is zero in every untreated period, and nonzero somewhere in a treated
    cluster.
    """
    assignment = layout.assignment
    values = variable.values
    is_post = np.any([cohort.post == 1 for cohort in assignment.cohorts], axis=0)
    if isinstance(values, Coded) or is_post.all() or not is_post.any():
        return False
    # Look at a thin sample of rows first, which quickly rules out most columns.
    for rows in (slice(None, None, 1 + len(values) // 2_000), slice(None)):
        nonzero = layout.keep[rows] & (values[rows] != 0)
        if not is_post[assignment.periods[rows][nonzero]].all():
            return False
    treated = ~np.isin(layout.clusters.codes[nonzero], assignment.controls)
    # The column is an ordinary covariate if all clusters share its slope and the column is nonzero
    # in some control, since the controls then identify that slope.
    return bool(treated.any() and (treated.all() or not variable.common))


def _treatment_term(copies: list[str], named: Hashable, known: str | None) -> str | None:
    """Choose which of the terms that equal the treatment dummy (`copies`) to report as treatment.

    If the term is already known, as in a fitted model, its name is passed as `known` and returned.
    `named` is the `treatment` option, such as "treat:post". The choice is the first term that
    mentions every column in `named`, or simply the first term if `named` is None. Return None if no
    term qualifies.
    """
    if known is not None or not copies:
        return known
    if named is None:
        return copies[0]
    # Strip the level from a Stata factor variable, such as the 1 in 1.treated.
    names = [re.sub(r"^\d+\.", "", name) for name in interacted_names(named)]
    mentions = [rf"(?<![\w]){re.escape(name)}(?![\w.])" for name in names]
    return next((term for term in copies if all(re.search(m, term) for m in mentions)), None)


def assign_roles(
    variables: list[Variable],
    specification: Specification,
    options: DesignOptions,
    layout: RowLayout,
) -> Roles:
    """Decide which variables are fitted, and whether each is cluster-specific or common.

    A variable is not fitted if it adds nothing to the treatment and the cluster and period effects,
    which the estimator supplies itself.
    """
    common = options.slopes == "common"
    columns = {index: each.values for index, each in enumerate(variables) if each.by is None}
    kinds = dict(
        redundant(
            columns,
            layout.clusters,
            layout.assignment,
            layout.group,
            layout.keep,
            parts=layout.time_parts,
            period_effects=options.period_effects,
            common=common,
        )
    )
    fitted = []
    for index, variable in enumerate(variables):
        is_the_id = variable.name == layout.clusters.column.name and variable.by is None
        if is_the_id and layout.assignment.period_count > 1:
            kinds[index] = "cluster"
        if index not in kinds:
            fitted += _expanded(variable, layout, common=common)
    fitted, diagnostics = _joined_cluster_slopes(fitted, layout, specification.frame)
    fitted = _without_repeats(fitted, layout.keep)
    if common:
        fitted = [replace(each, common=may_be_common(each, layout)) for each in fitted]

    copies = [variables[index].terms[0] for index in kinds if kinds[index] == "the treatment"]
    treatment_term = _treatment_term(copies, options.treatment, specification.treatment_term)
    if other_names := [term for term in copies if term != treatment_term]:
        diagnostics.append(Diagnostic("equals_treatment", terms=other_names))
    interactions = [
        variable.terms[0] for variable in fitted if _interacts_with_post(variable, layout)
    ]
    if interactions:
        diagnostics.append(
            Diagnostic("interacts_with_post", terms=list(dict.fromkeys(interactions)))
        )
    return Roles(
        fitted, _terms(variables, fitted), frozenset(kinds.values()), treatment_term, diagnostics
    )


def _terms(written: list[Variable], fitted: list[Variable]) -> tuple[Term, ...]:
    """List the terms that the user wrote, each with its role.

    A name that is both a covariate and a fixed effect, as `year` can be, counts as two terms.
    """
    roles: dict[tuple[str, bool], Role] = {}
    for variable in fitted:
        for term in variable.terms:
            roles[term, variable.absorbed] = "common" if variable.common else "own"
    has_slopes = {variable.terms[0] for variable in written if variable.by is not None}
    terms: dict[tuple[str, bool], Term] = {}
    for variable in written:
        name = variable.terms[0]
        absorbed = variable.absorbed and name not in has_slopes
        terms[name, absorbed] = Term(name, roles.get((name, absorbed), "design"), absorbed)
    return tuple(terms.values())
