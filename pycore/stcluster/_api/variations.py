"""The public classes for a robustness table and a backtest."""

import pandas as pd

from .._inference.variations import Placebos, Variations
from .._report import frames
from .view import View


class Robustness(View[Variations]):
    """The same test under a fixed list of variations, as found in `Result.robustness`.

    Attributes
    ----------
    table : DataFrame
        A row for each variation.

    Notes
    -----
    The list is fixed in advance, so that the variations cannot be picked for their results. A
    variation that repeats your own analysis is left out. One that cannot be run keeps its row,
    with the reason in its `note`.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> result = stcluster.ttest(data, "y", **design, robustness=True)
    >>> result.robustness.table.analysis.iloc[-1]
    'Placebo in time'
    """

    __module__ = "stcluster"
    _kind = Variations

    @property
    def table(self) -> pd.DataFrame:
        """A data frame with a row for each variation. The first row is your own analysis.

        The columns are `analysis`, `estimate`, `conf_low`, `conf_high`, `pvalue`, `rho`, `m` and
        `note`. The `note` names any cluster that was left out, and gives the warnings that this row
        has and the first row does not.
        """
        return frames.table_of(self._record)


class Backtest(View[Placebos]):
    """Tests of placebo treatments before the real one, as returned by `backtest`.

    Attributes
    ----------
    table : DataFrame
        A row for each placebo.
    rejection_rate : float
        The share of the controls' placebo tests that reject. It should be near `alpha`, or below
        it.
    detectable_effect : float
        The effect that the treated cluster's test would find about 80% of the time.
    notes : tuple of str
        The notes and warnings about the backtest.

    Examples
    --------
    >>> import stcluster
    >>> data = stcluster.example_data()
    >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
    >>> stcluster.backtest(data, "y", **design).table.shape
    (48, 7)
    """

    __module__ = "stcluster"
    _kind = Placebos

    @property
    def table(self) -> pd.DataFrame:
        """A data frame with a row for each placebo.

        The columns are `cluster`, `start` (the false start), `estimate`, `conf_low`, `conf_high`,
        `pvalue` and `treated`, which marks the placebos of the cluster that is really treated.
        """
        return frames.table_of(self._record)

    @property
    def rejection_rate(self) -> float:
        """The share of the controls' placebo tests that reject the null."""
        return self._record.rejection_rate

    @property
    def detectable_effect(self) -> float:
        """The effect that the test would detect about 80% of the time, in the estimate's units."""
        return self._record.detectable_effect

    @property
    def notes(self) -> tuple[str, ...]:
        """The text of the notes and warnings about the backtest."""
        return tuple(note.text for note in self._record.notes)
