"""Warn about columns that can be used, but may not hold what the user thinks they do."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from .._errors import Diagnostic, ErrorKind, StclusterError, listing, quoted
from .._input.frames import Column
from .._input.matching import as_number
from .._input.regressions.specification import Specification
from .._input.values import Coded, as_numbers, folded
from .._types import Flags
from .terms import Variable

_POST = re.compile(r"(?<!\w)(?:post|after)\d*(?!\w)", re.IGNORECASE)
_DECIMAL = re.compile(r"\W*\d+(?:[.,]\d+)+\D*")
_SUMMARIES = ("total", "grand total", "overall", "average")


def _is_numbers_as_text(coded: Coded) -> bool:
    """Return True if over three quarters of a factor's text levels look like numbers.

    An example is "1,234.5". At least three text levels are required.
    """
    texts = [level for level in coded.levels if isinstance(level, str)]
    found = sum(bool(_DECIMAL.fullmatch(text)) for text in texts)
    # Text that spells a whole number also counts as numeric. The exception is a pandas categorical,
    # where whole numbers are taken to be category codes.
    if not isinstance(coded.column.values.dtype, pd.CategoricalDtype):
        found = max(found, sum(as_number(text) is not None and text[0] != "0" for text in texts))
    return len(texts) > 2 and found > 0.75 * len(texts)


def _is_encoded_numbers(column: Column) -> bool:
    """Return True if most value labels are numbers that differ from the codes behind them.

    Stata's `encode` does this to numbers stored as text: code 1 may be labelled "3.5".
    """
    numbers = {code: as_number(label) for code, label in column.value_labels.items()}
    return sum(number not in (None, code) for code, number in numbers.items()) > len(numbers) / 2


def post_as_covariate(names: Iterable[object]) -> list[Diagnostic]:
    """Warn if a comparison of means has a covariate with a name such as "post" or "after".

    The user probably meant difference-in-differences, and listed the post-treatment dummy as a
    covariate, as one would in a single regression on all clusters.
    """
    found = [name for name in names if _POST.search(str(name))]
    return [Diagnostic("post_as_covariate", columns=found)] if found else []


def _lookalike_ids(clusters: Coded) -> list[Any]:
    """List the cluster ids that differ from another only in case, spaces or leading zeros."""
    if clusters.uniques.dtype.kind in "biuf":
        return []
    keys = [folded(str(level)).lstrip("0") for level in clusters.levels]
    occurrences = Counter(keys)
    return [level for level, key in zip(clusters.levels, keys, strict=True) if occurrences[key] > 1]


@contextmanager
def explaining_lookalike_ids(clusters: Coded) -> Iterator[None]:
    """Report inconsistent spelling if an error mentions a cluster that is spelled in two ways.

    If the data have both 'OHIO' and 'Ohio', the spelling probably caused any error about either
    one.
    """
    try:
        yield
    except StclusterError as error:
        alike = _lookalike_ids(clusters)
        if not any(quoted(label) in str(error) for label in alike):
            raise
        raise clusters.column.error(
            f"has {listing(alike)}, which differ only in case, spaces or leading zeros, and count "
            "as separate clusters. Give each cluster one spelling.",
            ErrorKind.DATA,
        ) from error


def _about_clusters(clusters: Coded) -> Iterator[Diagnostic]:
    """Warn about cluster ids that may be rounded, spelled in two ways, or a row of totals."""
    ids = clusters.uniques
    name = clusters.column.name
    # Above 2^(mantissa bits + 1), a float cannot hold every whole number.
    if ids.dtype.kind == "f" and np.abs(ids).max() > 2.0 ** (np.finfo(ids.dtype).nmant + 1):
        yield Diagnostic("rounded_ids", column=name)
    if ids.dtype.kind in "biuf" and not clusters.column.value_labels:
        return
    if alike := _lookalike_ids(clusters):
        yield Diagnostic("lookalike_ids", column=name, clusters=alike)
    if summaries := [label for label in clusters.labels if folded(str(label)) in _SUMMARIES]:
        yield Diagnostic("summary_cluster", clusters=summaries)


def _outlying_codes(column: Column, keep: Flags) -> list[str]:
    """List the labelled values that look like codes for missing data, such as -9 "Refused".

    The ordinary values are normally those without a value label. A labelled value is listed if it
    lies outside the range of the ordinary values by more than max(range / 2, 2). A labelled value
    is also listed if it is negative and no ordinary value is.
    """
    if not column.value_labels or column.values.dtype.kind not in "iuf":
        return []
    values = np.sort(pd.unique(as_numbers(column)[keep]))
    values = values[~np.isnan(values)]
    is_labelled = np.isin(values, list(column.value_labels))
    ordinary = values[~is_labelled]
    if len(ordinary) < 2:
        # If nearly all values have labels, take the longest run of consecutive codes as the valid
        # answers, such as 1 to 5 in a survey.
        ordinary = max(np.split(values, np.flatnonzero(np.diff(values) > 1) + 1), key=len)
    if len(ordinary) < 2:
        return []
    low = ordinary[0]
    high = ordinary[-1]
    margin = max((high - low) / 2, 2)
    return [
        f"{code:g} ({column.value_labels[code]})"
        for code in values[is_labelled].tolist()
        if not low - margin <= code <= high + margin or code < 0 <= low
    ]


def check_data(
    specification: Specification, clusters: Coded, fitted: list[Variable], keep: Flags
) -> Iterator[Diagnostic]:
    """Yield warnings about suspicious values in the outcome, the cluster ids and the covariates."""
    covariates = {variable.name: variable.values for variable in fitted if not variable.absorbed}
    columns = [
        regressor.column
        for regressor in specification.regressors
        if regressor.column.name in covariates and not regressor.absorbed
    ]
    outcomes = specification.outcome_sources or [specification.outcome]
    if encoded := [column.name for column in (*outcomes, *columns) if _is_encoded_numbers(column)]:
        yield Diagnostic("encoded_numbers", columns=encoded)
    for column in outcomes:
        if codes := _outlying_codes(column, keep):
            yield Diagnostic("outlying_codes", column=column.name, codes=codes)
    yield from _about_clusters(clusters)
    if labelled := [column.name for column in columns if len(column.value_labels) > 2]:
        yield Diagnostic("labelled_covariates", columns=labelled)
    for coded in covariates.values():
        if isinstance(coded, Coded) and _is_numbers_as_text(coded):
            example = coded.levels[0]
            count = len(coded.levels) - 1
            yield Diagnostic(
                "text_covariate", column=coded.column.name, example=example, count=count
            )
