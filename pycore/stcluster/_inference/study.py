"""A whole sample, fitted once: what the test and the event study both start from."""

from dataclasses import replace

from .. import _checks as check
from .._errors import Fact, ObstacleError
from .._estimate.by_cluster import Fitted
from .._estimate.cells import Cells
from .._estimate.contrast import Contrast
from .._estimate.estimates import Estimates
from .._estimate.whole import fit_whole
from .._options import Options
from .auto_rho import AutoRule
from .doubts import dominant_control, noisy_treated, unequal_design
from .hypothesis import Hypothesis
from .pooled import pooled_differs
from .ttest import TTest, run_test


class Study:
    def __init__(self, cells: Cells, options: Options, *, period_effects: bool = True) -> None:
        self.cells, self.options = cells, options
        self.fitted, self.estimates = fit_whole(
            cells, period_effects=period_effects and options.period_effects
        )
        self.facts = cells.sample.facts + cells.repeats() + self.fitted.facts
        self.rule: AutoRule | None = None
        try:
            self.rule = AutoRule(self.fitted)
            self.estimates = replace(self.estimates, auto_rho=self.rule.rhos(self.fitted))
        except ObstacleError:
            if options.rho == "auto":
                raise
        self.hypothesis = Hypothesis.of(options, self.estimates.rho_auto)
        check.rank(self.hypothesis.k, check.m(self.estimates.m))
        if self.rule and self.hypothesis.auto:
            self.facts += self.rule.facts
        self.facts += noisy_treated(self.estimates, self.hypothesis)
        self.facts += dominant_control(self.estimates)

    def test(self) -> tuple[TTest, list[Fact]]:
        estimates = self.estimates
        facts = self.facts + unequal_design(self.fitted, estimates, self.hypothesis)
        return run_test(estimates, self.hypothesis), facts + pooled_differs(self.fitted, estimates)

    def refit(
        self, contrasts: list[Contrast], *, period_effects: bool
    ) -> tuple[Estimates, Hypothesis, list[Fact]]:
        """Other contrasts on the same sample, for those treated clusters that have the periods."""
        fitted = Fitted(self.cells, contrasts, period_effects=period_effects, partly=True)
        estimates = fitted.estimates
        if self.rule:
            estimates = replace(estimates, auto_rho=self.rule.rhos(fitted))
        hypothesis = self.hypothesis.with_rho(estimates.rho_auto)
        check.rank(hypothesis.k, estimates.m)
        return estimates, hypothesis, fitted.facts + unequal_design(fitted, estimates, hypothesis)
