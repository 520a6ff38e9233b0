"""Evaluate a formula's terms as columns of the data.

Only computed terms, such as log(x), take their values from formulaic. Plain columns are used as
they are, and a categorical term such as C(state) stays one column instead of becoming dummies.
"""

import builtins
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._checks import as_list
from ..._errors import ErrorKind, StclusterError, import_extra, listing, option, quoted, suggestion
from ..._options import Options
from ..._types import Flags
from ..frames import Column, Frame, computed_column
from ..matching import find_level
from ..periods.timeline import as_trend
from ..values import Coded, as_coded, in_days, interaction, is_categorical
from .formula import (
    QUOTED,
    category_column,
    category_reference,
    formula_errors,
    formula_roles,
    is_module,
    is_name,
    may_be_formula,
    parse_formula,
    variables_in,
)
from .specification import (
    Regressor,
    Specification,
    named_regressors,
    named_weights,
    specify_columns,
)

# A computed term such as log(x) is rewritten as _aligned(log(x)). That call matches the term's
# values to the data's rows by label.
_ALIGNED = "_aligned"
# A date column that is used as a number is renamed _trend_0, _trend_1, and so on.
_TREND = "_trend_"
# If a column and a function share a name, such as log, the function is renamed _hidden_log so that
# the formula can still call the function.
_HIDDEN = "_hidden_"
_STANDARDISING = ("scale", "center", "standardize")


def _widened(column: "pd.Series[Any]", *, has_power: bool) -> "pd.Series[Any]":
    """Widen an integer column so that arithmetic in a formula does not overflow.

    Narrow integers, such as Stata's bytes, become 64-bit. In a term with a power, such as 2**age,
    even 64-bit integers could overflow, so integers become floats.
    """
    dtype: Any = column.dtype
    if dtype.kind in "iu" and has_power:
        return column.astype(float)
    if dtype.kind not in "iu" or getattr(dtype, "itemsize", 8) == 8:
        return column
    return column.astype(np.int64) if isinstance(dtype, np.dtype) else column.astype("Int64")


