"""Checks for columns that are usable, but may not be what the user takes them for."""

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
    texts = [level for level in coded.levels if isinstance(level, str)]
    found = sum(bool(_DECIMAL.fullmatch(text)) for text in texts)
    # Whole numbers in a categorical are codes, made categorical on purpose.
    if not isinstance(coded.column.values.dtype, pd.CategoricalDtype):
        found = max(found, sum(as_number(text) is not None and text[0] != "0" for text in texts))
    return len(texts) > 2 and found > 0.75 * len(texts)


def _is_encoded_numbers(column: Column) -> bool:
    numbers = {code: as_number(label) for code, label in column.value_labels.items()}
    return sum(number not in (None, code) for code, number in numbers.items()) > len(numbers) / 2


def post_as_covariate(names: Iterable[object]) -> list[Diagnostic]:
    """For a comparison of means: users of pooled regressions put post among the regressors."""
    found = [name for name in names if _POST.search(str(name))]
    return [Diagnostic("post_as_covariate", columns=found)] if found else []


def _lookalike_ids(clusters: Coded) -> list[Any]:
    if clusters.uniques.dtype.kind in "biuf":
        return []
    keys = [folded(str(level)).lstrip("0") for level in clusters.levels]
    times = Counter(keys)
    return [level for level, key in zip(clusters.levels, keys, strict=True) if times[key] > 1]


@contextmanager
def explaining_lookalike_ids(clusters: Coded) -> Iterator[None]:
    """An error about 'OHIO' beside 'Ohio' has their spelling for its cause."""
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
    ids, name = clusters.uniques, clusters.column.name
    if ids.dtype.kind == "f" and np.abs(ids).max() > 2.0 ** (np.finfo(ids.dtype).nmant + 1):
        yield Diagnostic("rounded_ids", column=name)
    if ids.dtype.kind in "biuf" and not clusters.column.value_labels:
        return
    if alike := _lookalike_ids(clusters):
        yield Diagnostic("lookalike_ids", column=name, clusters=alike)
    if summaries := [label for label in clusters.labels if folded(str(label)) in _SUMMARIES]:
        yield Diagnostic("summary_cluster", clusters=summaries)


def _outlying_codes(column: Column, keep: Flags) -> list[str]:
    """Labelled values that stand apart from the others, as -9 "Refused" does."""
    if not column.value_labels or column.values.dtype.kind not in "iuf":
        return []
    values = np.sort(pd.unique(as_numbers(column)[keep]))
    values = values[~np.isnan(values)]
    is_labelled = np.isin(values, list(column.value_labels))
    ordinary = values[~is_labelled]
    if len(ordinary) < 2:
        # On a labelled scale, they are the longest run of consecutive codes.
        ordinary = max(np.split(values, np.flatnonzero(np.diff(values) > 1) + 1), key=len)
    if len(ordinary) < 2:
        return []
    low, high = ordinary[0], ordinary[-1]
    reach = max((high - low) / 2, 2)
    return [
        f"{code:g} ({column.value_labels[code]})"
        for code in values[is_labelled].tolist()
        if not low - reach <= code <= high + reach or code < 0 <= low
    ]


def check_data(
    specification: Specification, clusters: Coded, fitted: list[Variable], keep: Flags
) -> Iterator[Diagnostic]:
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
            example, count = coded.levels[0], len(coded.levels) - 1
            yield Diagnostic(
                "text_covariate", column=coded.column.name, example=example, count=count
            )
