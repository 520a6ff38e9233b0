"""The random designs of crossed.py, without noise and with a known, time-varying effect."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import oracle
import oracle_poisson
from crossed import STATES, YEARS, Design, draw

# The t-statistic divides by the sd of the controls' estimates, so the simulated outcome keeps a
# trace of noise, with this sd.
TRACE = 2e-6


class Planted(NamedTuple):
    """A design whose rows also hold the true `effect`, and the untreated outcome `y0`."""

    design: Design
    is_poisson: bool

    @property
    def treated_rows(self):
        """The treated states' rows in the group that the policy reaches, up to `horizon`'s end."""
        rows = self.design.rows
        horizon = self.design.options["horizon"] or YEARS
        return rows[(rows.group == 1) & (rows.year < rows["first"] + horizon)]

    def paths(self):
        """Return the true `observed` and `counterfactual` outcomes, indexed by state and year.

        Each value is a weighted mean over the rows of that state and year. For a count outcome it
        is a sum instead, unless the design has weights and no Poisson exposure.
        """
        rows = self.treated_rows
        options = self.design.options
        is_a_sum = self.is_poisson and (options["exposure"] or not options["weights"])
        cells = [rows.state, rows.year]
        weights = 1.0 if is_a_sum else rows.w / rows.w.groupby(cells).transform("sum")
        paths = rows[["y", "y0"]].mul(weights, axis=0).groupby(cells).sum()
        paths = paths.set_axis(["observed", "counterfactual"], axis=1)
        return paths.assign(post=(rows.year >= rows["first"]).groupby(cells).first())

    def estimate_in(self, state):
        """Return the estimate that one treated state should get from the true, simulated effects.

        The estimate averages the effects over the treated years. With baseline="auto" the years
        count equally. Otherwise they have the weights that the state's regression gives them.
        """
        design = self.design
        start = design.starts[state]
        rows = design.rows
        baseline = design.options["baseline"]
        last_before = start - 1 - design.options["anticipation"]
        first = last_before + 1 - baseline if isinstance(baseline, int) else 0
        is_after = rows.year.between(start, start + (design.options["horizon"] or YEARS) - 1)
        is_before = rows.year.between(first, last_before)
        at = ((rows.state == state) & (is_after | is_before)).to_numpy()
        if baseline == "auto":
            effects = rows[at & is_after & (rows.group == 1)].groupby("year").effect.first()
            return np.log(np.exp(effects).mean()) if self.is_poisson else effects.mean()

        # Without baseline="auto", run the state's own regression on the true effect alone.
        terms = [np.ones(len(rows)), rows.group, design.columns(common=False)]
        if "treated only" in design.terms:
            terms.append(rows.oak)
        if design.options["group"]:
            has_common_fit = self.is_poisson or design.columns(common=True).size
            starts = design.starts.values() if has_common_fit else [start]
            terms += [rows.year >= each for each in starts]
        specific = np.column_stack(terms)[at]
        post = 1.0 * is_after[at]
        if self.is_poisson:
            return oracle_poisson.own_estimate(
                rows[at], rows.common[at].to_numpy(), specific, post, None
            )
        return oracle.paper_estimate(rows[at], rows.effect[at].to_numpy(), specific, post)


def _untreated_parts(design, rng):
    """Return two parts of the untreated outcome, each with random coefficients.

    In the first part each state has its own coefficients. In the second, all states share them.
    """
    rows = design.rows
    specific = np.hstack([design.columns(common=False), oracle.dummies(rows.group)])
    common = np.hstack([design.columns(common=True), oracle.dummies(rows.year, rows.group)])
    specific_part = (specific * rng.normal(size=(STATES, specific.shape[1]))[rows.state]).sum(
        axis=1
    )
    return specific_part, common @ rng.normal(size=common.shape[1])


def plant(seed, *, is_poisson):
    """Simulate a nearly noiseless data set with known treatment effects, in shuffled rows.

    In about half of the data sets, two controls lack the first four years.
    """
    design = draw(seed)
    rng = np.random.default_rng([seed, 1])
    options = {**design.options, "anticipation": int(rng.random() < 0.3), "exposure": None}
    if isinstance(options["baseline"], int):
        options["baseline"] += 1  # so that the baseline alone identifies every term
    rows = design.rows
    if rng.random() < 0.5:
        rows = rows[~(rows.state.isin([7, 8]) & (rows.year < 4))]
    if is_poisson and options["group"]:  # to keep the test quick
        rows = rows[rows.groupby(["state", "year", "group"]).cumcount() < 5]
    rows = rows.sample(frac=1, random_state=seed).reset_index(drop=True)
    design = design._replace(rows=rows, options=options)

    specific_part, common = _untreated_parts(design, rng)
    is_treated = (rows.year >= rows["first"]) & (rows.group == 1)
    effect = is_treated * rng.uniform(-0.5, 1, (STATES, YEARS))[rows.state, rows.year]
    trace = TRACE * rng.normal(size=len(rows))
    if is_poisson:
        options |= {"family": "poisson", "exposure": "e" if rng.random() < 0.6 else None}
        exposure = rng.uniform(0.5, 2, len(rows)) if options["exposure"] else 1.0
        y0 = exposure * np.exp(8 + (specific_part + common) / 5)
        rows = rows.assign(e=exposure, common=common / 5, y=y0 * np.exp(effect + trace))
    else:
        y0 = 100 + specific_part + common
        rows = rows.assign(y=y0 + effect + trace)
    return Planted(design._replace(rows=rows.assign(y0=y0, effect=effect)), is_poisson)


def paths_of(result):
    """Return a result's observed and counterfactual outcomes, indexed by state and year."""
    paths = result.paths.set_index(["cluster", "period"])
    return pd.DataFrame(paths.rename_axis(["state", "year"]))
