"""Seeded designs that cross every option with every kind of term."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import stcluster as st
from oracle import dummies
from support import quietly

STATES, YEARS = 10, 15

# Each kind of term: how a formula writes it, its columns, and whether it can be common.
TERMS = {
    "covariate": ("x", None, lambda d: d[["x"]].to_numpy(), True),
    "nested": (None, "county", lambda d: dummies(d.person), False),
    "crossing": (None, "sector", lambda d: dummies(d.sector), True),
    "own trend": (None, "state[year]", lambda d: d[["year"]].to_numpy() - 7.0, False),
    "own seasons": (None, "state^season", lambda d: dummies(d.season), False),
    "treated only": ("oak", None, lambda d: d[["oak"]].to_numpy(), True),
    "one control": ("elm", None, lambda d: d[["elm"]].to_numpy(), True),
    "regions": (None, "region^year", lambda d: dummies(d.region, d.year), True),
}


class Design(NamedTuple):
    rows: pd.DataFrame
    terms: list
    starts: dict
    options: dict

    @property
    def formula(self):
        covariates, effects = ([TERMS[name][side] for name in self.terms] for side in (0, 1))
        covariates, effects = (" + ".join(filter(None, each)) for each in (covariates, effects))
        return f"y ~ {covariates or 1}" + (f" | {effects}" if effects else "")

    def columns(self, *, common):
        is_common = self.options["slopes"] == "common"
        chosen = [TERMS[name] for name in self.terms if (TERMS[name][3] and is_common) == common]
        return np.hstack([np.zeros((len(self.rows), 0)), *(each[2](self.rows) for each in chosen)])

    def run(self, rows=None, function=st.ttest, **more):
        rows = self.rows if rows is None else rows
        with quietly():
            options = {"cluster": "state", "time": "year", "cohort": "first", **self.options}
            return function(rows, self.formula, **{**options, **more})


def draw(seed):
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
    # One row in a cell cannot carry nested effects, or many own terms.
    can_be_panel = "nested" not in terms and (options["slopes"] == "common" or len(terms) < 2)
    people = one_of(1, 1, 3, 9) if can_be_panel else one_of(3, 9)
    groups = [0, 1] if options["group"] else [1]
    index = pd.MultiIndex.from_product(
        [range(STATES), range(YEARS), groups, range(people)],
        names=["state", "year", "group", "person"],
    )
    rows = index.to_frame(index=False)
    count, state, year = len(rows), rows.state, rows.year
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
    """The same design with a Poisson outcome, an exposure `e`."""
    design, rng = draw(seed), np.random.default_rng(seed)
    rows = design.rows
    if design.options["group"]:  # to keep the dense algebra quick
        rows = rows[rows.groupby(["state", "year", "group"]).cumcount() < 3]
    rows = rows.assign(e=rng.uniform(0.5, 2, len(rows)) * (1 + rows.state))
    rows = rows.assign(y=1.0 + rng.poisson(rows.e * np.exp(4 + rows.y / 12)))
    options = {**design.options, "family": "poisson", "exposure": "e"}
    return design._replace(rows=rows.reset_index(drop=True), options=options)
