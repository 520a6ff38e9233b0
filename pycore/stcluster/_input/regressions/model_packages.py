"""Read a fitted pyfixest, statsmodels or linearmodels model, without importing its package."""

import contextlib
import copy
import re
import sys
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import ErrorKind, StclusterError, option, quoted
from ..._types import Array
from .formula import READY_MADE
from .models import FittedModel, check_unchanged, fixed_effect
from .unchanged import cannot_tell, other_data, require_same

_LINEAR, _POISSON = ("Gaussian", "identity"), ("Poisson", "log")


def _family_of(glm: Any) -> tuple[str, str]:
    """Name a statsmodels GLM's family and link."""
    return type(glm.family).__name__, type(glm.family.link).__name__.lower()


def _floats(values: Any) -> Array:
    return np.asarray(values, dtype=float).ravel()


def _columns(table: Any) -> dict[str, Array]:
    return {str(name): _floats(table[name]) for name in table}


def _as_pandas(data: Any) -> pd.DataFrame:
    frame: pd.DataFrame = data.to_pandas() if hasattr(data, "to_pandas") else pd.DataFrame(data)
    return frame


def _row_positions(data: pd.DataFrame, labels: Any, used: Any) -> Array:
    """Return the positions in the data of the rows with these index labels.

    If labels repeat, they cannot identify rows. The positions then come from `used`, a boolean
    array that flags the rows in the fit. Raise an error if the flagged rows do not have the
    expected labels.
    """
    if data.index.is_unique and ((positions := data.index.get_indexer(labels)) >= 0).all():
        return np.asarray(positions)
    if len(used) == len(data) and data.index[used].equals(labels):
        return np.flatnonzero(used)
    raise other_data()


def _check_columns(data: pd.DataFrame, rows: Any, kept: Mapping[str, Array]) -> None:
    """Raise an error if the data, in the given rows, differ from the columns that the fit kept.

    A kept column is compared if it is a numeric column of the data, or can be recomputed from its
    name, as "np.log(x)" and "x:z" can. Others, such as "C(g)[T.2]", are skipped.
    """
    for name, then in kept.items():
        code = re.sub(r"\b(?:np\.|I(?=\())", "", name).replace(":", "*")
        now: Any = data.get(name)
        if now is None and not re.search(r"[\[^]|\.[^\d\s]", code):
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                now = data.eval(code, engine="python")
        if isinstance(now, pd.Series) and now.dtype.kind in "biuf":
            require_same(name, now.to_numpy(dtype=float, na_value=np.nan)[rows], then)


