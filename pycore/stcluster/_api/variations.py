"""The public classes for a robustness table and a backtest."""

import pandas as pd

from .._inference.variations import Placebos, Variations
from .._report import frames
from .view import View


class Robustness(View[Variations]):
    """The same test under a fixed list of variations. It is `Result.robustness`.

    Attributes
    ----------
    table : DataFrame
        A row for each variation.

    Notes
    -----
    The list is fixed in advance, so that nobody chooses among its rows. A row that repeats the
    first is left out. A row that cannot be run stays, with the reason in its `note`.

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
        """Each `analysis`, with its `estimate`, `conf_low`, `conf_high`, `pvalue`, `rho` and `m`.

        `note` names any cluster that was left out, and has the warnings that the first row lacks.
        """
        return frames.table_of(self._record)


class Backtest(View[Placebos]):
    """Placebo laws in the user's own panel, before the real start. Made by `backtest`.

    Attributes
    ----------
    table : DataFrame
        A row for each placebo.
    rejection_rate : float
        The share of the controls' placebos that reject. It should be near `alpha`, or below it.
    detectable_effect : float
        The effect that the treated cluster's test would find about 80% of the time.
    notes : tuple of str
        Anything that bears on these figures.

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
        """Each placebo's `cluster`, false `start`, `estimate`, `conf_low`, `conf_high`, `pvalue`.

        `treated` marks the placebos of the cluster that is really treated.
        """
        return frames.table_of(self._record)

    @property
    def rejection_rate(self) -> float:
        """The share of the controls' placebos that reject."""
        return self._record.rejection_rate

    @property
    def detectable_effect(self) -> float:
        """The effect that would be found about 80% of the time, on the estimate's scale."""
        return self._record.detectable_effect

    @property
    def notes(self) -> tuple[str, ...]:
        """Anything that bears on these figures."""
        return tuple(note.text for note in self._record.notes)
