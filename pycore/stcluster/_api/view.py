"""The base class of the public results, which prints, exports, plots, compares and pickles."""

import os
from dataclasses import FrozenInstanceError
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .._report import charts, frames, journal, latex, plots, records, render, stored, summaries
from .._report.migrations import State
from .reopening import reopen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Record = TypeVar("Record", bound=records.Record)
Destination = str | os.PathLike[str] | None


def _written(text: str, path: Destination) -> str:
    """Return the text, after writing it to `path` if one is given."""
    if path is not None:
        Path(path).write_text(text, encoding="utf-8", newline="")
    return text


class View(Generic[Record]):
    """A read-only wrapper around an internal record, whose class a subclass gives as `_kind`."""

    _record: Record
    _kind: type[Record]

    def __init__(self, _record: Record) -> None:
        vars(self)["_record"] = _record

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the numbers in the result's table.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        matplotlib Axes
            The plot.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> events = stcluster.event_study(data, "y", **design)
        >>> ax = events.plot()
        """
        return plots.draw(charts.chart_of(self._record), ax)

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as built-in Python values, which strict JSON can hold.

        Returns
        -------
        dict
            The attributes by name. Each nan or infinity becomes None.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> result.to_dict()["m"]
        11
        """
        return dict(frames.json_ready(frames.fields_of(self._record)))

    def to_csv(self, path: Destination = None) -> str:
        """Return the result's numbers, unrounded, as CSV text.

        Parameters
        ----------
        path : str or path, optional
            A file to write the text to as well.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> result.to_csv()[:15]
        'outcome,treated'
        """
        return _written(frames.as_csv(frames.table_of(self._record)), path)

    def to_latex(self, path: Destination = None) -> str:
        """Return a table for a journal, in LaTeX that needs no package.

        The numbers are rounded to suit the width of the intervals. A note below the table states
        the assumption, and repeats any warning about the test's validity.

        Parameters
        ----------
        path : str or path, optional
            A file to write the text to as well.

        Returns
        -------
        str
            The text.

        Examples
        --------
        >>> import stcluster
        >>> data = stcluster.example_data()
        >>> design = {"cluster": "state", "treatment": "treatment", "time": "year"}
        >>> result = stcluster.ttest(data, "y", **design)
        >>> "tabular" in result.to_latex()
        True
        """
        return _written(latex.as_latex(journal.table_for_journal(self._record)), path)

    def __repr__(self) -> str:
        return render.as_text(summaries.report_of(self._record))

    def _repr_html_(self) -> str:
        return render.as_html(summaries.report_of(self._record))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return False
        # Ignore `terms`: writing the treatment or the cluster and period effects in a formula
        # adds rows to that table, but the analysis is the same.
        return {**self.to_dict(), "terms": None} == {**other.to_dict(), "terms": None}

    def __hash__(self) -> int:
        return hash(frames.as_csv(frames.table_of(self._record)))

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a {type(self).__name__} cannot be changed")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> State:
        return stored.to_state(self._record)

    def __setstate__(self, state: State) -> None:
        vars(self).update(vars(type(self)(reopen(self._kind, state))))