def _check_predictions(fit: Any, data: pd.DataFrame, rows: Array) -> None:
    """Raise an error if statsmodels' predictions from the data differ from those of the fit.

    Comparing predictions catches changes that comparing numeric columns would miss, such as a
    recoded category.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            now = _floats(fit.predict(data.reset_index(drop=True)))[rows]
    except Exception:  # the formula may use outside variables, or fail on rows that the fit dropped
        return
    then = _floats(fit.model.predict(np.asarray(fit.params), fit.model.exog))
    rounding = 1e-11 * (np.abs(fit.model.exog) @ np.abs(_floats(fit.params))).max()
    if not np.allclose(now, then, rtol=1e-7, atol=1e-7 * then.std() + rounding):
        raise other_data("the regressors differ")


def _from_statsmodels(fit: Any, data: Any) -> FittedModel:
    """Read a statsmodels OLS, WLS, GLM or Poisson fit that was made from a formula."""
    model = fit.model
    held = model.data
    if model.endog is None:
        raise StclusterError(
            "remove_data() has emptied this model. Fit it again, and keep its data.", ErrorKind.TYPE
        )
    if re.search("Regularized|L1", type(fit).__name__):
        raise StclusterError("This is a penalised fit. Use fit() in its place.", ErrorKind.TYPE)
    if not hasattr(held, "frame"):
        raise StclusterError(
            "Fit the model from a formula, with statsmodels.formula.api.", ErrorKind.TYPE
        )
    frame = _as_pandas(held.frame)
    used = ~np.isin(np.arange(len(frame)), getattr(held, "missing_row_idx", []))
    regressors = dict(zip(model.exog_names, model.exog.T, strict=True))
    # statsmodels keeps the user's own frame, which may since have been changed in place.
    frame = frame if data is None else _as_pandas(data)
    positions = _row_positions(frame, held.row_labels, used)
    _check_columns(frame, positions, {model.endog_names: model.endog, **regressors})
    if len(frame) == len(used):
        _check_predictions(fit, frame, positions)
    rows = frame.take(positions)
    kind = type(model).__name__
    weights = None
    if kind == "WLS":
        weights = _floats(np.broadcast_to(model.weights, len(rows)))
    if kind == "GLM" and np.ptp(product := model.freq_weights * model.var_weights) > 0:
        weights = _floats(product)
    # statsmodels stores the exposure as its log, so it can be added to the offset.
    logs = [getattr(model, name, None) for name in ("offset", "exposure")]
    offsets = [np.broadcast_to(_floats(each), len(rows)) for each in logs if each is not None]
    offset = np.sum(offsets, axis=0) if offsets else None
    is_poisson = kind == "Poisson" or (kind == "GLM" and _family_of(model) == _POISSON)
    # After get_robustcov_results(), the coefficients have no names.
    coefficients = dict(zip(model.exog_names, _floats(fit.params), strict=True))
    return FittedModel(
        model.endog_names,
        model.endog if is_poisson or offset is None else model.endog - offset,
        regressors,
        coefficients,
        rows,
        weights=weights,
        is_rebuilt=False,
        is_poisson=is_poisson,
        offset=offset if is_poisson else None,
    )


def _from_linearmodels(fit: Any, data: Any) -> FittedModel:
    """Read a linearmodels PanelOLS fit.

    Without `data`, only the fit's (entity, time) index and its own variables are available.
    """
    model = fit.model
    outcome = model.dependent.dataframe
    exog = model.exog.dataframe
    index = outcome.index
    rows = outcome[[]]  # the (entity, time) index, with no columns
    if data is not None:
        frame = _as_pandas(data)
        frame = frame.set_index(index.names) if set(index.names) <= set(frame) else frame
        positions = _row_positions(frame, index, model.not_null)
        _check_columns(frame, positions, {**_columns(outcome), **_columns(exog)})
        rows = frame.take(positions)
    wanted = (model.entity_effects, model.time_effects)
    effects = [fixed_effect(str(index.names[i]), index.codes[i]) for i in (0, 1) if wanted[i]]
    if model.other_effects:
        others = _columns(model._other_effect_cats.dataframe)
        effects += [fixed_effect(name, codes) for name, codes in others.items()]
    weights = _floats(model.weights.dataframe)
    return FittedModel(
        str(outcome.columns[0]),
        _floats(outcome),
        _columns(exog),
        dict(fit.params),
        rows,
        effects,
        weights if np.ptp(weights) > 0 else None,
        has_all_columns=data is not None,
        is_rebuilt=False,
    )


def _rebuilt_model_matrix(fit: Any, data: Any, index: Any) -> tuple[Any, Any]:
    """Recompute a pyfixest model's outcome and regressors, because the stored ones are demeaned."""
    functions = sys.modules["pyfixest.estimation.formula.model_matrix"]
    sides = fit._model_spec["second_stage"]
    context = {"log": functions.log, "i": functions.factor_interaction, **fit._context}
    # Encode the categories afresh, because i() loses a level if the stored encodings are reused.
    y, exog = (
        type(side)(side.formula, transform_state=copy.deepcopy(side.transform_state))
        .get_model_matrix(data, context=context)
        .reindex(index)
        for side in (sides.lhs, sides.rhs)
    )
    if not set(fit._coefnames) <= set(exog):
        raise other_data()
    return y, exog


def _require_same_levels(rows: pd.DataFrame, effect: str, codes: Array) -> None:
    """Raise an error if the data no longer group the rows as the fit's fixed-effect codes do."""
    if set(names := effect.split("^")) <= set(rows):
        levels = rows.groupby(names, observed=True, sort=False).ngroup().to_numpy()
        if not np.array_equal(pd.factorize(levels)[0], pd.factorize(codes)[0]):
            raise other_data(f"{quoted(effect)} differs")


