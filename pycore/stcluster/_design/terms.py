"""Give each term that the user wrote its role: part of the design, or fitted."""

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
    name: str
    role: Role
    absorbed: bool = False


@dataclass(frozen=True, eq=False)
class Variable:
    """A regressor's typed values, and the `terms` that it stands for.

    `by` is the factor of a varying slope. A `padding` column is zero in clusters that lack it.
    A `common` variable has one slope, or one effect for each level, in all clusters.
    """

    name: Hashable
    terms: tuple[str, ...]
    values: Array | Coded
    absorbed: bool = False
    by: Coded | None = None
    always_own: bool = False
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
    """Where each row lies in the design."""

    clusters: Coded
    assignment: Assignment
    group: Array | None
    keep: Flags
    time_parts: Sequence[Coded]


class Roles(NamedTuple):
    """`redundant` has the kinds of design terms that were named: treatment, cluster or period."""

    fitted: list[Variable]
    terms: tuple[Term, ...]
    redundant: frozenset[str]
    treatment_term: str | None
    diagnostics: list[Diagnostic]


def _is_nested(factor: Coded, layout: RowLayout) -> bool:
    """Whether each level lies in one cluster, as a county does in a state."""
    return determines(factor.codes[layout.keep], layout.clusters.codes[layout.keep])


def may_be_common(variable: Variable, layout: RowLayout) -> bool:
    if isinstance(variable.values, Coded):
        return not _is_nested(variable.values, layout)
    return not variable.always_own


def _expanded(variable: Variable, layout: RowLayout, *, common: bool) -> list[Variable]:
    """A varying slope as plain columns."""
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
    own = replace(variable, name=name, values=first, by=None, always_own=True)
    more = [
        replace(own, name=f"{name} {place}", values=values, padding=True)
        for place, values in enumerate(rest, start=2)
    ]
    return [own, *more]


def _slope_candidates(frame: Frame, term: str, variables: list[Variable]) -> list[Array]:
    """The other regressors, and the data's columns that the term names."""
    found = [each.values for each in variables if not isinstance(each.values, Coded)]
    return found + numeric_columns_in(frame, term)


def _joined_cluster_slopes(
    variables: list[Variable], layout: RowLayout, frame: Frame
) -> tuple[list[Variable], list[Diagnostic]]:
    """Columns such as i.state#c.year, one for each cluster, as one slope that is always own."""
    clusters, keep = layout.clusters, layout.keep
    columns_in_term = Counter(variable.terms for variable in variables)
    families: dict[tuple[str, int], dict[int, Variable]] = {}
    seen: Counter[tuple[str, int]] = Counter()
    for variable in variables:
        if isinstance(variable.values, Coded) or variable.always_own:
            continue
        cluster = only_cluster(variable.values, clusters, keep)
        if cluster is not None:
            name = variable.terms[0]
            if columns_in_term[variable.terms] == 1:
                name = family_name(name, clusters.labels[cluster])
            families.setdefault((name, seen[name, cluster]), {})[cluster] = variable
            seen[name, cluster] += 1

    diagnostics = []
    for (name, place), members in families.items():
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
        label = name if place == 0 else f"{name} {place + 1}"
        variables = [*others, Variable(label, terms, slopes, always_own=True)]
    return variables, diagnostics


def _without_repeats(variables: list[Variable], keep: Flags) -> list[Variable]:
    """With x beside state[x], the own slope stands for both."""
    distinct: list[Variable] = []
    for variable in sorted(variables, key=lambda variable: not variable.always_own):
        for place, earlier in enumerate(distinct):
            if _repeats(variable, earlier, keep):
                distinct[place] = replace(earlier, terms=(*earlier.terms, *variable.terms))
                break
        else:
            distinct.append(variable)
    return distinct


def _repeats(variable: Variable, earlier: Variable, keep: Flags) -> bool:
    if isinstance(variable.values, Coded) or isinstance(earlier.values, Coded):
        same_kind = isinstance(variable.values, Coded) == isinstance(earlier.values, Coded)
        return same_kind and variable.name == earlier.name
    if variable.name == earlier.name:
        return True
    return earlier.always_own and np.array_equal(variable.values[keep], earlier.values[keep])


def _interacts_with_post(variable: Variable, layout: RowLayout) -> bool:
    """Whether a column is zero until treatment starts, and not zero in a treated cluster after."""
    assignment, values = layout.assignment, variable.values
    is_post = np.any([cohort.post == 1 for cohort in assignment.cohorts], axis=0)
    if isinstance(values, Coded) or is_post.all() or not is_post.any():
        return False
    for rows in (slice(None, None, 1 + len(values) // 2_000), slice(None)):
        nonzero = layout.keep[rows] & (values[rows] != 0)
        if not is_post[assignment.periods[rows][nonzero]].all():
            return False
    treated = ~np.isin(layout.clusters.codes[nonzero], assignment.controls)
    # A common slope that the controls identify is a mere control variable.
    return bool(treated.any() and (treated.all() or not variable.common))


def _treatment_term(copies: list[str], named: Hashable, known: str | None) -> str | None:
    """Which of the terms that equal the treatment is the treatment itself."""
    if known is not None or not copies:
        return known
    if named is None:
        return copies[0]
    names = [re.sub(r"^\d+\.", "", name) for name in interacted_names(named)]
    mentions = [rf"(?<![\w]){re.escape(name)}(?![\w.])" for name in names]
    return next((term for term in copies if all(re.search(m, term) for m in mentions)), None)


def assign_roles(
    variables: list[Variable],
    specification: Specification,
    design: DesignOptions,
    layout: RowLayout,
) -> Roles:
    """A term is part of the design only if it adds nothing to the design's own effects."""
    common = design.slopes == "common"
    columns = {place: each.values for place, each in enumerate(variables) if each.by is None}
    kinds = dict(
        redundant(
            columns,
            layout.clusters,
            layout.assignment,
            layout.group,
            layout.keep,
            parts=layout.time_parts,
            period_effects=design.period_effects,
            common=common,
        )
    )
    fitted = []
    for place, variable in enumerate(variables):
        is_the_id = variable.name == layout.clusters.column.name and variable.by is None
        if is_the_id and layout.assignment.period_count > 1:
            kinds[place] = "cluster"
        if place not in kinds:
            fitted += _expanded(variable, layout, common=common)
    fitted, diagnostics = _joined_cluster_slopes(fitted, layout, specification.frame)
    fitted = _without_repeats(fitted, layout.keep)
    if common:
        fitted = [replace(each, common=may_be_common(each, layout)) for each in fitted]

    copies = [variables[place].terms[0] for place in kinds if kinds[place] == "the treatment"]
    treatment_term = _treatment_term(copies, design.treatment, specification.treatment_term)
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
    """`year` among the covariates and among the fixed effects is two terms."""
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
