"""Code that the simulations share: their options, progress display, output files and figures."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Item = TypeVar("Item")

_STYLES = {
    "t": {"color": "0", "linestyle": "solid", "marker": "o"},
    "rearrangement": {"color": "0.3", "linestyle": "dashed", "marker": "^"},
    "conley_taber": {"color": "0.5", "linestyle": "dotted", "marker": "s"},
    "ferman_pinto": {"color": "0.6", "linestyle": "dashdot", "marker": "x"},
}


@dataclass(frozen=True)
class Run:
    """A simulation's command-line options: whether to run a small version, the folder and seed."""

    quick: bool
    output: Path
    seed: int

    @classmethod
    def from_command_line(cls, description: str | None) -> "Run":
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="a small version")
        parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "output")
        parser.add_argument("--seed", type=int, default=2025)
        run = cls(**vars(parser.parse_args()))
        run.output.mkdir(parents=True, exist_ok=True)
        return run

    def write(self, name: str, content: pd.DataFrame | Figure) -> None:
        if isinstance(content, Figure):
            content.savefig(self.output / name, dpi=150)
        else:
            content.to_csv(self.output / name, index=False)
        print(f"wrote {self.output / name}")


def progress(items: Sequence[Item]) -> Iterator[Item]:
    for done, item in enumerate(items, start=1):
        print(f"\r{Path(sys.argv[0]).stem}: {done} of {len(items)}", end="", file=sys.stderr)
        yield item
    print(file=sys.stderr)


def rate(rejections: NDArray[np.bool_] | None) -> dict[str, float]:
    """Return the rejection rate and its Monte Carlo standard error, or nans if given None."""
    if rejections is None:
        return {"rate": np.nan, "se": np.nan}
    share = np.count_nonzero(rejections) / len(rejections)
    return {"rate": share, "se": float(np.sqrt(share * (1 - share) / len(rejections)))}


def facets(table: pd.DataFrame, x: str, rows: str, columns: str, title: str) -> Figure:
    """Plot each method's rejection rate against `x`, in a grid of panels by `rows` and `columns`.

    A horizontal line marks the significance level.
    """
    figure = Figure((9, 8), layout="constrained")
    axes: Any = figure.subplots(
        table[rows].nunique(), table[columns].nunique(), sharex=True, sharey="row", squeeze=False
    )
    for ax, (place, panel) in zip(axes.flat, table.groupby([rows, columns]), strict=True):
        ax.axhline(panel["alpha"].iloc[0], color="0.85")
        for method, line in panel.groupby("method", sort=False):
            ax.plot(line[x], line["rate"], label=method, markersize=3, **_STYLES[str(method)])
        ax.set_title(f"{rows} = {place[0]}, {columns} = {place[1]}", fontsize="small")
    for ax in axes[:, 0]:
        ax.set_ylim(bottom=0)
    figure.suptitle(title, x=0.01, ha="left")
    figure.supxlabel(x)
    figure.supylabel("rejection rate")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4)
    return figure


def ar1(rng: np.random.Generator, shape: tuple[int, int], persistence: float) -> Floats:
    """Draw a stationary AR(1) series in each row, with standard normal innovations."""
    errors = rng.normal(size=shape)
    errors[:, 0] /= np.sqrt(1 - persistence**2)
    for period in range(1, shape[1]):
        errors[:, period] += persistence * errors[:, period - 1]
    return errors
