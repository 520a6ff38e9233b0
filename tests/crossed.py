"""Random, seeded designs that combine every option with every kind of regression term."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import stcluster as st
from oracle import dummies
from support import quietly

STATES, YEARS = 10, 15


class Term(NamedTuple):
    """One kind of regression term.

    A formula writes it either as a `covariate` or as a fixed `effect`, and the other field is None.
    `columns` builds its dense matrix from the data. `can_be_common` is False for a term that stays
    cluster-specific even with slopes="common".
    """

    covariate: str | None
    effect: str | None
    columns: Callable
    can_be_common: bool


TERMS = {
    "covariate": Term("x", None, lambda d: d[["x"]].to_numpy(), can_be_common=True),
    "nested": Term(None, "county", lambda d: dummies(d.person), can_be_common=False),
    "crossing": Term(None, "sector", lambda d: dummies(d.sector), can_be_common=True),
    "own trend": Term(
        None, "state[year]", lambda d: d[["year"]].to_numpy() - 7.0, can_be_common=False
    ),
    "own seasons": Term(None, "state^season", lambda d: dummies(d.season), can_be_common=False),
    "treated only": Term("oak", None, lambda d: d[["oak"]].to_numpy(), can_be_common=True),
    "one control": Term("elm", None, lambda d: d[["elm"]].to_numpy(), can_be_common=True),
    "regions": Term(None, "region^year", lambda d: dummies(d.region, d.year), can_be_common=True),
}


class Design(NamedTuple):
    """A simulated data set, and the analysis to run on it.

    Attributes
    ----------
    rows : DataFrame
        The data. The column `first` has each state's first treated year, or nan for a control.
    terms : list of str
        The keys of `TERMS` that are in the model.
    starts : dict
        The first treated year of each treated state.
    options : dict
        Keyword arguments for `ttest`.
    """

    rows: pd.DataFrame
    terms: list
    starts: dict
    options: dict

    @property
    def formula(self):
        terms = [TERMS[name] for name in self.terms]
        covariates = " + ".join(term.covariate for term in terms if term.covariate)
        effects = " + ".join(term.effect for term in terms if term.effect)
        return f"y ~ {covariates or 1}" + (f" | {effects}" if effects else "")

    def columns(self, *, common):
        """Return the design matrix of the terms with shared coefficients, if `common` is True.

        Otherwise return that of the terms for which each state has its own coefficients.
        """
        is_common = self.options["slopes"] == "common"
        terms = [TERMS[name] for name in self.terms]
        chosen = [term for term in terms if (term.can_be_common and is_common) == common]
        no_columns = np.zeros((len(self.rows), 0))
        return np.hstack([no_columns, *(term.columns(self.rows) for term in chosen)])

    def run(self, rows=None, function=st.ttest, **more):
        """Run the analysis, on other `rows` if they are given. `more` overrides its options."""
        rows = self.rows if rows is None else rows
        with quietly():
            options = {"cluster": "state", "time": "year", "cohort": "first", **self.options}
            return function(rows, self.formula, **{**options, **more})


def draw(seed):
    """Simulate a data set with random options, regression terms, treatment dates and gaps.

    The number of rows per state and year is random too. Treatment has no effect. Each state's
    outcome is the covariate x plus a random walk, noise and, in some designs, a four-year cycle.
    """
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    options = {
        "slopes": one_of("own", "common"),
        "baseline": one_of(None, 6, "auto", "auto"),
        "horizon": one_of(None, None, 3),
        "weights": one_of(None, "w"),
        "group": one_of(None, None, "group"),
        "rho": "auto",
    }
    starts = one_of({0: 10}, {0: 10}, {0: 10, 1: 10}, {0: 11, 1: 9})
    terms = [name for name in TERMS if rng.random() < 0.3]
    if options["slopes"] == "own" and "regions" in terms:
        terms.remove("regions")
    # One row per state and year is too few to fit county effects or many cluster-specific terms.
    can_be_panel = "nested" not in terms and (options["slopes"] == "common" or len(terms) < 2)
    people = one_of(1, 1, 3, 9) if can_be_panel else one_of(3, 9)
    groups = [0, 1] if options["group"] else [1]
    index = pd.MultiIndex.from_product(
        [range(STATES), range(YEARS), groups, range(people)],
        names=["state", "year", "group", "person"],
    )
    rows = index.to_frame(index=False)
    count = len(rows)
    state = rows.state
    year = rows.year
    walks = rng.normal(size=(2, STATES, YEARS)).cumsum(axis=2) * one_of(0.1, 1)
    rows = rows.assign(
        person=rows.person % 3,
        county=lambda d: 10 * state + d.person,
        sector=rng.integers(2, size=count),
        season=year % 3,
        region=state % 2,
        x=rng.normal(size=count),
        oak=(state == 0) * np.sin(year),
        elm=(state == 5) * np.cos(year),
        w=rng.uniform(0.3, 3, count) if options["weights"] else 1.0,
        first=state.map(starts),
        y=lambda d: d.x + walks[d.group, state, year] + rng.normal(size=count),
    )
    if one_of(False, True):
        lacks_cell = rng.random((STATES, YEARS)) < 0.05
        rows = rows[~lacks_cell[state, year] & (rng.random(count) > 0.1 * (people > 1))]
    seasons = rng.normal(size=(2, STATES, 4)) * one_of(0, 0, 3)
    rows = rows.assign(y=rows.y + seasons[rows.group, rows.state, rows.year % 4])
    if options["horizon"]:
        rows = rows[rows.year < max(starts.values()) + options["horizon"]]
    return Design(rows.reset_index(drop=True), terms, starts, options)


def draw_counts(seed):
    """Draw the same design as `draw`, but with a Poisson outcome and an exposure `e`."""
    design = draw(seed)
    rng = np.random.default_rng(seed)
    rows = design.rows
    if design.options["group"]:  # to keep the dense algebra quick
        rows = rows[rows.groupby(["state", "year", "group"]).cumcount() < 3]
    rows = rows.assign(e=rng.uniform(0.5, 2, len(rows)) * (1 + rows.state))
    rows = rows.assign(y=1.0 + rng.poisson(rows.e * np.exp(4 + rows.y / 12)))
    options = {**design.options, "family": "poisson", "exposure": "e"}
    return design._replace(rows=rows.reset_index(drop=True), options=options)
