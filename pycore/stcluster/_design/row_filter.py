"""Convert columns while recording which rows are unusable, and why."""

from collections import Counter
from typing import Any

import numpy as np

from .._errors import (
    Diagnostic,
    ErrorKind,
    StclusterError,
    by_cause,
    counted,
    option,
    quoted,
)
from .._input.frames import Column
from .._input.matching import named_levels
from .._input.values import (
    Coded,
    as_coded,
    as_flags,
    as_numbers,
    recode,
)
from .._types import Array, Flags


def raise_for_rows(column: Column, rows: Flags, problem: str, rule: str) -> None:
    """Raise an error about the column if `rows` flags any row, and give the row count."""
    if count := int(np.count_nonzero(rows)):
        raise column.error(f"{problem} in {counted(count, 'row')}. {rule}.", ErrorKind.DATA)


class RowFilter:
    """Read columns, and track which rows are still usable and why the others were dropped.

    Each method that reads a column drops the rows with a missing value in that column. A dropped
    row is counted once, under the first cause that applies.
    """

    def __init__(self, count: int) -> None:
        self.keep = np.ones(count, dtype=bool)
        self.dropped: Counter[str] = Counter()
        self.diagnostics: list[Diagnostic] = []
        self._numeric: list[tuple[Column, Array]] = []
        self._rows_by_cause: list[tuple[str, Array]] = []

    def drop(self, rows: Flags, cause: str) -> None:
        if count := int(np.count_nonzero(lost := rows & self.keep)):
            self.dropped[cause] += count
            self._rows_by_cause.append((cause, np.packbits(lost)))
            self.keep &= ~rows

    def causes_among(self, rows: Flags) -> str:
        """Say in words how many of the rows in this mask were dropped for each cause."""
        counts: Counter[str] = Counter()
        for cause, lost in self._rows_by_cause:
            counts[cause] += int(np.unpackbits(lost & np.packbits(rows)).sum())
        return by_cause(+counts)

    def numbers(self, column: Column) -> Array:
        values = as_numbers(column)
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            self.drop(np.isnan(values), f"missing {quoted(column.name)}")
            self._numeric.append((column, values))
        return values

    def coded(self, column: Column) -> Coded:
        coded = as_coded(column)
        if coded.merged_spellings:
            self.diagnostics.append(
                Diagnostic("merged_spellings", column=column.name, values=coded.merged_spellings)
            )
        self.drop(coded.codes < 0, f"missing {quoted(column.name)}")
        return coded

    def flags(self, column: Column, ones: Any = None) -> Array:
        """Read a column as 0 and 1, with -1 for missing.

        If `ones` is given, the values listed in `ones` become 1 and all others become 0.
        """
        coded = self.coded(column)
        if ones is None:
            return as_flags(coded)
        return recode(coded.codes, named_levels(coded, ones, "exposed").astype(int))

    def weights(self, column: Column) -> Array:
        weights = self.numbers(column)
        raise_for_rows(column, weights < 0, "is negative", "Weights must be zero or more")
        self.drop(weights == 0, "zero weight")
        return weights

    def finish(self) -> None:
        """Raise an error if no row is left, or if a kept row has an infinite value."""
        if not self.keep.any():
            causes = f" Rows dropped: {by_cause(self.dropped)}." if self.dropped else ""
            raise StclusterError(f"There are no rows to use.{causes}", ErrorKind.NO_ROWS)
        for column, values in self._numeric:
            if count := int(np.count_nonzero(np.isinf(values) & self.keep)):
                raise column.error(
                    f"is infinite in {counted(count, 'row')}, as after log(0). Correct those "
                    f"values or set them to missing. For counts, use "
                    f"{option('family', 'poisson')}.",
                    ErrorKind.DATA,
                )