def _in_its_split(fit: Any, data: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that pyfixest's split= or fsplit= chose, and renumber them from 0."""
    name = fit._sample_split_var
    value = fit._sample_split_value
    if name is not None and name in data:
        is_whole_sample = type(value).__name__ == "_AllSampleSentinel"
        data = data.loc[data[name].notna() if is_whole_sample else data[name] == value]
    return data.reset_index(drop=True)


def _from_pyfixest(fit: Any, data: Any) -> FittedModel:
    """Read a pyfixest linear or Poisson fit, recomputing its columns from the data."""
    if not hasattr(fit, "_model_spec"):
        raise StclusterError(
            "This needs pyfixest 0.60 or later. Upgrade, or give ttest the formula."
        )
    if fit._method not in ("feols", "twfe", "feglm-gaussian", "fepois"):
        raise StclusterError(
            f"This is a {fit._method} fit, which is not one linear or Poisson regression. Give "
            f"ttest the data and the formula, with {option('treatment')} or {option('cohort')}.",
            ErrorKind.TYPE,
        )
    # The formula is evaluated on `evaluated`, and `rows` holds the rows that the fit used.
    rows = evaluated = getattr(fit, "_data", None)
    if data is not None and (rows is None or fit._sample_split_var is None):
        evaluated = _in_its_split(fit, _as_pandas(data))
        # fit.na_index lists the rows that a Poisson fit dropped because of separation.
        given = evaluated.drop(index=[*fit._na_index, *fit.na_index], errors="ignore")
        if len(given) != fit._N_rows:
            raise other_data()
        rows = given
    if rows is None:
        raise StclusterError(
            f"The model did not keep its data. Give it as {option('data')}.", ErrorKind.OPTION
        )
    y, exog = _rebuilt_model_matrix(fit, evaluated, rows.index)
    effects = []
    if fit._fe is not None:
        names = [re.sub(r"^__fixed_effect__\((.*)\)$", r"\1", name) for name in fit._k_fe.index]
        # pyfixest names state^year as state_year.
        interacted = re.findall(r"\w+(?:\^\w+)+", fit._fml.replace(" ", ""))
        written = {each.replace("^", "_"): each for each in interacted}
        for name, codes in zip(names, np.asarray(fit._fe, dtype=float).T, strict=True):
            _require_same_levels(rows, written.get(name, name), codes)
            effects.append(fixed_effect(name, codes))
    own_y = getattr(fit, "_Y_untransformed", None)
    fitted = getattr(fit, "_Y_hat_link", None)
    is_poisson = fit._method == "fepois"
    offset = None
    if fit._offset_name is not None:
        offset = _floats(fit._offset)
        fitted = None if fitted is None else fitted - offset
    model = FittedModel(
        fit._depvar,
        _floats(y),
        _columns(exog),
        dict(fit.coef()),
        rows,
        effects,
        _floats(fit._weights_df) if fit._has_weights else None,
        str(fit._weights_name),
        own_y=None if own_y is None else _floats(own_y.drop(index=fit.na_index)),
        fitted=fitted,
        deviance=fit._rmse**2 * fit._N if fit.deviance is None else fit.deviance,
        is_poisson=is_poisson,
        offset=offset,
        exposure_name=f"exp({fit._offset_name})",
        formula=fit._fml,
    )
    if evaluated is not rows:
        return model
    try:
        check_unchanged(model)
    except StclusterError:
        # The recomputed columns disagree with the fit. They came from the fit's own copy of the
        # data, so the cause cannot be that the data were changed.
        raise cannot_tell(
            f"a term such as a lag depends on rows that it left out. Give those too, as "
            f"{option('data')}."
        ) from None
    return replace(model, is_rebuilt=False)


_READERS = {
    ("pyfixest", "Feols"): _from_pyfixest,
    ("pyfixest", "Fegaussian"): _from_pyfixest,
    ("pyfixest", "Fepois"): _from_pyfixest,
    ("statsmodels", "Poisson"): _from_statsmodels,
    ("statsmodels", "GLM"): _from_statsmodels,
    ("statsmodels", "OLS"): _from_statsmodels,
    ("statsmodels", "WLS"): _from_statsmodels,
    ("linearmodels", "PanelOLS"): _from_linearmodels,
}


def read_model(fit: Any, data: Any) -> FittedModel:
    """Read a fitted model from any supported package, or raise an error for other models.

    `data` is the frame that the model was fitted on, or None to use the model's stored data.
    """
    kind = type(getattr(fit, "model", fit))
    if kind.__name__ == "FixestMulti" or isinstance(fit, list | tuple | dict):
        raise StclusterError(
            "This holds several fits. Pick one, as with fit.fetch_model(0).", ErrorKind.TYPE
        )
    reader = _READERS.get((kind.__module__.partition(".")[0], kind.__name__))
    name = f"of the class {kind.__name__}"
    if reader and not hasattr(fit, "coef" if reader is _from_pyfixest else "params"):
        reader = None
        name = "a model on which fit() has not been called"
    elif reader and kind.__name__ == "GLM" and _family_of(fit.model) not in (_LINEAR, _POISSON):
        reader = None
        name = "a {} GLM with the {} link".format(*_family_of(fit.model))
    if reader is None:
        raise StclusterError(
            "This takes one fitted linear or Poisson model: pyfixest's feols, fepois or Gaussian "
            "feglm; statsmodels' OLS, WLS, Poisson, or GLM with the Gaussian or Poisson family "
            f"and its default link; or linearmodels' PanelOLS. This is {name}. "
            "Is it an IV or another model? "
            f"{READY_MADE} In Python, that test is ttest_from_estimates.",
            ErrorKind.TYPE,
        )
    return reader(fit, data)
