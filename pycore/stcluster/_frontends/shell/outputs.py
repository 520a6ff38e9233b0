"""The files that `stcluster test` and `stcluster backtest` write."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..._errors import ErrorKind, StclusterError, import_extra, listing, option, quoted
from ..._options import Options, OptionTable, entry
from ..._report import frames, plots
from ..._report.layers import Chart

_WITH_TABLES = ("sensitivity", "event_study", "compare", "leave_one_out", "robustness", "backtest")
_PLOT_FORMATS = (".pdf", ".png", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def _same_file(one: Path, other: Path) -> bool:
    return (
        one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
    )


@dataclass(frozen=True)
class Outputs(OptionTable):
    """The paths given in --plot, --latex and --csv. A path is None if that file is not wanted."""

    plot: str | None = entry("text", "the charts of the analyses (.pdf, .png)")
    latex: str | None = entry("text", "a journal's table for each analysis, in LaTeX")
    csv: str | None = entry("text", "the table of one further analysis, or else the result")

    def check(self, source: str, options: Options) -> None:
        """Raise an error if a requested file cannot be written, or would overwrite the data.

        This runs before the analysis, so that a mistake costs no time and changes no file. `source`
        is the data file's path, or "-" for standard input.
        """
        taken = [(Path("/dev/stdin" if source == "-" else source), "the data file")]
        for name, target in vars(self).items():
            if target is None:
                continue
            path = Path(target)
            problems = [f"is also {user}" for other, user in taken if _same_file(path, other)]
            if path.is_dir():
                problems.append("is a folder")
            if not path.parent.is_dir():
                problems.append("is in a folder that does not exist")
            if name == "plot" and path.suffix.lower() not in _PLOT_FORMATS:
                problems.append(f"must end in one of {listing(_PLOT_FORMATS, most=8)}")
            if problems:
                message = f"The file for {option(name)}, {quoted(target)}, {problems[0]}."
                raise StclusterError(message, ErrorKind.OPTION)
            taken.append((path, f"the file for {option(name)}"))
        if self.csv and sum(getattr(options, name) for name in _WITH_TABLES) > 1:
            raise StclusterError(
                f"{option('csv')} holds one table. Ask for one further analysis at a time, or use "
                f"{option('json')}.",
                ErrorKind.OPTION,
            )
        if options.plots and not self.plot:
            asked = option(options.plots[0].replace("rho", "rho_plot"))
            raise StclusterError(f"{asked} needs a file in {option('plot')}.", ErrorKind.OPTION)
        if self.plot:
            import_extra("matplotlib.figure", "Plotting")

    def write(
        self, charts: Callable[[], list[Chart]], latex: list[str], table: pd.DataFrame
    ) -> None:
        """Write the requested files. `charts` is a function, called only if --plot was given."""
        if self.plot:
            plot = Path(self.plot)
            plot.write_bytes(plots.image(charts(), plot.suffix[1:].lower()))
        if self.latex:
            Path(self.latex).write_bytes("\n".join(latex).encode())
        if self.csv:
            Path(self.csv).write_bytes(frames.as_csv(table).encode())
