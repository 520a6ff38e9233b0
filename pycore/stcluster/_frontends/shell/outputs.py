"""The files that `stcluster test` writes."""

from dataclasses import dataclass
from pathlib import Path

from ..._errors import ErrorKind, StclusterError, import_extra, listing, option, quoted
from ..._inference.analyses import Analyses
from ..._options import Options, Table, entry
from ..._report import frames, plots, render
from ..._report.commands import charts_of, reports_of

_PLOT_FORMATS = (".pdf", ".png", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def _same_file(one: Path, other: Path) -> bool:
    return (
        one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
    )


@dataclass(frozen=True)
class Outputs(Table):
    plot: str | None = entry("text", "the further analyses, or else the estimates (.pdf, .png)")
    latex: str | None = entry("text", "all the printed tables, as LaTeX")
    csv: str | None = entry("text", "the table of one further analysis, or else the result")

    def check(self, source: str, extras: Options) -> None:
        """Refuse what cannot be written, before any time is spent or any file is touched."""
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
        if (
            self.csv
            and extras.sensitivity + extras.event_study + extras.compare + extras.leave_one_out > 1
        ):
            raise StclusterError(
                f"{option('csv')} holds one table. Ask for one further analysis at a time, or use "
                f"{option('json')}.",
                ErrorKind.OPTION,
            )
        if extras.plots and not self.plot:
            raise StclusterError(
                f"{option(extras.plots[0])} needs a file in {option('plot')}.", ErrorKind.OPTION
            )
        if self.plot:
            import_extra("matplotlib.figure", "Plotting")

    def write(self, run: Analyses, kinds: list[str]) -> None:
        if self.plot:
            plot = Path(self.plot)
            plot.write_bytes(plots.image(charts_of(run, kinds), plot.suffix[1:].lower()))
        if self.latex:
            tables = map(render.as_latex, reports_of(run, every_row=True))
            Path(self.latex).write_bytes("\n".join(tables).encode())
        if self.csv:
            table = frames.table_of(
                run.bounds or run.events or run.comparison or run.left_out or run.test
            )
            Path(self.csv).write_bytes(frames.as_csv(table).encode())