def _skipping_missing(transform: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap formulaic's scale() or center() so that the mean and sd ignore missing values."""

    def on_the_rest(values: Any, *more: Any, **options: Any) -> Any:
        numbers = pd.Series(values).to_numpy(dtype=float, na_value=np.nan, copy=True)
        numbers[~np.isnan(numbers)] = transform(numbers[~np.isnan(numbers)], *more, **options)
        return numbers

    return on_the_rest


def _covers(value: Any, index: "pd.Index[Any]") -> bool:
    """Return True if a Series or frame has exactly one row for each label in the index."""
    return bool(value.index.is_unique and index.is_unique and index.isin(value.index).all())


def _in_row_order(value: Any, index: "pd.Index[Any]") -> Any:
    """Reorder a Series or frame from outside the data to match the data's rows.

    Anything that does not have exactly the data's row labels is returned unchanged.
    """
    is_indexed = isinstance(value, pd.Series | pd.DataFrame)
    if is_indexed and len(value) == len(index) and _covers(value, index):
        return value.reindex(index)
    return value


def _reference_level(factor: Coded, reference: Any) -> int:
    """Return the index of the level that a term names as its reference. Both 1 and "1" match 1."""
    if (level := find_level(factor, reference, "ref")) is None:
        raise StclusterError(
            f"The formula's reference for {quoted(factor.column.name)} is {quoted(reference)}, but "
            f"no row has that value. {suggestion(reference, factor.labels)}",
            ErrorKind.OPTION,
        )
    return level


def _check_reference(factor: Any, column: Column) -> None:
    """Raise an error if the reference level in a term such as i(g, ref="CA") is not in the data.

    formulaic is never asked to evaluate this kind of term, so a mistyped level would otherwise go
    unnoticed.
    """
    if (reference := category_reference(factor)) is not None:
        coded = as_coded(replace(column, values=in_days(column.values)))
        # patsy's Treatment() also takes a level's position.
        is_position = isinstance(reference, int) and abs(reference) < len(coded.levels)
        if not (is_position and factor.expr.startswith("C")):
            _reference_level(coded, reference)


@dataclass(frozen=True)
class _Evaluation:
    """The helper functions that a formula's code calls while formulaic evaluates it.

    `undefined` is a (rows,) boolean array. The method `aligned` sets this array to True in each row
    where a computed term is missing.
    """

    index: "pd.Index[Any]"
    cluster: Hashable
    columns: Mapping[str, Column]
    undefined: Flags

    def aligned(self, value: Any) -> Any:
        """Align a computed column with the data's rows by label, and record its missing rows.

        formulaic matches rows by position, so a Series with another index would be silently
        mismatched.
        """
        if isinstance(value, pd.Series | pd.DataFrame) and not value.index.equals(self.index):
            if len(value) <= len(self.index) or not _covers(value, self.index):
                raise StclusterError(
                    "A Series in the formula has another index than the data, so its rows cannot "
                    "be matched. Make it a column of the data.",
                    ErrorKind.OPTION,
                )
            value = value.reindex(self.index)
        if isinstance(value, pd.Series):
            value = in_days(value)
            self.undefined[np.asarray(value.isna())] = True
        return value

    def interacted(self, factor: Any, var: Any = 1.0, ref: Any = ()) -> dict[str, Any]:
        """Evaluate fixest's i(): a dummy for each level except the reference, times `var`."""
        factor = in_days(pd.Series(factor))
        labels = self.columns[factor.name].value_labels if factor.name in self.columns else {}
        coded = as_coded(Column(factor.name or "i()", "covariates", factor, labels))
        references = [] if ref is None else as_list(ref)
        left_out = {_reference_level(coded, each) for each in references}
        # If the factor is the cluster column, keep the reference level's dummy too, since every
        # cluster needs its own slope.
        by_level = {
            repr(level): (coded.codes == code).astype(float)
            for code, level in enumerate(coded.levels)
            if code not in left_out or factor.name == self.cluster
        }
        # Give rows with blank text their own dummy, or they would count as the reference level.
        if (is_blank := (coded.codes < 0) & factor.notna().to_numpy()).any():
            by_level["blank"] = is_blank.astype(float)
        if not isinstance(var, pd.Series) or var.dtype.kind in "biuf":
            return {level: dummy * np.asarray(var, float) for level, dummy in by_level.items()}
        return {
            f"{level}:{other}": dummy * second
            for level, dummy in by_level.items()
            for other, second in self.interacted(var).items()
        }


def _as_number_pattern(name: str) -> str:
    """Return a regular expression that matches where code uses this date column as a number.

    For a column t, the pattern matches in "t", "I(t**2)" and "poly(t, 2)", but not in "t.dt.month".
    """
    word = rf"(?:`{re.escape(name)}`|(?<![\w.`]){re.escape(name)}(?![\w.`]))"
    functions = ("I", "poly", "bs", "cr", "scale", "center", "standardize")
    opening = "|".join(rf"(?<=\b{function}\()" for function in functions)
    return rf"^{word}$|{word}(?=\s*[*/])|(?<=\* ){word}|(?:{opening}|(?<=, )){word}(?=[,)])"


def _runnable(term: Any, columns: Mapping[str, Column], trends: Iterable[str]) -> Any:
    """Rewrite a term as code that formulaic can evaluate.

    Three changes are made. A date column that is used as a number is replaced by its numeric
    version. fixest's i() is renamed. Each computed part, such as log(x), is wrapped in a call that
    aligns its rows with the data.
    """
    factors = []
    for factor in term.factors:
        code = f"`{factor.expr}`" if is_name(factor) and factor.expr in trends else factor.expr
        if code == factor.expr and is_name(factor) and code in columns:
            factors.append(factor)
            continue
        for number, name in enumerate(trends):
            code = re.sub(_as_number_pattern(name), f"{_TREND}{number}", code)
        code = _respelled(code, columns)
        factors.append(type(factor)(f"{_ALIGNED}({code})", eval_method="python"))
    return type(term)(factors)


def _respelled(code: str, columns: Mapping[str, Column]) -> str:
    """Rename any function or module in a formula's code that has the same name as a column.

    fixest's i() is always renamed, to `_interacted`.
    """

    def renamed(found: re.Match[str]) -> str:
        name, bracket, attribute = found.groups()
        if name == "i" and bracket:
            return "_interacted"
        is_hidden = name in columns and (bracket or is_module(name, attribute))
        return f"{_HIDDEN}{name}" if is_hidden else found[0]

    return re.sub(rf"{QUOTED}|(?<![\w.])(\w+)(?=(\()|\.(\w+))", renamed, code)


@dataclass(frozen=True)
class _Scope:
    """The variables that a formula can use, with methods that evaluate its terms.

    Attributes
    ----------
    columns : mapping
        The data's columns that the formula mentions, by name.
    trends : mapping
        Numeric versions of the covariates that hold dates or periods, by name.
    index : Index
        The data's row labels.
    context : mapping
        The caller's own variables and functions.
    cluster : hashable
        The name of the cluster column.
    """

    columns: Mapping[str, Column]
    trends: Mapping[str, Column]
    index: "pd.Index[Any]"
    context: Mapping[str, Any]
    cluster: Hashable

    def plain_column(self, term: Any) -> Column | None:
        """Return the data's column if the term is just that column's name, and otherwise None."""
        is_one_name = len(term.factors) == 1 and is_name(term.factors[0])
        return self.columns.get(term.factors[0].expr) if is_one_name else None

    def is_categorical(self, term: Any) -> bool:
        """Return True if every part of the term is a categorical column, as in C(state):C(year)."""
        for factor in term.factors:
            column = {**self.columns, **self.trends}.get(factor.expr) if is_name(factor) else None
            if category_column(factor) not in self.columns and not (
                column and is_categorical(column)
            ):
                return False
        return True

    def numbers(self, terms: list[Any], role: str) -> dict[Any, list[Column]]:
        """Evaluate the terms, and map each to its list of columns: poly(x, 2) has two."""
        found = {term: [column] for term in terms if (column := self.plain_column(term))}
        computed = [term for term in terms if term not in found]
        if not computed:
            return found
        matrix = self._model_matrix(terms, computed)
        for term in computed:
            positions = matrix.model_spec.term_indices[_runnable(term, self.columns, self.trends)]
            is_missing = self._data([term]).isna().any(axis=1).to_numpy()
            found[term] = []
            for count, position in enumerate(positions, start=1):
                values = matrix.iloc[:, position].to_numpy(dtype=float, na_value=np.nan)
                name = str(term) if len(positions) == 1 else f"{term}[{count}]"
                found[term].append(
                    computed_column(name, role, np.where(is_missing, np.nan, values))
                )
        return found

    def _data(self, terms: list[Any]) -> pd.DataFrame:
        """Return a frame of the columns that the terms use, with narrow integers widened."""
        names = {name for term in terms for name in variables_in(term)} & self.columns.keys()
        powers = {name for term in terms if "**" in str(term) for name in variables_in(term)}
        arrays = {
            name: _widened(self.columns[name].values, has_power=name in powers).set_axis(self.index)
            for name in names
        }
        return pd.DataFrame(arrays, self.index)

    def _model_matrix(self, terms: list[Any], computed: list[Any]) -> Any:
        """Evaluate the terms with formulaic, and return its model matrix.

        The terms are evaluated together and with an intercept, because the dummies that formulaic
        builds for one term depend on which other terms are present. Raise an error if a term is
        undefined in a row without missing data, as log(-1) is.
        """
        formulaic = import_extra("formulaic", "A formula")
        data = self._data(terms)
        evaluation = _Evaluation(
            self.index, self.cluster, self.columns, np.zeros(len(data), dtype=bool)
        )

        # Collect the functions and variables, other than columns, that the terms' code can use.
        transforms = import_extra("formulaic.transforms", "A formula").TRANSFORMS
        context: dict[str, Any] = {
            name: _skipping_missing(transforms[name]) for name in _STANDARDISING
        }
        context.update({**self.context, _ALIGNED: evaluation.aligned})
        for number, trend in enumerate(self.trends.values()):
            context[f"{_TREND}{number}"] = trend.values.set_axis(self.index)
        context["_interacted"] = evaluation.interacted
        known = {"pd": pd, **vars(builtins), **transforms, **context}
        context.update({f"{_HIDDEN}{name}": known[name] for name in self.columns if name in known})
        for name in {name for term in terms for name in variables_in(term)} & context.keys():
            context[name] = _in_row_order(context[name], self.index)

        runnable = [_runnable(term, self.columns, self.trends) for term in terms]
        formula = formulaic.Formula([*formulaic.Formula("1"), *runnable])
        matrix = formula.get_model_matrix(
            data, context=context, output="pandas", na_action="ignore"
        )
        undefined = evaluation.undefined | matrix.isna().any(axis=1).to_numpy()
        if count := np.count_nonzero(undefined & data.notna().all(axis=1).to_numpy()):
            raise StclusterError(
                f"{listing(map(str, computed))} is undefined in {count:,} of the rows, as the log "
                "of a negative number is. Change the term, or leave those rows out yourself."
            )
        return matrix

    def one_column(self, term: Any, role: str) -> Column:
        """Evaluate a term that must give exactly one column, such as the outcome."""
        columns = self.numbers([term], role)[term]
        if len(columns) != 1:
            raise StclusterError(
                f"{quoted(str(term))} must be one column of numbers.", ErrorKind.OPTION
            )
        return columns[0]

    def categories(self, term: Any, role: str) -> Column:
        """Evaluate a term such as state:year as one factor, with a level for each combination."""
        if column := self.plain_column(term):
            return column
        parts = []
        for factor in term.factors:
            alone = type(term)([factor])
            name = category_column(factor) or ""
            if name in self.columns:
                _check_reference(factor, self.columns[name])
                parts.append(self.columns[name])
            else:
                parts += self.numbers([alone], role)[alone]
        return computed_column(str(term), role, interaction(parts))


def specify_formula(frame: Frame, design: Options, context: Mapping[str, Any]) -> Specification:
    """Build the specification from the formula in `design.outcome`.

    `context` holds the caller's variables and functions, which the formula may use.
    """
    # If the caller has a variable named C or I, it must not replace the function C() or I().
    called = set(re.findall(r"(\w+)\s*\(", str(design.outcome)))
    context = {name: each for name, each in context.items() if name not in called or callable(each)}
    if "offset" in called and "offset" not in context:
        raise StclusterError(
            "Take offset() out of the formula. For counts, name the column of those at risk in "
            f"{option('exposure')}; for a linear model, write I(y - x) as the outcome.",
            ErrorKind.OPTION,
        )
    formula = parse_formula(str(design.outcome))
    if (sunab := formula.sunab) and not design.event_study:
        raise StclusterError(
            f"sunab() makes this an event study. Run {option('event_study', True)} or, for the "
            f"average effect, take it out and give {option('cohort')}.",
            ErrorKind.OPTION,
        )
    with formula_errors(formula.text):
        known = {*context, *import_extra("formulaic.transforms", "A formula").TRANSFORMS}
        # For a name that is not defined anywhere, frame.column raises the missing-column error.
        columns = {
            name: frame.column(name, role)
            for name, role in formula_roles(formula).items()
            if name in frame or name not in known
        }
        index = frame.row_index(design.cluster)
        in_covariates = [
            *formula.covariates,
            *(v for s in formula.varying_slopes for v in s.variables),
        ]
        names = dict.fromkeys(name for term in in_covariates for name in variables_in(term))
        trends = {
            n: trend for n in names if n in columns and (trend := as_trend(columns[n], design))
        }
        scope = _Scope(columns, trends, index, context, design.cluster)
        outcome = scope.one_column(formula.outcome, "outcome")

        regressors = []
        numeric = [term for term in formula.covariates if not scope.is_categorical(term)]
        numbers = scope.numbers(numeric, "covariates")
        for term in formula.covariates:
            found = numbers[term] if term in numbers else [scope.categories(term, "covariates")]
            regressors += [Regressor(str(term), column) for column in found]
        for term in formula.absorbed:
            name = "^".join(map(str, term.factors))
            regressors.append(Regressor(name, scope.categories(term, "absorb"), absorbed=True))
        for slopes in formula.varying_slopes:
            factor = scope.categories(slopes.factor, "absorb")
            if slopes.with_effects:
                regressors.append(Regressor(slopes.name, factor, absorbed=True))
            for variable in slopes.variables:
                column = scope.one_column(variable, "covariates")
                regressors.append(Regressor(slopes.name, column, by=factor))
    return Specification(
        frame,
        outcome,
        [*regressors, *named_regressors(frame, design)],
        named_weights(frame, design),
        outcome_sources=[columns[n] for n in variables_in(formula.outcome) if n in columns],
        sunab=sunab and (sunab.cohort, sunab.time),
        reference_times=[sunab.reference] if sunab else [],
    )


def specify(frame: Frame, design: Options, context: Mapping[str, Any]) -> Specification:
    """Build the specification from a formula or from column names.

    The outcome is read as a formula if it contains ~ and is not itself the name of a column.
    """
    if may_be_formula(design.outcome) and design.outcome not in frame:
        return specify_formula(frame, design, context)
    return specify_columns(frame, design)
